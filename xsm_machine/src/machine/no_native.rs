//! Stands in for the translator where there is none.

use super::paging::ChunkMap;
use super::{Engine, Machine, Mode};

#[derive(Clone)]
pub(super) struct Native;

impl Native {
    pub(super) fn new(_: Engine) -> Native {
        Native
    }

    pub(super) fn steps(&self) -> u64 {
        0
    }

    pub(super) fn forget(&mut self, _chunk: usize) {}
}

impl Machine {
    pub(super) fn run_stretch(&mut self, left: &mut u64, _from: i32) -> Option<()> {
        self.interpret(left, &mut ())
    }
}

#[derive(Clone)]
pub(super) struct Writable;

impl Writable {
    pub(super) const NOTHING: Writable = Writable;

    pub(super) fn allow_kernel(&mut self, _words: usize) {}

    pub(super) fn set(&mut self, _: Mode, _chunk: usize, _is_writable: bool) {}

    pub(super) fn follow(&mut self, _writes: &ChunkMap) {}
}
