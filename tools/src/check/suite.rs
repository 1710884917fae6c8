//! Tries all the programs of a stage.

use std::collections::HashSet;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use driver::io::{Result, parallel};

use super::compiler::has_labels;
use super::discovery::{self, Habits, Workaround};
use super::programs::{self, Program};
use super::random::{Abilities, Generated};
use super::spelling::Spelling;
use super::trial::{Bench, Trial};
use super::verdict::{Judge, Problem, Verdict, has_only_crashed, says_error};
use super::{constructs, execution, layout};

/// Each hang takes the whole timeout, so after this many the other programs are left out.
const MOST_HANGS: usize = 24;
/// Of the generated programs that fail, this many are shrunk.
const MOST_SHRUNK: usize = 5;

#[derive(Clone)]
pub struct Test {
    pub program: Program,
    pub verdict: Verdict,
    /// `None` if it has been skipped.
    pub trial: Option<Trial>,
    /// What the compiler has said, and does not say when all is well.
    pub said: Vec<String>,
    /// How the other programs avoid this failure, if they do.
    pub workaround: Option<Workaround>,
}

impl Test {
    fn new(program: Program, verdict: Verdict, trial: Option<Trial>) -> Test {
        Test { program, verdict, trial, said: Vec::new(), workaround: None }
    }
}

/// Tries further programs, once the compiler's habits are known.
pub struct Examiner<'a> {
    bench: &'a Bench,
    spelling: Spelling,
    judge: Judge,
}

impl Examiner<'_> {
    pub fn attempt(&self, program: Program) -> Result<Test> {
        let trial = self.bench.trial(&program, &program.short, &self.spelling)?;
        let verdict = self.judge.well_formed(&trial, false);
        Ok(test(program, verdict, trial, &self.judge))
    }
}

pub struct Outcome {
    pub stage: u8,
    /// How the compiler's spelling differs from the usual one. `None` if none works.
    pub spelling: Option<Vec<&'static str>>,
    pub tests: Vec<Test>,
    /// What the student should know about the whole run.
    pub notes: Vec<String>,
}

/// There is no examiner if not even the smallest program works.
pub fn run(
    bench: &Bench,
    seeds: impl Iterator<Item = u64>,
) -> Result<(Outcome, Option<Examiner<'_>>)> {
    let habits = match discovery::discover(bench)? {
        Ok(habits) => habits,
        Err(trial) if discovery::is_compiled(&trial) || trial.exits() && !says_error(&trial) => {
            return Ok((nothing_runs(bench, trial), None));
        }
        Err(trial) => return Ok((nothing_compiles(bench, trial), None)),
    };
    let mut programs = programs::of_stage(bench.stage);
    // A program with an unmatched bracket has no prefix form, and one in that form has it already.
    programs.retain(|it| !habits.spelling.is_prefix() || !it.is_prefix && it.ill_formed.is_none());
    let hangs = AtomicUsize::new(0);
    let attempt = |program: &Program, short: &str| -> Result<Option<Trial>> {
        let trial = (hangs.load(Ordering::Relaxed) < MOST_HANGS)
            .then(|| bench.trial(program, short, &habits.spelling));
        let trial = trial.transpose()?;
        hangs.fetch_add(trial.iter().filter(|trial| trial.has_hung()).count(), Ordering::Relaxed);
        Ok(trial)
    };
    let trials = parallel::for_each("programs", &programs, |program| {
        let Some(right) = attempt(program, &program.short)? else { return Ok((None, None)) };
        let wrong = program.ill_formed.as_ref().filter(|_| right.has_right_output());
        Ok((Some(right), wrong.map_or(Ok(None), |wrong| attempt(program, wrong))?))
    })?;
    let judge = Judge::new(&habits.smallest, trials.iter().filter_map(|(right, _)| right.as_ref()));

    let mut notes = Vec::new();
    let executables =
        trials.iter().filter_map(|(right, _)| right.as_ref().filter(|it| it.has_right_output()));
    if executables.filter_map(|trial| trial.compilation.executable.as_ref()).any(has_labels) {
        notes.push("The executables still have labels, which the course's simulator refuses. Add the program that translates them to the command.".into());
    }
    let mut tests = vec![ending_test(bench, &habits, &judge)];
    tests.extend(bare_test(bench, &habits, &judge));
    for (program, trial, workaround) in habits.workarounds {
        let verdict = judge.well_formed(&trial, false);
        tests.push(Test { workaround: Some(workaround), ..test(program, verdict, trial, &judge) });
    }
    tests.extend(programs.into_iter().zip(trials).map(|(program, (right, wrong))| {
        let is_dropped = layout::tokens(&program.short).any(|it| habits.dropped.contains(&it));
        match is_dropped && program.is_optional {
            true => Test::new(program, Verdict::Absent, None),
            false => named_test(program, right, wrong, &judge),
        }
    }));
    require_what_passes_elsewhere(&mut tests, &judge);
    let spelling = Some(habits.spelling.differences());
    let examiner = Examiner { bench, spelling: habits.spelling, judge };
    if hangs.into_inner() < MOST_HANGS {
        tests.extend(random_tests(&examiner, Abilities::shown_by(&passed_names(&tests)), seeds)?);
    }
    let outcome = Outcome { stage: bench.stage, spelling, tests, notes };
    Ok((with_library_note(outcome, bench), Some(examiner)))
}

