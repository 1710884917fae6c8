//! What the report says about a compiler's failures, and the files that `--keep` saves.

use std::path::Path;

use driver::io::Result;
use frontend::count;
use serde::Serialize;

use super::suite::{Outcome, Test};
use super::trial::{Executable, Trial};
use super::verdict::{Problem, Verdict};
use crate::report::keep::Folder;
use crate::report::text::{indented, printable, shortened};
use crate::report::{self, Report};

const MOST_WORDS: usize = 12;
const MOST_LINES_SAID: usize = 10;

#[derive(Serialize)]
pub struct Header<'a> {
    spelling: Option<&'a [&'static str]>,
}

#[derive(Serialize)]
pub struct Failure<'a> {
    program: &'a str,
    input: &'a [String],
    expected: Option<&'a [String]>,
    actual: Option<&'a [String]>,
    compiler: &'a str,
    machine: &'a [String],
    advice: &'a str,
}

pub fn report(outcome: &Outcome) -> Report<Header<'_>, Failure<'_>> {
    let index_of = |test: &Test| outcome.tests.iter().position(|it| std::ptr::eq(it, test));
    let opening = |spelling: &Vec<&str>| match spelling.is_empty() {
        true => String::new(),
        false => format!("The programs are written with {}.\n\n", spelling.join(", ")),
    };
    Report {
        stage: outcome.stage,
        header: Header { spelling: outcome.spelling.as_deref() },
        opening: outcome.spelling.as_ref().map(opening),
        tests: outcome.tests.iter().map(entry).collect(),
        causes: outcome
            .groups()
            .into_iter()
            .map(|it| it.into_iter().filter_map(index_of).collect())
            .collect(),
        most_shown: 6,
        notes: outcome.notes.clone(),
    }
}

fn entry(test: &Test) -> report::Test<Failure<'_>> {
    let failure = test.evidence.as_ref().map(|(trial, _)| Failure {
        program: &trial.text,
        input: &test.program.input,
        expected: test.program.ill_formed.is_none().then_some(&trial.expected),
        actual: trial.run().map(|run| &run.output[..]),
        compiler: &trial.compilation.printed,
        machine: trial.explanations(),
        advice: test.advice(),
    });
    let verdict = match test.verdict {
        Verdict::Passed => report::Verdict::Passed,
        Verdict::Absent => report::Verdict::Absent,
        Verdict::Skipped(why) => report::Verdict::Skipped(why),
        Verdict::Failed(problem) => report::Verdict::Failed(problem.in_words()),
    };
    let failure = failure.map(|it| (details(test), it));
    report::Test {
        feature: test.program.feature,
        name: test.program.name.clone(),
        verdict,
        failure,
    }
}

/// Saves each failing program with its input, its expected output and its executable.
pub fn keep(outcome: &Outcome, folder: &Path) -> Result {
    let mut folder = Folder::open(folder)?;
    for test in outcome.failures() {
        let Some((trial, _)) = &test.evidence else { continue };
        let lines =
            |words: &[String]| words.iter().map(|word| format!("{word}\n")).collect::<String>();
        let files = [
            ("expl", Some(trial.text.clone())),
            ("in", Some(lines(&test.program.input))),
            ("out", test.program.ill_formed.is_none().then(|| lines(&trial.expected))),
            ("xsm", trial.compilation.executable.as_ref().map(|file| file.text().into())),
        ];
        let files =
            files.into_iter().filter_map(|(extension, text)| Some((extension, text?.into())));
        folder.save(&test.program.name, &files.collect::<Vec<_>>())?;
    }
    Ok(())
}

/// All that is known about one failure.
fn details(test: &Test) -> String {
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

fn without_repeats(program: &str) -> String {
    let lines: Vec<_> = program.lines().collect();
    let run = |same: &[&str]| match same {
        [line, _, _, _, ..] => format!("{line}    ({})", count(same.len(), "time")),
        _ => same.join("\n"),
    };
    lines.chunk_by(|a, b| a == b).map(run).collect::<Vec<_>>().join("\n")
}
