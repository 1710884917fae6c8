//! What both checkers say, and how: to a person, to a script, and as files to keep.

mod json;
mod junit;
pub mod keep;
pub mod text;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use driver::io::{self, Result, Status};
use serde::Serialize;

// A doc comment here would become the first line of `--help`.
#[derive(Args)]
pub struct ReportOptions {
    /// Save what it takes to repeat each failure in this folder
    #[arg(long, value_name = "DIR")]
    pub keep: Option<PathBuf>,
    /// The form of the report
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Junit,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    /// With what is wrong, in a few words.
    Failed(&'static str),
    /// What it is about is missing, and the course does not require it.
    Absent,
    /// It shows nothing, for this reason.
    Skipped(&'static str),
}

impl Verdict {
    fn in_a_word(self) -> &'static str {
        match self {
            Verdict::Passed => "passed",
            Verdict::Failed(_) => "failed",
            Verdict::Absent => "absent",
            Verdict::Skipped(_) => "skipped",
        }
    }
}

/// `Header` and `Failure` are a checker's own fields in the JSON.
pub struct Report<Header, Failure> {
    pub stage: u8,
    pub header: Header,
    /// What is said before the line for each feature. `None` if no feature could be tried.
    pub opening: Option<String>,
    pub tests: Vec<Test<Failure>>,
    pub causes: Vec<Cause>,
    /// Whether a list of the causes comes first, and the features last.
    pub opens_with_causes: bool,
    /// How many of the causes are shown in full.
    pub most_shown: usize,
    /// What the student should know about the whole run.
    pub notes: Vec<String>,
}

pub struct Cause {
    /// What it is, if more is known than the verdict of its first test.
    pub title: Option<String>,
    /// The tests that it explains, as indexes. It is shown by the first.
    pub tests: Vec<usize>,
}

pub struct Test<Failure> {
    pub feature: &'static str,
    pub name: String,
    pub verdict: Verdict,
    /// All that is known about a failure, for a person and for a script.
    pub failure: Option<(String, Failure)>,
}

impl ReportOptions {
    /// Gives whether nothing has failed.
    pub fn print(&self, report: &Report<impl Serialize, impl Serialize>) -> Result<bool> {
        let printed = io::print(match self.format {
            Format::Text => text::text(report),
            Format::Json => json::json(report),
            Format::Junit => junit::junit(report),
        });
        if report.causes.is_empty() { printed.map(|()| true) } else { Ok(false) }
    }
}

/// Runs a checker, whose `work` gives whether nothing has failed.
pub fn run_checker(work: impl FnOnce() -> Result<bool> + Send) -> ExitCode {
    io::run_tool(|| match work() {
        Ok(true) => Ok(()),
        Ok(false) => Err(Status::BadFile.into()),
        // Status 1 must always mean that something has failed.
        Err(mut error) => {
            if error.status == Status::BadFile {
                error.status = Status::Usage;
            }
            Err(error)
        }
    })
}
