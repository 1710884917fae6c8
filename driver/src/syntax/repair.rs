//! Finds every syntax error in one run.
//!
//! At each error it tries small edits to the tokens, in a fixed order, and keeps the one after
//! which parsing gets furthest. lrpar's own recovery has a time budget and breaks ties at random,
//! so its messages would differ from run to run.

use xsm_machine::Span;

use super::describe::{self, PAIRS};
use super::tables::{Automaton, END_OF_FILE, Stack};
use super::{Grammar, Token, is_class};
use crate::diagnostics::closest;
use crate::{Report, Source};

/// An edit is judged by at most this many of the tokens after the error,
const LOOK_AHEAD: usize = 100;
/// and must get past at least this many.
const MIN_PROGRESS: usize = 3;
/// The most tokens that an edit takes back, or skips.
const REACH: usize = 40;

/// Takes back the last `undo` tokens, inserts some, and goes on from the input at `resume`.
struct Edit<'a> {
    undo: usize,
    insert: Vec<Token<'a>>,
    resume: usize,
    meaning: Meaning<'a>,
}

/// What an edit tells the user.
#[derive(Clone, Copy)]
pub(super) enum Meaning<'a> {
    Misspelt(Token<'a>, &'a str),
    /// Punctuation or closing words are missing.
    Missing,
    /// This keyword is missing before this token, which starts the statement.
    Omitted(&'a str, Token<'a>),
    /// This token was meant in place of the one found.
    Meant(&'a str),
    Unmatched,
    /// The edit only lets parsing go on.
    Guess,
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

/// Reports the errors in `tokens`. Gives tokens that parse, if the edits have left every
/// declaration as it was meant, so that checking the result raises no false errors.
pub(super) fn repair<'a>(
    grammar: &Grammar,
    source: &Source,
    tokens: &[Token<'a>],
    report: &mut Report,
) -> Option<Vec<Token<'a>>> {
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
    let mut trustworthy = true;
    while it.next < it.input.len() {
        if it.accept(it.input[it.next]) {
            it.next += 1;
            continue;
        }
        let edit = it.best_edit(source).filter(|_| !report.is_full());
        it.describe(edit.as_ref(), source, report);
        let edit = edit?;
        if matches!(edit.meaning, Meaning::Guess) {
            trustworthy &= it.is_within_statement(&edit);
        }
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
    trustworthy.then_some(it.output)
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

fn is_boundary(token: &Token) -> bool {
    matches!(token.kind, ";" | "then" | "do" | "else" | "begin" | "repeat" | "enddecl" | "{" | "}")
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

    /// How far into the input parsing gets after `edit`.
    fn reach(&mut self, edit: &Edit<'a>) -> usize {
        let (start, end) = (self.stack(edit.undo), self.input.len().min(self.next + LOOK_AHEAD));
        let (input, finished) = (&self.input, end == self.input.len());
        self.automaton.trial(|automaton| {
            let inserted =
                edit.insert.iter().try_fold(start, |stack, &token| automaton.feed(stack, token));
            let Some(mut stack) = inserted else { return 0 };
            for (index, &token) in input.iter().enumerate().take(end).skip(edit.resume) {
                let Some(after) = automaton.feed(stack, token) else { return index };
                stack = after;
            }
            if finished { usize::MAX } else { end }
        })
    }

    fn best_edit(&mut self, source: &Source) -> Option<Edit<'a>> {
        let mut best: Option<(usize, Edit)> = None;
        for edit in self.likely_edits(source) {
            let reach = self.reach(&edit);
            let enough =
                edit.resume + if matches!(edit.meaning, Meaning::Guess) { MIN_PROGRESS } else { 2 };
            if reach >= enough && best.as_ref().is_none_or(|(furthest, _)| reach > *furthest) {
                best = Some((reach, edit));
            }
        }
        best.map(|(_, edit)| edit).or_else(|| self.smallest_cut())
    }

    /// Of two edits that do equally well, the earlier wins.
    fn likely_edits(&mut self, source: &Source) -> Vec<Edit<'a>> {
        let (found, next) = (self.input[self.next], self.next);
        let mut edits = self.respellings();
        let mut add = |insert: Vec<Token<'a>>, skip: usize, meaning: Meaning<'a>| {
            edits.push(Edit { undo: 0, insert, resume: next + skip, meaning });
        };
        for closers in self.closing_sequences() {
            // In the middle of a line, `a = b c;` lacks an operator as likely as a `;`.
            let line = |token: &Token| source.line_number(token.span.start());
            let sure =
                closers[0].kind != ";" || found.kind != "NAME" || line(&closers[0]) != line(&found);
            add(closers, 0, if sure { Meaning::Missing } else { Meaning::Guess });
        }
        for kind in ["then", "do", "begin", ",", "(", "{"] {
            add(
                vec![self.invented(kind, 0)],
                0,
                if kind == "(" { Meaning::Guess } else { Meaning::Missing },
            );
        }
        if found.kind == END_OF_FILE {
            return edits;
        }
        let is_closer = |kind: &str| PAIRS.iter().any(|pair| pair.1 == kind);
        if is_closer(found.kind) {
            add(vec![], 1, Meaning::Unmatched);
            if self.input[next + 1].kind == ";" {
                add(vec![], 2, Meaning::Unmatched);
            }
        }
        for kind in self.grammar.token_names().filter(|kind| !is_class(kind)) {
            let confused =
                [("=", "=="), ("==", "="), ("do", "then"), ("then", "do"), (",", ";"), (":", ";")];
            if confused.contains(&(found.kind, kind)) || is_closer(found.kind) && is_closer(kind) {
                add(vec![Token { kind, ..found }], 1, Meaning::Meant(kind));
            }
        }
        edits.extend(self.omissions());
        let mut add = |insert: Vec<Token<'a>>, skip: usize, meaning: Meaning<'a>| {
            edits.push(Edit { undo: 0, insert, resume: next + skip, meaning });
        };
        add(vec![], 1, Meaning::Guess);
        for kind in ["NUMBER", "NAME", "+", "="] {
            add(vec![self.invented(kind, 0)], 0, Meaning::Guess);
            add(vec![Token { kind, ..self.invented(kind, 0) }], 1, Meaning::Guess);
        }
        edits
    }

    /// Edits that take a name in this statement for the keyword that it resembles.
    fn respellings(&self) -> Vec<Edit<'a>> {
        let edit = |undo: usize| {
            let mut insert = [
                &self.output[self.output.len() - undo..],
                &self.input[self.next..][..usize::from(undo == 0)],
            ]
            .concat();
            let name = insert[0];
            insert[0].kind =
                closest(name.text, self.grammar.keywords()).filter(|_| name.kind == "NAME")?;
            let meaning = Meaning::Misspelt(name, insert[0].kind);
            Some(Edit { undo, insert, resume: self.next + usize::from(undo == 0), meaning })
        };
        (0..=self.statement_length().min(REACH)).filter_map(edit).collect()
    }

    /// Edits that put a keyword before this statement.
    fn omissions(&self) -> Vec<Edit<'a>> {
        let undo = self.statement_length().min(REACH);
        let written = &self.output[self.output.len() - undo..];
        let first = *written.first().unwrap_or(&self.input[self.next]);
        let span = Span::new(first.span.start(), first.span.start());
        let mut rest =
            self.input[self.next..].iter().take(REACH).skip_while(|token| token.kind != ";");
        let is_last = rest.nth(1).is_some_and(|token| matches!(token.kind, "end" | "}"));
        let kinds =
            ["enddecl", "endtype", "if", "while"].into_iter().chain(is_last.then_some("return"));
        let edit = |kind| Edit {
            undo,
            insert: [&[Token { kind, text: "", span }], written].concat(),
            resume: self.next,
            meaning: Meaning::Omitted(kind, first),
        };
        kinds.filter(|kind| self.grammar.is_keyword(kind)).map(edit).collect()
    }

    /// The innermost open construct closed, then the two innermost, and so on.
    fn closing_sequences(&mut self) -> Vec<Vec<Token<'a>>> {
        let (mut sequences, mut closers, mut stack) = (Vec::new(), Vec::new(), self.stack(0));
        while closers.len() < REACH {
            // A `;` comes last, since after a closing word it may be optional.
            let mut kinds = PAIRS.map(|pair| pair.1).into_iter().chain([";"]);
            let Some(kind) = kinds.find(|kind| self.automaton.accepts(stack, kind)) else { break };
            closers.push(self.invented(kind, 0));
            stack =
                self.automaton.feed(stack, self.invented(kind, 0)).expect("it accepts the token");
            sequences.push(closers.clone());
        }
        sequences
    }

    /// The last resort: cuts out as few tokens round the error as will let parsing go on.
    fn smallest_cut(&mut self) -> Option<Edit<'a>> {
        let (most_undone, most_skipped) =
            (self.statement_length().min(REACH), self.input.len() - 1 - self.next);
        for size in 1..=REACH {
            for undo in (0..=most_undone.min(size)).filter(|undo| size - undo <= most_skipped) {
                for filler in [None, Some("NUMBER"), Some("NAME"), Some(";")] {
                    let insert = filler.map(|kind| self.invented(kind, undo)).into_iter().collect();
                    let edit = Edit {
                        undo,
                        insert,
                        resume: self.next + size - undo,
                        meaning: Meaning::Guess,
                    };
                    if self.reach(&edit) >= edit.resume + 2 * MIN_PROGRESS {
                        return Some(edit);
                    }
                }
            }
        }
        None
    }

    /// Whether the edit touches only statements, and no declaration or `return`.
    fn is_within_statement(&mut self, edit: &Edit) -> bool {
        let length = self.statement_length();
        let (written, skipped) =
            (&self.output[self.output.len() - length..], &self.input[self.next..edit.resume]);
        let declares = |token: &Token| {
            matches!(
                token.kind,
                "int" | "str" | "integer" | "string" | "decl" | "alias" | "define" | "{" | "}"
            )
        };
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
            Meaning::Misspelt(..) | Meaning::Meant(_) => false,
        }
    }

    fn statement_span(&self, edit: &Edit) -> Span {
        let first = self
            .output
            .get(self.output.len() - self.statement_length())
            .unwrap_or(&self.input[self.next]);
        let last =
            self.input[edit.resume..].iter().find(|token| is_boundary(token)).or(self.input.last());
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
            open: self.automaton.open_tokens(stack).collect(),
            expected,
            inserted: edit.map_or(&[], |edit| &edit.insert),
        };
        error.report(edit.map_or(Meaning::Guess, |edit| edit.meaning), source, report);
    }
}
