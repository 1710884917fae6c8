//! Finds the cause of each failure, by watching and by experiment, and gives each cause one entry.
//!
//! - `finding` is what is known about one failure;
//! - `watching` makes a `trace` of an executable, `parting` compares that with ours, and `wrong_code` adds what the machine says;
//! - `misreading` tests whether the compiler takes one word for another, and `respelling` whether it minds how a program is written;
//! - `crash` asks a debugger, and `shrinking` finds the smallest program that is refused;
//! - `acceptance` finds the check that a compiler lacks, if it takes wrong programs;
//! - `spectrum` finds what the failures of one cause have in common, and `grouping` puts them together.

mod acceptance;
mod crash;
mod finding;
mod grouping;
mod misreading;
mod parting;
mod respelling;
mod shrinking;
mod spectrum;
mod trace;
mod watching;
mod wrong_code;

use driver::io::{Result, parallel};

use super::constructs;
use super::suite::{Examiner, Test};
use super::trial::Bench;
use finding::{Finding, Kind, complaint, is_vague, kind};
pub use grouping::Cause;
use spectrum::Spectrum;

/// Both take a while, so there is a limit to each.
const MOST_IN_DEBUGGER: usize = 40;
const MOST_TRIED_FURTHER: usize = 24;

/// The causes of the failures for which `is_wanted` holds. With no `examiner`, no further program is tried.
pub fn causes(
    bench: &Bench,
    examiner: Option<&Examiner>,
    tests: &[Test],
    is_wanted: impl Fn(&Test) -> bool,
) -> Result<Vec<Cause>> {
    let failed: Vec<_> = (0..tests.len())
        .filter(|&it| kind(&tests[it]).is_some() && is_wanted(&tests[it]))
        .collect();
    if failed.is_empty() {
        return Ok(Vec::new());
    }
    let crashes = failed.iter().copied().filter(|&it| kind(&tests[it]) == Some(Kind::Crash));
    let in_debugger: Vec<_> = crashes.take(MOST_IN_DEBUGGER).collect();
    let findings = parallel::for_each("looking for causes", &failed, |index| {
        examine(bench, &tests[*index], in_debugger.contains(index))
    })?;
    let mut failures: Vec<_> = failed.into_iter().zip(findings).collect();
    misreading::explain(tests, &mut failures)?;
    acceptance::explain(tests, &mut failures);
    // Of one stage's failures, the one to show is a short one that proves its cause. What a later
    // stage's proves may be only an effect.
    failures.sort_by_key(|(index, finding)| {
        let (test, is_proved) = (&tests[*index], finding.is_proved());
        let length =
            test.trial.as_ref().filter(|_| is_proved).map(|it| it.text.lines().count() / 25);
        (finding.misread.is_none(), test.program.first, !is_proved, length, *index)
    });

    let spectrum = Spectrum::of(tests);
    let (mut causes, mut tried) = (Vec::<Cause>::new(), 0);
    for (position, (index, finding)) in failures.iter().enumerate() {
        let test = &tests[*index];
        if let Some(cause) = grouping::cause_of(&causes, tests, *index, finding, &spectrum) {
            causes[cause].failures.push((*index, finding.clone()));
            continue;
        }
        let mut cause = Cause::new(*index, finding.clone());
        cause.taken = test.workaround.as_ref().map(|it| it.taken.clone());
        if test.program.ill_formed.is_none() && test.workaround.is_none() {
            if let Some(examiner) = examiner.filter(|_| tried < MOST_TRIED_FURTHER) {
                try_further(
                    &mut cause,
                    bench,
                    examiner,
                    test,
                    &spectrum,
                    in_debugger.contains(index),
                )?;
                tried += 1;
            }
            let later = failures[position..].iter().map(|it| it.0);
            let later: Vec<_> = later.filter(|&it| kind(&tests[it]) == kind(test)).collect();
            let own = constructs::of_program(&cause.shrunk.as_ref().unwrap_or(test).program);
            let own = if cause.shrunk.is_some() { &own } else { &spectrum.all[*index] };
            cause.trigger = spectrum.trigger(own, &later, test.program.first);
        }
        causes.push(cause);
    }
    causes.sort_by_key(|cause| (kind(&tests[cause.failures[0].0]), cause.failures[0].0));
    Ok(grouping::merged(causes, tests, &spectrum))
}

/// Gives the compiler programs that are near the one that has failed.
fn try_further(
    cause: &mut Cause,
    bench: &Bench,
    examiner: &Examiner,
    test: &Test,
    spectrum: &Spectrum,
    may_debug: bool,
) -> Result {
    let finding = &mut cause.failures[0].1;
    if finding.is_proved() || kind(test) == Some(Kind::Hang) {
        return Ok(());
    }
    if kind(test) != Some(Kind::WrongCode) {
        let (smallest, taken) = shrinking::shrink(examiner, test, &spectrum.sound)?;
        // It may have come to crash at another line.
        if examine(bench, &smallest, may_debug)?.key == finding.key {
            (cause.shrunk, cause.taken) = (Some(smallest), taken);
        }
    }
    // A crash may come and go with any change to the text, and its line says more.
    if kind(test) != Some(Kind::Crash)
        && let Some((cure, text)) =
            respelling::find(examiner, cause.shrunk.as_ref().unwrap_or(test))?
    {
        finding.title.get_or_insert(cure.title.into());
        finding.seen = format!("{}\n{}", finding.seen, cure.seen).trim_start().into();
        finding.advice = cure.advice.into();
        cause.cure = Some(cure.title);
        cause.taken = cause.shrunk.is_some().then_some(text);
    }
    Ok(())
}

fn examine(bench: &Bench, test: &Test, may_debug: bool) -> Result<Finding> {
    let (Some(trial), program) = (&test.trial, &test.program) else {
        return Ok(Finding::default());
    };
    let mut finding = match kind(test) {
        Some(Kind::WrongCode) => wrong_code::examine(bench, program, trial),
        Some(Kind::Crash) => crash::examine(bench, trial, &program.input, may_debug)?,
        Some(Kind::Hang) => Finding {
            advice: "Save the program with `--keep`, run the compiler on it in a debugger, and press Ctrl-C. It will be in the loop that does not end.".into(),
            ..Finding::default()
        },
        Some(Kind::Refusal) => Finding { key: complaint(test).filter(|it| !is_vague(it)), ..Finding::default() },
        _ => Finding::default(),
    };
    if let Some(workaround) = test.workaround.as_ref().filter(|_| kind(test) == Some(Kind::Refusal))
    {
        finding = Finding::proved(
            &format!("the grammar needs {}", workaround.name),
            String::new(),
            workaround.advice,
        );
    }
    Ok(finding)
}
