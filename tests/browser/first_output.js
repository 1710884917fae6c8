// A benchmark: the time from opening the playground's file to its first output.
import { execSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const link = `${pathToFileURL("../../target/playground.html")}#v=1&tool=stage7&run&source=${Buffer.from("write(42);").toString("base64url")}`;
const times = [];
for (let turn = 0; turn < 5; turn++) {
  const browser = await chromium.launch({ executablePath: execSync("command -v chromium").toString().trim() });
  const page = await browser.newPage();
  const start = performance.now();
  await page.goto(link);
  await page.getByRole("log").getByText("42").waitFor();
  times.push(performance.now() - start);
  await browser.close();
}
console.log(`the median is ${Math.round(times.sort((a, b) => a - b)[2])} ms`);
