// Runs the grammars through the engine that VS Code uses.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const { grammars } = require("./package.json").contributes;

const registry = new textmate.Registry({
  onigLib: oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => oniguruma),
  loadGrammar: async (scope) => require(path.join(__dirname, grammars.find((it) => it.scopeName === scope).path)),
});

/** Each coloured piece of a text, as `piece:scope`. */
async function pieces(language, text) {
  const grammar = await registry.loadGrammar(`source.${language}`);
  let stack = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, stack);
    stack = ruleStack;
    const coloured = tokens.filter((it) => it.scopes.length > 1);
    return coloured.map((it) => `${line.slice(it.startIndex, it.endIndex).trim()}:${it.scopes[1].split(".")[0]}`);
  }).join(" ");
}

const CASES = [
  ["expl", 'int ending = f(self.x1, "a // b"); // if', 'int:storage =:keyword f:entity self:variable "a // b":string // if:comment'],
  ["expl", "/* while\ndo */ p = alloc(); write(null)", "/*:comment while:comment do:comment */:comment =:keyword alloc:support write:keyword null:constant"],
  ["expl", '"open\nif', '"open:string if:keyword'],
  ["spl", "start: alias r1 R1; while tsl(KERN_LOCK) 12", "start:entity alias:keyword R1:variable while:keyword tsl:support KERN_LOCK:constant 12:constant"],
  ["spsil", "SOUT S7; strcpy(a, b); print", "SOUT:keyword S7:variable strcpy:support"],
  ["apl", "integer a; print(a); write", "integer:storage print:keyword"],
  ["apsil", "string s; write(s); print", "string:storage write:keyword"],
  ["xsm", 'L1: mov [SP], "a;b" ; note', 'L1:entity mov:keyword SP:variable "a;b":string ; note:comment'],
];

for (const [language, text, expected] of CASES) {
  test(`${language}: ${text.split("\n")[0]}`, async () => assert.equal(await pieces(language, text), expected));
}
