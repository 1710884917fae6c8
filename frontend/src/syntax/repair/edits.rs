//! The edits that are tried at a syntax error, and the choice between them.

use xsm_machine::Span;

use super::{Edit, Meaning, Repairer};
use crate::Source;
use crate::syntax::describe::PAIRS;
use crate::syntax::tables::END_OF_FILE;
use crate::syntax::{Token, is_boundary, is_class};
use crate::text::closest;

/// An edit is judged by at most this many of the tokens after the error,
const LOOK_AHEAD: usize = 1000;
/// and must get past at least this many.
const MIN_PROGRESS: usize = 3;
/// A slip shows as an error at most this many tokens later.
const SLIP_REACH: usize = 4;
/// The most tokens that an edit takes back, or skips.
const REACH: usize = 40;

impl<'a> Repairer<'_, 'a> {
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

    pub(super) fn best_edit(&mut self, source: &Source) -> Option<Edit<'a>> {
        let mut best: Option<(usize, Edit)> = None;
        for edit in self.likely_edits(source) {
            let reach = self.reach(&edit);
            // The next statement may have an error of its own, so the end of this one is far enough.
            let ends_soon = self.input.get(edit.resume + 1).is_some_and(|token| token.kind == ";");
            let needs_proof = matches!(edit.meaning, Meaning::Guess) && !ends_soon;
            // These blame what the parser has accepted, so nothing less than a clear road will do.
            let is_bold = matches!(
                edit.meaning,
                Meaning::Swapped(..) | Meaning::Surplus(_) | Meaning::Omitted("}" | "{" | ";", _)
            );
            if is_bold && reach < self.next + REACH {
                continue;
            }
            let enough = edit.resume + if needs_proof { MIN_PROGRESS } else { 2 };
            if reach >= enough && best.as_ref().is_none_or(|(furthest, _)| reach > *furthest) {
                best = Some((reach, edit));
            }
        }
        best.map(|(_, edit)| edit).or_else(|| self.smallest_cut(source))
    }

    /// Of two edits that do equally well, the earlier wins.
    fn likely_edits(&mut self, source: &Source) -> Vec<Edit<'a>> {
        let (found, next) = (self.input[self.next], self.next);
        let mut edits = self.doublings();
        edits.extend(self.respellings());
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
        edits.extend(self.type_edits());
        let mut add = |insert: Vec<Token<'a>>, skip: usize, meaning: Meaning<'a>| {
            edits.push(Edit { undo: 0, insert, resume: next + skip, meaning });
        };
        add(vec![], 1, Meaning::Guess);
        for kind in ["NUMBER", "NAME", "+", "="] {
            add(vec![self.invented(kind, 0)], 0, Meaning::Guess);
            add(vec![Token { kind, ..self.invented(kind, 0) }], 1, Meaning::Guess);
        }
        edits.extend(self.swaps());
        edits.extend(self.earlier_guesses());
        edits
    }

    /// The last `undo` tokens that have been accepted, and the next `taken`.
    fn around(&self, undo: usize, taken: usize) -> Option<Vec<Token<'a>>> {
        let written = &self.output[self.output.len().checked_sub(undo)?..];
        let next = self.input[..self.input.len() - 1].get(self.next..self.next + taken)?;
        Some([written, next].concat()).filter(|tokens| tokens.iter().all(|it| !it.text.is_empty()))
    }

    /// Edits that drop a word which is written twice.
    fn doublings(&self) -> Vec<Edit<'a>> {
        let edit = |undo: usize| {
            let mut insert = self.around(undo, 1)?;
            let is_word = insert[0].text.starts_with(char::is_alphabetic);
            (is_word && insert[0].text == insert[1].text).then_some(())?;
            let meaning = Meaning::Doubled(insert.remove(1));
            Some(Edit { undo, insert, resume: self.next + 1, meaning })
        };
        (1..=REACH).filter_map(edit).collect()
    }

    /// Edits that exchange two neighbours.
    fn swaps(&self) -> Vec<Edit<'a>> {
        let edit = |undo: usize| {
            let taken = if undo == 0 { 2 } else { 1 };
            let mut insert = self.around(undo, taken)?;
            let meaning = Meaning::Swapped(insert[0], insert[1]);
            insert.swap(0, 1);
            Some(Edit { undo, insert, resume: self.next + taken, meaning })
        };
        (0..=SLIP_REACH).filter_map(edit).collect()
    }

    /// Edits that drop a token, or add a bracket, a little before the error shows.
    fn earlier_guesses(&self) -> Vec<Edit<'a>> {
        let mut edits = Vec::new();
        for undo in 1..=SLIP_REACH {
            let Some(written) = self.around(undo, 0) else { break };
            let (resume, meaning) = (self.next, Meaning::Surplus(written[0]));
            edits.push(Edit { undo, insert: written[1..].to_vec(), resume, meaning });
            for kind in ["}", "{", ";"] {
                let insert = [&[self.invented(kind, undo)], &written[..]].concat();
                edits.push(Edit {
                    undo,
                    insert,
                    resume,
                    meaning: Meaning::Omitted(kind, written[0]),
                });
            }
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
        // What ends the statement, and what follows that, tell which keyword it could lack.
        let mut rest = self.input[self.next..].iter().take(REACH).skip_while(|it| !is_boundary(it));
        let kinds: &[&str] = match [rest.next(), rest.next()].map(|it| it.map_or("", |it| it.kind))
        {
            ["then", _] => &["if"],
            ["do", _] => &["while"],
            [";", "end" | "}"] => &["return"],
            _ => &["enddecl", "endtype", "decl", "type", "class", "until"],
        };
        let edit = |kind| Edit {
            undo,
            insert: [&[Token { kind, text: "", span }], written].concat(),
            resume: self.next,
            meaning: Meaning::Omitted(kind, first),
        };
        let is_possible = |kind: &&str| self.grammar.is_keyword(kind) && self.is_closed_later(kind);
        kinds.iter().copied().filter(is_possible).map(edit).collect()
    }

    /// Whether a section that `kind` opened here would meet its closing word.
    fn is_closed_later(&self, kind: &str) -> bool {
        if !matches!(kind, "decl" | "type" | "class") {
            return true;
        }
        let mut later = self.input[self.next..].iter().map(|token| token.kind);
        later.find(|later| later.trim_start_matches("end") == kind).is_some_and(|it| it != kind)
    }

    /// Edits that put a type before a name in this statement, or in place of a word before one.
    fn type_edits(&self) -> Vec<Edit<'a>> {
        let Some(&kind) = self.grammar.types().first() else { return Vec::new() };
        let mut edits = Vec::new();
        for undo in 0..=self.statement_length().min(REACH) {
            let written = &self.output[self.output.len() - undo..];
            let tokens = [written, &self.input[self.next..][..2]].concat();
            let (name, taken) = (tokens[0], &tokens[..undo.max(1)]);
            let (insert, meaning) = match (name.kind, tokens[1].kind) {
                ("NAME", "NAME") => (taken[1..].to_vec(), Meaning::NotAType(name)),
                ("NAME", _) => (taken.to_vec(), Meaning::NoType(name)),
                _ => continue,
            };
            let insert = [vec![self.invented(kind, undo)], insert].concat();
            edits.push(Edit { undo, insert, resume: self.next + usize::from(undo == 0), meaning });
        }
        edits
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
    fn smallest_cut(&mut self, source: &Source) -> Option<Edit<'a>> {
        let (most_undone, most_skipped) =
            (self.statement_length().min(REACH), self.input.len() - 1 - self.next);
        let mut whole_line = self.line_cut(source);
        for size in 1..=REACH {
            // This cut need not get far, since the next line may have an error of its own.
            if let Some(edit) =
                whole_line.take_if(|edit| edit.undo + edit.resume - self.next < size)
            {
                return Some(edit);
            }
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

    /// Cuts out this statement and the rest of its line, if that opens and closes no block.
    fn line_cut(&mut self, source: &Source) -> Option<Edit<'a>> {
        let line = |token: &Token| source.line_number(token.span.start());
        let (undo, rest) = (self.statement_length(), &self.input[self.next..self.input.len() - 1]);
        let skipped = rest.iter().take(REACH).take_while(|it| line(it) == line(&rest[0])).count();
        let cut = [&self.output[self.output.len() - undo..], &rest[..skipped]].concat();
        let is_of_block = |token: &Token| {
            let is_paired = PAIRS.iter().any(|pair| token.kind == pair.0 || token.kind == pair.1);
            is_paired && !"()[]".contains(token.kind)
                || matches!(token.kind, "else" | "repeat" | "until")
        };
        let is_whole = skipped > 0 && cut.last()?.kind == ";" && !cut.iter().any(is_of_block);
        let edit =
            Edit { undo, insert: vec![], resume: self.next + skipped, meaning: Meaning::Guess };
        (is_whole && self.automaton.accepts(self.stack(undo), "if")).then_some(edit)
    }
}
