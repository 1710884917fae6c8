// The parser's steps, and its stack after the one that is chosen.

let parseIndex = -1;

function buildParser() {
  data.parse.forEach((step, index) => {
    const isShift = step.action === "shift";
    const row = element("div", "row", element("span", isShift ? "keyword" : "", isShift ? `shift ${step.next}` : step.action));
    row.setAttribute("role", "option");
    row.id = `parse-${index}`;
    row.addEventListener("click", () => showParseStep(index));
    byId("parse").append(row);
  });
  byId("parse").addEventListener("keydown", (event) => {
    const wanted = { ArrowUp: parseIndex - 1, ArrowDown: parseIndex + 1, Home: 0, End: data.parse.length }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    event.stopPropagation();
    showParseStep(wanted);
  });
  fill("parse-stack", [], "Click a step, or use ↑ ↓, to see the stack.");
}

/** @param {number} wanted */
function showParseStep(wanted) {
  byId(`parse-${parseIndex}`)?.classList.remove("chosen");
  parseIndex = Math.max(0, Math.min(data.parse.length - 1, wanted));
  const stack = [];
  for (const step of data.parse.slice(0, parseIndex + 1)) {
    stack.length -= step.popped;
    if (step.symbol) stack.push(step);
  }
  const [step, row] = [data.parse[parseIndex], byId(`parse-${parseIndex}`)];
  const symbols = stack.slice(-40).map((it) => element("span", it === step ? "symbol changed" : "symbol", it.symbol));
  const next = data.parse[parseIndex + 1]?.next;
  const notes = [next && `next: ${next}`, step.conflict].filter(Boolean).map((text) => element("div", "note", text));
  fill("parse-stack", [...(stack.length > 40 ? ["…"] : []), ...symbols, ...notes], "");
  row.classList.add("chosen");
  byId("parse").setAttribute("aria-activedescendant", row.id);
  reveal(row);
  link(step.span, "parse");
}
