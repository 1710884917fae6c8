//! The report for a person.

use super::{Report, Test, Verdict};

pub fn text<Header, Failure>(report: &Report<Header, Failure>) -> String {
    let opening = report.opening.clone().unwrap_or_default();
    let features = report.opening.as_ref().map_or(String::new(), |_| features(report));
    let (mut list, mut entries, most) = (String::new(), String::new(), report.most_shown);
    for (number, cause) in (1..).zip(&report.causes) {
        let first = &report.tests[cause.tests[0]];
        let (Verdict::Failed(problem), Some((details, _))) = (first.verdict, &first.failure) else {
            continue;
        };
        let heading =
            format!("{number}. {}: {}", first.name, cause.title.as_deref().unwrap_or(problem));
        let others: Vec<_> =
            cause.tests[1..].iter().map(|&it| &report.tests[it].name[..]).collect();
        let more =
            if others.is_empty() { String::new() } else { format!(" (and {} more)", others.len()) };
        if report.opens_with_causes || number > most {
            list += &format!("{heading}{more}\n");
        }
        if number <= most {
            entries += &format!(
                "\n{heading}\n{}\n{details}",
                "=".repeat(heading.chars().count().min(100))
            );
        }
        if number <= most && !others.is_empty() {
            entries += &format!(
                "\nProbably for the same reason: {}.\n",
                shortened(&others, 0, 5).join("; ")
            );
        }
    }
    let parts = match report.opens_with_causes {
        true if report.causes.len() == 1 => [entries, features, String::new()],
        true => [list, entries, features],
        false => [features, entries, list],
    };
    let parts = [opening].into_iter().chain(parts).filter(|it| !it.is_empty());
    let mut text =
        parts.map(|it| it.trim_matches('\n').to_string() + "\n").collect::<Vec<_>>().join("\n");
    if report.causes.len() > most {
        text += &format!(
            "\nOnly the first {most} causes are shown in full. `--only NAME` shows another, by the words before its colon.\n"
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
