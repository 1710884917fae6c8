//! The disk: 512 blocks of one page each.

use std::sync::Arc;

use crate::{Model, Word};

/// Copies share their blocks until one is written, so a snapshot of a disk is cheap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Disk {
    model: Model,
    blocks: Vec<Arc<[Word]>>,
}

impl Disk {
    /// How many blocks a disk has.
    pub const BLOCKS: usize = 512;

    /// A disk whose words are all empty.
    pub fn blank(model: Model) -> Disk {
        let empty: Arc<[Word]> = vec![Word::EMPTY; model.page_size() as usize].into();
        Disk { model, blocks: vec![empty; Disk::BLOCKS] }
    }

    /// The machine that it is for.
    pub fn model(&self) -> Model {
        self.model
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
