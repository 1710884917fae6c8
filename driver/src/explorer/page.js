// The explorer. Everything from the program is inserted as text, never as markup.
"use strict";

/** @typedef {[number, number]} Span  A range of the source. */
/** @typedef {{element: HTMLElement, span: Span | null}} Item  Something that can be pointed at. */
/** @typedef {{name: string, at: number, words: number, stride: number, isArray: boolean, isReference: boolean, layout: string | null}} Variable */

const byId = (/** @type {string} */ id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const steps = data.run.steps;

/** @type {(tag: string, className: string, ...content: (string | Node)[]) => HTMLElement} */
function element(tag, className, ...content) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...content);
  return made;
}

/** @type {(outer: Span | null, inner: Span | null) => boolean} */
const contains = (outer, inner) => !!outer && !!inner && outer[0] <= inner[0] && inner[1] <= outer[1];

/** Scrolls a row's own pane, and nothing else, until the row shows. @param {HTMLElement | undefined} row */
function reveal(row) {
  const pane = row?.closest(".pane");
  if (pane && (row.offsetTop < pane.scrollTop || row.offsetTop + row.offsetHeight > pane.scrollTop + pane.clientHeight)) {
    pane.scrollTop = row.offsetTop - pane.clientHeight / 3;
  }
}

// The four views of the program

/** @type {Record<string, Item[]>} */
const rows = { source: [], tree: [], symbols: [], code: [] };
/** @type {Item[]} */
const tokens = [];

/** @type {(pane: string, span: Span | null, ...content: (string | Node)[]) => HTMLElement} */
function addRow(pane, span, ...content) {
  const row = element("div", "row", ...content);
  row.setAttribute("role", "option");
  row.id = `${pane}-${rows[pane].length}`;
  rows[pane].push({ element: row, span });
  byId(pane).append(row);
  if (pane !== "source") listen(row, span, pane);
  return row;
}

/** @type {(target: HTMLElement, span: Span | null, pane: string) => void} */
function listen(target, span, pane) {
  const meant = () => (pane === "source" ? smallestNode(span)?.span ?? span : span);
  target.addEventListener("mouseenter", () => link(meant(), pane));
  target.addEventListener("click", () => runTo(meant()));
}

const KEYWORDS = /^(alias|and|begin|break|breakpoint|class|continue|decl|define|do|else|end|endclass|enddecl|endif|endtype|endwhile|extends|if|int|integer|new|not|null|or|print|read|repeat|return|self|str|string|then|type|until|while|write)$/i;

