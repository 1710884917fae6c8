//! How a tool ends.

use std::fmt::Display;
use std::process::ExitCode;

use crate::Diagnostic;

/// A failure that has been explained on standard error already. Its value is the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// Nobody reads the output any more, which is no error.
    ClosedPipe = 0,
    /// A file is missing or wrong.
    BadFile = 1,
    Usage = 2,
    /// A run-time fault, or too many steps.
    Fault = 3,
    Interrupted = 130,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    /// Prints an error that has no place in a source file.
    pub fn because(self, message: impl Display) -> Failure {
        Diagnostic::error(message).print(None);
        self
    }
}

/// The compilers walk trees by recursion. `syntax` limits their depth to what this much holds.
const STACK_BYTES: usize = 256 << 20;

/// Runs a tool's work, and gives its exit status.
pub fn run_tool(work: impl FnOnce() -> Outcome + Send) -> ExitCode {
    std::thread::scope(|scope| {
        let outcome = match std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, work)
        {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(Failure::BadFile.because(format!("cannot start: {error}"))),
        };
        outcome.map_or_else(|failure| ExitCode::from(failure as u8), |()| ExitCode::SUCCESS)
    })
}

/// An I/O error in words, without its number.
pub(crate) fn reason(error: &std::io::Error) -> String {
    let text = error.to_string().to_lowercase();
    text.split(" (os error").next().unwrap_or_default().to_string()
}
