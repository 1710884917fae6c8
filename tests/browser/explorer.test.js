// Opens a page from `--emit html` in the Chromium on PATH, and uses it as a student would.
import assert from "node:assert/strict";
import { execFileSync, execSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { after, afterEach, before, beforeEach, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const folder = mkdtempSync(join(tmpdir(), "explorer-"));
let browser, page, problems;

/** Writes the page of a program, and gives its address. */
function pageOf(stage, program, input = "") {
  const file = join(folder, `${basename(program)}.html`);
  if (!existsSync(file)) execFileSync("cargo", ["run", "-q", "-p", stage, "--", "--emit", "html", program, "-o", file], { input });
  return pathToFileURL(file).href;
}

const openExample = (stage, name) => page.goto(pageOf(stage, `../../${stage}/examples/${name}.expl`));

before(async () => {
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
  page.on("request", (request) => request.url().endsWith(".expl.html") || problems.push(request.url()));
  await page.goto(pageOf("stage7_oexpl", "markup.expl", "21\n"));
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

const runToLine = (text) => page.locator("#source .row", { hasText: text }).locator("span", { hasText: /^\w+$/ }).nth(1).click();

test("a list has its arrows, and its freed and leaked blocks are marked", async () => {
  await openExample("stage6_types", "list");
  await runToLine("write(list.value)");
  const headings = (await texts("#heap .heading")).sort();
  assert.deepEqual(headings, ["node at 1024", "node at 1032", "node at 1040 leaked", "node at 1048 freed"]);
  // From `list`, and from two `next` fields. `old` dangles.
  assert.equal(await page.locator("#arrows .reference").count(), 3);
  assert.equal(await page.locator("#arrows .dangling").count(), 1);
});

test("an object has the colour of its method table", async () => {
  await openExample("stage7_oexpl", "animals");
  await runToLine("pet.speak()");
  const band = (pane) => page.locator(`${pane} .heading`, { hasText: "Dog" }).getAttribute("data-band");
  assert.equal(await band("#heap"), await band("#tables"));
  assert.match((await texts("#tables .card"))[1], /4098Dog.sound.*4099Animal.speak.*4100Dog.learn/);
});

test("each frame's saved BP leads to its caller's", async () => {
  await openExample("stage5_functions", "factorial");
  await runToLine("return f;");
  assert.deepEqual(await texts("#stack .frame .heading"), ["main", "factorial", "factorial"]);
  const chain = await page.locator("#stack [data-arrow=chain]").allTextContents();
  assert.deepEqual(chain, ["4098", "4102"]);
  assert.ok((await page.locator("#arrows .chain").count()) > 0);
});

test("a line has the colour of its instructions, with and without -O", async () => {
  const band = (pane, hasText) => page.locator(`${pane} .row`, { hasText }).first().getAttribute("data-band");
  const line = await band("#source", "n * 2");
  assert.notEqual(line, null);
  assert.equal(await band("#code", "MUL"), line);
  await page.locator("#source span", { hasText: /^\*$/ }).hover();
  assert.equal(await page.locator("#twin .linked").first().getAttribute("data-band"), line);
  assert.ok((await texts("#twin .row")).length < (await texts("#code .row")).length);
});

test("the keyboard steps through the parser's stack", async () => {
  await openExample("stage1_expr", "sum");
  await page.focus("#parse");
  for (let step = 0; step < 10; step++) await page.keyboard.press("ArrowDown");
  assert.deepEqual(await texts("#parse-stack .symbol"), ["Expr", "+", "Expr", "*"]);
  assert.match((await texts("#parse-stack"))[0], /\* binds tighter than \+/);
  await page.keyboard.press("End");
  assert.deepEqual(await texts("#parse-stack .symbol"), ["Program"]);
});
