// What all parts of the page use. Everything from the program is inserted as text, never as markup.
"use strict";

/** @typedef {[number, number]} Span  A range of the source. */
/** @typedef {{element: HTMLElement, span: Span | null}} Item  Something that can be pointed at. */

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

/** @type {(pane: string, content: Node[], ifEmpty: string) => void} */
const fill = (pane, content, ifEmpty) => byId(pane).replaceChildren(...(content.length ? content : [element("div", "note", ifEmpty)]));
