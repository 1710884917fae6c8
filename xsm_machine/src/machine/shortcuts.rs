//! The cache of translated addresses. `paging.rs` fills it.

use super::chunks::{CHUNK, CHUNKS, WORDS};

/// For each chunk of an address space, what to add to an address to get the physical one.
pub(super) type ChunkMap = [i32; CHUNKS];

/// In a chunk that has not been looked up, this makes every address negative.
pub(super) const UNKNOWN: i32 = i32::MIN;

#[inline(always)]
pub(super) fn look_up(map: &ChunkMap, address: i32) -> Option<usize> {
    let physical = address.wrapping_add(*map.get(address as u32 as usize / CHUNK)?);
    Some(physical as u32 as usize).filter(|&physical| physical < WORDS)
}

/// The translation cache.
///
/// User mode's is made afresh by `IRET`, so it follows whatever the kernel has done to the page
/// table. It is also emptied if a program, or the other core, writes where the table is.
#[derive(Clone)]
pub(super) struct Shortcuts {
    pub(super) fetch: ChunkMap,
    pub(super) read: ChunkMap,
    /// Never leads to decoded code or to the page table, whose writes need more care.
    pub(super) write: ChunkMap,
    /// With no kernel: all the addresses are below this one, and each is its own physical address.
    pub(super) flat_end: Option<i32>,
    /// No chunk from this one on has been looked up.
    pub(super) used: usize,
}

/// The chunks of a process of the usual size.
pub(super) const USUAL_CHUNKS: usize = 20;

impl Shortcuts {
    pub(super) const NONE: Shortcuts = Shortcuts {
        fetch: [UNKNOWN; CHUNKS],
        read: [UNKNOWN; CHUNKS],
        write: [UNKNOWN; CHUNKS],
        flat_end: None,
        used: USUAL_CHUNKS,
    };

    pub(super) fn clear(&mut self) {
        if self.used > USUAL_CHUNKS {
            *self = Shortcuts::NONE;
        }
        for map in [&mut self.fetch, &mut self.read, &mut self.write] {
            map[..USUAL_CHUNKS].fill(UNKNOWN);
        }
        self.flat_end = None;
    }
}
