//! Collects what a compiler finds wrong with one source file.

use std::collections::BTreeMap;
use std::fmt::Display;

use xsm_machine::Span;

use crate::{Diagnostic, Severity, Source, count};

/// The diagnostics about one source file.
#[derive(Default)]
pub struct Report {
    diagnostics: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
    /// The starts and ends of the statements with a syntax error. What else is wrong there may only
    /// follow from it.
    garbled: BTreeMap<usize, usize>,
    muted: Diagnostic,
}

/// How many errors are shown, and how many warnings.
const MOST_SHOWN: usize = 50;

impl Report {
    /// Adds an error, and gives it back for its label, notes and help.
    pub fn error(&mut self, span: Span, message: impl Display) -> &mut Diagnostic {
        let is_new = !self.is_garbled(span);
        self.errors += usize::from(is_new);
        if is_new && self.errors == MOST_SHOWN {
            let message = format!("only the first {MOST_SHOWN} errors are shown");
            self.diagnostics.push(Diagnostic::new(Severity::Note, message));
        }
        self.add(Diagnostic::error(message), is_new && self.errors <= MOST_SHOWN).at(span)
    }

    /// Adds a warning, likewise.
    pub fn warning(&mut self, span: Span, message: impl Display) -> &mut Diagnostic {
        self.warnings += 1;
        let shown = !self.is_garbled(span) && self.warnings <= MOST_SHOWN;
        self.add(Diagnostic::warning(message), shown).at(span)
    }

    /// The warning for a variable that nothing mentions. After an error, that may not be so.
    pub fn unused(&mut self, name: &str, span: Span) {
        if self.errors == 0 {
            self.warning(span, format!("the variable `{name}` is never used"));
        }
    }

    /// The warning for a constant index, if an array of this length has no such element.
    pub fn check_index(&mut self, index: i32, length: i32, span: Span) {
        if !(0..length).contains(&index) {
            let label = format!(
                "the array has {}, so an index runs from 0 to {}",
                count(length, "element"),
                length - 1
            );
            self.warning(span, format!("index {index} is out of bounds")).label(label);
        }
    }

    /// The error for a name that is declared a second time.
    pub fn duplicate(&mut self, name: &str, span: Span, first: Span) {
        let error = self.error(span, format!("`{name}` is declared twice"));
        error.label("declared again here").note_at(first, "the first declaration is here");
    }

    /// `Some` if there has been no error, for use with `?`.
    pub fn no_errors(&self) -> Option<()> {
        (self.errors == 0).then_some(())
    }

    /// Gives `fix` to the error that `add` adds, if that is shown.
    pub(crate) fn with_fix(&mut self, fix: Option<(Span, String)>, add: impl FnOnce(&mut Report)) {
        let known = self.diagnostics.len();
        add(self);
        if let Some(((span, text), error)) = fix.zip(self.diagnostics[known..].last_mut()) {
            error.fix(span, text);
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.errors >= MOST_SHOWN
    }

    /// Hides the diagnostics that are yet to come for this part of the source.
    pub(crate) fn mark_garbled(&mut self, span: Span) {
        let end = self.garbled.entry(span.start()).or_default();
        *end = span.end().max(*end);
    }

    /// Such parts seldom overlap, so a look at the last few that start in time is enough.
    fn is_garbled(&self, span: Span) -> bool {
        self.garbled.range(..=span.start()).rev().take(8).any(|(_, &end)| span.start() <= end)
    }

    fn add(&mut self, diagnostic: Diagnostic, shown: bool) -> &mut Diagnostic {
        if !shown {
            self.muted = diagnostic;
            self.muted.muted = true;
            return &mut self.muted;
        }
        self.diagnostics.push_mut(diagnostic)
    }

    /// The diagnostics, in the order of their places.
    pub fn diagnostics(&self) -> Vec<&Diagnostic> {
        let mut ordered: Vec<_> = self.diagnostics.iter().collect();
        ordered.sort_by_key(|diagnostic| diagnostic.span().map_or(usize::MAX, |span| span.start()));
        ordered
    }

    /// The diagnostics as text without colour.
    pub fn render(&self, source: &Source) -> String {
        self.diagnostics().into_iter().map(|it| it.render(Some(source)) + "\n\n").collect()
    }
}
