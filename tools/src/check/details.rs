//! What the report says about a compiler's failures, and the files that `--keep` saves.

use std::path::Path;

use driver::io::Result;
use frontend::count;
use serde::Serialize;

use super::diagnosis::Cause;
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
    seen: &'a str,
    shrunk: Option<&'a str>,
    taken: Option<&'a str>,
}

pub fn report<'a>(
    outcome: &'a Outcome,
    causes: &'a [Cause],
    is_wanted: impl Fn(&Test) -> bool,
) -> Report<Header<'a>, Failure<'a>> {
    let tests = &outcome.tests;
    let wanted: Vec<_> = (0..tests.len()).filter(|&it| is_wanted(&tests[it])).collect();
    let opening = |spelling: &Vec<&str>| match spelling.is_empty() {
        true => String::new(),
        false => format!("The programs are written with {}.\n\n", spelling.join(", ")),
    };
    let cause = |cause: &Cause| report::Cause {
        title: cause.failures[0].1.title.as_deref().map(printable),
        tests: cause.failures.iter().filter_map(|it| wanted.binary_search(&it.0).ok()).collect(),
    };
    Report {
        stage: outcome.stage,
        header: Header { spelling: outcome.spelling.as_deref() },
        opening: outcome.spelling.as_ref().map(opening),
        tests: wanted.iter().map(|&index| entry(index, &tests[index], causes)).collect(),
        causes: causes.iter().map(cause).collect(),
        opens_with_causes: true,
        most_shown: 3,
        notes: outcome.notes.clone(),
    }
}

fn entry<'a>(index: usize, test: &'a Test, causes: &'a [Cause]) -> report::Test<Failure<'a>> {
    let found = causes
        .iter()
        .find_map(|cause| Some((cause, cause.failures.iter().find(|it| it.0 == index)?)));
    let failure = found.zip(test.trial.as_ref()).map(|((cause, (_, finding)), trial)| {
        let (first, proof) = &cause.failures[0];
        let own = (*first == index).then_some(cause);
        let (shrunk, taken) =
            (own.and_then(|it| it.shrunk.as_ref()), own.and_then(|it| it.taken.as_deref()));
        let failure = Failure {
            program: &trial.text,
            input: &test.program.input,
            expected: test.program.ill_formed.is_none().then_some(&trial.expected),
            actual: trial.run().map(|run| &run.output[..]),
            compiler: &trial.compilation.printed,
            machine: trial.explanations(),
            advice: &proof.advice,
            seen: &finding.seen,
            shrunk: shrunk.and_then(|it| Some(&it.trial.as_ref()?.text[..])),
            taken,
        };
        (details(shrunk.unwrap_or(test), &failure), failure)
    });
    let verdict = match test.verdict {
        Verdict::Passed => report::Verdict::Passed,
        Verdict::Absent => report::Verdict::Absent,
        Verdict::Skipped(why) => report::Verdict::Skipped(why),
        Verdict::Failed(problem) => report::Verdict::Failed(problem.in_words()),
    };
    report::Test {
        feature: test.program.feature,
        name: test.program.name.clone(),
        verdict,
        failure,
    }
}

/// Saves each failing program with its input, its expected output and its executable.
pub fn keep(outcome: &Outcome, causes: &[Cause], folder: &Path) -> Result {
    let mut folder = Folder::open(folder)?;
    let shrunk = causes.iter().filter_map(|it| Some((it.shrunk.as_ref()?, " shrunk")));
    let failures = causes.iter().flat_map(|it| &it.failures).map(|it| (&outcome.tests[it.0], ""));
    for (test, suffix) in failures.chain(shrunk) {
        let Some(trial) = &test.trial else { continue };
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
        folder.save(&(test.program.name.clone() + suffix), &files.collect::<Vec<_>>())?;
    }
    Ok(())
}

/// All that is known about one failure.
fn details(test: &Test, failure: &Failure) -> String {
    let (Some(trial), said) = (&test.trial, &test.said) else { return String::new() };
    let mut text = format!("\n{}\n", indented(&without_repeats(&trial.text)));
    let is_of_run = matches!(test.verdict, Verdict::Failed(problem) if problem.is_of_code());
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
    let lines_of = |text: &str| text.lines().map(|it| printable(it) + "\n").collect::<String>();
    if !failure.seen.is_empty() {
        text += &format!("\n{}", lines_of(failure.seen));
    }
    if let Some(taken) = failure.taken {
        text += &format!(
            "\nThe compiler takes the program after this change:\n\n{}",
            indented(&change(&trial.text, taken))
        );
    }
    // Once the cause is proved, what the machine says is only its effect.
    for explanation in
        trial.explanations().iter().filter(|_| is_of_run && failure.advice.is_empty())
    {
        text += &format!("\n{}", indented(&lines_of(explanation)));
    }
    if !failure.advice.is_empty() {
        text += &format!("\nWhat to do: {}\n", failure.advice);
    }
    text
}

/// The lines from the first that differs to the last, marked as `diff` marks them.
fn change(old: &str, new: &str) -> String {
    let [old, new] = [old, new].map(|text| Vec::from_iter(text.lines()));
    let start = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
    let (old, new) = (&old[start..], &new[start..]);
    let end = old.iter().rev().zip(new.iter().rev()).take_while(|(a, b)| a == b).count();
    let marked = |mark, lines: &[&str]| -> String {
        lines[..lines.len() - end].iter().map(|line| format!("{mark} {line}\n")).collect()
    };
    marked('-', old) + &marked('+', new)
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
