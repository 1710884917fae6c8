//! `--evaluate`: gives a stage's evaluator the terminal, and words its faults as a run's.

use std::collections::HashSet;

use debugger::wording;
use frontend::evaluation::{Evaluation, Halt, World};
use frontend::{Diagnostic, Source, Unit};
use xsm_machine::{Cause, Console, Span, Word};

use super::no_input;
use crate::io::{self, Error, InputStyle, Message, Result, Status, Terminal, signals};

/// Output is flushed this often, so that a long computation shows what it has printed.
const STEPS_IN_A_SLICE: u64 = 1 << 18;

struct Outside<'a> {
    source: &'a Source,
    terminal: Terminal,
    steps: u64,
    limit: u64,
    /// The statements that have had a warning, by their starts.
    warned: HashSet<usize>,
}

/// Evaluates a program, for at most `limit` statements and tests of loops.
pub(crate) fn run(
    source: &Source,
    evaluate: fn(&mut Unit) -> Option<Evaluation>,
    limit: u64,
) -> Result {
    let mut unit = Unit::new(source);
    let evaluation = evaluate(&mut unit);
    io::show_report(&unit.report, source)?;
    let evaluation = evaluation.ok_or(Status::BadFile)?;
    signals::catch_ctrl_c();
    let (terminal, warned) = (Terminal::new(InputStyle::Line), HashSet::new());
    let mut outside = Outside { source, terminal, steps: 0, limit, warned };
    let outcome = evaluation(&mut outside);
    outside.terminal.flush()?;
    outcome.map_err(|halt| outside.explain(halt))
}

impl Outside<'_> {
    fn explain(&self, halt: Halt) -> Error {
        let (status, span, diagnostic) = match halt {
            Halt::Stopped(span) | Halt::NoInput(span) if signals::is_interrupted() => {
                (Status::Interrupted, span, wording::interrupted())
            }
            Halt::Stopped(span) => (Status::Fault, span, wording::out_of_steps(self.limit)),
            Halt::NoInput(span) => {
                let mut error =
                    no_input::too_long(&self.terminal).unwrap_or_else(wording::input_ended);
                no_input::add_crowded_line(&mut error, &self.terminal);
                (Status::Fault, span, error)
            }
            Halt::DivisionByZero(span, operation, left) => {
                let mut error = Diagnostic::error(Cause::DivisionByZero);
                error.label(wording::by_zero(operation, left.into()));
                (Status::Fault, span, error)
            }
            Halt::TextInArithmetic(span, text) => {
                (Status::Fault, span, wording::text_in_arithmetic(text))
            }
            // Flushing has reported what is wrong with the output.
            _ => return Status::BadFile.into(),
        };
        Error::new(status, self.at(span, diagnostic))
    }

    fn at(&self, span: Span, mut diagnostic: Diagnostic) -> Message {
        diagnostic.at(span);
        Message::new(diagnostic, Some(self.source))
    }
}

impl World for Outside<'_> {
    fn read(&mut self, span: Span) -> std::result::Result<Word, Halt> {
        let word = self.terminal.read().ok_or(Halt::NoInput(span))?;
        if let Some(warning) = wording::read_into_integer(word)
            && self.warned.insert(span.start())
        {
            self.terminal.flush().map_err(|_| Halt::NoOutput)?;
            io::show(self.at(span, warning));
        }
        Ok(word)
    }

    fn write(&mut self, word: Word) -> std::result::Result<(), Halt> {
        self.terminal.write(word.normalized()).map_err(|_| Halt::NoOutput)
    }

    fn step(&mut self, span: Span) -> std::result::Result<(), Halt> {
        if self.steps == self.limit || signals::is_interrupted() {
            return Err(Halt::Stopped(span));
        }
        self.steps += 1;
        if self.steps.is_multiple_of(STEPS_IN_A_SLICE) {
            self.terminal.flush().map_err(|_| Halt::NoOutput)?;
        }
        Ok(())
    }
}
