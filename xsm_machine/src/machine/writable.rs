//! Which words translated code may store to without more ado, where addresses are physical.
//!
//! The translation cache says the same for each chunk. With an entry for each word, a store needs no shift.

use super::Mode;
use super::chunks::{CHUNK, WORDS};
use super::shortcuts::{ChunkMap, USUAL_CHUNKS};

/// Each table has this many more entries at either end, all false. So once an address is known to be
/// in memory, those near it can be looked up too.
pub(super) const MARGIN: usize = CHUNK;

#[derive(Clone)]
pub(super) struct Writable {
    pub(super) in_user_mode: [bool; USUAL_CHUNKS * CHUNK + 2 * MARGIN],
    pub(super) in_kernel_mode: [bool; WORDS + 2 * MARGIN],
}

impl Writable {
    pub(super) const NOTHING: Writable =
        Writable { in_user_mode: [false; _], in_kernel_mode: [false; _] };

    /// For a memory of this many words, with no code in it yet.
    pub(super) fn allow_kernel(&mut self, words: usize) {
        self.in_kernel_mode[MARGIN..][..words].fill(true);
    }

    pub(super) fn set(&mut self, mode: Mode, chunk: usize, is_writable: bool) {
        let words = match mode {
            Mode::User if chunk < USUAL_CHUNKS => &mut self.in_user_mode[..],
            Mode::User => return,
            Mode::Kernel => &mut self.in_kernel_mode[..],
        };
        words[MARGIN + chunk * CHUNK..][..CHUNK].fill(is_writable);
    }

    /// Takes user mode's from its map for writes.
    pub(super) fn follow(&mut self, writes: &ChunkMap) {
        (0..USUAL_CHUNKS).for_each(|chunk| self.set(Mode::User, chunk, writes[chunk] == 0));
    }
}
