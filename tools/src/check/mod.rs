//! `expl-check`: gives programs to a student's own compiler, and says what is wrong with it.
//!
//! Each module needs only those before it:
//!
//! - `layout` and `spelling` write a program as the compiler wants it;
//! - `programs` and `random` have the programs, and `execution` runs their executables;
//! - `scratch`, `limits` and `compiler` run the compiler, and `trial` tries it on one program;
//! - `discovery` finds its spelling, and `verdict` judges a trial;
//! - `suite` tries everything, `causes` groups the failures, and `details` words them for the report.

mod causes;
mod compiler;
mod details;
mod discovery;
mod execution;
mod layout;
mod limits;
mod programs;
mod random;
mod scratch;
mod spelling;
mod suite;
mod trial;
mod verdict;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, value_parser};
use debugger::assembly::Assembly;
use driver::io::{self, Result, signals};

use crate::report::{self, ReportOptions};
use compiler::Compiler;
use trial::Bench;

const EXAMPLES: &str = "\
Examples:
  expl-check --stage 4 './compiler {source} {output}'
  expl-check --stage 5 'cp {source} input.txt; ./a.out; ./linker'

COMMAND runs in a scratch copy of this folder. That is no sandbox: it can do all that you can.";

/// Gives programs to your own ExpL compiler, runs what it makes, and says what is wrong
#[derive(Parser)]
#[command(name = "expl-check", version, after_help = EXAMPLES)]
struct Options {
    /// The stage of the course that the compiler is for
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=8))]
    stage: u8,
    /// A shell command that compiles {source} to {output}. With no {source} the program is its
    /// standard input; with no {output} the executable is whatever XEXE file it writes
    command: String,
    /// Link this library instead of the built-in one
    #[arg(long, value_name = "FILE")]
    library: Option<PathBuf>,
    /// End the command and its children after this long
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
    /// Also try this many generated programs
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    random: u32,
    /// Where the generated programs start; the same seed gives the same ones
    #[arg(long, value_name = "S", default_value_t = 1, requires = "random")]
    seed: u64,
    #[command(flatten)]
    report: ReportOptions,
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}

/// The `main` of `expl-check`.
pub fn main() -> ExitCode {
    let options: Options = driver::cli::parse();
    report::run_checker(|| options.carry_out())
}

impl Options {
    /// Whether nothing has failed.
    fn carry_out(&self) -> Result<bool> {
        let library = self
            .library
            .as_deref()
            .map(|path| Ok::<_, io::Error>(Assembly::library(io::read_source(path)?)?));
        let library = library.transpose()?;
        // The command's children and the scratch folders must not outlive an interruption.
        signals::catch_ctrl_c();
        signals::catch_termination();
        let compiler = Compiler::new(&self.command, self.timeout)?;
        let bench = Bench { stage: self.stage, compiler, library };
        let outcome =
            suite::run(&bench, (0..self.random.into()).map(|n| self.seed.wrapping_add(n)))?;
        let has_passed = self.report.print(&details::report(&outcome));
        self.report.keep.as_deref().map_or(Ok(()), |folder| details::keep(&outcome, folder))?;
        has_passed
    }
}