/// A construct is not absent if another program has it and passes. That can be told only where
/// the tokens show it, and not the types.
fn require_what_passes_elsewhere(tests: &mut [Test], judge: &Judge) {
    let passed =
        tests.iter().filter(|it| it.verdict == Verdict::Passed && it.program.goes_by_tokens);
    let sound = passed.flat_map(|it| constructs::of_program(&it.program)).collect();
    for Test { program, verdict, trial, .. } in tests {
        if let (Verdict::Absent, Some(trial)) = (*verdict, trial)
            && program.goes_by_tokens
            && program.ill_formed.is_none()
            && !program.is_prefix
            && program.feature != discovery::SMALLEST
            && constructs::are_known(program, &sound)
        {
            *verdict = judge.well_formed(trial, false);
        }
    }
}

fn passed_names(tests: &[Test]) -> HashSet<&str> {
    tests
        .iter()
        .filter(|test| test.verdict == Verdict::Passed)
        .map(|test| &test.program.name[..])
        .collect()
}

fn test(program: Program, verdict: Verdict, trial: Trial, judge: &Judge) -> Test {
    let said = judge.complaints(&trial).into_iter().map(String::from).collect();
    Test { said, ..Test::new(program, verdict, Some(trial)) }
}

fn ending_test(bench: &Bench, habits: &Habits, judge: &Judge) -> Test {
    let (program, trial) = (discovery::smallest_program(bench.stage), habits.smallest.clone());
    let verdict = match judge.well_formed(&trial, false) {
        Verdict::Passed if !trial.exits() => Verdict::Failed(Problem::NoExit),
        verdict => verdict,
    };
    test(program, verdict, trial, judge)
}

/// A compiler may insist on a class, say, in every program. If it does not, it must do without.
fn bare_test(bench: &Bench, habits: &Habits, judge: &Judge) -> Option<Test> {
    let trial = habits.bare.clone().filter(discovery::is_compiled)?;
    let program = Program {
        name: "a program with nothing to spare".into(),
        ..discovery::smallest_program(bench.stage)
    };
    Some(test(program, judge.well_formed(&trial, true), trial, judge))
}

fn named_test(program: Program, right: Option<Trial>, wrong: Option<Trial>, judge: &Judge) -> Test {
    let skipped = |program, why| Test::new(program, Verdict::Skipped(why), None);
    let Some(right) = right else { return skipped(program, "the compiler has hung too often") };
    let verdict = judge.well_formed(&right, program.is_optional);
    match wrong {
        _ if program.ill_formed.is_none() => test(program, verdict, right, judge),
        Some(wrong) if verdict == Verdict::Passed => {
            test(program, judge.ill_formed(&wrong, &right), wrong, judge)
        }
        _ => skipped(program, "the same program without its mistake does not work either"),
    }
}

