//! XEXE, the executable format: eight header words, then one instruction a line.

use std::fmt::Write;

use thiserror::Error;
use xsm_machine::{Program, Word};

use crate::abi;

const HEADER_WORDS: usize = (abi::CODE - abi::HEADER) as usize;

/// Why a file is no executable.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum Invalid {
    /// Its first two words are not numbers.
    #[error("the file does not start with an XEXE header")]
    NoHeader,
    /// The entry point, which is outside the code.
    #[error("the header's entry point, {0}, is not within the code")]
    BadEntry(i32),
    /// How many words it has.
    #[error("the executable has {0} words, and only 2048 fit")]
    TooLong(usize),
}

/// Magic number, entry point, four sizes that no loader reads, library flag, unused.
fn header(program: &Program) -> [i32; HEADER_WORDS] {
    [0, program.origin, 0, 0, 0, 0, 1, 0]
}

/// The text of the file.
pub fn text(program: &Program) -> String {
    let mut text: String = header(program).iter().map(|word| format!("{word}\n")).collect();
    for instruction in program.resolved() {
        writeln!(text, "{instruction}").expect("a string takes any text");
    }
    text
}

/// The file as it lies in memory from `abi::HEADER` on.
pub fn words(program: &Program) -> Vec<Word> {
    header(program).into_iter().map(Word::from).chain(program.words()).collect()
}

/// Checks the words of an executable. Like the course's loader it heeds only the entry point.
pub fn check(words: &[Word]) -> Result<(), Invalid> {
    let entry = match words {
        [magic, entry, ..] if !magic.is_text() && !entry.is_text() => entry.number(),
        _ => return Err(Invalid::NoHeader),
    };
    if words.len() > (abi::STACK - abi::HEADER) as usize {
        return Err(Invalid::TooLong(words.len()));
    }
    if !(abi::HEADER + 2..abi::HEADER + words.len() as i32).contains(&entry) {
        return Err(Invalid::BadEntry(entry));
    }
    Ok(())
}
