//! Finds the cause of each failure, by watching and by experiment, and gives each cause one entry.
//!
//! - `watching` traces an executable, `parting` compares that with ours, and `wrong_code` adds what the machine says;
//! - `misreading` tests whether the compiler takes one word for another;
//! - `crash` asks gdb, and `shrinking` finds the smallest program that is refused;
//! - `spectrum` finds what the failures of one cause have in common.

mod crash;
mod misreading;
mod parting;
mod shrinking;
mod spectrum;
mod watching;
mod wrong_code;

use driver::io::{Result, parallel};

use super::constructs::{self, Constructs};
use super::suite::{Examiner, Test};
use super::trial::Bench;
use super::verdict::{Problem, Verdict};
use super::{execution, layout};
use misreading::Misreading;
use spectrum::{Spectrum, Trigger};

/// Both take a while, so there is a limit to each.
const MOST_IN_GDB: usize = 40;
const MOST_SHRUNK: usize = 10;
/// A cause with this many failures is in something that most programs have.
const MANY: usize = 15;

/// What is known about one failure.
#[derive(Clone, Default)]
pub struct Finding {
    /// Failures with the same key have the same cause.
    key: Option<String>,
    is_misreading: bool,
    /// The cause in a few words.
    pub title: Option<String>,
    pub seen: String,
    /// Empty unless what was seen proves it.
    pub advice: String,
}

impl Finding {
    fn seen(seen: String) -> Finding {
        Finding { seen, ..Finding::default() }
    }

    fn proved(title: &str, seen: String, advice: &str) -> Finding {
        let (key, title) = (Some(title.into()), Some(title.into()));
        Finding { key, title, advice: advice.into(), ..Finding::seen(seen) }
    }

    fn is_proved(&self) -> bool {
        self.key.is_some() && !self.advice.is_empty()
    }
}

pub struct Cause {
    /// The failures that it explains, as indexes, each with its own finding. It is shown by the first.
    pub failures: Vec<(usize, Finding)>,
    /// A smaller program than the first's that fails in the same way.
    pub shrunk: Option<Test>,
    /// The nearest program that the compiler takes.
    pub taken: Option<String>,
    /// What the programs that fail for it have, and few others do.
    trigger: Option<Trigger>,
}

/// The kinds of failure, in the order of the report. A student cannot see the first alone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    WrongCode,
    Crash,
    Hang,
    Refusal,
    Acceptance,
}

fn kind(test: &Test) -> Option<Kind> {
    let Verdict::Failed(problem) = test.verdict else { return None };
    Some(match problem {
        Problem::Crashes => Kind::Crash,
        Problem::Hangs | Problem::EatsMemory => Kind::Hang,
        Problem::Refuses => Kind::Refusal,
        Problem::Accepts => Kind::Acceptance,
        _ => Kind::WrongCode,
    })
}

