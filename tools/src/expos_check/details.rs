//! What the report says about a kernel's failures, and the files that `--keep` saves.

use std::path::Path;

use debugger::Message;
use driver::io::{self, Result};
use expos::disk::image;
use frontend::count;
use serde::Serialize;

use super::boot::Ending;
use super::catalogue::Check;
use super::causes::{Cause, place_of};
use super::suite::{Test, Trial};
use crate::report::keep::Folder;
use crate::report::text::{indented, printable};
use crate::report::{self, Report, Verdict};

/// Of a longer program, this many lines up to the marked one are shown.
const MOST_LINES: usize = 22;
const MOST_PLACES: usize = 20;

#[derive(Serialize)]
pub struct Header {}

#[derive(Serialize)]
pub struct Failure {
    program: String,
    line: Option<usize>,
    timer: u32,
    seen: Option<String>,
    places: Vec<String>,
    messages: Vec<String>,
}

pub fn report(
    stage: u8,
    tests: &[Test],
    causes: &[Cause],
    keep: Option<&Path>,
) -> Result<Report<Header, Failure>> {
    let mut folder = keep.filter(|_| !causes.is_empty()).map(Folder::open).transpose()?;
    let (mut entries, mut groups): (Vec<_>, _) = (tests.iter().map(entry).collect(), Vec::new());
    for cause in causes {
        let Test { check, trial: Some(trial) } = &tests[cause.shown_by] else { continue };
        let (mut text, failure) = describe(check, trial, Some(cause));
        if let Some(folder) = &mut folder {
            text += &format!("\nTo watch it: {}\n", save(folder, check, trial)?);
        }
        let failure = Some((text, failure));
        if let [warning, ..] = &cause.warnings[..]
            && cause.failed.is_empty()
        {
            // No check has failed for it, so it is listed as one of its own.
            let (name, verdict) = (
                printable(warning.diagnostic.message()),
                Verdict::Failed("a mistake in the kernel"),
            );
            groups.push(vec![entries.len()]);
            entries.push(report::Test {
                feature: "the kernel's stacks and tables",
                name,
                verdict,
                failure,
            });
        } else {
            groups.push(cause.failed.clone());
            entries[cause.shown_by].failure = failure;
        }
    }
    let is_tried = tests.iter().all(|it| it.trial.is_some());
    let note = match causes.len() {
        0 => None,
        _ if !is_tried => Some("The other checks will be tried once this one works."),
        _ => Some(
            "Mend these in order, since one may cause the next. `--only NAME` runs one check again, and `--keep DIR` saves its disk.",
        ),
    };
    Ok(Report {
        stage,
        header: Header {},
        opening: is_tried.then(String::new),
        tests: entries,
        causes: groups.into_iter().map(|tests| report::Cause { title: None, tests }).collect(),
        opens_with_causes: false,
        most_shown: 30,
        notes: Vec::from_iter(note.map(String::from)),
    })
}

fn entry(test: &Test) -> report::Test<Failure> {
    let verdict = match test.ending() {
        Some(Ending::Failed(failure)) => Verdict::Failed(failure.problem),
        Some(Ending::Passed) => Verdict::Passed,
        Some(Ending::NoCompanion) => Verdict::Absent,
        Some(Ending::OutOfMemory) => Verdict::Skipped("this kernel has too few free frames for it"),
        None => Verdict::Skipped("the kernel does not start a program"),
    };
    let trial = test.trial.as_ref().filter(|_| matches!(verdict, Verdict::Failed(_)));
    let failure = trial.map(|trial| describe(&test.check, trial, None));
    report::Test { feature: test.check.feature, name: test.check.name.clone(), verdict, failure }
}

