//! `expos-check`: runs programs on a student's own kernel, and says what is wrong with it.
//!
//! Each module needs only those before it:
//!
//! - `catalogue` reads the checks, which are in the folder `checks`;
//! - `program` makes ExpL of a check's short form, and `disks` puts that on a copy of the disk;
//! - `boot` runs such a disk, and holds what happens to what the check expects;
//! - `suite` tries everything, `causes` groups the failures, and `details` words them for the report.

mod boot;
mod catalogue;
mod causes;
mod details;
mod disks;
mod program;
mod suite;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, value_parser};
use driver::io::{self, Error, Result, Status, signals};
use frontend::Diagnostic;
use xsm_machine::{Hardware, Word};

use crate::report::{self, ReportOptions};
use crate::system::System;

/// Runs small programs on your own eXpOS kernel, and says what is wrong. Your disk is not changed
#[derive(Parser)]
#[command(name = "expos-check", version)]
struct Options {
    /// The stage of the roadmap that the kernel is for
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(7..=28))]
    stage: u8,
    /// The disk [default: disk.xfs, here, in ../xfs-interface or in ../nexfs-interface]
    #[arg(long, value_name = "PATH")]
    disk_file: Option<PathBuf>,
    /// Run only the checks whose names have this text
    #[arg(long, value_name = "NAME")]
    only: Option<String>,
    #[command(flatten)]
    report: ReportOptions,
}

/// The `main` of `expos-check`.
pub fn main() -> ExitCode {
    let options: Options = driver::cli::parse();
    report::run_checker(|| options.carry_out())
}

impl Options {
    /// Whether nothing has failed.
    fn carry_out(&self) -> Result<bool> {
        let (kernel, all) = (self.kernel()?, catalogue::of_stage(self.stage));
        let checks = match &self.only {
            Some(name) => self.named(all, name)?,
            None => all,
        };
        signals::catch_ctrl_c();
        let tests = suite::run(&kernel, self.stage, checks, self.only.is_none())?;
        let causes = causes::group(&tests);
        self.report.print(&details::report(
            self.stage,
            &tests,
            &causes,
            self.report.keep.as_deref(),
        )?)
    }

    fn kernel(&self) -> Result<System> {
        let hardware = (self.stage == 28).then_some(Hardware::NEXSM);
        let path = self.disk_file.as_deref().unwrap_or_else(|| io::usual_image(hardware));
        let disk = io::read_disk(path, hardware)?;
        if disk.block(0).iter().all(|&word| word == Word::EMPTY) {
            return Err(Error::bad_file(format!(
                "{} has no start-up code; load your kernel first",
                path.display()
            )));
        }
        if disk.hardware().has_two_cores() && self.stage != 28 {
            return Err(Error::usage(format!(
                "{} is for two cores, which is stage 28",
                path.display()
            )));
        }
        Ok(System { lines: io::lines_beside(path, &disk), disk })
    }

    fn named(&self, checks: Vec<catalogue::Check>, name: &str) -> Result<Vec<catalogue::Check>> {
        let mut error = Diagnostic::error(format!("stage {} has no check `{name}`", self.stage));
        error
            .suggest(name, checks.iter().map(|it| it.name.as_str()))
            .help("`--format json` lists them all");
        let is_exact = checks.iter().any(|it| it.name == name);
        let is_meant = |it: &catalogue::Check| match is_exact {
            true => it.name == name,
            false => it.name.to_lowercase().contains(&name.to_lowercase()),
        };
        let found: Vec<_> = checks.into_iter().filter(is_meant).collect();
        if found.is_empty() { Err(Error::new(Status::Usage, error)) } else { Ok(found) }
    }
}
