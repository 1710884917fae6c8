//! Every tool in one binary, which acts as the one that it is named after.
//!
//! Cargo builds a package's own binaries for its tests, and no others. So this is always fresh.
//!
//! A transcript has no shell to give a tool its input. For that there are two conventions:
//! `typed LINE... -- TOOL ARGUMENT...`, and `< FILE` at the end of a command in the docs.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};

use driver::Stage;

fn main() -> io::Result<ExitCode> {
    let arguments: Vec<_> = std::env::args().collect();
    let (path, arguments) = (Path::new(&arguments[0]), &arguments[1..]);
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let command = |name: &str| Command::new(path.with_file_name(name));
    let dashes = || arguments.iter().position(|it| it == "--").expect("the command has a `--`");
    let status = match (&name[..], arguments) {
        ("cargo", _) => {
            // That is the package, or what `--bin` names.
            let package = &arguments[dashes() - 1];
            let root = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
            command(package).args(&arguments[dashes() + 1..]).current_dir(root).status()
        }
        ("typed", _) => {
            let (lines, rest) = arguments.split_at(dashes());
            let mut child = command(&rest[1]).args(&rest[2..]).stdin(Stdio::piped()).spawn()?;
            let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
            // The tool may end without reading it all.
            let _ = child.stdin.take().expect("it is piped").write_all(text.as_bytes());
            child.wait()
        }
        (_, [given @ .., sign, file]) if sign == "<" => {
            command(&name).args(given).stdin(File::open(file)?).status()
        }
        _ => return Ok(tool(&name)),
    };
    Ok(ExitCode::from(status?.code().unwrap_or(255) as u8))
}

fn tool(name: &str) -> ExitCode {
    match name {
        "xsm" => driver::cli::xsm::main(),
        "xfs-interface" => driver::cli::xfs::main(),
        "expl" => tools::expl::main(),
        "expl-check" => tools::check::main(),
        "expos-run" => tools::expos_run::main(),
        "expos-check" => tools::expos_check::main(),
        "expl-dap" => tools::dap::main(),
        "expl-lsp" => tools::lsp::main(),
        "spl" => spl::main(),
        "apl" => apl::main(),
        _ => stage(name).main(),
    }
}

/// As its `main.rs` has it.
fn stage(name: &str) -> Stage {
    let stage = tests::STAGES.into_iter().find(|stage| stage.0 == name);
    let (name, compile) = stage.expect("the binary is named after a tool");
    let stage = Stage::new(name, compile);
    match name {
        "stage1_expr" => stage.with_listings().with_evaluator(stage1_expr::evaluate),
        "stage2_static" => stage.with_evaluator(stage2_static::evaluate),
        "stage3_flow" => stage.with_evaluator(stage3_flow::evaluate),
        "stage6_types" => stage.with_heap(),
        "stage7_oexpl" => stage.with_heap().with_optimizer(stage7_oexpl::compile_through_ir),
        _ => stage,
    }
}
