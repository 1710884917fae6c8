//! `expl-dap`: the debugger for an editor, by the Debug Adapter Protocol on standard input and output.
//!
//! `launch` loads what is to be debugged, `views` shows it while it is stopped, and `adapter` answers
//! the requests and moves the run.

mod adapter;
mod launch;
mod views;

use std::io;
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use clap::Parser;
use driver::io::signals;

use crate::transport;
use adapter::Adapter;

/// The debug adapter for ExpL programs, executables and kernels. An editor starts it
#[derive(Parser)]
#[command(name = "expl-dap", version)]
struct Options {}

/// The `main` of `expl-dap`.
pub fn main() -> ExitCode {
    let Options {} = driver::cli::parse();
    driver::io::run_tool(|| {
        signals::catch_termination();
        let mut adapter = Adapter::default();
        // An editor that has gone is no error, and the disk must still be saved.
        let _ = serve(&mut adapter);
        adapter.end()
    })
}

fn serve(adapter: &mut Adapter) -> io::Result<()> {
    // A thread reads the requests, so that `pause` is heard while the program runs.
    let (sender, requests) = mpsc::channel();
    std::thread::spawn(move || {
        while let Ok(Some(request)) = transport::read(&mut io::stdin().lock())
            && sender.send(request).is_ok()
        {}
    });
    while !adapter.is_disconnected && !signals::is_interrupted() {
        let patience = Duration::from_millis(if adapter.is_running() { 0 } else { 200 });
        match requests.recv_timeout(patience) {
            Ok(request) => adapter.answer(request),
            Err(RecvTimeoutError::Timeout) => adapter.advance(),
            Err(RecvTimeoutError::Disconnected) => break,
        }
        let mut output = io::stdout().lock();
        adapter.take_messages().iter().try_for_each(|it| transport::write(it, &mut output))?;
    }
    Ok(())
}
