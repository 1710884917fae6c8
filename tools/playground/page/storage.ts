// Where work is kept: in the browser, and in links.

import type { Work } from "./toolchain";

const KEY = "expl-playground";
const VERSION = 1;
const MOST_IN_LINK = 100_000;
const TOOLS = /^(stage[1-7]|spl|expos|xsm)$/;

/** A browser may forbid storage, and then nothing is kept. */
export function keep(work: Work): boolean {
  try {
    localStorage.setItem(KEY, JSON.stringify({ version: VERSION, ...work }));
    return true;
  } catch {
    return false;
  }
}

export function kept(): Work | null {
  try {
    const { version, tool, optimize, source } = JSON.parse(localStorage.getItem(KEY) ?? "");
    return version === VERSION && TOOLS.test(tool) && typeof source === "string" ? { tool, optimize: !!optimize, source } : null;
  } catch {
    return null;
  }
}

export function linkTo({ tool, optimize, source }: Work): string {
  const bytes = Array.from(new TextEncoder().encode(source), (byte) => String.fromCharCode(byte));
  const encoded = btoa(bytes.join("")).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  if (encoded.length > MOST_IN_LINK) throw new Error("This program is too long for a link. Save it to a file instead.");
  return `${location.href.split("#")[0]}#v=${VERSION}&tool=${tool}${optimize ? "&O" : ""}&source=${encoded}`;
}

/** What the page's address holds, if it is a link. */
export function linked(): { work: Work; runs: boolean } | null {
  if (location.hash.length <= 1) return null;
  const fields = new URLSearchParams(location.hash.slice(1));
  const [version, tool, encoded] = [fields.get("v"), fields.get("tool") ?? "", fields.get("source")];
  const damaged = new Error("This link is damaged, so its program cannot be opened. Ask for it again.");
  if (Number(version) > VERSION) throw new Error("This link is for a newer version of the playground.");
  if (Number(version) !== VERSION || !TOOLS.test(tool) || encoded === null) throw damaged;
  if (encoded.length > MOST_IN_LINK) throw new Error("This link is too long, so its program has not been opened.");
  try {
    const bytes = Uint8Array.from(atob(encoded.replaceAll("-", "+").replaceAll("_", "/")), (it) => it.charCodeAt(0));
    const source = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return { work: { tool, optimize: fields.has("O"), source }, runs: fields.has("run") };
  } catch {
    throw damaged;
  }
}
