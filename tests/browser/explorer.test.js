// Opens a page from `--emit html` in the Chromium on PATH, and uses it as a student would.
import assert from "node:assert/strict";
import { execFileSync, execSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, afterEach, before, beforeEach, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const folder = mkdtempSync(join(tmpdir(), "explorer-"));
const file = join(folder, "page.html");
let browser, page, problems;

before(async () => {
  const command = ["run", "-q", "-p", "stage7_oexpl", "--", "--emit", "html", "markup.expl"];
  writeFileSync(file, execFileSync("cargo", command, { input: "21\n" }));
  browser = await chromium.launch({ executablePath: execSync("command -v chromium").toString().trim() });
});

after(async () => {
  await browser?.close();
  rmSync(folder, { recursive: true });
});

beforeEach(async () => {
  page = await browser.newPage({ viewport: { width: 1366, height: 768 }, colorScheme: "light" });
  problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("request", (request) => request.url().endsWith("page.html") || problems.push(request.url()));
  await page.goto(pathToFileURL(file).href);
});

afterEach(async () => {
  await page.close();
  assert.deepEqual(problems, [], "the page threw an error or fetched something");
});

const texts = (selector) => page.locator(selector).allTextContents();

test("markup in strings, comments and output stays text", async () => {
  await page.keyboard.press("End");
  assert.match((await texts("#source"))[0], /with <\/script> and <b>bold<\/b> in it/);
  assert.deepEqual(await texts("#console .row"), ["</script>", "<b>x</b>", "21", "42"]);
  assert.equal(await page.locator("b").count(), 0);
  assert.equal(await page.locator("script").count(), 2);
});

test("pointing at the source highlights its tree and its code", async () => {
  await page.locator("#source span", { hasText: /^\*$/ }).hover();
  assert.equal((await texts("#source .linked")).join(""), "n * 2");
  assert.equal((await texts("#tree .linked")).length, 3);
  assert.ok((await texts("#code .linked")).some((line) => line.includes("MUL")));
});

test("a click runs to that code, with the frames and the heap drawn", async () => {
  await page.locator("#source span", { hasText: /^\*$/ }).click();
  assert.match((await texts("#stack .innermost"))[0], /^twice.*n21/);
  assert.match((await texts("#heap"))[0], /text"<\/script>"/);
});

test("stepping back shows what stepping forward showed", async () => {
  const seen = [];
  for (let step = 0; step < 50; step++) {
    seen.push(await texts("aside"));
    await page.keyboard.press("ArrowRight");
  }
  assert.notDeepEqual(seen[0], seen.at(-1));
  for (const expected of seen.reverse()) {
    await page.keyboard.press("ArrowLeft");
    assert.deepEqual(await texts("aside"), expected);
  }
});

test("the keyboard can point", async () => {
  await page.focus("#code");
  for (let row = 0; row < 8; row++) await page.keyboard.press("ArrowDown");
  assert.notDeepEqual(await texts("#source .linked"), []);
});

test("the page fits a laptop's screen, in light and in dark", async () => {
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.click("#theme");
  assert.notEqual(await background(), light);
  const size = await page.evaluate(() => [document.documentElement.scrollWidth, document.documentElement.scrollHeight]);
  assert.deepEqual(size, [1366, 768]);
});
