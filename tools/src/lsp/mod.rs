//! `expl-lsp`: a language server, on standard input and output.
//!
//! `server.rs` answers the messages. A `Document` is an open file: the
//! compilers give its diagnostics and its names, and `index.rs` finds those by place.

mod document;
mod features;
mod index;
mod language;
mod positions;
mod server;
mod uris;

use std::io::{self, BufRead, Write};
use std::process::ExitCode;

use clap::{Parser, value_parser};
use driver::io::Status;
use lsp_server::ErrorCode;
use serde_json::json;

use crate::transport;
use server::Server;

/// The language server for ExpL, SPL, SPSIL, APL and APSIL. An editor starts it
#[derive(Parser)]
#[command(name = "expl-lsp", version)]
struct Options {
    /// The ExpL stage, until the editor's setting says otherwise
    #[arg(long, default_value_t = 7, value_parser = value_parser!(u8).range(1..=7))]
    stage: u8,
    /// Editors pass this. It is what the server does anyway
    #[arg(long, hide = true)]
    stdio: bool,
}

/// The `main` of `expl-lsp`.
pub fn main() -> ExitCode {
    let Options { stage, .. } = driver::cli::parse();
    driver::io::run_tool(|| match serve(stage, io::stdin().lock(), io::stdout().lock()) {
        Ok(true) | Err(_) => Ok(()),
        // The protocol asks for this status.
        Ok(false) => Err(Status::BadFile.into()),
    })
}

/// Answers messages until `exit`, or until they end. Gives false for an `exit` with no `shutdown` before it.
/// It needs a stack of `frontend::STACK_BYTES`.
pub fn serve(stage: u8, mut input: impl BufRead, mut output: impl Write) -> io::Result<bool> {
    let mut server = Server::new(stage);
    while let Some(message) = transport::read(&mut input)? {
        match message {
            Ok(lsp_server::Message::Notification(it)) if it.method == "exit" => {
                return Ok(server.is_shut_down);
            }
            Ok(message) => {
                server.handle(message).into_iter().try_for_each(|it| it.write(&mut output))?
            }
            Err(error) => refuse(&error, &mut output)?,
        }
    }
    Ok(true)
}

/// The answer to what is no message. It has no ID, so lsp-server's type cannot hold it.
fn refuse(error: &serde_json::Error, output: &mut impl Write) -> io::Result<()> {
    let code = if error.is_data() { ErrorCode::InvalidRequest } else { ErrorCode::ParseError };
    let error = json!({ "code": code as i32, "message": error.to_string() });
    transport::write(&json!({ "jsonrpc": "2.0", "id": null, "error": error }), output)
}
