// Ties the page's controls to the editor, the runner and the stored work.

import { Editor } from "./editor";
import { byId, withText } from "./elements";
import { Runner } from "./runner";
import { keep, kept, linked, linkTo } from "./storage";
import { ask, type Work } from "./toolchain";

declare const EXAMPLES: { tool: string; path: string; source: string; input: string }[];

const MOST_BYTES = 1 << 20;
const [tool, optimize] = [byId<HTMLSelectElement>("tool"), byId<HTMLInputElement>("optimize")];
const views = [...document.querySelectorAll<HTMLElement>("[data-view]")];
/** A link's program lives in the address, even when it is edited, so the reader's own work stays as it is. */
let isFromLink = false;
let isLoading = false;
let exampleInput: string[] = [];

const work = (): Work => ({ tool: tool.value, optimize: optimize.checked && !optimize.disabled, source: editor.text });
const say = (text: string): void => void (byId("notice").textContent = text);

function sayErrors(action: () => void): void {
  try {
    action();
  } catch (error) {
    say((error as Error).message);
  }
}

function run(debug: boolean): void {
  show("console");
  runner.start(work(), debug);
}

const editor: Editor = new Editor(byId("editor"), { work, edited, run: () => run(false), breakpointsChanged: () => runner.updateBreakpoints() });
const runner = new Runner(editor);

function edited(): void {
  // The editor cannot be changed while it tells of a change.
  queueMicrotask(() => runner.stop());
  if (!byId("tokens").hidden) show("tokens");
  if (isLoading) return;
  if (isFromLink) sayErrors(() => history.replaceState(null, "", linkTo(work())));
  else if (!keep(work())) say("This browser keeps nothing for this page, so save your work to a file.");
}

function useTool(): void {
  optimize.disabled = !["stage7", "expos"].includes(tool.value);
  editor.useTool();
}

function load(next: Work): void {
  isLoading = true;
  [tool.value, optimize.checked, editor.text] = [next.tool, next.optimize, next.source];
  isLoading = false;
  useTool();
  if (!byId("phases").hidden) show("phases");
}

function show(name: string): void {
  for (const button of views) {
    button.ariaPressed = String(button.dataset.view === name);
    byId(button.dataset.view ?? "").hidden = button.dataset.view !== name;
  }
  try {
    if (name === "tokens") byId(name).textContent = ask("tokens", { work: work() }).text;
    if (name === "phases") {
      const frame = Object.assign(document.createElement("iframe"), { title: "The compiler's phases" });
      frame.sandbox.add("allow-scripts");
      frame.srcdoc = ask("explore", { work: work(), input: runner.typed.length > 0 ? runner.typed : exampleInput }).text;
      byId(name).replaceChildren(frame);
    }
  } catch (error) {
    byId(name).replaceChildren(withText(name === "tokens" ? "span" : "pre", (error as Error).message));
  }
}

function openAddress(): void {
  const first = EXAMPLES.find((it) => it.path.endsWith("gcd.expl"))?.source ?? "";
  let link: ReturnType<typeof linked> = null;
  say("");
  sayErrors(() => (link = linked()));
  const found = link as ReturnType<typeof linked>;
  isFromLink = found !== null;
  load(found?.work ?? kept() ?? { tool: "stage7", optimize: false, source: first });
  if (found && kept()) say("This program comes from a link. Your own work is still kept: remove the part from # on from the address.");
  if (found?.runs) queueMicrotask(() => run(false));
}

const examples = byId<HTMLSelectElement>("examples");
examples.append(...EXAMPLES.map(({ tool, path }) => new Option(`${tool}: ${path.split("/").pop()}`, path)));
examples.onchange = () => {
  const example = EXAMPLES.find((it) => it.path === examples.value);
  if (!example) return;
  exampleInput = example.input.split("\n").filter(Boolean);
  load({ ...example, optimize: false });
  say("");
  examples.value = "";
};
tool.onchange = optimize.onchange = () => {
  useTool();
  edited();
  if (!byId("phases").hidden) show("phases");
};
for (const button of views) button.onclick = () => show(button.dataset.view ?? "");
byId("run").onclick = () => run(false);
byId("debug").onclick = () => run(true);
byId("stop").onclick = () => runner.stop();

const file = byId<HTMLInputElement>("file");
byId("open").onclick = () => file.click();
file.onchange = async () => {
  const chosen = file.files?.[0];
  if (!chosen) return;
  if (chosen.size > MOST_BYTES) return say(`${chosen.name} is larger than 1 MiB, so it has not been opened.`);
  const ownTool = /\.(spl|xsm)$/i.exec(chosen.name)?.[1]?.toLowerCase();
  load({ ...work(), tool: ownTool ?? (/^(spl|xsm)$/.test(tool.value) ? "stage7" : tool.value), source: await chosen.text() });
  edited();
  file.value = "";
};
byId("save").onclick = () => {
  const href = URL.createObjectURL(new Blob([editor.text], { type: "text/plain" }));
  const download = `program.${/^(spl|xsm)$/.test(tool.value) ? tool.value : "expl"}`;
  Object.assign(document.createElement("a"), { href, download }).click();
  URL.revokeObjectURL(href);
};
byId("link").onclick = () =>
  sayErrors(() => {
    const link = linkTo(work());
    say(link);
    navigator.clipboard?.writeText(link).then(() => say(`This link has been copied: ${link}`), () => {});
  });

addEventListener("hashchange", openAddress);
byId("status").textContent = "Ready";
openAddress();
