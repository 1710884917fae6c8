//! What the tests and the benchmarks share.

pub mod editor;
pub mod generator;

use std::collections::VecDeque;

use driver::cli::stage::Compile;
use frontend::{Source, Unit};
use xsm_machine::{Console, Machine, OutputClosed, Program, Stop, Word};

/// Each stage's package and its compiler.
pub const STAGES: [(&str, Compile); 7] = [
    ("stage1_expr", stage1_expr::compile),
    ("stage2_static", stage2_static::compile),
    ("stage3_flow", stage3_flow::compile),
    ("stage4_vars", stage4_vars::compile),
    ("stage5_functions", stage5_functions::compile),
    ("stage6_types", stage6_types::compile),
    ("stage7_oexpl", stage7_oexpl::compile),
];

/// A console with its input given in advance.
#[derive(Default)]
pub struct Script {
    input: VecDeque<Word>,
    /// What has been printed, a word each.
    pub output: Vec<String>,
}

impl Script {
    /// A console that reads the words of `input`, which spaces separate.
    pub fn typing(input: &str) -> Script {
        Script { input: input.split_whitespace().map(Word::from).collect(), output: Vec::new() }
    }
}

impl Console for Script {
    fn read(&mut self) -> Option<Word> {
        self.input.pop_front()
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.output.push(word.to_string());
        Ok(())
    }
}

/// The error is the text of the diagnostics.
pub fn compile(
    name: &str,
    text: &str,
    compiler: impl FnOnce(&mut Unit) -> Option<Program>,
) -> Result<Program, String> {
    let source = Source::new(name, text);
    let mut unit = Unit::new(&source);
    let program = compiler(&mut unit).filter(|_| unit.report.no_errors().is_some());
    program.ok_or_else(|| unit.report.render(&source))
}

/// A machine about to run an ExpL program, with its run-time checks on.
pub fn load(program: &Program, library: &[Word]) -> Machine {
    let mut machine = expos::load(&expos::xexe::words(program), library);
    machine.supervise(program);
    machine
}

/// Gives what the machine prints, and why it stops.
pub fn run(mut machine: Machine, input: &str) -> (Vec<String>, Stop) {
    let mut script = Script::typing(input);
    let stop = expos::run(&mut machine, &mut script, 50_000_000);
    (script.output, stop)
}
