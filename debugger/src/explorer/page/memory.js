// Draws the stack, the heap and the method tables as boxes of words.
// A word that leads somewhere has `data-to`, and a place that can be led to has `data-at`.

/** Of a deeper stack, only the innermost frames are drawn. */
const MOST_FRAMES = 6;
const MOST_ELEMENTS = 64;

const isChanged = (/** @type {number} */ address) => steps[state.index].memory.some(([at]) => at === address);

/** @type {(address: number, arrow?: string) => HTMLElement} `arrow` is its kind, for a word that holds an address. */
function valueAt(address, arrow) {
  const text = state.memory.get(address) || "0";
  const isNumber = /^-?\d+$/.test(text);
  const shown = !isNumber ? `"${text}"` : arrow && text === "-1" ? "null" : text;
  const value = element("span", isChanged(address) ? "changed" : "", shown);
  if (arrow && isNumber && Number(text) > 0) Object.assign(value.dataset, { to: text, arrow });
  return value;
}

/** @type {(address: number, label: string, value: Node, className?: string) => HTMLElement} */
function word(address, label, value, className = "") {
  const row = element("div", `word ${className}`, element("span", "", String(address)), element("span", "", label), value);
  row.dataset.at = address;
  return row;
}

/** @type {(address: number, label?: string, arrow?: string) => HTMLElement} */
const machinery = (address, label = "", arrow) => word(address, label, valueAt(address, arrow), "machinery");

/** @type {(variable: Variable, base: number, isLive?: boolean) => HTMLElement[]} Only a live reference gets an arrow. */
function variableRows(variable, base, isLive = true) {
  const start = base + variable.at;
  const value = (/** @type {Part} */ part, /** @type {number} */ at) => valueAt(at + part.offset, part.isReference && isLive ? "reference" : "");
  if (!variable.isArray) {
    return variable.parts.flatMap((part) => {
      const [address, name] = [start + part.offset, variable.name + part.suffix];
      const hasTable = part.isObject && isLive && numberAt(address) > 0;
      return [word(address, name, value(part, start)), ...(part.isObject ? [tableRow(address + 1, name, hasTable)] : [])];
    });
  }
  const all = elements(variable, base);
  const one = (/** @type {number} */ at) => variable.parts.flatMap((part, index) => [index ? ", " : "", value(part, at)]);
  const shown = all.slice(0, MOST_ELEMENTS).flatMap((at) => (variable.parts[0].suffix ? ["{", ...one(at), "} "] : [...one(at), " "]));
  return [word(start, variable.name, element("span", "", "[ ", ...shown, all.length > MOST_ELEMENTS ? "… ]" : "]"))];
}

/** The colour that a class's objects and its method table share. @type {(target: HTMLElement, layout?: Layout) => HTMLElement} */
function inColourOf(target, layout) {
  if (layout?.table) target.dataset.band = data.layouts.indexOf(layout) % 6;
  return target;
}

/** An object's second word. @type {(address: number, name: string, hasTable: boolean) => HTMLElement} */
function tableRow(address, name, hasTable) {
  const row = machinery(address, `${name}'s table`);
  inColourOf(row.lastChild, data.layouts.find((layout) => hasTable && layout.table === numberAt(address)));
  return row;
}

/** @type {(title: string, content: Node[], className?: string) => HTMLElement} */
const card = (title, content, className = "") => element("div", `card ${className}`, element("div", "heading", title), ...content);

/** A frame is its function and its base. @type {(frame: [number, number]) => number} */
function lowestWord([index, base]) {
  const { variables, result } = data.functions[index];
  return base + Math.min(result?.at ?? -1, ...variables.map((variable) => variable.at));
}

/** @type {(frame: [number, number], inner?: [number, number]) => HTMLElement} */
function frameCard(frame, inner) {
  const [{ name, variables, result }, base] = [data.functions[frame[0]], frame[1]];
  const content = [];
  for (let address = lowestWord(frame); address <= (inner ? lowestWord(inner) - 1 : register("SP")) && content.length < 60; address++) {
    const variable = [...variables, result].find((it) => it && base + it.at === address);
    if (variable) {
      // The result is rubbish until `return` stores it.
      const made = variableRows(variable, base, variable !== result);
      content.push(...made);
      if (variable === result) made.forEach((row) => row.classList.add("machinery"));
      address += variable.words - 1;
    } else if (address === base && result) {
      content.push(machinery(address, "caller's BP", "chain"));
      content.at(-1).classList.toggle("base", register("BP") === base);
    } else {
      content.push(machinery(address, address === base - 1 ? "return to" : ""));
    }
  }
  return card(name, content, inner ? "frame" : "frame innermost");
}

// Of stage 2's 26 variables, only those that the program mentions.
const mentioned = new Set(data.tree.flatMap((node) => node.label.split(/\W+/)));
const shownGlobals = data.globals.filter((global) => mentioned.has(global.name));

/** @returns {HTMLElement[]} */
function stackCards() {
  const cards = shownGlobals.length ? [card("globals", shownGlobals.flatMap((global) => variableRows(global, 0)))] : [];
  const hidden = Math.max(0, state.frames.length - MOST_FRAMES);
  if (hidden) cards.push(element("div", "note", `${hidden} more frames`));
  cards.push(...state.frames.slice(hidden).map((frame, depth) => frameCard(frame, state.frames[hidden + depth + 1])));
  if (!state.frames.length) {
    // With no function, show what is on the stack, or for a kernel all that it has written.
    const isGlobal = (/** @type {number} */ at) => data.globals.some((global) => at >= global.at && at < global.at + global.words);
    const isKernel = data.run.registers.length > 22;
    const isShown = (/** @type {number} */ at) => isKernel || (at <= register("SP") && at >= 4096 && !isGlobal(at));
    const addresses = [...state.memory.keys()].filter(isShown).sort((a, b) => a - b).slice(-60);
    if (addresses.length) cards.push(card(isKernel ? "memory" : "stack", addresses.map((address) => machinery(address))));
  }
  return cards;
}

/** @param {Block} block  @returns {HTMLElement} */
function blockCard(block) {
  const { start, layout } = block;
  const fate = state.freed.get(start) ? "freed" : block.leakedAt <= state.index ? "leaked" : "";
  const words = () => Array.from({ length: Math.min(block.words, 8) }, (_, index) => machinery(start + index));
  // The words of a freed block are the library's.
  const content = fate === "freed" ? [] : layout ? layout.fields.flatMap((field) => variableRows(field, start)) : words();
  const made = card(`${layout?.name ?? "block"} at ${start}`, content, `block ${fate}`);
  if (fate) made.firstChild.append(" ", element("span", "fate", fate));
  inColourOf(made.firstChild, layout).dataset.at = start;
  return made;
}

/** A column for each step from the variables, so a list is a row and a tree is a tree. @returns {HTMLElement[]} */
function heapColumns() {
  const reached = followReferences();
  const columns = [];
  for (const [block, { depth }] of reached) (columns[depth] ??= element("div", "column")).append(blockCard(block));
  const others = [...state.blocks.values()].filter((block) => !reached.has(block)).sort((a, b) => a.start - b.start);
  const parts = [columns.length && element("div", "columns", ...columns), others.length && element("div", "others", ...others.map(blockCard))];
  return parts.filter(Boolean);
}

/** @returns {HTMLElement[]} */
function tableCards() {
  return data.layouts.filter((layout) => layout.table).map((layout) => {
    const made = card(layout.name, layout.methods.map((method, slot) => word(layout.table + slot, method, valueAt(layout.table + slot))));
    inColourOf(made.firstChild, layout);
    return made;
  });
}
