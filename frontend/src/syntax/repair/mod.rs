//! Finds every syntax error in one run.
//!
//! At each error it tries small edits to the tokens, in a fixed order, and keeps the one after
//! which parsing gets furthest. lrpar's own recovery has a time budget and breaks ties at random,
//! so its messages would differ from run to run.

mod edits;

use xsm_machine::Span;

use super::describe::{self, Meaning};
use super::tables::{Automaton, END_OF_FILE, Stack};
use super::{Grammar, Token, is_boundary};
use crate::{Report, Source};

/// Errors in a statement that has one already are not shown, so they need a limit of their own.
const MOST_EDITS: usize = 200;

/// What marks a declaration, in any of the languages.
const DECLARING: [&str; 11] =
    ["int", "str", "integer", "string", "decl", "alias", "define", "{", "}", "class", "type"];

/// Takes back the last `undo` tokens, inserts some, and goes on from the input at `resume`.
struct Edit<'a> {
    undo: usize,
    insert: Vec<Token<'a>>,
    resume: usize,
    meaning: Meaning<'a>,
}

struct Repairer<'g, 'a> {
    grammar: &'g Grammar,
    automaton: Automaton<'g, 'a>,
    input: Vec<Token<'a>>,
    next: usize,
    /// The tokens accepted so far, and the stack before each one and after the last.
    output: Vec<Token<'a>>,
    stacks: Vec<Stack>,
}

/// Reports the errors in `tokens`. Gives tokens that parse, and whether the edits have left every
/// declaration as it was meant, so that checking the result raises no false errors.
pub(super) fn repair<'a>(
    grammar: &Grammar,
    source: &Source,
    tokens: &[Token<'a>],
    report: &mut Report,
) -> Option<(Vec<Token<'a>>, bool)> {
    let end = tokens.last().map_or(0, |token| token.span.end());
    let input =
        [tokens, &[Token { kind: END_OF_FILE, text: "", span: Span::new(end, end) }]].concat();
    let automaton = Automaton::new(grammar);
    let mut it = Repairer {
        grammar,
        automaton,
        input,
        next: 0,
        output: vec![],
        stacks: vec![Automaton::START],
    };
    let (mut trustworthy, mut edits) = (true, 0);
    while it.next < it.input.len() {
        if it.accept(it.input[it.next]) {
            it.next += 1;
            continue;
        }
        edits += 1;
        let edit = it.best_edit(source).filter(|_| !report.is_full() && edits < MOST_EDITS);
        it.describe(edit.as_ref(), source, report);
        let edit = edit?;
        trustworthy &= match edit.meaning {
            Meaning::Guess => it.is_within_statement(&edit),
            Meaning::NoType(_)
            | Meaning::NotAType(_)
            | Meaning::Surplus(_)
            | Meaning::Swapped(..) => false,
            _ => true,
        };
        if it.may_change_meaning(&edit) {
            report.mark_garbled(it.statement_span(&edit));
        }
        it.output.truncate(it.output.len() - edit.undo);
        it.stacks.truncate(it.output.len() + 1);
        edit.insert.iter().for_each(|&token| assert!(it.accept(token), "the edit has been tried"));
        it.next = edit.resume;
    }
    it.output.pop();
    close_before_return(&mut it.output);
    Some((it.output, trustworthy))
}

/// A missing `endif` or `endwhile` is noticed only at the function's end, but it hardly belongs
/// after the last `return`. Left there, it would make the checker complain of that `return`.
fn close_before_return(tokens: &mut [Token]) {
    let is_invented =
        |token: &&Token| token.text.is_empty() && matches!(token.kind, "endif" | "endwhile" | ";");
    for end in 0..tokens.len() {
        if !matches!(tokens[end].kind, "end" | "}") {
            continue;
        }
        let closers = tokens[..end].iter().rev().take_while(is_invented).count();
        let Some(semicolon) = (end - closers).checked_sub(1) else { continue };
        let start = tokens[..semicolon].iter().rposition(is_boundary).map_or(0, |it| it + 1);
        let start =
            tokens[start..semicolon].iter().position(|it| it.kind == "return").map(|it| start + it);
        if let Some(start) = start.filter(|_| tokens[semicolon].kind == ";") {
            let at = tokens[start].span.start();
            tokens[end - closers..end].iter_mut().for_each(|it| it.span = Span::new(at, at));
            tokens[start..end].rotate_right(closers);
        }
    }
}

