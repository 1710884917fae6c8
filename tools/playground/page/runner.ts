// Runs or debugs a program, a short stretch at a time, with its console.

import type { Editor } from "./editor";
import { byId, withText } from "./elements";
import { ask, type Progress, type Work } from "./toolchain";

/** The console keeps only its last lines, since a flood would make the page slow. */
const MOST_LINES = 3000;
const MILLISECONDS_AT_A_TIME = 25;

type State = Progress["state"];
const WORDS: Record<State, string> = { running: "Running…", reading: "Waiting for input", paused: "Paused", ended: "Ended" };

export class Runner {
  /** What has been typed in the last run. */
  typed: string[] = [];
  private state: State = "ended";
  private timer = 0;
  private readonly log = byId("log");
  private readonly motions = [...byId("motions").querySelectorAll("button")];

  constructor(private readonly editor: Editor) {
    for (const button of this.motions) button.onclick = () => this.move(button.dataset.motion ?? "");
    byId("reading").onsubmit = (event) => {
      event.preventDefault();
      const input = byId<HTMLInputElement>("input");
      this.typed.push(input.value);
      this.print([`input> ${input.value}`], "typed");
      this.attempt(() => ask("input", { line: input.value }));
      input.value = "";
    };
  }

  start(work: Work, debug: boolean): void {
    this.stop();
    this.typed = [];
    this.log.replaceChildren();
    byId("debugger").hidden = !debug;
    this.attempt(() => {
      ask("start", { work, debug });
      const { lines } = ask("breakpoints", { lines: this.editor.breakpoints });
      ask("move", { motion: lines.length > 0 ? "continue" : "start" });
    });
  }

  stop(): void {
    clearTimeout(this.timer);
    this.editor.markLine(null, "paused");
    if (this.state !== "ended") this.enter("ended", "Stopped");
  }

  updateBreakpoints(): void {
    if (this.state !== "ended") ask("breakpoints", { lines: this.editor.breakpoints });
  }

  private move(motion: string): void {
    if (this.state === "paused") this.attempt(() => ask("move", { motion }));
  }

  /** Does something to the run, and then lets that go on. */
  private attempt(action: () => void): void {
    try {
      action();
      this.advance();
    } catch (error) {
      this.print((error as Error).message.split("\n"), "message");
      this.enter(this.state === "paused" ? "paused" : "ended");
    }
  }

  private advance(): void {
    const deadline = performance.now() + MILLISECONDS_AT_A_TIME;
    let [progress, output]: [Progress, string[]] = [ask("advance", {}), []];
    const isQuiet = (): boolean => progress.state === "running" && progress.messages.length === 0;
    for (output = progress.output; isQuiet() && performance.now() < deadline; output = output.concat(progress.output)) {
      progress = ask("advance", {});
    }
    const { state, messages, fault, view } = progress;
    this.print(output, "");
    this.print(messages.flatMap((it) => it.split("\n")), "message");
    if (fault !== null) this.editor.markLine(fault, "fault");
    else if (view || !byId("debugger").hidden) this.editor.markLine(view?.line ?? null, "paused");
    for (const part of ["calls", "variables", "heap"] as const) byId(part).textContent = view?.[part].join("\n") ?? "";
    this.enter(state);
    if (state === "running") this.timer = setTimeout(() => this.attempt(() => {}));
  }

  private enter(state: State, words = WORDS[state]): void {
    this.state = state;
    byId("status").textContent = words;
    byId<HTMLButtonElement>("stop").disabled = state === "ended";
    byId("reading").hidden = state !== "reading";
    if (state === "ended") byId("debugger").hidden = true;
    if (state === "reading") byId("input").focus();
    // A disabled button would lose the keyboard's focus.
    for (const button of this.motions) button.ariaDisabled = String(state !== "paused");
  }

  private print(lines: string[], kind: string): void {
    if (lines.length === 0) return;
    const surplus = this.log.childElementCount + lines.length - MOST_LINES;
    if (lines.length >= MOST_LINES) this.log.replaceChildren();
    else for (let count = 0; count < surplus; count++) this.log.firstElementChild?.remove();
    this.log.append(...lines.slice(-MOST_LINES).map((line) => withText("div", line || " ", kind)));
    if (surplus > 0) this.log.firstElementChild?.replaceWith(withText("div", "(earlier lines are not kept)", "typed"));
    this.log.scrollTop = this.log.scrollHeight;
  }
}
