//! Lets one core run ahead of the other, with the result that strict alternation would have.
//!
//! In each *round* the leader runs one instruction, and then the follower. Here the leader runs many rounds alone,
//! and notes each word that it uses. The follower then runs the same rounds, and sees each word as it was in its round.
//! It stops before it would change a word that the leader uses later. The leader then goes back to that round.

use super::bus::Bus;
use super::chunks::{WORDS, Words};
use crate::Word;

#[derive(Clone)]
pub(super) struct Journal {
    uses: Vec<Use>,
    /// How many of those have been repeated.
    repeated: usize,
    /// For each word, the last rounds in which the leader has used it and changed it, or 0.
    latest: Vec<[u8; 2]>,
}

#[derive(Clone, Copy)]
struct Use {
    at: u32,
    round: u8,
    is_change: bool,
    /// The word before that.
    old: Word,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Lead,
    Follow,
    /// The leader runs its first rounds again, to get its registers back.
    Repeat,
}

/// Memory as one of the cores sees it.
pub(super) struct View<'a> {
    pub(super) words: &'a mut Words,
    pub(super) journal: &'a mut Journal,
    pub(super) role: Role,
    /// The one that it is in, of how many.
    pub(super) round: u8,
    pub(super) rounds: u8,
}

impl Journal {
    pub(super) fn new(has_two_cores: bool) -> Journal {
        Journal {
            uses: Vec::new(),
            repeated: 0,
            latest: vec![[0; 2]; if has_two_cores { WORDS } else { 0 }],
        }
    }

    /// Undoes the leader's stores after its first `rounds`, and forgets everything.
    pub(super) fn close(&mut self, rounds: u8, words: &mut Words) {
        self.repeated = 0;
        for it in self.uses.drain(..).rev() {
            self.latest[it.at as usize] = [0; 2];
            if it.round >= rounds && it.is_change {
                words[it.at as usize] = it.old;
            }
        }
    }
}

impl View<'_> {
    #[inline(always)]
    fn note(&mut self, at: usize, new: Word) {
        let (old, round) = (std::mem::replace(&mut self.words[at], new), self.round);
        self.journal.uses.push(Use { at: at as u32, round, is_change: old != new, old });
        let [used, changed] = &mut self.journal.latest[at];
        (*used, *changed) = (round, if old == new { *changed } else { round });
    }

    /// The word as the follower finds it in this round.
    #[inline(always)]
    fn word_now(&self, at: usize) -> Word {
        if self.journal.latest[at][1] <= self.round {
            return self.words[at];
        }
        let is_next = |it: &&Use| it.at as usize == at && it.round > self.round;
        self.journal.uses.iter().find(is_next).expect("the leader changes it later").old
    }
}

impl Bus for View<'_> {
    const HAS_CLOCK: bool = true;

    #[inline(always)]
    fn set_clock(&mut self, steps_left: u64) {
        self.round = self.rounds - steps_left as u8;
    }

    #[inline(always)]
    fn words(&self) -> &Words {
        self.words
    }

    #[inline(always)]
    fn load(&mut self, at: usize) -> Word {
        match self.role {
            Role::Lead => {
                self.note(at, self.words[at]);
                self.words[at]
            }
            Role::Follow => self.word_now(at),
            Role::Repeat => {
                self.journal.repeated += 1;
                self.journal.uses[self.journal.repeated - 1].old
            }
        }
    }

    #[inline(always)]
    fn store<const N: usize>(&mut self, first: usize, words: [Word; N]) -> Option<()> {
        match self.role {
            Role::Lead => {
                for (index, &word) in words.iter().enumerate() {
                    self.note(first + index, word);
                }
            }
            Role::Follow => {
                let mut is_used_later = false;
                for (index, &word) in words.iter().enumerate() {
                    if self.journal.latest[first + index][0] > self.round {
                        // A core that waits for a lock stores the 1 that is there already, which is no change.
                        is_used_later =
                            (self.word_now(first + index) == word && N == 1).then_some(true)?;
                    }
                }
                if !is_used_later {
                    self.words.store(first, words)?;
                }
            }
            Role::Repeat => self.journal.repeated += N,
        }
        Some(())
    }
}
