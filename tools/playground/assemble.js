// Puts the script, the style, the examples and the WebAssembly into one page.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

const TOP = "../..";
const MOST_BYTES = 4_000_000;

/** @type {(path: string) => string} */
const read = (path) => readFileSync(path, "utf8");

/** @type {(tool: string, path: string) => object} */
function example(tool, path) {
  const input = `${TOP}/${path.replace(/\.\w+$/, ".in")}`;
  return { tool, path, source: read(`${TOP}/${path}`), input: existsSync(input) ? read(input) : "" };
}

const stages = readdirSync(TOP).filter((name) => /^stage\d_/.test(name)).sort();
const examples = stages.flatMap((stage) => {
  const names = readdirSync(`${TOP}/${stage}/examples`).filter((name) => name.endsWith(".expl")).sort();
  return names.map((name) => example(stage.slice(0, 6), `${stage}/examples/${name}`));
});
examples.push(
  example("spl", "tools/playground/examples/squares.spl"),
  example("expos", "tools/playground/examples/fork.expl"),
  example("xsm", "docs/examples/library_call.xsm"),
);

const wasm = gzipSync(readFileSync(`${TOP}/target/wasm32-unknown-unknown/page/playground.wasm`), { level: 9 });
const define = { EXAMPLES: JSON.stringify(examples), WASM: JSON.stringify(wasm.toString("base64")) };
const built = buildSync({ entryPoints: ["page/main.ts"], bundle: true, minify: true, format: "esm", write: false, define });
const page = read("page/page.html")
  .replace("/*STYLE*/", () => read("page/style.css"))
  .replace("/*SCRIPT*/", () => built.outputFiles[0].text);
const size = Buffer.byteLength(page);
if (size > MOST_BYTES) throw new Error(`the page has ${size} bytes, and may have ${MOST_BYTES}`);
writeFileSync(`${TOP}/target/playground.html`, page);
console.log(`target/playground.html has ${(size / 1e6).toFixed(1)} MB`);
