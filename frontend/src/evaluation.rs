//! What the evaluators of stages 1 to 3 share: their console, their arithmetic and their faults.

use xsm_machine::{Arithmetic, Span, Word};

/// A program that is ready to be evaluated.
pub type Evaluation = Box<dyn FnOnce(&mut dyn World) -> Result<(), Halt>>;

/// All that is outside the program.
pub trait World {
    /// The next word of input, for the statement at `span`.
    fn read(&mut self, span: Span) -> Result<Word, Halt>;

    /// Prints a word.
    fn write(&mut self, word: Word) -> Result<(), Halt>;

    /// Comes before each statement and each test of a condition, so that a loop can be stopped.
    fn step(&mut self, span: Span) -> Result<(), Halt>;
}

/// Why an evaluation has ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Halt {
    /// With the operation and its left operand.
    DivisionByZero(Span, Arithmetic, i32),
    /// An operand is this text.
    TextInArithmetic(Span, Word),
    /// This statement reads, and gets nothing.
    NoInput(Span),
    /// The output cannot be written.
    NoOutput,
    /// The world has stopped it here.
    Stopped(Span),
}

/// Does what the machine's instruction would do for the expression at `span`.
pub fn calculate(operation: Arithmetic, left: Word, right: Word, span: Span) -> Result<Word, Halt> {
    if let Some(text) = [left, right].into_iter().find(|word| word.is_text()) {
        return Err(Halt::TextInArithmetic(span, text));
    }
    let result = operation.apply(left.number(), right.number());
    result.map(Word::from).ok_or(Halt::DivisionByZero(span, operation, left.number()))
}
