//! The sizes that memory and all its caches have in common.

use crate::Word;

/// The caches work in chunks of this many words: the smallest page of any model.
pub(super) const CHUNK: usize = 256;
/// NEXSM's memory, which is the largest, has this many.
pub(super) const CHUNKS: usize = 288;
pub(super) const WORDS: usize = CHUNKS * CHUNK;

pub(super) type Words = [Word; WORDS];
