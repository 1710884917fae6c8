//! The report for a person.

use super::{Report, Test, Verdict};

pub fn text<Header, Failure>(report: &Report<Header, Failure>) -> String {
    let mut text =
        report.opening.as_ref().map_or(String::new(), |it| it.clone() + &features(report));
    let most = report.most_shown;
    for (number, cause) in (1..).zip(&report.causes) {
        let first = &report.tests[cause[0]];
        let (Verdict::Failed(problem), Some((details, _))) = (first.verdict, &first.failure) else {
            continue;
        };
        let heading = format!("{number}. {}: {problem}", first.name);
        if number <= most {
            text += &format!("\n{heading}\n{}\n{details}", "=".repeat(heading.len()));
        } else {
            text += &format!("{}{heading}\n", if number == most + 1 { "\n" } else { "" });
        }
        if cause.len() > 1 {
            let names: Vec<_> = cause[1..].iter().map(|&it| &report.tests[it].name[..]).collect();
            let gap = if number <= most { "\n" } else { "   " };
            text += &format!(
                "{gap}Probably for the same reason: {}.\n",
                shortened(&names, 0, 5).join("; ")
            );
        }
    }
    if report.causes.len() > most {
        text += &format!(
            "\nOnly the first {most} are shown in full. `--keep DIR` saves all the failing programs.\n"
        );
    }
    text.extend(report.notes.iter().map(|note| format!("\n{note}\n")));
    text.trim_start().to_string()
        + &format!("\nStage {}: {}.\n", report.stage, tally(&Vec::from_iter(&report.tests)))
}

fn features<Header, Failure>(report: &Report<Header, Failure>) -> String {
    let mut features = Vec::<Vec<&Test<Failure>>>::new();
    for test in &report.tests {
        match features.iter_mut().find(|tests| tests[0].feature == test.feature) {
            Some(tests) => tests.push(test),
            None => features.push(vec![test]),
        }
    }
    let line = |tests: &Vec<&Test<Failure>>| {
        let any = |is: fn(Verdict) -> bool| tests.iter().any(|test| is(test.verdict));
        let mark = match () {
            () if any(|verdict| matches!(verdict, Verdict::Failed(_))) => "FAILED",
            () if any(|verdict| verdict == Verdict::Passed) => "ok",
            () if any(|verdict| verdict == Verdict::Absent) => "absent",
            () => "skipped",
        };
        format!("{mark:7} {} ({})\n", tests[0].feature, tally(tests))
    };
    features.iter().map(line).collect()
}

/// `7 passed, 2 failed`
fn tally<Failure>(tests: &[&Test<Failure>]) -> String {
    let words = ["passed", "failed", "absent", "skipped"];
    let number = |word: &str| tests.iter().filter(|test| test.verdict.in_a_word() == word).count();
    let counts = words
        .into_iter()
        .filter(|word| number(word) > 0)
        .map(|word| format!("{} {word}", number(word)));
    counts.collect::<Vec<_>>().join(", ")
}

pub fn shortened(items: &[impl AsRef<str>], from: usize, most: usize) -> Vec<String> {
    let (before, after) = (from > 0, items.len().saturating_sub(from + most));
    let shown = items.iter().skip(from).take(most).map(|item| item.as_ref().to_string());
    let rest = (after > 0).then(|| format!("and {after} more"));
    before.then(|| "...".to_string()).into_iter().chain(shown).chain(rest).collect()
}

pub fn indented(text: &str) -> String {
    text.lines().map(|line| format!("    {line}").trim_end().to_string() + "\n").collect()
}

/// What a student's code prints must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.chars()
        .take(300)
        .map(|c| if c.is_control() && c != '\t' { '\u{fffd}' } else { c })
        .collect()
}
