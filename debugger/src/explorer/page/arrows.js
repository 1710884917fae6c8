// Draws an arrow from each word that holds an address to what is there, where both are in view.

/** @type {(target: Element) => boolean} */
function isInView(target) {
  const [box, pane] = [target, target.closest(".pane")].map((it) => it.getBoundingClientRect());
  const middle = box.top + box.height / 2;
  return middle >= pane.top && middle <= pane.bottom && box.right >= pane.left && box.left <= pane.right;
}

/** @type {(from: HTMLElement, to: HTMLElement, origin: DOMRect) => string} An SVG path. */
function curve(from, to, origin) {
  const edges = (/** @type {Element} */ it) => {
    const { left, right, top, height } = it.getBoundingClientRect();
    return { left: left - origin.left, right: right - origin.left, y: top + height / 2 - origin.top };
  };
  const [row, end, own] = [edges(from.closest(".word")), edges(to), edges(from)];
  // The chain of frames runs up the left side, clear of the references.
  if (from.dataset.arrow === "chain") return `M${row.left} ${row.y} C${row.left - 26} ${row.y} ${end.left - 26} ${end.y} ${end.left} ${end.y}`;
  const x = from.parentElement.matches(".word") ? row.right : own.right;
  if (end.left > x) return `M${x} ${own.y} C${(x + end.left) / 2} ${own.y} ${(x + end.left) / 2} ${end.y} ${end.left} ${end.y}`;
  return `M${x} ${own.y} C${x + 30} ${own.y} ${end.right + 30} ${end.y} ${end.right} ${end.y}`;
}

function drawArrows() {
  const [aside, arrows] = [byId("arrows").closest("aside"), []];
  const origin = aside.getBoundingClientRect();
  for (const from of [...aside.querySelectorAll("[data-to]")].filter(isInView)) {
    const to = aside.querySelector(`:is(#stack, #heap) [data-at="${from.dataset.to}"]`);
    if (!to || !isInView(to)) continue;
    const path = document.createElementNS(byId("arrows").namespaceURI, "path");
    path.setAttribute("d", curve(from, to, origin));
    path.setAttribute("class", to.closest(".freed") ? "dangling" : from.dataset.arrow);
    arrows.push(path);
  }
  byId("arrows").replaceChildren(...arrows);
}
