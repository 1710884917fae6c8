//! Why a tool cannot go on, and what it will say.

use std::fmt::Display;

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

/// How a tool ends early. Its value is the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Nobody reads the output any more, which is no error.
    ClosedPipe = 0,
    /// A file is missing or wrong.
    BadFile = 1,
    /// The command line is wrong.
    Usage = 2,
    /// A run-time fault, or too many steps.
    Fault = 3,
    /// Ctrl-C, or a request to terminate.
    Interrupted = 130,
}

/// An exit status, and the messages that are still to be shown.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Error {
    /// The exit status.
    pub status: Status,
    /// Empty if there is nothing to say, or if it had to be said while the tool went on.
    pub messages: Vec<Message>,
}

/// What a tool's work gives.
pub type Result<T = ()> = std::result::Result<T, Error>;

impl Message {
    pub(crate) fn new(diagnostic: Diagnostic, source: Option<&Source>) -> Message {
        Message { diagnostic, source: source.cloned() }
    }

    pub(crate) fn all_in(report: &Report, source: &Source) -> Vec<Message> {
        report.diagnostics().into_iter().map(|it| Message::new(it.clone(), Some(source))).collect()
    }

    /// `file:line`
    pub(crate) fn line(&self) -> Option<String> {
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

impl Error {
    /// An error with one message.
    pub fn new(status: Status, message: impl Into<Message>) -> Error {
        Error { status, messages: vec![message.into()] }
    }

    /// A file is missing or wrong.
    pub fn bad_file(message: impl Display) -> Error {
        Error::new(Status::BadFile, Diagnostic::error(message))
    }

    /// The command line is wrong.
    pub fn usage(message: impl Display) -> Error {
        Error::new(Status::Usage, Diagnostic::error(message))
    }

    pub(crate) fn in_source(report: &Report, source: &Source) -> Error {
        Error { status: Status::BadFile, messages: Message::all_in(report, source) }
    }
}

impl From<Status> for Error {
    fn from(status: Status) -> Error {
        Error { status, messages: Vec::new() }
    }
}

impl From<expos::disk::Error> for Error {
    fn from(error: expos::disk::Error) -> Error {
        Error::bad_file(error)
    }
}