fn describe(check: &Check, trial: &Trial, cause: Option<&Cause>) -> (String, Failure) {
    let failure =
        if let Ending::Failed(failure) = &trial.boot.ending { Some(failure) } else { None };
    let (index, line) =
        failure.and_then(|it| it.line).map_or((0, None), |(index, line)| (index, Some(line)));
    let mut text = setting(check, trial);
    if index != 0 {
        text += &format!(
            "\n{}\nAnd in {}:\n",
            excerpt(trial, 0, None),
            trial.programs[index].compiled.source.name()
        );
    }
    text += &format!("\n{}\n", excerpt(trial, index, line));
    let harmless =
        || format!("It shows in the check `{}`, whose results are still right.", check.name);
    let seen = failure.map_or_else(harmless, |it| it.seen.clone());
    text += &format!("{} This is with `--timer {}`.\n", printable(&seen), trial.boot.timer);
    // The warning that this boot has comes first.
    let (warnings, suspects) = cause.map_or((&[][..], &[][..]), |it| (&it.warnings, &it.suspects));
    let own = trial
        .boot
        .warnings
        .iter()
        .find(|own| warnings.iter().any(|it| place_of(it) == place_of(own)));
    let messages: Vec<_> =
        own.into_iter().chain(failure.iter().flat_map(|it| &it.messages)).collect();
    for message in &messages {
        text += &format!(
            "\n{}",
            indented(&message.text().lines().map(printable).collect::<Vec<_>>().join("\n"))
        );
    }
    let others: Vec<_> =
        warnings.iter().filter(|it| Some(place_of(it)) != own.map(place_of)).collect();
    for (heading, list) in [
        ("The same is found at:", &others),
        ("This boot has also had these warnings:", &suspects.iter().collect()),
    ] {
        let line = |it: &&Message| {
            printable(&format!("    {}: {}", place_of(it), it.diagnostic.message())) + "\n"
        };
        if !list.is_empty() {
            text += &format!(
                "\n{heading}\n{}",
                list.iter().take(MOST_PLACES).map(line).collect::<String>()
            );
        }
    }
    let failure = Failure {
        program: trial.programs[index].compiled.source.text().into(),
        line,
        timer: trial.boot.timer,
        seen: failure.map(|it| it.seen.clone()),
        places: messages.iter().chain(&others).filter_map(|it| it.line()).collect(),
        messages: messages.iter().map(|it| it.text()).collect(),
    };
    (text, failure)
}

/// What the program finds when it starts.
fn setting(check: &Check, trial: &Trial) -> String {
    let files = check.files.iter().map(|file| {
        let owner = file.owner.as_ref().map(|(name, is_exclusive)| {
            format!(
                ", is {name}'s and is {}",
                if *is_exclusive { "exclusive" } else { "open to all" }
            )
        });
        let words = if file.words == 0 {
            "is empty".into()
        } else {
            format!("holds the numbers from 1 to {}", file.words)
        };
        format!("{} {words}{}.", file.name, owner.unwrap_or_default())
    });
    let others = [
        check.free_inodes.map(|it| format!("The disk has {}.", count(it, "free inode"))),
        check.free_blocks.map(|it| format!("The disk has {}.", count(it, "free block"))),
        (!check.users.is_empty())
            .then(|| format!("The users besides root are {}.", check.users.join(", "))),
        check.user.as_ref().map(|it| format!("The user is {it}.")),
        check.is_shell.then(|| "The program takes the place of the shell.".into()),
        (!check.input.is_empty()).then(|| format!("The input is {}.", check.input.join(", "))),
        trial.stack.map(|it| format!("SP is {it} at each system call.")),
    ];
    let sentences: Vec<_> = files.chain(others.into_iter().flatten()).collect();
    if sentences.is_empty() { String::new() } else { format!("\n{}\n", sentences.join(" ")) }
}

fn excerpt(trial: &Trial, index: usize, marked: Option<usize>) -> String {
    let program = &trial.programs[index];
    let end = marked
        .filter(|_| program.body.len() > MOST_LINES)
        .map_or(program.body.end, |line| program.body.end.min(line + 1));
    let start = if marked.is_some() {
        end.saturating_sub(MOST_LINES).max(program.body.start)
    } else {
        program.body.start
    };
    let line = |number| {
        let text = program.compiled.source.line(number);
        let text =
            if text.len() > 200 { "    // Many statements that only take room." } else { text };
        format!("{}{}\n", if Some(number) == marked { "  > " } else { "    " }, &text[4..])
    };
    let dots = |is_cut: bool| if is_cut { "    ...\n" } else { "" };
    let end = end.min(start + MOST_LINES);
    format!(
        "{}{}{}",
        dots(start > program.body.start),
        (start..end).map(line).collect::<String>(),
        dots(end < program.body.end)
    )
}

/// Gives the command that repeats the boot.
fn save(folder: &mut Folder, check: &Check, trial: &Trial) -> Result<String> {
    let (system, source) = (&trial.boot.system, &trial.programs[0].compiled.source);
    let lines = io::lines_file(folder.path(), &system.disk, &system.lines);
    let files = [
        ("xfs", image::write(&system.disk)),
        ("xfs.lines", lines.into()),
        ("expl", source.text().into()),
    ];
    let path = folder.save(&check.name, &files)?.with_added_extension("xfs").display().to_string();
    let path = if path.contains([' ', '\'', '(', '&']) { format!("\"{path}\"") } else { path };
    Ok(format!("xsm --debug --check-kernel --timer {} --disk-file {path}", trial.boot.timer))
}
