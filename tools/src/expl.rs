//! `expl`: the OS lab's compiler command. It is stage 7's compiler, and never runs the program.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use driver::cli::stage::optimize_if_needed;
use driver::io;
use driver::run::Compiled;
use expos::xexe;
use frontend::Unit;
use frontend::size::as_user_program;
use stage7_oexpl::{compile, compile_through_ir};

/// Compiles an ExpL program for the OS lab, and writes FILE.xsm beside the source
#[derive(Parser)]
#[command(name = "expl", version)]
struct Options {
    /// The source file, or - for standard input
    file: PathBuf,
    /// Write the executable to this file instead
    #[arg(short, value_name = "OUT.xsm", conflicts_with = "check")]
    output: Option<PathBuf>,
    /// Only report errors
    #[arg(long)]
    check: bool,
    /// Optimize
    #[arg(short = 'O')]
    optimize: bool,
}

/// The `main` of `expl`.
pub fn main() -> ExitCode {
    let Options { file, output, check, optimize } = driver::cli::parse_for_compiler();
    let pipeline = |unit: &mut Unit| match optimize {
        true => compile_through_ir(unit, true),
        false => optimize_if_needed(unit, compile, compile_through_ir),
    };
    io::run_tool(|| {
        let compiled =
            Compiled::build(io::read_source(&file)?, |unit| as_user_program(unit, pipeline))?;
        let beside = if file == Path::new("-") { file.clone() } else { file.with_extension("xsm") };
        match check {
            true => Ok(()),
            false => compiled.save_with_lines(
                &file,
                &output.unwrap_or(beside),
                &xexe::text(&compiled.program),
            ),
        }
    })
}
