// The machine, as it was at any step of the recorded run.

/** @typedef {{suffix: string, offset: number, isReference: boolean, isObject: boolean, layout: string | null}} Part */
/** @typedef {{name: string, at: number, words: number, stride: number, isArray: boolean, parts: Part[]}} Variable */
/** @typedef {{name: string, fields: Variable[], table: number | null, methods: string[]}} Layout */
/** One allocation. `layout` and `leakedAt` come from `surveyHeap`.
 * @typedef {{start: number, words: number, layout?: Layout, leakedAt?: number}} Block */

/** The machine after `steps[state.index]`. Each step that is applied leaves a way to undo it. */
const state = { index: -1, registers: new Map(), memory: new Map(), blocks: new Map(), freed: new Map(), console: [], frames: [], undo: [] };

/** Gives the changes that undo these. @type {<T>(store: Map<number, T>, changes: [number, T][]) => [number, T][]} */
function change(store, changes) {
  const old = changes.map(([key]) => [key, store.get(key)]);
  changes.forEach(([key, value]) => (value === undefined ? store.delete(key) : store.set(key, value)));
  return old;
}

/** @param {number} wanted */
function moveTo(wanted) {
  wanted = Math.max(0, Math.min(steps.length - 1, wanted));
  while (state.index < wanted) {
    const step = steps[++state.index];
    const made = step.blocks.filter((block) => !block.isFreed || !block.words);
    state.undo.push({
      registers: change(state.registers, step.registers),
      memory: change(state.memory, step.memory),
      blocks: change(state.blocks, made.map((block) => [block.start, block.words ? block : undefined])),
      freed: change(state.freed, step.blocks.map((block) => [block.start, block.isFreed])),
      lines: state.console.length,
      frames: state.frames,
    });
    state.console.push(...step.console);
    if (step.frame) state.frames = step.frame.top ? [...state.frames.slice(0, step.frame.depth - 1), step.frame.top] : [];
  }
  for (; state.index > wanted; state.index--) {
    const undo = state.undo.pop();
    for (const store of ["registers", "memory", "blocks", "freed"]) change(state[store], undo[store]);
    state.console.length = undo.lines;
    state.frames = undo.frames;
  }
}

const numberAt = (/** @type {number} */ address) => Number(state.memory.get(address) || 0);
const register = (/** @type {string} */ name) => Number(state.registers.get(data.run.registers.indexOf(name)) || 0);

/** The address of each element. @type {(variable: Variable, base: number) => number[]} */
const elements = (variable, base) => Array.from({ length: variable.words / variable.stride }, (_, index) => base + variable.at + index * variable.stride);

/** Goes from each variable in turn, breadth first, to every block that a typed reference leads to.
 * @returns {Map<Block, {layout: Layout, depth: number}>} */
function followReferences() {
  const reached = new Map();
  const follow = (/** @type {Variable} */ root, /** @type {number} */ rootBase) => {
    const pending = [[root, rootBase, 0]];
    for (const [variable, base, depth] of pending) {
      const parts = variable.parts.filter((part) => part.layout);
      for (const [part, start] of parts.length ? elements(variable, base).flatMap((at) => parts.map((it) => [it, at])) : []) {
        const block = state.blocks.get(numberAt(start + part.offset));
        if (!block || reached.has(block)) continue;
        const madeAs = part.isObject && data.layouts.find((layout) => layout.table === numberAt(start + part.offset + 1));
        const layout = block.layout || madeAs || data.layouts.find((it) => it.name === part.layout);
        if (!layout) continue;
        reached.set(block, { layout, depth });
        if (!state.freed.get(block.start)) pending.push(...layout.fields.map((field) => [field, block.start, depth + 1]));
      }
    }
  };
  data.globals.forEach((global) => follow(global, 0));
  for (const [index, base] of state.frames) data.functions[index].variables.forEach((variable) => follow(variable, base));
  return reached;
}

/** The blocks in use that no word leads into, whatever its type. So they are lost for certain. @returns {Block[]} */
function lostBlocks() {
  const owners = new Map();
  const lost = new Set([...state.blocks.values()].filter((block) => !state.freed.get(block.start) && block.leakedAt === undefined));
  for (const block of lost) for (let word = 0; word < block.words; word++) owners.set(block.start + word, block);
  // Between statements, plain code keeps nothing in registers.
  const values = data.isOptimized ? [...state.registers.values()].map(Number) : [];
  for (let address = 4096, top = register("SP"); address <= top; address++) values.push(numberAt(address));
  for (const value of values) {
    const block = owners.get(value);
    if (lost.delete(block)) for (let word = 0; word < block.words; word++) values.push(numberAt(block.start + word));
  }
  return [...lost];
}

/** A block does not know its type, nor that it is lost. One pass over the run finds both. */
function surveyHeap() {
  if (!steps.some((step) => step.blocks.length)) return;
  let looksLeft = 0;
  steps.forEach((step, index) => {
    moveTo(index);
    // An object's two words are stored one by one, so look only between statements.
    if (step.blocks.some((block) => !block.isFreed)) looksLeft = 8;
    if (!data.code[step.line]?.statement) return;
    if (looksLeft-- > 0) for (const [block, { layout }] of followReferences()) block.layout = layout;
    for (const block of lostBlocks()) block.leakedAt = index;
  });
}
