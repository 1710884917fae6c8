//! The report for a person.

use frontend::count;

use crate::check::suite::{Outcome, Test};
use crate::check::trial::{Executable, Trial};
use crate::check::verdict::{Problem, Verdict};

/// The groups of failures that are shown in full.
const MOST_SHOWN: usize = 6;
const MOST_WORDS: usize = 12;
const MOST_LINES_SAID: usize = 10;

pub fn text(outcome: &Outcome) -> String {
    let mut text = String::new();
    if let Some(spelling) = &outcome.spelling {
        if !spelling.is_empty() {
            text += &format!("The programs are written with {}.\n\n", spelling.join(", "));
        }
        text += &features(outcome);
    }
    let groups = outcome.groups();
    for (number, group) in (1..).zip(&groups) {
        let Verdict::Failed(problem) = group[0].verdict else { continue };
        let heading = format!("{number}. {}: {}", group[0].program.name, problem.in_words());
        if number <= MOST_SHOWN {
            text += &format!("\n{heading}\n{}\n{}", "=".repeat(heading.len()), details(group[0]));
        } else {
            text += &format!("{}{heading}\n", if number == MOST_SHOWN + 1 { "\n" } else { "" });
        }
        if group.len() > 1 {
            let names: Vec<_> = group[1..].iter().map(|test| &test.program.name[..]).collect();
            let gap = if number <= MOST_SHOWN { "\n" } else { "   " };
            text += &format!(
                "{gap}Probably for the same reason: {}.\n",
                shortened(&names, 0, 5).join("; ")
            );
        }
    }
    if groups.len() > MOST_SHOWN {
        text += &format!(
            "\nOnly the first {MOST_SHOWN} are shown in full. `--keep DIR` saves all the failing programs.\n"
        );
    }
    text.extend(outcome.notes.iter().map(|note| format!("\n{note}\n")));
    text.trim_start().to_string()
        + &format!("\nStage {}: {}.\n", outcome.stage, tally(&Vec::from_iter(&outcome.tests)))
}

fn features(outcome: &Outcome) -> String {
    let mut features = Vec::<Vec<&Test>>::new();
    for test in &outcome.tests {
        match features.iter_mut().find(|tests| tests[0].program.feature == test.program.feature) {
            Some(tests) => tests.push(test),
            None => features.push(vec![test]),
        }
    }
    let line = |tests: &Vec<&Test>| {
        let any = |is: fn(Verdict) -> bool| tests.iter().any(|test| is(test.verdict));
        let mark = match () {
            () if any(|verdict| matches!(verdict, Verdict::Failed(_))) => "FAILED",
            () if any(|verdict| verdict == Verdict::Passed) => "ok",
            () if any(|verdict| verdict == Verdict::Absent) => "absent",
            () => "skipped",
        };
        format!("{mark:7} {} ({})\n", tests[0].program.feature, tally(tests))
    };
    features.iter().map(line).collect()
}

/// `7 passed, 2 failed`
fn tally(tests: &[&Test]) -> String {
    let words = ["passed", "failed", "absent", "skipped"];
    let number = |word: &str| tests.iter().filter(|test| test.verdict.in_a_word() == word).count();
    let counts = words
        .into_iter()
        .filter(|word| number(word) > 0)
        .map(|word| format!("{} {word}", number(word)));
    counts.collect::<Vec<_>>().join(", ")
}

/// All that is known about one failure.
pub(super) fn details(test: &Test) -> String {
    let Some((trial, said)) = &test.evidence else { return String::new() };
    let mut text = format!("\n{}\n", indented(&without_repeats(&trial.text)));
    let is_of_run = !matches!(
        test.verdict,
        Verdict::Failed(
            Problem::Hangs
                | Problem::EatsMemory
                | Problem::Crashes
                | Problem::Refuses
                | Problem::Accepts
        )
    );
    if test.verdict == Verdict::Failed(Problem::Accepts) {
        text += "The program is ill-formed, but the compiler says nothing, and writes a whole executable.\n";
    }
    if is_of_run {
        text += &outputs(test, trial);
    }
    if !said.is_empty() {
        let lines: Vec<_> = said.iter().map(|line| printable(line)).collect();
        let lines = shortened(&lines, 0, MOST_LINES_SAID).join("\n");
        text += &format!(
            "{}The command says:\n\n{}",
            if is_of_run { "\n" } else { "" },
            indented(&lines)
        );
    } else if !is_of_run && test.verdict != Verdict::Failed(Problem::Accepts) {
        text += &format!("The command {}.\n", trial.compilation.exit);
    }
    for explanation in trial.explanations().iter().filter(|_| is_of_run) {
        text += &format!(
            "\n{}",
            indented(&explanation.lines().map(printable).collect::<Vec<_>>().join("\n"))
        );
    }
    if !test.advice().is_empty() {
        text += &format!("\nWhat to check: {}\n", test.advice());
    }
    text
}

fn outputs(test: &Test, trial: &Trial) -> String {
    let row = |title: &str, words: &[String], from: usize| {
        let words: Vec<_> = words.iter().map(|word| printable(word)).collect();
        let shown = if words.is_empty() {
            "(nothing)".into()
        } else {
            shortened(&words, from, MOST_WORDS).join(" ")
        };
        format!("{title:9} {shown}\n")
    };
    let input = if test.program.input.is_empty() {
        String::new()
    } else {
        row("Input:", &test.program.input, 0)
    };
    let Executable::Ran(run) = &trial.executable else {
        return input + &row("Expected:", &trial.expected, 0);
    };
    // Of a long output, the part where the two first differ.
    let same =
        run.output.iter().zip(&trial.expected).take_while(|(got, wanted)| got == wanted).count();
    let from = if same < MOST_WORDS { 0 } else { same - 3 };
    input + &row("Expected:", &trial.expected, from) + &row("Got:", &run.output, from)
}

fn shortened(items: &[impl AsRef<str>], from: usize, most: usize) -> Vec<String> {
    let (before, after) = (from > 0, items.len().saturating_sub(from + most));
    let shown = items.iter().skip(from).take(most).map(|item| item.as_ref().to_string());
    let rest = (after > 0).then(|| format!("and {after} more"));
    before.then(|| "...".to_string()).into_iter().chain(shown).chain(rest).collect()
}

fn without_repeats(program: &str) -> String {
    let lines: Vec<_> = program.lines().collect();
    let run = |same: &[&str]| match same {
        [line, _, _, _, ..] => format!("{line}    ({})", count(same.len(), "time")),
        _ => same.join("\n"),
    };
    lines.chunk_by(|a, b| a == b).map(run).collect::<Vec<_>>().join("\n")
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("    {line}").trim_end().to_string() + "\n").collect()
}

/// What a compiler or its program prints must not steer the terminal.
fn printable(text: &str) -> String {
    text.chars()
        .take(300)
        .map(|c| if c.is_control() && c != '\t' { '\u{fffd}' } else { c })
        .collect()
}
