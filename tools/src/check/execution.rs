//! Runs executables: the student's, and the one that our own compiler makes, as the reference.

use debugger::assembly::Assembly;
use expos::{library, xexe};
use frontend::Source;
use xsm_machine::{Console, OutputClosed, Stop, Word};

use super::layout;
use super::programs::Program;

/// Twenty times what the longest program takes, with a naive compiler and the course's library.
const MOST_STEPS: u64 = 10_000_000;
const MOST_WORDS: usize = 3000;

struct Script<'a> {
    input: std::slice::Iter<'a, String>,
    output: Vec<String>,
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
    let mut script = Script { input: input.iter(), output: Vec::new() };
    let mut run = debugger::Run::for_executable(Default::default(), executable, library);
    let (stop, mut messages) = run.run_quietly(&mut script, MOST_STEPS);
    let ending = match stop {
        Stop::Halted => Ending::Exit,
        Stop::Paused | Stop::OutputClosed => Ending::Endless,
        _ => Ending::Fault,
    };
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

/// What a program prints when our compiler has compiled it. `None` if it does not run to its end.
pub fn reference(program: &Program) -> Option<Vec<String>> {
    let source = Source::new("program.expl", &layout::program(&program.short, program.first, 8));
    let code = frontend::compile(&source, stage7_oexpl::compile).0?;
    let mut machine = expos::load(&xexe::words(&code), &library::built_in());
    machine.supervise(&code);
    let mut script = Script { input: program.input.iter(), output: Vec::new() };
    (expos::run(&mut machine, &mut script, MOST_STEPS) == Stop::Halted).then_some(script.output)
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
