//! The way from an ordinary instruction to physical memory.

use super::chunks::Words;
use crate::Word;

pub(super) trait Bus {
    /// Whether it needs `set_clock`.
    const HAS_CLOCK: bool = false;

    /// Before each access: how many steps are left, with that of this instruction.
    #[inline(always)]
    fn set_clock(&mut self, _steps_left: u64) {}

    fn words(&self) -> &Words;

    fn load(&mut self, at: usize) -> Word;

    /// Stores all the words from `at` on, or gives `None` and stores none.
    fn store<const N: usize>(&mut self, at: usize, words: [Word; N]) -> Option<()>;

    #[inline(always)]
    fn load_all<const N: usize>(&mut self, at: usize) -> [Word; N] {
        let mut words = [Word::EMPTY; N];
        for (index, word) in words.iter_mut().enumerate() {
            *word = self.load(at + index);
        }
        words
    }
}

/// For one core, it is just the words.
impl Bus for Words {
    #[inline(always)]
    fn words(&self) -> &Words {
        self
    }

    #[inline(always)]
    fn load(&mut self, at: usize) -> Word {
        self[at]
    }

    #[inline(always)]
    fn store<const N: usize>(&mut self, at: usize, words: [Word; N]) -> Option<()> {
        self[at..at + N].copy_from_slice(&words);
        Some(())
    }

    #[inline(always)]
    fn load_all<const N: usize>(&mut self, at: usize) -> [Word; N] {
        self[at..at + N].try_into().expect("there are N words")
    }
}
