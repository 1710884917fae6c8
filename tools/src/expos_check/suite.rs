//! Tries each check, in boots of its own.

use debugger::Message;
use driver::io::{Result, Status, parallel, signals};

use super::boot::{Boot, Ending, boot};
use super::catalogue::Check;
use super::disks::Prepared;
use super::program::Program;
use crate::system::System;

pub struct Test {
    pub check: Check,
    /// `None` if it has not been tried.
    pub trial: Option<Trial>,
}

/// The boot of a check that says most: the first that fails, or else the one with the most warnings.
pub struct Trial {
    pub boot: Boot,
    pub programs: Vec<Program>,
    pub stack: Option<i32>,
}

impl Test {
    pub fn warnings(&self) -> &[Message] {
        self.trial.as_ref().map_or(&[], |it| &it.boot.warnings)
    }

    pub fn ending(&self) -> Option<&Ending> {
        self.trial.as_ref().map(|it| &it.boot.ending)
    }
}

/// With `stops_early`, nothing more is tried if the first check fails, since that one only starts a program.
pub fn run(kernel: &System, stage: u8, checks: Vec<Check>, stops_early: bool) -> Result<Vec<Test>> {
    let attempt = |check: &Check| match signals::is_interrupted() {
        true => Err(Status::Interrupted.into()),
        false => Ok(Test { check: check.clone(), trial: Some(try_check(kernel, stage, check)) }),
    };
    let mut tests = vec![attempt(&checks[0])?];
    if stops_early && matches!(tests[0].ending(), Some(Ending::Failed(_))) {
        tests.extend(checks.into_iter().skip(1).map(|check| Test { check, trial: None }));
    } else {
        tests.extend(parallel::for_each("checks", &checks[1..], attempt)?);
    }
    Ok(tests)
}

/// A long slice lets one process get far ahead, and a short one interleaves them finely.
fn timers(stage: u8, check: &Check) -> &'static [u32] {
    let has_several = check.has_companion
        || check.programs.iter().any(|it| it.1.contains("child") || it.1.contains("Fork"));
    match () {
        () if stage == 7 => &[0],
        () if check.is_long && has_several => &[200, 61],
        () if check.is_long || check.stacks.len() > 1 => &[200],
        () if has_several => &[200, 37, 11],
        () => &[200, 23],
    }
}

fn try_check(kernel: &System, stage: u8, check: &Check) -> Trial {
    let stacks: Vec<_> = if check.stacks.is_empty() {
        vec![None]
    } else {
        check.stacks.iter().copied().map(Some).collect()
    };
    let mut best: Option<Trial> = None;
    for stack in stacks {
        let prepared = Prepared::new(kernel, stage, check, stack);
        let mut telling: Option<Boot> = None;
        for &timer in timers(stage, check) {
            let boot = boot(&prepared, stage, check, timer);
            if !matches!(boot.ending, Ending::Passed) {
                return Trial { boot, programs: prepared.programs, stack };
            }
            telling = telling.filter(|it| it.warnings.len() >= boot.warnings.len()).or(Some(boot));
        }
        let trial =
            Trial { boot: telling.expect("there is a timer"), programs: prepared.programs, stack };
        best =
            best.filter(|it| it.boot.warnings.len() >= trial.boot.warnings.len()).or(Some(trial));
    }
    best.expect("there is a stack")
}
