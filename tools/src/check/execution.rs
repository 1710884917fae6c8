//! Runs executables: the student's, and the one that our own compiler makes, as the reference.

use debugger::assembly::Assembly;
use expos::{library, xexe};
use frontend::{Diagnostic, Severity, Source};
use xsm_machine::{Console, Machine, OutputClosed, Stop, Word};

use super::layout;
use super::programs::Program;

/// Twenty times what the longest program takes, with a naive compiler and the course's library.
pub const MOST_STEPS: u64 = 10_000_000;
const MOST_WORDS: usize = 3000;

pub struct Script<'a> {
    input: std::slice::Iter<'a, String>,
    pub output: Vec<String>,
}

impl Script<'_> {
    pub fn new(input: &[String]) -> Script<'_> {
        Script { input: input.iter(), output: Vec::new() }
    }
}

impl Console for Script<'_> {
    fn read(&mut self) -> Option<Word> {
        self.input.next().map(|word| word.as_str().into())
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.output.push(word.to_string());
        if self.output.len() < MOST_WORDS { Ok(()) } else { Err(OutputClosed) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    Exit,
    Fault,
    Endless,
}

impl Ending {
    fn of(stop: &Stop) -> Ending {
        match stop {
            Stop::Halted => Ending::Exit,
            Stop::Paused | Stop::OutputClosed => Ending::Endless,
            _ => Ending::Fault,
        }
    }
}

#[derive(Clone)]
pub struct Run {
    pub output: Vec<String>,
    pub ending: Ending,
    /// What the machine has to say. It is worked out only for a run that has gone wrong.
    pub explanations: Vec<String>,
}

pub fn run(
    executable: Assembly,
    library: Option<Assembly>,
    input: &[String],
    expected: &[String],
) -> Run {
    let mut script = Script::new(input);
    let mut run = debugger::Run::for_executable(Default::default(), executable, library);
    let (stop, mut messages) = run.run_quietly(&mut script, MOST_STEPS);
    let ending = Ending::of(&stop);
    messages.truncate(2);
    if ending == Ending::Fault {
        messages.push(run.explain(&stop));
    }
    if script.output != expected && ending != Ending::Endless {
        messages.extend(run.explain_unwritten_read());
    }
    Run {
        output: script.output,
        ending,
        explanations: messages.iter().map(|it| it.text()).collect(),
    }
}

pub fn load(executable: &Assembly, library: Option<&Assembly>) -> Machine {
    let library = library.map_or_else(library::built_in, |it| it.image.words.clone());
    expos::load(&executable.image.words, &library)
}

/// A program as our compiler has compiled it.
pub struct Reference {
    pub source: Source,
    pub code: xsm_machine::Program,
}

impl Reference {
    pub fn of(program: &Program) -> Option<Reference> {
        let source = source_of(program, &program.short);
        let code = frontend::compile(&source, stage7_oexpl::compile).0?;
        Some(Reference { source, code })
    }

    pub fn machine(&self) -> Machine {
        let mut machine = expos::load(&xexe::words(&self.code), &library::built_in());
        machine.supervise(&self.code);
        machine
    }

    pub fn run(&self, input: &[String]) -> (Vec<String>, Ending) {
        let mut script = Script::new(input);
        let stop = expos::run(&mut self.machine(), &mut script, MOST_STEPS);
        (script.output, Ending::of(&stop))
    }

    /// `None` if it does not run to its end.
    pub fn output(&self, input: &[String]) -> Option<Vec<String>> {
        let (output, ending) = self.run(input);
        (ending == Ending::Exit).then_some(output)
    }
}

fn source_of(program: &Program, short: &str) -> Source {
    Source::new("program.expl", &layout::program(short, program.first, 8))
}

/// What a program prints when our compiler has compiled it.
pub fn reference(program: &Program) -> Option<Vec<String>> {
    Reference::of(program)?.output(&program.input)
}

/// An ill-formed program, and why our compiler refuses it.
pub fn objection(program: &Program) -> Option<(Source, Diagnostic)> {
    let source = source_of(program, program.ill_formed.as_ref()?);
    let report = frontend::compile(&source, stage7_oexpl::compile).1;
    let error = report.diagnostics().into_iter().find(|it| it.severity() == Severity::Error)?;
    Some((source, error.clone()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::programs::of_stage;

    #[test]
    fn what_each_program_prints() {
        let (ill_formed, right): (Vec<_>, Vec<_>) =
            of_stage(8).into_iter().partition(|program| program.ill_formed.is_some());
        assert!(ill_formed.len() >= 40 && right.len() >= 150);
        let line = |program: &Program| {
            let output = reference(program).unwrap_or_else(|| panic!("{} fails", program.name));
            format!("{}: {}\n", program.name, output[output.len().saturating_sub(6)..].join(" "))
        };
        insta::assert_snapshot!(right.iter().map(line).collect::<String>());
    }
}