function buildSource() {
  let row;
  const startLine = (/** @type {number} */ at) => {
    row = addRow("source", [at, at], element("span", "gutter", String(rows.source.length + 1)));
  };
  startLine(0);
  for (const match of data.source.trimEnd().matchAll(/\/\/.*|\/\*[^]*?\*\/|"[^"\n]*"|\w+|\s+|[^]/gu)) {
    const kind = /^\/[/*]/.test(match[0]) ? "comment" : /^["\d]/.test(match[0]) ? "literal" : KEYWORDS.test(match[0]) ? "keyword" : "";
    let at = match.index;
    match[0].split("\n").forEach((text, index) => {
      if (index > 0) startLine(++at);
      const token = { element: element("span", kind, text), span: [at, (at += text.length)] };
      row.append(token.element);
      tokens.push(token);
      if (!text.trim() || kind === "comment") return;
      // A line stands for its code, without the spaces and comments round it.
      const line = rows.source.at(-1).span;
      if (line[0] === line[1]) line[0] = token.span[0];
      line[1] = token.span[1];
      listen(token.element, token.span, "source");
    });
  }
}

function buildOthers() {
  for (const node of data.tree) {
    const guides = element("span", "guides", "│ ".repeat(Math.min(node.depth, 40)));
    addRow("tree", node.span, guides, element("span", node.span ? "" : "comment", node.label));
  }
  for (const table of data.symbols) {
    byId("symbols").append(element("div", "row heading", table.title));
    for (const { cells, span } of table.rows) {
      addRow("symbols", span, ...cells.map((cell) => element("span", "cell", cell))).dataset.name = cells[0];
    }
  }
  for (const line of data.code) {
    byId("code").append(...line.labels.map((label) => element("div", "row heading", `${label}:`)));
    addRow("code", line.span, element("span", "gutter", String(line.address)), line.text);
  }
}

/** @param {Span | null} span  @returns {Item | undefined} */
const smallestNode = (span) => rows.tree.findLast((node) => contains(node.span, span));

/** The symbol for a name that is used at `span`: its function's own, or else a global or a field. @param {Span} span */
function symbolAt(span) {
  const [, owner, name] = data.source.slice(...span).match(/^([\w.[\]]+\.)?(\w+)$/) ?? [];
  const named = rows.symbols.filter((row) => row.element.dataset.name === name);
  const scope = rows.tree.find((node) => contains(node.span, span))?.span;
  const isLocal = (/** @type {Item} */ row) => row.element.textContent.includes("BP");
  return named.find((row) => !owner && isLocal(row) && contains(scope, row.span)) ?? named.find((row) => !isLocal(row));
}

/** Highlights all that belongs to a part of the source. @type {(span: Span | null, from: string) => void} */
function link(span, from) {
  document.querySelectorAll(".linked").forEach((old) => old.classList.remove("linked"));
  if (!span) return;
  const symbol = symbolAt(span);
  // A declaration has no code of its own, so a symbol leads to its uses.
  const uses = from === "symbols" ? rows.tree.filter((node) => node.span && symbolAt(node.span) === symbol).map((node) => node.span) : [];
  const isWithin = (/** @type {Item} */ item) => [span, ...uses].some((outer) => contains(outer, item.span));
  const linked = {
    source: tokens.filter(isWithin),
    tree: rows.tree.filter(isWithin),
    symbols: rows.symbols.filter((row) => row === symbol || isWithin(row)),
    code: rows.code.filter(isWithin),
  };
  for (const [pane, items] of Object.entries(linked)) {
    items.forEach((item) => item.element.classList.add("linked"));
    if (pane !== from) reveal(items[0]?.element.closest(".row"));
  }
}

// The recorded run

/** The machine after `steps[state.index]`. Each step that is applied leaves a way to undo it. */
const state = { index: -1, registers: new Map(), memory: new Map(), console: [], frames: [], undo: [] };

/** @type {(store: Map<number, string>, changes?: [number, string][]) => [number, string][]} */
function change(store, changes = []) {
  const old = changes.map(([key]) => [key, store.get(key)]);
  changes.forEach(([key, value]) => store.set(key, value));
  return old;
}

/** @param {number} wanted */
function goTo(wanted) {
  wanted = Math.max(0, Math.min(steps.length - 1, wanted));
  while (state.index < wanted) {
    const step = steps[++state.index];
    const registers = change(state.registers, step.registers);
    state.undo.push({ registers, memory: change(state.memory, step.memory), lines: state.console.length, frames: state.frames });
    state.console.push(...(step.console ?? []));
    if (step.frame) state.frames = step.frame.top ? [...state.frames.slice(0, step.frame.depth - 1), step.frame.top] : [];
  }
  for (; state.index > wanted; state.index--) {
    const undo = state.undo.pop();
    change(state.registers, undo.registers);
    change(state.memory, undo.memory);
    state.console.length = undo.lines;
    state.frames = undo.frames;
  }
  draw();
}

/** Goes to the nearest step in `direction` whose instruction passes `test`. @type {(direction: number, test: (line: object) => boolean) => boolean} */
function seek(direction, test) {
  for (let index = state.index + direction; index in steps; index += direction) {
    if (steps[index].line !== null && test(data.code[steps[index].line])) return goTo(index), true;
  }
  return false;
}

/** @param {number} direction */
const byStatement = (direction) => seek(direction, (line) => line.statement) || goTo(direction * steps.length);

/** @param {Span | null} span */
const runTo = (span) => [1, -1].some((direction) => seek(direction, (line) => contains(span, line.span)));

const numberAt = (/** @type {number} */ address) => Number(state.memory.get(address) || 0);
const register = (/** @type {string} */ name) => Number(state.registers.get(data.run.registers.indexOf(name)) || 0);
const isChanged = (/** @type {number} */ address) => steps[state.index].memory?.some(([at]) => at === address);

/** @type {(address: number, isReference?: boolean) => HTMLElement} */
function valueAt(address, isReference) {
  const text = state.memory.get(address) || "0";
  const shown = isReference ? (text === "-1" ? "null" : `→ ${text}`) : /^-?\d+$/.test(text) ? text : `"${text}"`;
  return element("span", isChanged(address) ? "changed" : "", shown);
}

/** @type {(address: number, label: string, value: Node, className?: string) => HTMLElement} */
const word = (address, label, value, className = "") =>
  element("div", `word ${className}`, element("span", "", String(address)), element("span", "", label), value);

/** The address of each element. @type {(variable: Variable, base: number) => number[]} */
const elements = (variable, base) => Array.from({ length: variable.words / variable.stride }, (_, index) => base + variable.at + index * variable.stride);

/** @type {(variable: Variable, base: number) => HTMLElement} */
function variableRow(variable, base) {
  const values = elements(variable, base).slice(0, 64).flatMap((address) => [valueAt(address, variable.isReference), " "]);
  const content = variable.isArray ? ["[ ", ...values, variable.words > 64 * variable.stride ? "… ]" : "]"] : values.slice(0, 1);
  return word(base + variable.at, variable.name, element("span", "", ...content));
}

/** @type {(title: string, content: Node[], className?: string) => HTMLElement} */
const card = (title, content, className = "") => element("div", `card ${className}`, element("div", "heading", title), ...content);

/** @returns {HTMLElement[]} */
function stackCards() {
  // Of stage 2's 26 variables, only those that the program mentions.
  const isMentioned = (/** @type {Variable} */ global) => data.tree.some((node) => node.label.split(/\W+/).includes(global.name));
  const globals = (data.shownGlobals ??= data.globals.filter(isMentioned));
  const cards = globals.length ? [card("globals", globals.map((global) => variableRow(global, 0)))] : [];
  const machinery = (/** @type {number} */ address, label = "") => word(address, label, valueAt(address), "machinery");
  const lowest = ([index, base]) => base + Math.min(-2, ...data.functions[index].variables.map((variable) => variable.at));
  const hidden = Math.max(0, state.frames.length - 6);
  if (hidden) cards.push(element("div", "note", `${hidden} more frames`));
  state.frames.forEach((frame, depth) => {
    if (depth < hidden) return;
    const [{ name, variables }, base, inner] = [data.functions[frame[0]], frame[1], state.frames[depth + 1]];
    const labels = { 0: "caller's BP", 1: "return to", 2: "result" };
    // An object as the result has a second word, which leaves a gap under the arguments.
    const hasGap = lowest(frame) < base - 3 && !variables.some((it) => it.at + it.words === -2);
    if (hasGap) Object.assign(labels, { 2: "result's table", 3: "result" });
    const content = [];
    for (let address = lowest(frame); address <= (inner ? lowest(inner) - 1 : register("SP")) && content.length < 60; address++) {
      const variable = variables.find((it) => base + it.at === address);
      content.push(variable ? variableRow(variable, base) : machinery(address, labels[base - address]));
      address += variable ? variable.words - 1 : 0;
    }
    cards.push(card(name, content, inner ? "" : "innermost"));
  });
  if (!state.frames.length) {
    // With no function, show what is on the stack, or for a kernel all that it has written.
    const isGlobal = (/** @type {number} */ at) => data.globals.some((global) => at >= global.at && at < global.at + global.words);
    const isKernel = data.run.registers.length > 22;
    const isShown = ([at, text]) => text !== undefined && (isKernel || (at <= register("SP") && at >= 4096 && !isGlobal(at)));
    const addresses = [...state.memory].filter(isShown).map(([at]) => at).sort((a, b) => a - b).slice(-60);
    if (addresses.length) cards.push(card(isKernel ? "memory" : "stack", addresses.map((address) => machinery(address))));
  }
  return cards;
}

/** A block does not know its type, so the heap is explored from the variables. @returns {HTMLElement[]} */
function heapCards() {
  const pending = data.globals.map((global) => [global, 0]);
  for (const [index, base] of state.frames) pending.push(...data.functions[index].variables.map((variable) => [variable, base]));
  const blocks = new Map();
  for (const [variable, base] of pending) {
    for (const address of variable.layout ? elements(variable, base) : []) {
      const block = numberAt(address);
      if (block < 1024 || block >= 2048 || blocks.has(block)) continue;
      const madeAs = variable.stride === 2 && data.layouts.find((layout) => layout.table === numberAt(address + 1));
      const layout = madeAs || data.layouts.find((it) => it.name === variable.layout);
      if (!layout) continue;
      blocks.set(block, card(`${layout.name} at ${block}`, layout.fields.map((field) => variableRow(field, block))));
      pending.push(...layout.fields.map((field) => [field, block]));
    }
  }
  return [...blocks].sort((a, b) => a[0] - b[0]).map(([, block]) => block);
}

/** @type {(pane: string, content: Node[], ifEmpty: string) => void} */
const fill = (pane, content, ifEmpty) => byId(pane).replaceChildren(...(content.length ? content : [element("div", "note", ifEmpty)]));

function draw() {
  const step = steps[state.index];
  const isLast = state.index === steps.length - 1;
  byId("position").value = state.index;
  byId("status").textContent = `step ${state.index} of ${steps.length - 1}`;

  document.querySelectorAll(".current").forEach((old) => old.classList.remove("current"));
  const span = data.code[step.line]?.span;
  const sourceLine = span && rows.source.findLast((row) => row.span[0] <= span[0] && row.span[0] < row.span[1]);
  for (const row of [rows.code[step.line], sourceLine, span && smallestNode(span)].filter(Boolean)) {
    row.element.classList.add("current");
    reveal(row.element);
  }

  const registers = data.run.registers.map((name, index) => [name, index]).filter(([, index]) => state.registers.get(index));
  const isUsed = (data.isUsed ??= new Set(["SP", ...data.code.flatMap((line) => line.text.split(/\W+/))]));
  const registerRow = ([name, index]) => {
    const value = element("span", step.registers?.some(([at]) => at === index) ? "changed" : "", state.registers.get(index));
    return element("div", "word", element("span", "", name), value);
  };
  const pointer = step.line === null ? [] : [element("div", "word", element("span", "", "IP"), element("span", "", String(data.code[step.line].address)))];
  fill("registers", [...pointer, ...registers.filter(([name]) => isUsed.has(name)).reverse().sort((a, b) => /\d/.test(a[0]) - /\d/.test(b[0]) || a[1] - b[1]).map(registerRow)], "");
  fill("stack", stackCards(), "The stack is empty.");
  fill("heap", heapCards(), "No variable leads to a block.");
  const lines = state.console.slice(-500).map((line) => element("div", line.isInput ? "row input" : "row", line.text));
  fill("console", isLast ? [...lines, element("div", "note", data.run.ending)] : lines, "Nothing yet.");
  byId("console").scrollTop = byId("console").scrollHeight;
  reveal(byId("stack").querySelector(".innermost"));
}

// Controls

/** Up and down move through a pane's rows, as the pointer would. @param {string} pane */
function addKeyboard(pane) {
  let index = -1;
  const choices = rows[pane].filter((row) => row.span && row.span[0] < row.span[1]);
  byId(pane).addEventListener("keydown", (event) => {
    const direction = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (event.key === "Enter") runTo(choices[index]?.span);
    if (!direction || !choices.length) return;
    event.preventDefault();
    index = Math.max(0, Math.min(choices.length - 1, index + direction));
    byId(pane).setAttribute("aria-activedescendant", choices[index].element.id);
    link(choices[index].span, pane);
    reveal(choices[index].element);
  });
}

const moves = {
  "first": () => goTo(0),
  "line-back": () => byStatement(-1),
  "back": () => goTo(state.index - 1),
  "forward": () => goTo(state.index + 1),
  "line-forward": () => byStatement(1),
  "last": () => goTo(steps.length),
};
for (const [id, move] of Object.entries(moves)) byId(id).addEventListener("click", move);
document.addEventListener("keydown", (event) => {
  const prefix = event.shiftKey ? "line-" : "";
  const move = moves[{ ArrowLeft: `${prefix}back`, ArrowRight: `${prefix}forward`, Home: "first", End: "last" }[event.key]];
  if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  move();
});
byId("position").max = steps.length - 1;
byId("position").addEventListener("input", (event) => goTo(Number(event.target.value)));
byId("theme").addEventListener("click", () => {
  const style = document.documentElement.style;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
});

document.title = byId("name").textContent = data.name;
// The early stages have no use for these panes.
byId("symbols").parentElement.hidden = !data.symbols.length;
byId("heap").parentElement.hidden = !data.layouts.length;
buildSource();
buildOthers();
Object.keys(rows).forEach(addKeyboard);
goTo(0);
