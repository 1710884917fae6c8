//! `expl-check`: gives programs to a student's own compiler, and says what is wrong with it.
//!
//! Each module needs only those before it:
//!
//! - `layout` and `spelling` write a program as the compiler wants it;
//! - `programs` and `random` have the programs, `constructs` takes them apart, and `execution` runs their executables;
//! - `scratch`, `limits` and `compiler` run the compiler, and `trial` tries it on one program;
//! - `discovery` finds its spelling, and `verdict` judges a trial;
//! - `suite` tries everything, `diagnosis` finds the causes of the failures, and `details` words them for the report.

mod compiler;
mod constructs;
mod details;
mod diagnosis;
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
use suite::Test;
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
    /// Report only on the programs whose names have this text
    #[arg(long, value_name = "NAME")]
    only: Option<String>,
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
        let only = self.only.as_deref().unwrap_or_default().to_lowercase();
        let seeds = (0..self.random.into()).map(|n| self.seed.wrapping_add(n));
        // All are tried even so, since a failure is judged beside the programs that pass.
        let (outcome, examiner) = suite::run(&bench, seeds)?;
        let is_wanted =
            |test: &Test| examiner.is_none() || test.program.name.to_lowercase().contains(&only);
        if !outcome.tests.iter().any(is_wanted) {
            let message = format!("no program of stage {} has `{only}` in its name", self.stage);
            return Err(io::Error::bad_file(message));
        }
        let causes = diagnosis::causes(&bench, examiner.as_ref(), &outcome.tests, is_wanted)?;
        let has_passed = self.report.print(&details::report(&outcome, &causes, is_wanted));
        if let Some(folder) = &self.report.keep {
            details::keep(&outcome, &causes, folder)?;
        }
        has_passed
    }
}
