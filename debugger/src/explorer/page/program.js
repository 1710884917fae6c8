// The views of the program: its source, its tree, its tables and its code.

/** @type {Record<string, Item[]>} */
const rows = { source: [], tree: [], symbols: [], code: [], twin: [] };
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
  target.addEventListener("click", () => document.dispatchEvent(new CustomEvent("chosen", { detail: meant() })));
}

const KEYWORDS = /^(alias|and|begin|break|breakpoint|class|continue|decl|define|do|else|end|endclass|enddecl|endif|endtype|endwhile|extends|if|int|integer|new|not|null|or|print|read|repeat|return|self|str|string|then|tuple|type|until|while|write)$/i;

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
  buildCode("code", data.code);
  buildCode("twin", data.twin);
}

/** The line of the source in which a span starts. @type {(span: Span | null) => Item | undefined} */
const sourceLine = (span) => span && rows.source.findLast((row) => row.span[0] <= span[0] && row.span[0] < row.span[1]);

/** A source line and its instructions get one colour. @type {(pane: string, code: object[]) => void} */
function buildCode(pane, code) {
  for (const line of code) {
    byId(pane).append(...line.labels.map((label) => element("div", "row heading", `${label}:`)));
    const row = addRow(pane, line.span, element("span", "gutter", String(line.address)), line.text);
    const source = sourceLine(line.span)?.element;
    if (source) row.dataset.band = source.dataset.band = (source.firstChild.textContent - 1) % 6;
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
    twin: rows.twin.filter(isWithin),
  };
  for (const [pane, items] of Object.entries(linked)) {
    items.forEach((item) => item.element.classList.add("linked"));
    if (pane !== from) reveal(items[0]?.element.closest(".row"));
  }
}
