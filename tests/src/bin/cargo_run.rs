//! Stands in for `cargo` when the docs' commands are tested, and runs the tool already built.
//! It understands `run [-q] -p PACKAGE [--bin TOOL] -- ARGUMENT... [< FILE]`.

use std::fs::File;
use std::process::{Command, ExitCode};

fn main() -> std::io::Result<ExitCode> {
    std::env::set_current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let (options, rest) = arguments
        .split_at(arguments.iter().position(|it| it == "--").expect("`--` follows the package"));
    let mut command =
        Command::new(std::env::current_exe()?.with_file_name(&options[options.len() - 1]));
    match rest {
        [_, given @ .., sign, file] if sign == "<" => command.args(given).stdin(File::open(file)?),
        _ => command.args(&rest[1..]),
    };
    Ok(ExitCode::from(command.status()?.code().unwrap_or(255) as u8))
}
