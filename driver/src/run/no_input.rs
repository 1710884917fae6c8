//! What only the terminal knows about a read that has given nothing.

use debugger::Run;
use frontend::Diagnostic;
use xsm_machine::Stop;

use crate::io::{Message, NoLine, Terminal};

pub(crate) fn explain_input(run: &Run, terminal: &Terminal) -> Message {
    if let Some(error) = too_long(terminal) {
        return run.at_next_step(error);
    }
    let mut message = run.explain(&Stop::InputEnded);
    add_crowded_line(&mut message.diagnostic, terminal);
    message
}

/// If that is why the last read has given nothing.
pub(super) fn too_long(terminal: &Terminal) -> Option<Diagnostic> {
    (terminal.no_line == Some(NoLine::TooLong))
        .then(|| Diagnostic::error(Terminal::TOO_LONG).label("this reads it").clone())
}

/// Adds a likely reason why the input has ended too soon.
pub(super) fn add_crowded_line(error: &mut Diagnostic, terminal: &Terminal) {
    if let (Some(line), Some(NoLine::Ended)) = (&terminal.crowded_line, terminal.no_line) {
        let note = format!("a line holds one value, so {line:?} was read only once");
        error.note(note).help("put each value on a line of its own");
    }
}
