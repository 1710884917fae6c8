//! Writes to standard output and standard error. Every message is printed by `show`.

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use frontend::text::reason;
use frontend::{Report, STACK_BYTES, Source};

use super::error::{Error, Message, Result, Status};
use super::{json, signals};

static SHOWS_JSON: AtomicBool = AtomicBool::new(false);

/// Runs a tool's work on a stack that a compiler can use, shows its error, and gives its status.
pub fn run_tool(work: impl FnOnce() -> Result + Send) -> ExitCode {
    let end = |outcome: Result| {
        // The watch for signals must last while a message can get stuck, and end before its thread.
        let error = outcome.err().inspect(|error| show_all(&error.messages));
        signals::finish();
        ExitCode::from(error.map_or(0, |error| error.status as u8))
    };
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        match builder.spawn_scoped(scope, || end(work())) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => end(Err(Error::bad_file(format!("cannot start: {error}")))),
        }
    })
}

/// Prints a message on standard error.
pub fn show(message: impl Into<Message>) {
    let message: Message = message.into();
    tell(match SHOWS_JSON.load(Ordering::Relaxed) {
        true => json::line(&message),
        false => message.diagnostic.render_in_colour(message.source.as_ref()),
    });
}

pub(crate) fn show_as_json() {
    SHOWS_JSON.store(true, Ordering::Relaxed);
}

pub(crate) fn show_all(messages: &[Message]) {
    messages.iter().cloned().for_each(show);
}

/// Shows a report that has only warnings. One with an error is given back whole.
pub fn show_report(report: &Report, source: &Source) -> Result {
    report.no_errors().ok_or_else(|| Error::in_source(report, source))?;
    show_all(&Message::all_in(report, source));
    Ok(())
}

/// Prints a line on standard error. If that fails there is nowhere left to say so.
pub(crate) fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(anstream::stderr(), "{line}");
}

/// Prints on standard output.
pub fn print(text: impl AsRef<[u8]>) -> Result {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()).map_err(output_error)
}

pub(super) fn output_error(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => Status::ClosedPipe.into(),
        _ => Error::bad_file(format!("cannot write the output: {}", reason(&error))),
    }
}
