//! The report for a script. Each checker's page in the manual describes it.

use serde::Serialize;

use super::{Report, Verdict};

/// It goes up when a field changes its meaning or goes away.
const VERSION: u32 = 1;

#[derive(Serialize)]
struct Whole<'a, Header, Failure> {
    version: u32,
    stage: u8,
    #[serde(flatten)]
    header: &'a Header,
    passed: usize,
    failed: usize,
    absent: usize,
    skipped: usize,
    notes: &'a [String],
    tests: Vec<Entry<'a, Failure>>,
}

#[derive(Serialize)]
struct Entry<'a, Failure> {
    feature: &'a str,
    name: &'a str,
    result: &'a str,
    reason: Option<&'a str>,
    failure: Option<Grouped<'a, Failure>>,
}

#[derive(Serialize)]
struct Grouped<'a, Failure> {
    group: usize,
    #[serde(flatten)]
    failure: &'a Failure,
}

pub fn json(report: &Report<impl Serialize, impl Serialize>) -> String {
    let entries = report.tests.iter().enumerate().map(|(index, test)| {
        let cause = report.causes.iter().position(|it| it.tests.contains(&index));
        Entry {
            feature: test.feature,
            name: &test.name,
            result: test.verdict.in_a_word(),
            reason: match test.verdict {
                Verdict::Skipped(why) | Verdict::Failed(why) => Some(why),
                Verdict::Passed | Verdict::Absent => None,
            },
            failure: test
                .failure
                .as_ref()
                .zip(cause)
                .map(|((_, failure), cause)| Grouped { group: cause + 1, failure }),
        }
    });
    let number = |word| report.tests.iter().filter(|test| test.verdict.in_a_word() == word).count();
    let whole = Whole {
        version: VERSION,
        stage: report.stage,
        header: &report.header,
        passed: number("passed"),
        failed: number("failed"),
        absent: number("absent"),
        skipped: number("skipped"),
        notes: &report.notes,
        tests: entries.collect(),
    };
    serde_json::to_string(&whole).expect("it has no map whose keys are not text") + "\n"
}
