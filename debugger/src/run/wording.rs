//! The messages that a run on the machine and an evaluation have in common.

use std::fmt::Display;

use frontend::{Diagnostic, count};
use xsm_machine::{Arithmetic, Word};

pub(super) fn labelled(message: impl Display, label: impl Display) -> Diagnostic {
    Diagnostic::error(message).label(label).clone()
}

/// The user has stopped the run.
pub fn interrupted() -> Diagnostic {
    labelled("interrupted", "it had got this far")
}

/// The run has reached its limit.
pub fn out_of_steps(steps: u64) -> Diagnostic {
    let message = format!("stopped after {}, the limit of --max-steps", count(steps, "step"));
    labelled(message, "it had got this far")
}

/// A read finds nothing.
pub fn input_ended() -> Diagnostic {
    labelled("the program reads, but the input has ended", "nothing is left to read")
}

/// The label of a division by zero.
pub fn by_zero(operation: Arithmetic, left: Word) -> String {
    format!("this is {} {} 0", left.normalized(), operation.symbol())
}

/// An operand is no number.
pub fn text_in_arithmetic(text: Word) -> Diagnostic {
    let mut error =
        labelled(format!("arithmetic on the text {text:?}"), format!("{text:?} is not a number"));
    error.note("an integer variable holds text if that is what was read into it");
    error
}

/// The warning for a word that is no integer.
pub fn read_into_integer(word: Word) -> Option<Diagnostic> {
    if word == word.normalized() && !word.is_text() {
        return None;
    }
    let (text, number) = (word.to_string(), word.number());
    let (what, label) = if text.parse::<i32>().is_ok() {
        return None;
    } else if text.is_empty() {
        ("an empty line".into(), "it counts as 0".into())
    } else if word.is_text() {
        (
            format!("the text {word:?}"),
            "it compares as text, and arithmetic on it is a fault".into(),
        )
    } else if text.contains(|c: char| c.is_ascii_digit()) {
        (format!("{text}, which is too large,"), format!("it wraps round to {number}"))
    } else {
        (format!("the text {word:?}"), "it counts as 0".to_string())
    };
    Some(Diagnostic::warning(format!("{what} is read into an integer")).label(label).clone())
}
