//! Stands in for the translator where there is none.

use super::{Engine, Machine};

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
