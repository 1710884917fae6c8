//! The report for a script. `docs/expl-check.md` describes it.

use serde::Serialize;

use crate::check::suite::{Outcome, Test};
use crate::check::verdict::Verdict;

/// It goes up when a field changes its meaning or goes away.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Report<'a> {
    version: u32,
    stage: u8,
    spelling: Option<&'a [&'static str]>,
    passed: usize,
    failed: usize,
    absent: usize,
    skipped: usize,
    notes: &'a [String],
    tests: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    feature: &'a str,
    name: &'a str,
    result: &'a str,
    reason: Option<&'a str>,
    failure: Option<Failure<'a>>,
}

#[derive(Serialize)]
struct Failure<'a> {
    group: usize,
    program: &'a str,
    input: &'a [String],
    expected: Option<&'a [String]>,
    actual: Option<&'a [String]>,
    compiler: &'a str,
    machine: &'a [String],
    advice: &'a str,
}

pub fn json(outcome: &Outcome) -> String {
    let groups = outcome.groups();
    let group_of = |test: &Test| {
        groups.iter().position(|group| group.iter().any(|it| std::ptr::eq(*it, test)))
    };
    let entries = outcome.tests.iter().map(|test| Entry {
        feature: test.program.feature,
        name: &test.program.name,
        result: test.verdict.in_a_word(),
        reason: match test.verdict {
            Verdict::Skipped(why) => Some(why),
            Verdict::Failed(problem) => Some(problem.in_words()),
            Verdict::Passed | Verdict::Absent => None,
        },
        failure: test.evidence.as_ref().zip(group_of(test)).map(|((trial, _), group)| Failure {
            group: group + 1,
            program: &trial.text,
            input: &test.program.input,
            expected: test.program.ill_formed.is_none().then_some(&trial.expected),
            actual: trial.run().map(|run| &run.output[..]),
            compiler: &trial.compilation.printed,
            machine: trial.explanations(),
            advice: test.advice(),
        }),
    });
    let number =
        |word| outcome.tests.iter().filter(|test| test.verdict.in_a_word() == word).count();
    let report = Report {
        version: VERSION,
        stage: outcome.stage,
        spelling: outcome.spelling.as_deref(),
        passed: number("passed"),
        failed: number("failed"),
        absent: number("absent"),
        skipped: number("skipped"),
        notes: &outcome.notes,
        tests: entries.collect(),
    };
    serde_json::to_string(&report).expect("it has no map whose keys are not text") + "\n"
}
