//! Words made from input, whose texts take memory only while the machine holds them.

use std::collections::HashSet;

use crate::{Word, spellings};

/// Makes words as [`Word::from_bytes`] does, but can forget their texts again.
#[derive(Default)]
pub struct InputWords {
    borrowed: HashSet<u32>,
    /// How many were left by the last `keep_only`.
    kept: usize,
}

/// It takes this many new texts to pay for a search of the machine.
const WORTH_A_SEARCH: usize = 20_000;

impl InputWords {
    /// The word that is spelt `text`.
    pub fn word(&mut self, text: &[u8]) -> Word {
        Word::spelt(text, |text| spellings::lend(text, |index| self.borrowed.insert(index)))
    }

    /// Whether it is time for `keep_only`.
    pub fn is_crowded(&self) -> bool {
        self.borrowed.len() > self.kept + WORTH_A_SEARCH
    }

    /// Forgets the texts of its words that are not among `held`. Those words must not be used again.
    pub fn keep_only(&mut self, held: impl IntoIterator<Item = Word>) {
        let held = held.into_iter().map(Word::spelling).filter(|&index| index > spellings::EMPTY);
        let held: HashSet<_> = held.collect();
        self.borrowed.extract_if(|index| !held.contains(index)).for_each(spellings::give_back);
        self.kept = self.borrowed.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endless_input_uses_the_same_entries_again() {
        let mut input = InputWords::default();
        let (held, shared) = (input.word(b"held"), input.word(b"also a literal"));
        assert_eq!(shared, Word::from("also a literal"));
        for number in 0..5 * WORTH_A_SEARCH {
            let word = input.word(format!("w{number}").as_bytes());
            assert!((word.spelling() as usize) < 2 * WORTH_A_SEARCH);
            if input.is_crowded() {
                input.keep_only([held]);
            }
        }
        assert_eq!([held, shared].map(|word| word.to_string()), ["held", "also a literal"]);
    }

    #[test]
    fn a_text_stays_while_any_reader_holds_it() {
        let (mut one, mut other) = (InputWords::default(), InputWords::default());
        let word = one.word(b"read twice");
        assert_eq!(other.word(b"read twice"), word);
        other.keep_only([]);
        other.word(b"another text");
        assert_eq!(word.to_string(), "read twice");
    }
}
