//! Finds the spelling that the compiler takes, and how it behaves when all is well.

use driver::io::{Result, parallel};

use super::compiler::has_labels;
use super::layout;
use super::programs::Program;
use super::spelling::{CHOICES, SPARE_FUNCTION, Spelling};
use super::trial::{Bench, Trial};

/// A spelling is tried that differs from the usual one in at most this many basic choices.
const MOST_DIFFERENCES: usize = 3;
/// A compiler that hangs this often on the smallest program will not be helped by another spelling.
const MOST_HANGS: usize = 4;

pub const SMALLEST: &str = "the smallest program";

pub struct Habits {
    pub spelling: Spelling,
    /// The trial of the smallest program.
    pub smallest: Trial,
    /// Its trial without padding, if the compiler needs some.
    pub bare: Option<Trial>,
    /// The tokens that it seems to take only because its lexer drops what it does not know.
    pub dropped: Vec<&'static str>,
    /// For each mistake that the spelling works round: a program, its trial without that, and the way round.
    pub workarounds: Vec<(Program, Trial, Workaround)>,
}

#[derive(Clone)]
pub struct Workaround {
    pub name: &'static str,
    pub advice: &'static str,
    /// The program as the compiler takes it.
    pub taken: String,
}

/// How well a trial has gone. A parser may write the executable, and then stumble over a last `;`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Success {
    None,
    /// It has failed, but not with a syntax error.
    Parsed,
    /// The compiler has written its code and has not complained, but the output is wrong.
    Accepted,
    RightWithComplaint,
    Right,
}

pub fn smallest_program(stage: u8) -> Program {
    let program =
        if stage == 1 { Program::new(1, "40 + 2") } else { Program::new(2, "a = 42; write(a);") };
    Program { feature: SMALLEST, name: SMALLEST.into(), ..program }
}

/// If the smallest program works in no spelling, this gives the trial that has come nearest.
pub fn discover(bench: &Bench) -> Result<std::result::Result<Habits, Trial>> {
    let smallest = smallest_program(bench.stage);
    let (success, mut spelling, trial) =
        best(bench, &smallest, &basic_spellings(bench.stage), None)?;
    if success <= Success::Accepted {
        return Ok(Err(trial));
    }
    let bare = Some(spelling.without_padding()).filter(|bare| *bare != spelling);
    let bare = bare.map(|bare| bench.trial(&smallest, &smallest.short, &bare)).transpose()?;
    let mut probes = vec![smallest];
    let choices = CHOICES.iter().enumerate().filter(|(_, it)| it.stages.contains(&bench.stage));
    // A mistake is looked for last, when it cannot be confused with a spelling.
    let (mistakes, spellings): (Vec<_>, Vec<_>) = choices.partition(|it| it.1.advice.is_some());
    for (index, choice) in spellings.into_iter().chain(mistakes) {
        let Some((first, short)) = choice.probe.filter(|_| spelling.0[index] == 0) else {
            continue;
        };
        let probe = Program { input: vec!["42".into()], ..Program::new(first, short) };
        let mut ways: Vec<_> =
            (0..=choice.ways.len()).map(|way| spelling.with(index, way)).collect();
        if first >= 6 && spelling.0[SPARE_FUNCTION] == 0 {
            let plain = ways.clone();
            ways.extend(
                [2, 1]
                    .iter()
                    .flat_map(|&way| plain.iter().map(move |it| it.with(SPARE_FUNCTION, way))),
            );
        }
        let (success, found, _) = best(bench, &probe, &ways, Some(&trial))?;
        probes.push(probe);
        // A lexer may drop a `!` that it does not know, so only the right output shows that it is known.
        let least = if found.differences().contains(&"`!`") {
            Success::RightWithComplaint
        } else {
            Success::Accepted
        };
        if success >= least {
            spelling = found;
        }
    }
    learn_output_name(bench, &spelling)?;
    let (dropped, workarounds) =
        (dropped(bench, &spelling)?, workarounds(bench, &spelling, &probes)?);
    Ok(Ok(Habits { spelling, smallest: trial, bare, dropped, workarounds }))
}

/// For each way round a mistake, the first of the programs that needs it.
fn workarounds(
    bench: &Bench,
    spelling: &Spelling,
    programs: &[Program],
) -> Result<Vec<(Program, Trial, Workaround)>> {
    let mut found = Vec::new();
    for (index, choice) in CHOICES.iter().enumerate().filter(|(it, _)| spelling.0[*it] != 0) {
        let (Some(advice), name) = (choice.advice, choice.ways[spelling.0[index] - 1].0) else {
            continue;
        };
        for program in programs {
            let [without, with] = [0, spelling.0[index]]
                .map(|way| bench.trial(program, &program.short, &spelling.with(index, way)));
            let (without, with) = (without?, with?);
            if with.has_right_output() && !without.has_right_output() {
                let (feature, test) = (SMALLEST, format!("a program without {name}"));
                let program = Program { feature, name: test, ..program.clone() };
                found.push((program, without, Workaround { name, advice, taken: with.text }));
                break;
            }
        }
    }
    Ok(found)
}

