// Opens the page that `tools/playground/build` has made, and uses it as a student would.
import assert from "node:assert/strict";
import { execSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { after, afterEach, before, beforeEach, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const ADDRESS = pathToFileURL("../../target/playground.html").href;
let browser, page, problems;

before(async () => {
  browser = await chromium.launch({ executablePath: execSync("command -v chromium").toString().trim() });
});

after(() => browser?.close());

beforeEach(async () => {
  page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  page.setDefaultTimeout(15_000);
  problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("request", (request) => request.url().startsWith(ADDRESS) || problems.push(request.url()));
  await page.goto(ADDRESS);
  await status("Ready");
});

afterEach(async () => {
  await page.close();
  assert.deepEqual(problems, [], "the page threw an error or fetched something");
});

const status = (text) => page.locator("#status", { hasText: text }).waitFor();
const press = (name) => page.getByRole("button", { name, exact: true }).click();
const output = () => page.locator("[role=log] > div[class='']").allTextContents();
const linkTo = (tool, source) => `${ADDRESS}#v=1&tool=${tool}&source=${Buffer.from(source).toString("base64url")}`;

async function type(source) {
  await page.locator(".cm-content").click();
  await page.keyboard.press("Control+a");
  await page.keyboard.insertText(source);
}

async function answer(word) {
  await page.locator("#input").fill(word);
  await page.keyboard.press("Enter");
}

test("every example prints what the command line prints", async () => {
  const options = await page.locator("#examples option:not([value=''])").evaluateAll((all) => all.map((it) => [it.value, it.text]));
  assert.ok(options.length > 25);
  for (const [path, label] of options) {
    const others = { spl: ["spl", "--run"], expos: ["expos-run"], xsm: ["xsm", "-e"] };
    const [tool, ...flags] = others[label.split(":")[0]] ?? [path.split("/")[0]];
    const inputFile = `../../${path.replace(/\.\w+$/, ".in")}`;
    const input = existsSync(inputFile) ? readFileSync(inputFile, "utf8") : "7\n".repeat(9);
    const printed = spawnSync(`../../target/debug/${tool}`, [...flags, `../../${path}`], { input, encoding: "utf8" }).stdout;
    await page.locator("#examples").selectOption(path);
    await press("Run");
    for (const words = input.split("\n"); ; await answer(words.shift())) {
      await status(/Ended|Waiting/);
      if ((await page.locator("#status").textContent()) === "Ended") break;
    }
    assert.deepEqual(await output(), printed.split("\n").filter((it) => it && it !== "Machine is halting."), path);
  }
});

test("an error is marked as it is typed, and its fix mends it", async () => {
  await type("write(1)");
  await page.locator(".cm-lintRange-error, .cm-lintPoint-error").waitFor({ state: "attached" });
  await page.keyboard.press("Control+Shift+M");
  await page.locator(".cm-diagnosticAction").first().click();
  assert.equal(await page.locator(".cm-content").textContent(), "write(1);");
});

test("Stop ends a flood, and markup stays text", async () => {
  await type('while (0 < 1) do write("<b>x</b>"); endwhile;');
  await press("Run");
  await status("Running");
  await press("Stop");
  await status("Stopped");
  assert.equal((await output()).at(-1), "<b>x</b>");
  assert.ok((await page.locator("[role=log] *").count()) <= 3000);
});

test("a fault marks its line", async () => {
  await type("decl int a; enddecl\nwrite(1 / a);");
  await press("Run");
  assert.equal(await page.locator(".fault").textContent(), "write(1 / a);");
});

test("a program on eXpOS and an SPL routine can read", async () => {
  for (const [tool, source] of [["expos", "decl int a; enddecl read(a); write(a + 1);"], ["spl", "readi R0; print R0 + 1; halt;"]]) {
    await page.locator("#tool").selectOption(tool);
    await type(source);
    await press("Run");
    await answer("41");
    await status("Ended");
    assert.deepEqual(await output(), ["42"]);
  }
});

test("the debugger stops at a breakpoint, and steps back", async () => {
  await type("decl int a; enddecl a = 1;\na = 2;\nwrite(a);");
  await page.locator(".cm-lineNumbers .cm-gutterElement", { hasText: /^3$/ }).click();
  await press("Debug");
  assert.equal(await page.locator(".paused").textContent(), "write(a);");
  assert.match(await page.locator("#variables").textContent(), /a = 2/);
  await press("Back");
  assert.equal(await page.locator(".paused").textContent(), "a = 2;");
  assert.match(await page.locator("#variables").textContent(), /a = 1/);
});

test("the phases are the explorer's", async () => {
  await press("Tokens");
  assert.match(await page.locator("#tokens").textContent(), /NUMBER +84/);
  await press("Tree, symbols and assembly");
  await page.frameLocator("iframe").getByText("PUSH BP").first().waitFor();
});

test("work survives a reload, and a link does not overwrite it", async () => {
  await type("write(5);");
  await page.goto(`${linkTo("stage1", "6 * 7")}&run`);
  await status("Ended");
  assert.deepEqual(await output(), ["42"]);
  await type("1 + 1");
  await page.goto(ADDRESS);
  await page.locator(".cm-content", { hasText: "write(5);" }).waitFor();
  await press("Link");
  assert.ok((await page.locator("#notice").textContent()).endsWith(linkTo("stage7", "write(5);")));
});

test("a damaged or oversized link gets a message", async () => {
  await page.goto(`${ADDRESS}#v=1&tool=stage3&source=%%%`);
  await page.locator("#notice", { hasText: "damaged" }).waitFor();
  await page.goto(linkTo("stage3", "x".repeat(80_000)));
  await page.locator("#notice", { hasText: "too long" }).waitFor();
});
