//! What a run has to say.

use frontend::{Diagnostic, Report, Source};

/// A diagnostic, with the text that its spans are in.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Message {
    /// What to say.
    pub diagnostic: Diagnostic,
    /// `None` if it has no place in a file.
    pub source: Option<Source>,
}

impl Message {
    /// A message about a text, or about none.
    pub fn new(diagnostic: Diagnostic, source: Option<&Source>) -> Message {
        Message { diagnostic, source: source.cloned() }
    }

    /// All that a report has to say.
    pub fn all_in(report: &Report, source: &Source) -> Vec<Message> {
        report.diagnostics().into_iter().map(|it| Message::new(it.clone(), Some(source))).collect()
    }

    /// `file:line`
    pub fn line(&self) -> Option<String> {
        let (source, span) = (self.source.as_ref()?, self.diagnostic.span()?);
        Some(format!("{}:{}", source.name(), source.line_number(span.start())))
    }

    /// Its text, without colour.
    pub fn text(&self) -> String {
        self.diagnostic.render(self.source.as_ref())
    }
}

impl From<Diagnostic> for Message {
    fn from(diagnostic: Diagnostic) -> Message {
        Message { diagnostic, source: None }
    }
}