/// The causes of the failures for which `is_wanted` holds. With no `examiner`, nothing is shrunk.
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
    let in_gdb: Vec<_> = crashes.take(MOST_IN_GDB).collect();
    let findings = parallel::for_each("looking for causes", &failed, |index| {
        examine(bench, &tests[*index], in_gdb.contains(index))
    })?;
    let mut failures: Vec<_> = failed.into_iter().zip(findings).collect();
    let misread = add_misreadings(tests, &mut failures)?;
    // Of one stage's failures, the one to show is a short one that proves its cause. What a later
    // stage's proves may be only an effect.
    failures.sort_by_key(|(index, finding)| {
        let (test, is_proved) = (&tests[*index], finding.is_proved());
        let length =
            test.trial.as_ref().filter(|_| is_proved).map(|it| it.text.lines().count() / 25);
        (!finding.is_misreading, test.program.first, !is_proved, length, *index)
    });

    let spectrum = Spectrum::of(tests);
    let (mut causes, mut shrunk) = (Vec::<Cause>::new(), 0);
    for (position, (index, finding)) in failures.iter().enumerate() {
        let test = &tests[*index];
        let has_key = |cause: &Cause| {
            finding.key.is_some() && cause.failures.iter().any(|it| it.1.key == finding.key)
        };
        let explains = |cause: &Cause| cause.explains(tests, test, finding, &spectrum.all[*index]);
        if let Some(cause) =
            causes.iter().position(has_key).or_else(|| causes.iter().position(explains))
        {
            causes[cause].failures.push((*index, finding.clone()));
            continue;
        }
        let failures_of_cause = vec![(*index, finding.clone())];
        let taken = test.workaround.as_ref().map(|it| it.taken.clone());
        let mut cause = Cause { failures: failures_of_cause, shrunk: None, taken, trigger: None };
        let can_shrink = matches!(kind(test), Some(Kind::Refusal | Kind::Crash))
            && test.program.ill_formed.is_none()
            && test.workaround.is_none();
        if let Some(examiner) = examiner.filter(|_| can_shrink && shrunk < MOST_SHRUNK) {
            let (smallest, taken) = shrinking::shrink(examiner, test, &spectrum.sound)?;
            // It may have come to crash at another line.
            let is_same = examine(bench, &smallest, in_gdb.contains(index))?.key == finding.key;
            (cause.shrunk, cause.taken) = (is_same.then_some(smallest), taken.filter(|_| is_same));
            shrunk += 1;
        }
        let later =
            failures[position..].iter().map(|it| it.0).filter(|&it| kind(&tests[it]) == kind(test));
        let own = cause.shrunk.as_ref().map(|it| constructs::of_program(&it.program));
        cause.trigger = match misread.iter().find(|it| it.0 == finding.key) {
            Some((_, word)) => Some(Trigger { construct: word.to_string(), is_sure: true }),
            None if test.program.ill_formed.is_some() || test.workaround.is_some() => None,
            None => spectrum.trigger(
                own.as_ref().unwrap_or(&spectrum.all[*index]),
                &Vec::from_iter(later),
                test.program.first,
            ),
        };
        causes.push(cause);
    }
    causes.sort_by_key(|cause| (kind(&tests[cause.failures[0].0]), cause.failures[0].0));
    Ok(without_effects(causes, tests, &spectrum))
}

/// While wrong code spoils many programs, a later one that has all the tokens of its simplest proves
/// nothing of its own. It may seem to, since a wrong word can look like any mistake further on.
fn without_effects(causes: Vec<Cause>, tests: &[Test], spectrum: &Spectrum) -> Vec<Cause> {
    let mut kept = Vec::<Cause>::new();
    for cause in causes {
        let index = cause.failures[0].0;
        let spoils = |earlier: &&mut Cause| {
            let simplest = constructs::of_tokens(&tests[earlier.failures[0].0].program);
            earlier.failures.len() >= MANY && simplest.is_subset(&spectrum.all[index])
        };
        let is_of_code = kind(&tests[index]) == Some(Kind::WrongCode);
        match kept.iter_mut().filter(|_| is_of_code).find(spoils) {
            Some(earlier) => earlier.failures.extend(cause.failures),
            None => kept.push(cause),
        }
    }
    kept
}

impl Cause {
    /// For a failure that shares no key with any cause.
    fn explains(
        &self,
        tests: &[Test],
        test: &Test,
        finding: &Finding,
        constructs: &Constructs,
    ) -> bool {
        let (first, own) = (&tests[self.failures[0].0], &self.failures[0].1);
        let are_told_apart = finding.key.is_some() && own.key.is_some();
        // One wrong instruction has many symptoms, but two lines of C or two messages are two causes.
        if kind(first) != kind(test) || are_told_apart && kind(test) != Some(Kind::WrongCode) {
            return false;
        }
        if kind(test) == Some(Kind::Refusal) && complaint(first) != complaint(test) {
            return false;
        }
        let trigger = self.trigger.as_ref().filter(|it| constructs.contains(&it.construct));
        let is_alike =
            |(index, _): &(usize, Finding)| tests[*index].program.feature == test.program.feature;
        match trigger {
            Some(trigger) if trigger.is_sure => true,
            _ if finding.is_proved() => false,
            Some(_) => true,
            None => !are_told_apart && !own.is_misreading && self.failures.iter().any(is_alike),
        }
    }
}

