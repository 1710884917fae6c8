//! Keeps account of the heap's blocks, from what any library is asked and what it answers.

use std::ops::Range;

use xsm_machine::{Machine, Word};

use super::{Mistake, Site};
use crate::abi;
use crate::library::Heap;

const WORDS: usize = (abi::HEADER - abi::HEAP) as usize;

#[derive(Clone, Copy)]
pub(super) enum Service {
    Heapset,
    /// With the size that is asked for.
    Alloc(i32),
    Free(Word),
}

#[derive(Clone, Copy)]
enum Block {
    InUse,
    Freed(Site),
}

#[derive(Clone)]
pub(super) struct Account {
    pub(super) kind: Heap,
    /// For each word of the heap, the block that starts there and its size.
    blocks: Box<[Option<(Block, i32)>; WORDS]>,
    /// For each word of a freed block of which only a part has been used again, where it was freed.
    freed_at: Vec<Option<Site>>,
    in_use: usize,
    pub(super) failed_allocation: Option<Site>,
    codes: [Word; 3],
}

impl Default for Account {
    fn default() -> Account {
        Account {
            kind: Heap::default(),
            blocks: Box::new([None; WORDS]),
            freed_at: vec![None; WORDS],
            in_use: 0,
            failed_allocation: None,
            codes: ["Alloc", "Free", "Heapset"].map(Word::from),
        }
    }
}

impl Account {
    pub(super) fn blocks(&self) -> impl Iterator<Item = (Range<i32>, bool)> {
        let blocks = self.blocks.iter().enumerate();
        blocks.filter_map(|(index, block)| {
            block.map(|(block, size)| (words(index, size), matches!(block, Block::Freed(_))))
        })
    }

    #[inline(always)]
    pub(super) fn service(&self, code: Word, argument: Word) -> Option<Service> {
        Some(match self.codes.iter().position(|&known| known == code)? {
            0 => Service::Alloc(argument.number().clamp(1, self.kind.largest())),
            1 => Service::Free(argument),
            _ => Service::Heapset,
        })
    }

    /// What is wrong with asking for `service` now.
    #[inline(always)]
    pub(super) fn mistake_in(&self, service: Service) -> Option<Mistake> {
        match service {
            Service::Heapset if self.in_use > 0 => Some(Mistake::BlocksLost(self.in_use)),
            Service::Free(address) => match self.blocks[index_of(address)?]? {
                (Block::Freed(site), _) => Some(Mistake::SecondFree(site)),
                (Block::InUse, _) => None,
            },
            _ => None,
        }
    }

    /// Notes what the library has done, and shuts the program's references out of freed blocks.
    #[inline(always)]
    pub(super) fn finish(
        &mut self,
        service: Service,
        result: Word,
        site: Site,
        machine: &mut Machine,
    ) {
        match service {
            Service::Heapset => {
                // They are lost, which has been said once for all of them.
                self.blocks.fill(None);
                (self.in_use, self.failed_allocation) = (0, None);
                machine.allow_references(abi::HEAP..abi::HEADER, true);
            }
            Service::Alloc(size) => match index_of(result) {
                Some(index) => {
                    // Nearly always, a block takes the place of one just like it.
                    if self.blocks[index].is_none_or(|(_, old)| old != size) {
                        self.make_room(index, size);
                    }
                    let old = self.blocks[index].replace((Block::InUse, size));
                    self.in_use += usize::from(!matches!(old, Some((Block::InUse, _))));
                    machine.allow_references(words(index, size), true);
                }
                None => self.failed_allocation = Some(site),
            },
            Service::Free(address) => {
                if let Some(index) = index_of(address)
                    && let Some((block @ Block::InUse, size)) = &mut self.blocks[index]
                {
                    *block = Block::Freed(site);
                    self.in_use -= 1;
                    machine.allow_references(words(index, *size), false);
                }
            }
        }
    }

    /// Forgets the freed blocks that start within a new one.
    #[cold]
    fn make_room(&mut self, index: usize, size: i32) {
        for start in index..index + words(index, size).len() {
            if let Some((Block::Freed(site), size)) = self.blocks[start] {
                self.freed_at[start..][..words(start, size).len()].fill(Some(site));
                self.blocks[start] = None;
            }
        }
    }

    /// Where the block that holds this address was freed.
    pub(super) fn freed_at(&self, address: Word) -> Option<Site> {
        let index = index_of(address)?;
        let holds_it = |start: usize| match self.blocks[start]? {
            (Block::Freed(site), size) if index < start + size as usize => Some(site),
            _ => None,
        };
        (0..=index).rev().find_map(holds_it).or(self.freed_at[index])
    }
}

#[inline]
fn index_of(address: Word) -> Option<usize> {
    let is_in_heap = !address.is_text() && (abi::HEAP..abi::HEADER).contains(&address.number());
    is_in_heap.then(|| (address.number() - abi::HEAP) as usize)
}

fn words(index: usize, size: i32) -> Range<i32> {
    let start = abi::HEAP + index as i32;
    start..abi::HEADER.min(start + size)
}
