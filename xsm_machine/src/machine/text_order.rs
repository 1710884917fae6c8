//! A cache that lets the fast paths put two texts in order. A word only names its text, and the table of
//! texts is behind a lock.

use std::cmp::Ordering;

use crate::{Word, spellings};

pub(super) const KEPT: usize = 256;

/// A word's bytes and their count, as two numbers that compare as the texts do.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Key {
    pub(super) word: Word,
    pub(super) halves: [i64; 2],
}

#[derive(Clone)]
pub(super) struct TextOrder {
    pub(super) keys: [Key; KEPT],
    /// `spellings::epoch` when it was last emptied.
    epoch: u64,
}

/// Translated code works this out too.
fn place_of(word: Word) -> usize {
    (word.spelling() ^ word.number() as u32) as usize % KEPT
}

impl Key {
    fn of(word: Word) -> Option<Key> {
        let (text, mut bytes) = (word.bytes(), [0; Word::CAPACITY + 1]);
        bytes[..Word::CAPACITY].get_mut(..text.len())?.copy_from_slice(&text);
        bytes[Word::CAPACITY] = text.len() as u8;
        let whole = u128::from_be_bytes(bytes);
        Some(Key { word, halves: [whole >> 64, whole].map(|half| half as i64 ^ i64::MIN) })
    }
}

impl TextOrder {
    pub(super) fn new() -> TextOrder {
        TextOrder {
            keys: [Key::of(Word::EMPTY).expect("it is short"); KEPT],
            epoch: spellings::epoch(),
        }
    }

    pub(super) fn learn(&mut self, word: Word) {
        if let Some(key) = Key::of(word) {
            self.keys[place_of(word)] = key;
        }
    }

    /// A word that was made from input may name another text by now.
    #[inline]
    pub(super) fn refresh(&mut self) {
        if self.epoch != spellings::epoch() {
            *self = TextOrder::new();
        }
    }

    /// `None` unless one is text, and both have been learnt.
    #[inline(always)]
    pub(super) fn of(&self, a: Word, b: Word) -> Option<Ordering> {
        let halves = |word| {
            Some(self.keys[place_of(word)]).filter(|key| key.word == word).map(|key| key.halves)
        };
        Some(halves(a)?.cmp(&halves(b)?)).filter(|_| a.is_text() || b.is_text())
    }
}
