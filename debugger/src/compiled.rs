//! A program with its source.

use frontend::Source;
use xsm_machine::{Program, Span};

/// A program with the source that it was compiled from.
#[derive(Clone)]
#[non_exhaustive]
pub struct Compiled {
    /// What its spans refer to.
    pub source: Source,
    /// Its instructions and its side table.
    pub program: Program,
}

impl Compiled {
    /// Puts the two together.
    pub fn new(source: Source, program: Program) -> Compiled {
        Compiled { source, program }
    }

    /// `file:line`
    pub(crate) fn line_of(&self, span: Span) -> String {
        format!("{}:{}", self.source.name(), self.source.line_number(span.start()))
    }

    /// The first line of a statement, which stands for a whole `if` or `while`.
    pub(crate) fn head_of(&self, span: Span) -> Span {
        let head = self.source.slice(span).lines().next().unwrap_or_default();
        Span::new(span.start(), span.start() + head.trim_end().len())
    }
}