fn examine(bench: &Bench, test: &Test, may_use_gdb: bool) -> Result<Finding> {
    let (Some(trial), program) = (&test.trial, &test.program) else {
        return Ok(Finding::default());
    };
    let mut finding = match kind(test) {
        Some(Kind::WrongCode) => wrong_code::examine(bench, program, trial),
        Some(Kind::Crash) if may_use_gdb => crash::examine(bench, &trial.text, &program.input)?,
        Some(Kind::Hang) => Finding {
            advice: "Save the program with `--keep`, run the compiler on it in a debugger, and press Ctrl-C. It will be in the loop that does not end.".into(),
            ..Finding::default()
        },
        Some(Kind::Refusal) => Finding { key: complaint(test).filter(|it| !is_vague(it)), ..Finding::default() },
        Some(Kind::Acceptance) => Finding::seen(execution::objection(program).unwrap_or_default()),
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

/// Replaces the finding of each failure that a misreading explains. Gives those keys, with their words.
fn add_misreadings(
    tests: &[Test],
    failures: &mut [(usize, Finding)],
) -> Result<Vec<(Option<String>, &'static str)>> {
    let is_of_code = |index: usize| kind(&tests[index]) == Some(Kind::WrongCode);
    if !failures.iter().any(|it| is_of_code(it.0)) {
        return Ok(Vec::new());
    }
    let guesses = Misreading::all();
    let explained = parallel::for_each("testing guesses", &guesses, |guess| {
        let mut passed = tests.iter().filter(|it| it.verdict == Verdict::Passed);
        if passed.any(|test| guess.predicts(test) == Some(false)) {
            return Ok(Vec::new());
        }
        let told = failures
            .iter()
            .filter(|it| is_of_code(it.0))
            .filter_map(|it| Some((it.0, guess.predicts(&tests[it.0])?)));
        let told: Vec<_> = told.collect();
        // The simplest programs with the word must bear it out, or the rest is chance.
        let leading = told.iter().take_while(|it| it.1).count();
        let is_borne_out =
            leading >= 3 || leading > 0 && 2 * told.iter().filter(|it| it.1).count() > told.len();
        Ok(told.into_iter().filter(|it| it.1 && is_borne_out).map(|it| it.0).collect::<Vec<_>>())
    })?;
    let mut ranked: Vec<_> = guesses.iter().zip(explained).collect();
    // The guess that explains most comes last, and so has the last word.
    ranked.sort_by_key(|(_, explained)| explained.len());
    for (guess, explained) in &ranked {
        for (_, finding) in failures.iter_mut().filter(|it| explained.contains(&it.0)) {
            *finding = guess.finding();
        }
    }
    Ok(ranked.iter().map(|(guess, _)| (guess.finding().key, guess.word)).collect())
}

/// The words of the last thing that the compiler has said, without those that differ from program to program.
fn complaint(test: &Test) -> Option<String> {
    let names = layout::tokens(&test.trial.as_ref()?.text).filter(|it| constructs::is_name(it));
    let names: Vec<_> = names.map(str::to_lowercase).collect();
    let error = test.said.iter().rfind(|it| it.to_lowercase().contains("error"));
    let said = error.or(test.said.last()).map_or(String::new(), |it| it.to_lowercase());
    let words = said.split(|c: char| !c.is_alphanumeric()).filter(|word| {
        word.len() > 2
            && !word.contains(|c: char| c.is_ascii_digit())
            && !names.iter().any(|it| it == word)
    });
    Some(words.collect::<Vec<_>>().join(" "))
}

/// Whether a compiler may say this for many reasons.
fn is_vague(complaint: &str) -> bool {
    let usual =
        "error yyerror syntax parse parsing type types mismatch invalid line near token unexpected";
    complaint.split(' ').all(|word| word.is_empty() || usual.split(' ').any(|it| it == word))
}

/// A message of our machine's, without its numbers and all but the first word of what it quotes.
fn without_particulars(message: &str) -> String {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => part.to_string(),
        _ => part.split([' ', '_']).next().unwrap_or_default().to_string(),
    };
    message
        .split('`')
        .enumerate()
        .map(part)
        .collect::<String>()
        .replace(|c: char| c.is_ascii_digit(), "")
}