/// A compiler that takes `40 * + 2` has never seen the `*`.
fn dropped(bench: &Bench, spelling: &Spelling) -> Result<Vec<&'static str>> {
    let (sum, mut dropped) = (Program::new(1, "40 + 2"), Vec::new());
    for operator in ["-", "*", "/", "%"].into_iter().filter(|_| !spelling.is_prefix()) {
        let trial = bench.trial(&sum, &format!("40 {operator} + 2"), spelling)?;
        dropped.extend(trial.has_right_output().then_some(operator));
    }
    if bench.stage >= 3 && drops_not(bench, spelling)? {
        dropped.push("NOT");
    }
    Ok(dropped)
}

/// A condition is still whole without its `NOT`. If nonsense in its place gives the same code, the
/// compiler has never seen the word.
fn drops_not(bench: &Bench, spelling: &Spelling) -> Result<bool> {
    let program = Program::new(3, "if (NOT (2 < 1)) then write(42); endif;");
    let code_with = |word| -> Result<Option<String>> {
        let trial = bench.trial(&program, &program.short.replace("NOT", word), spelling)?;
        Ok(trial.compilation.executable.map(|file| file.text().into()))
    };
    let code = code_with("NOT")?;
    Ok(code.is_some() && code == code_with("ZQX")?)
}

/// Whether the executable has one of the smallest program's numbers, with no word of an error.
pub fn is_compiled(trial: &Trial) -> bool {
    let code = trial.compilation.executable.as_ref().map_or("", |file| file.text());
    let has_number = layout::tokens(code).any(|token| matches!(token, "40" | "42"));
    has_number && !trial.has_hung() && mentions(trial, "error") == 0
}

fn mentions(trial: &Trial, word: &str) -> usize {
    trial.compilation.printed.to_lowercase().matches(word).count()
}

/// The first of the spellings that does best. `good` is a trial that has gone well, if there is one.
fn best(
    bench: &Bench,
    program: &Program,
    spellings: &[Spelling],
    good: Option<&Trial>,
) -> Result<(Success, Spelling, Trial)> {
    let success = |trial: &Trial| {
        let is_quiet = mentions(trial, "error") <= good.map_or(0, |good| mentions(good, "error"))
            && good.is_none_or(|good| good.compilation.exit == trial.compilation.exit);
        match (trial.has_right_output(), is_quiet) {
            (true, true) => Success::Right,
            (true, false) => Success::RightWithComplaint,
            (false, true) if trial.exits() || is_compiled(trial) => Success::Accepted,
            _ if trial.has_hung() || mentions(trial, "syntax") > 0 => Success::None,
            _ => Success::Parsed,
        }
    };
    let (mut best, mut hangs) = (None::<(Success, Spelling, Trial)>, 0);
    // The usual spelling mostly works, so it goes first and alone.
    for batch in [&spellings[..1]].into_iter().chain(spellings[1..].chunks(2 * parallel::cores())) {
        let trials = parallel::for_each("finding the spelling", batch, |it| {
            bench.trial(program, &program.short, it)
        })?;
        for (spelling, trial) in batch.iter().zip(trials) {
            hangs += usize::from(trial.has_hung());
            if best.as_ref().is_none_or(|best| success(&trial) > best.0) {
                best = Some((success(&trial), spelling.clone(), trial));
            }
        }
        if hangs >= MOST_HANGS || best.as_ref().is_some_and(|best| best.0 == Success::Right) {
            break;
        }
    }
    Ok(best.expect("the usual spelling has been tried"))
}

/// The mixes of basic choices, those nearest to the usual spelling first.
fn basic_spellings(stage: u8) -> Vec<Spelling> {
    let mut spellings = vec![Spelling::default()];
    for (index, choice) in
        CHOICES.iter().enumerate().filter(|(_, it)| it.is_basic && it.stages.contains(&stage))
    {
        let with_room = spellings.iter().filter(|it| it.differences().len() < MOST_DIFFERENCES);
        let others =
            with_room.flat_map(|it| (1..=choice.ways.len()).map(|way| it.with(index, way)));
        spellings.extend(others.collect::<Vec<_>>());
    }
    spellings.sort_by_key(|spelling| spelling.differences().len());
    spellings
}

/// Many compilers write a file with labels, and then one without. If the second step fails on
/// some program, the first file must not be taken for the result.
fn learn_output_name(bench: &Bench, spelling: &Spelling) -> Result {
    if bench.stage >= 3 {
        let program = Program::new(3, "a = 0; while (a < 2) do a = a + 1; endwhile; write(a);");
        let trial = bench.trial(&program, &program.short, spelling)?;
        if let Some(file) = trial
            .compilation
            .executable
            .as_ref()
            .filter(|file| trial.has_right_output() && !has_labels(file))
        {
            bench.compiler.output_name.get_or_init(|| file.name().into());
        }
    }
    Ok(())
}
