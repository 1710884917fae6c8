//! Why a tool cannot go on, and what it will say.

use std::fmt::Display;

pub use debugger::Message;
use frontend::{Diagnostic, Report, Source};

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

impl From<Vec<Message>> for Error {
    fn from(messages: Vec<Message>) -> Error {
        Error { status: Status::BadFile, messages }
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