impl<'a> Repairer<'_, 'a> {
    fn stack(&self, undo: usize) -> Stack {
        self.stacks[self.output.len() - undo]
    }

    fn accept(&mut self, token: Token<'a>) -> bool {
        let Some(stack) = self.automaton.feed(self.stack(0), token) else { return false };
        self.output.push(token);
        self.stacks.push(stack);
        true
    }

    /// How many tokens the current statement has so far.
    fn statement_length(&self) -> usize {
        self.output.iter().rev().take_while(|token| !is_boundary(token)).count()
    }

    /// A token that the source lacks, placed just after the last one that stays.
    fn invented(&self, kind: &'a str, undo: usize) -> Token<'a> {
        let end =
            self.output[..self.output.len() - undo].last().map_or(0, |token| token.span.end());
        Token { kind, text: "", span: Span::new(end, end) }
    }

    /// Whether the edit touches only statements, and no declaration or `return`.
    fn is_within_statement(&mut self, edit: &Edit) -> bool {
        let length = self.statement_length();
        let (written, skipped) =
            (&self.output[self.output.len() - length..], &self.input[self.next..edit.resume]);
        let declares = |token: &Token| DECLARING.contains(&token.kind);
        let loses_return =
            written[length - edit.undo..].iter().chain(skipped).any(|token| token.kind == "return");
        let harmless = !loses_return && !written.iter().chain(skipped).any(declares);
        harmless && self.automaton.accepts(self.stack(length), "if")
    }

    /// Whether the statement could as well have been meant another way. `f(a b)` parses with a
    /// `,`, but may lack a `+`.
    fn may_change_meaning(&self, edit: &Edit) -> bool {
        let groups = |token: &Token| matches!(token.kind, "," | ")" | "]");
        match edit.meaning {
            Meaning::Guess => true,
            Meaning::Missing => edit.insert.iter().any(groups),
            Meaning::Unmatched => groups(&self.input[self.next]),
            Meaning::Omitted(kind, _) => kind == "return",
            Meaning::Misspelt(..)
            | Meaning::Doubled(_)
            | Meaning::Surplus(_)
            | Meaning::Swapped(..)
            | Meaning::Meant(_)
            | Meaning::NoType(_)
            | Meaning::NotAType(_) => false,
        }
    }

    fn statement_span(&self, edit: &Edit) -> Span {
        let first = self
            .output
            .get(self.output.len() - self.statement_length())
            .unwrap_or(&self.input[self.next]);
        let last_skipped = self.next.max(edit.resume.saturating_sub(1));
        let last = self.input[last_skipped..]
            .iter()
            .find(|token| is_boundary(token))
            .or(self.input.last());
        // An invented token lies just after the one before it.
        let start =
            edit.insert.iter().map(|it| it.span.start()).fold(first.span.start(), usize::min);
        Span::new(start, last.map_or(0, |token| token.span.end() - 1).max(start))
    }

    fn describe(&mut self, edit: Option<&Edit<'a>>, source: &Source, report: &mut Report) {
        let stack = self.stack(0);
        let kinds = self.grammar.token_names().chain([END_OF_FILE]);
        let expected = kinds.filter(|kind| self.automaton.accepts(stack, kind)).collect();
        let error = describe::SyntaxError {
            found: self.input[self.next],
            before: &self.output,
            open: describe::still_open(self.automaton.open_tokens(stack)),
            expected,
            types: self.grammar.types(),
            inserted: edit.map_or(&[], |edit| &edit.insert),
        };
        let meaning = edit.map_or(Meaning::Guess, |edit| edit.meaning);
        report.with_fix(error.fix(meaning, source), |report| error.report(meaning, source, report));
    }
}