fn random_tests(
    examiner: &Examiner,
    abilities: Abilities,
    seeds: impl Iterator<Item = u64>,
) -> Result<Vec<Test>> {
    let generate = |seed| Generated::new(examiner.bench.stage, abilities, seed);
    let attempt = |program: Program| examiner.attempt(program);
    let seeds: Vec<_> = seeds.collect();
    let mut tests = parallel::for_each("generated programs", &seeds, |&seed| {
        attempt(generate(seed).program())
    })?;
    // Each step of shrinking a hang would take the whole timeout.
    let can_shrink = |&index: &usize| matches!(tests[index].verdict, Verdict::Failed(problem) if !matches!(problem, Problem::Hangs | Problem::EatsMemory));
    let failing: Vec<_> = (0..tests.len()).filter(can_shrink).take(MOST_SHRUNK).collect();
    let shrunk = parallel::for_each("shrinking", &failing, |&index| {
        let smallest = generate(seeds[index]).shrink(|program| {
            Ok(execution::reference(&program).is_some()
                && attempt(program)?.verdict == tests[index].verdict)
        })?;
        attempt(smallest.program())
    })?;
    failing.into_iter().zip(shrunk).for_each(|(index, test)| tests[index] = test);
    Ok(tests)
}

/// Without right output no spelling can be found, so other failures would mean nothing.
fn nothing_runs(bench: &Bench, trial: Trial) -> Outcome {
    let problem = if trial.run().is_some() { Problem::WrongOutput } else { Problem::Unloadable };
    let program = discovery::smallest_program(bench.stage);
    let mut notes = Vec::from_iter((!discovery::is_compiled(&trial)).then(|| source_note(bench)));
    notes.push("The other programs will be tried once this one works.".into());
    let tests = vec![Test::new(program, Verdict::Failed(problem), Some(trial))];
    with_library_note(Outcome { stage: bench.stage, spelling: None, tests, notes }, bench)
}

/// For a compiler that may never have seen the program.
fn source_note(bench: &Bench) -> String {
    let advice = match bench.compiler.command().contains("{source}") {
        true => "If the compiler always reads the same file, and not {source},",
        false => {
            "The program was the command's standard input. If the compiler reads a file, pass it {source}, or"
        }
    };
    format!("{advice} start with `cp {{source}} input.txt;`.")
}

fn nothing_compiles(bench: &Bench, trial: Trial) -> Outcome {
    let problem = if trial.has_hung() {
        Problem::at_limit(&trial)
    } else if has_only_crashed(&trial) {
        Problem::Crashes
    } else {
        Problem::Refuses
    };
    let mut notes =
        vec!["Not even the smallest program compiles, in any spelling that was tried.".to_string()];
    let command = bench.compiler.command();
    let may_read_another = trial.compilation.executable.is_some() && !says_error(&trial);
    if !command.contains("{source}") || may_read_another || problem == Problem::Crashes {
        notes.push(source_note(bench));
    }
    if trial.compilation.executable.is_none() {
        let wanted = if command.contains("{output}") {
            "to {output}"
        } else {
            "that starts with the lines 0 and 2056"
        };
        notes.push(format!("The command wrote no file {wanted}."));
    }
    if command.contains("../") || trial.compilation.printed.contains("../") {
        notes.push(
            "Only this folder is copied, and `../` has only empty folders. Start in one that holds all that the command needs."
                .into(),
        );
    }
    let said = trial.compilation.printed.lines().map(String::from).collect();
    let program = discovery::smallest_program(bench.stage);
    let test = Test { said, ..Test::new(program, Verdict::Failed(problem), Some(trial)) };
    Outcome { stage: bench.stage, spelling: None, tests: vec![test], notes }
}

fn with_library_note(mut outcome: Outcome, bench: &Bench) -> Outcome {
    let is_of_run = |test: &Test| {
        test.trial.as_ref().is_some_and(|trial| trial.run().is_some())
            && test.program.ill_formed.is_none()
    };
    // The course keeps it beside the simulator, and the stages in folders below that.
    let places = ["library.lib", "../library.lib", "../../library.lib"];
    if bench.library.is_none()
        && let Some(path) = places.into_iter().find(|path| Path::new(path).exists())
        && outcome.failures().any(is_of_run)
    {
        outcome.notes.push(format!(
            "The executables ran with the built-in library. To use yours, add `--library {path}`."
        ));
    }
    outcome
}

impl Outcome {
    pub fn failures(&self) -> impl Iterator<Item = &Test> {
        self.tests.iter().filter(|test| matches!(test.verdict, Verdict::Failed(_)))
    }
}
