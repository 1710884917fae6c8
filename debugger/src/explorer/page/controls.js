// Moves through the run, and puts the page together.

/** @param {number} wanted */
function goTo(wanted) {
  moveTo(wanted);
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

function draw() {
  const step = steps[state.index];
  const isLast = state.index === steps.length - 1;
  byId("position").value = state.index;
  byId("status").textContent = `step ${state.index} of ${steps.length - 1}`;

  document.querySelectorAll(".current").forEach((old) => old.classList.remove("current"));
  const span = data.code[step.line]?.span;
  for (const row of [rows.code[step.line], sourceLine(span), span && smallestNode(span)].filter(Boolean)) {
    row.element.classList.add("current");
    reveal(row.element);
  }

  // The other pipeline's code does not run, but it keeps to the same line.
  reveal(span && rows.twin.find((row) => contains(sourceLine(span)?.span, row.span))?.element);

  const registers = data.run.registers.map((name, index) => [name, index]).filter(([, index]) => state.registers.get(index));
  const isUsed = (data.isUsed ??= new Set(["SP", ...data.code.flatMap((line) => line.text.split(/\W+/))]));
  const registerRow = ([name, index]) => {
    const value = element("span", step.registers?.some(([at]) => at === index) ? "changed" : "", state.registers.get(index));
    return element("div", "word", element("span", "", name), value);
  };
  const pointer = step.line === null ? [] : [element("div", "word", element("span", "", "IP"), element("span", "", String(data.code[step.line].address)))];
  fill("registers", [...pointer, ...registers.filter(([name]) => isUsed.has(name)).reverse().sort((a, b) => /\d/.test(a[0]) - /\d/.test(b[0]) || a[1] - b[1]).map(registerRow)], "");
  fill("stack", stackCards(), "The stack is empty.");
  fill("heap", heapColumns(), "No block is allocated.");
  fill("tables", tableCards(), "");
  const lines = state.console.slice(-500).map((line) => element("div", line.isInput ? "row input" : "row", line.text));
  fill("console", isLast ? [...lines, element("div", "note", data.run.ending)] : lines, "Nothing yet.");
  byId("console").scrollTop = byId("console").scrollHeight;
  reveal(byId("stack").querySelector(".innermost > :last-child"));
  drawArrows();
}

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

document.addEventListener("chosen", (event) => runTo(event.detail));
for (const pane of ["stack", "heap"]) byId(pane).addEventListener("scroll", drawArrows);
addEventListener("resize", drawArrows);

/** A button that shows and hides a pane. @type {(name: string, pane: string, isShown: boolean) => void} */
function addSwitch(name, pane, isShown) {
  const button = element("button", "", name);
  const show = (/** @type {boolean} */ shown) => {
    byId(pane).closest("section").hidden = !shown;
    button.setAttribute("aria-pressed", String(shown));
  };
  button.addEventListener("click", () => (show(byId(pane).closest("section").hidden), draw()));
  byId("switches").append(button);
  show(isShown);
}

document.title = byId("name").textContent = data.name;
const [plain, optimized] = data.isOptimized ? ["twin", "code"] : ["code", "twin"];
byId(`${plain}-title`).textContent = "Assembly";
byId(`${optimized}-title`).textContent = "Assembly with -O";
byId(plain).parentElement.after(byId(optimized).parentElement);
// A pane with nothing in it has no switch, and stays hidden.
addSwitch("Source", "source", true);
if (data.parse.length) addSwitch("Parser", "parse", !data.twin.length);
addSwitch("Tree", "tree", true);
if (data.symbols.length) addSwitch("Symbols", "symbols", true);
if (data[plain].length) addSwitch("Assembly", plain, true);
if (data[optimized].length) addSwitch("-O", optimized, true);
byId("heap").parentElement.hidden = !data.layouts.length && !steps.some((step) => step.blocks.length);
byId("tables").parentElement.hidden = !data.layouts.some((layout) => layout.table);
buildSource();
buildOthers();
buildParser();
Object.keys(rows).forEach(addKeyboard);
surveyHeap();
goTo(0);
