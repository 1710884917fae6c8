//! `typed LINE... -- TOOL ARGUMENT...` runs a tool with those lines as its standard input.
//! Transcripts have no shell, and so no pipes.

use std::io::Write;
use std::process::{Command, ExitCode, Stdio};

fn main() -> std::io::Result<ExitCode> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let (lines, command) = arguments
        .split_at(arguments.iter().position(|it| it == "--").expect("`--` comes before the tool"));
    let tool = std::env::current_exe()?.with_file_name(&command[1]);
    let mut child = Command::new(tool).args(&command[2..]).stdin(Stdio::piped()).spawn()?;
    // The tool may end without reading it all.
    let _ = child
        .stdin
        .take()
        .expect("it is piped")
        .write_all(lines.iter().map(|line| format!("{line}\n")).collect::<String>().as_bytes());
    Ok(ExitCode::from(child.wait()?.code().unwrap_or(255) as u8))
}
