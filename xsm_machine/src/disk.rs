//! The disk: blocks of one page each.

use std::sync::Arc;

use crate::{Hardware, Model, Word};

/// Copies share their blocks until one is written, so a snapshot of a disk is cheap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Disk {
    hardware: Hardware,
    blocks: Vec<Arc<[Word]>>,
}

impl Disk {
    /// How many blocks the disk of a machine with one core has.
    pub const BLOCKS: usize = 512;

    /// A disk whose words are all empty.
    pub fn blank(hardware: impl Into<Hardware>) -> Disk {
        let hardware: Hardware = hardware.into();
        let empty: Arc<[Word]> = vec![Word::EMPTY; hardware.model().page_size() as usize].into();
        Disk { hardware, blocks: vec![empty; hardware.blocks()] }
    }

    /// The machine that it is for.
    pub fn hardware(&self) -> Hardware {
        self.hardware
    }

    /// That machine's generation.
    pub fn model(&self) -> Model {
        self.hardware.model()
    }

    /// The words of all its blocks.
    pub fn words(&self) -> impl Iterator<Item = &Word> {
        self.blocks.iter().flat_map(|block| block.iter())
    }

    /// A block's words.
    pub fn block(&self, number: usize) -> &[Word] {
        &self.blocks[number]
    }

    /// The same, to change.
    pub fn block_mut(&mut self, number: usize) -> &mut [Word] {
        Arc::make_mut(&mut self.blocks[number])
    }
}
