// The way to the compilers and the machine. `src/lib.rs` has the other end.

declare const WASM: string;

export interface Work { tool: string; optimize: boolean; source: string }
export interface Problem {
  severity: "error" | "warning" | "info";
  message: string;
  place: [number, number];
  fix: [[number, number], string] | null;
}
export interface Progress {
  state: "running" | "reading" | "paused" | "ended";
  output: string[];
  messages: string[];
  fault: number | null;
  view: { line: number | null; calls: string[]; variables: string[]; heap: string[] } | null;
}

/** Each request's fields, and its answer's. */
interface Requests {
  check: [{ work: Work }, { problems: Problem[] }];
  keywords: [{ work: Work }, { words: string[] }];
  tokens: [{ work: Work }, { text: string }];
  explore: [{ work: Work; input: string[] }, { text: string }];
  start: [{ work: Work; debug: boolean }, object];
  breakpoints: [{ lines: number[] }, { lines: number[] }];
  move: [{ motion: string }, object];
  input: [{ line: string }, object];
  advance: [object, Progress];
}

interface Exports { memory: WebAssembly.Memory; buffer(length: number): number; answer(): number }

// A plain loop is several times as fast as `Uint8Array.from`.
const decoded = atob(WASM);
const zipped = new Uint8Array(decoded.length);
for (let index = 0; index < decoded.length; index++) zipped[index] = decoded.charCodeAt(index);
const packed = new Blob([zipped]);
const unpacked = new Response(packed.stream().pipeThrough(new DecompressionStream("gzip")));
const module = await WebAssembly.compile(await unpacked.arrayBuffer());
// The parser's library imports a clock for its own error recovery. That is turned off, so nothing is ever called.
const imports: WebAssembly.Imports = {};
for (const { module: from, name } of WebAssembly.Module.imports(module)) {
  (imports[from] ??= {})[name] = (): never => {
    throw new Error(`${name} is not available`);
  };
}
const instantiate = (): Exports => new WebAssembly.Instance(module, imports).exports as unknown as Exports;
let wasm = instantiate();

/** Throws an `Error` with the text for the student, if the request cannot be met. */
export function ask<Name extends keyof Requests>(name: Name, fields: Requests[Name][0]): Requests[Name][1] {
  // Half of a UTF-16 pair cannot be a Rust string. Its replacement is as wide.
  const whole = (_: string, value: unknown): unknown => (typeof value === "string" ? value.replace(/\p{Cs}/gu, "\ufffd") : value);
  const request = new TextEncoder().encode(JSON.stringify({ ask: name, ...fields }, whole));
  const bytes = (length: number): Uint8Array => {
    const address = wasm.buffer(length) >>> 0;
    return new Uint8Array(wasm.memory.buffer, address, length);
  };
  let answer: Requests[Name][1] & { refusal?: string };
  try {
    bytes(request.length).set(request);
    answer = JSON.parse(new TextDecoder().decode(bytes(wasm.answer())));
  } catch {
    wasm = instantiate();
    throw new Error("This program is too large or too deeply nested for the browser. The command line may take it.");
  }
  if (answer.refusal !== undefined) throw new Error(answer.refusal);
  return answer;
}
