// The editor: colours, errors as you type, breakpoints, and the line at which a run stands.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { type Diagnostic, linter, lintKeymap } from "@codemirror/lint";
import { Compartment, type Extension, RangeSet, StateEffect, StateField } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView, GutterMarker, gutterLineClass, keymap, lineNumbers } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { ask, type Problem, type Work } from "./toolchain";

const BREAKPOINT = new (class extends GutterMarker { override elementClass = "breakpoint"; })();
const toggle = StateEffect.define<number>();
const breakpoints = StateField.define<RangeSet<GutterMarker>>({
  create: () => RangeSet.empty,
  update(old, change) {
    let marks = old.map(change.changes);
    for (const { value: at } of change.effects.filter((it) => it.is(toggle))) {
      const without = marks.update({ filter: (from) => change.newDoc.lineAt(from).from !== at });
      marks = without.size < marks.size ? without : marks.update({ add: [BREAKPOINT.range(at)] });
    }
    return marks;
  },
  provide: (field) => gutterLineClass.from(field),
});

const mark = StateEffect.define<DecorationSet>();
const marked = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (old, change) => change.effects.find((it) => it.is(mark))?.value ?? (change.docChanged ? Decoration.none : old),
  provide: (field) => EditorView.decorations.from(field),
});

function colours(keywords: Set<string>): Extension {
  return StreamLanguage.define<{ inComment: boolean }>({
    startState: () => ({ inComment: false }),
    token(stream, state) {
      if (state.inComment || stream.match("/*")) {
        state.inComment = !stream.match(/^.*?\*\//);
        if (state.inComment) stream.skipToEnd();
        return "comment";
      }
      if (stream.match(/^\/\/.*/)) return "comment";
      if (stream.match(/^"[^"]*"/)) return "string";
      if (stream.match(/^\d+/)) return "number";
      if (!stream.match(/^\w+/)) stream.next();
      // Assembly has no grammar, and there a line starts with its keyword.
      return keywords.has(stream.current()) || (keywords.size === 0 && stream.start === stream.indentation()) ? "keyword" : null;
    },
  });
}

function diagnostic({ severity, message, place: [from, to], fix }: Problem): Diagnostic {
  if (!fix) return { severity, message, from, to };
  const [[start, end], insert] = fix;
  const name = !insert ? "Remove it" : start === end ? `Add ${insert}` : `Change to ${insert}`;
  // The text may have moved since it was checked.
  const apply = (view: EditorView, now: number): void =>
    view.dispatch({ changes: { from: start + now - from, to: end + now - from, insert } });
  return { severity, message, from, to, actions: [{ name, apply }] };
}

export interface Listeners { work(): Work; edited(): void; run(): void; breakpointsChanged(): void }

export class Editor {
  private readonly view: EditorView;
  private readonly language = new Compartment();

  constructor(parent: Element, private readonly listeners: Listeners) {
    const toggleAt = (view: EditorView, at: number): boolean => {
      view.dispatch({ effects: toggle.of(view.state.doc.lineAt(at).from) });
      listeners.breakpointsChanged();
      return true;
    };
    const keys = [
      { key: "Mod-Enter", run: () => (listeners.run(), true) },
      { key: "F9", run: (view: EditorView) => toggleAt(view, view.state.selection.main.head) },
    ];
    const extensions = [
      lineNumbers({ domEventHandlers: { mousedown: (view, line) => toggleAt(view, line.from) } }),
      keymap.of([...keys, ...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      EditorView.contentAttributes.of({ "aria-label": "Source" }),
      EditorView.updateListener.of((update) => update.docChanged && listeners.edited()),
      history(), syntaxHighlighting(classHighlighter), breakpoints, marked, this.language.of([]),
    ];
    this.view = new EditorView({ parent, extensions });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Ctrl+Z brings the old text back. */
  set text(insert: string) {
    const effects = this.breakpoints.map((line) => toggle.of(this.view.state.doc.line(line).from));
    this.view.dispatch({ effects });
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert }, selection: { anchor: 0 }, scrollIntoView: true });
  }

  get breakpoints(): number[] {
    const { state } = this.view;
    const lines = new Set<number>();
    state.field(breakpoints).between(0, state.doc.length, (from) => void lines.add(state.doc.lineAt(from).number));
    return [...lines];
  }

  /** After the tool has changed. */
  useTool(): void {
    const check = (): Diagnostic[] => {
      try {
        return ask("check", { work: this.listeners.work() }).problems.map(diagnostic);
      } catch (error) {
        return [{ severity: "error", message: (error as Error).message, from: 0, to: 0 }];
      }
    };
    const keywords = new Set(ask("keywords", { work: { ...this.listeners.work(), source: "" } }).words);
    this.view.dispatch({ effects: this.language.reconfigure([colours(keywords), linter(check, { delay: 300 })]) });
  }

  markLine(line: number | null, kind: "paused" | "fault"): void {
    const { doc } = this.view.state;
    if (line === null || line > doc.lines) return this.view.dispatch({ effects: mark.of(Decoration.none) });
    const { from } = doc.line(line);
    const marks = Decoration.set(Decoration.line({ class: kind }).range(from));
    this.view.dispatch({ effects: [mark.of(marks), EditorView.scrollIntoView(from)] });
  }
}
