//! Finds the construct that the failing programs have, and those that pass mostly lack.

use super::finding::{Kind, kind};
use crate::check::constructs::{self, Constructs};
use crate::check::suite::Test;
use crate::check::verdict::Verdict;

pub struct Trigger {
    pub construct: String,
    /// Whether no program that passes has it.
    pub is_sure: bool,
}

/// What each test is made of.
pub struct Spectrum {
    pub all: Vec<Constructs>,
    /// The stage that each is written for.
    stages: Vec<u8>,
    /// The indexes of the well-formed programs that pass, and all that they have.
    passed: Vec<usize>,
    pub sound: Constructs,
}

impl Spectrum {
    pub fn of(tests: &[Test]) -> Spectrum {
        let of_test = |test: &Test| {
            let file = test.trial.as_ref().and_then(|it| it.compilation.executable.as_ref());
            let file = file.filter(|_| kind(test).is_none_or(|it| it == Kind::WrongCode));
            let mut all = constructs::of_program(&test.program);
            all.extend(file.into_iter().flat_map(|it| constructs::of_executable(it.text())));
            all
        };
        let all: Vec<_> = tests.iter().map(of_test).collect();
        let has_passed =
            |test: &Test| test.verdict == Verdict::Passed && test.program.ill_formed.is_none();
        let passed: Vec<_> = (0..tests.len()).filter(|&it| has_passed(&tests[it])).collect();
        let sound = passed.iter().flat_map(|&it| all[it].iter().cloned()).collect();
        Spectrum { all, stages: tests.iter().map(|it| it.program.first).collect(), passed, sound }
    }

    /// Of `candidates`, the one that best tells these failures from the programs that pass. It must also
    /// do so among those up to `stage`, or it would be chosen for the sake of a later stage's bug.
    pub fn trigger(&self, candidates: &Constructs, failed: &[usize], stage: u8) -> Option<Trigger> {
        let rated = candidates.iter().map(|construct| {
            let among = |tests: &[usize], last: u8| {
                tests
                    .iter()
                    .filter(|&&it| self.stages[it] <= last && self.all[it].contains(construct))
                    .count() as f64
            };
            let share =
                |last| among(failed, last) / (among(failed, last) + among(&self.passed, last));
            (construct, among(failed, u8::MAX), share(stage).min(share(u8::MAX)))
        });
        let score = |&(_, failing, share): &(&String, f64, f64)| failing * share * share;
        let best = rated.filter(|it| it.2 >= 0.5).max_by(|a, b| score(a).total_cmp(&score(b)))?;
        Some(Trigger { construct: best.0.clone(), is_sure: best.2 == 1.0 })
    }
}
