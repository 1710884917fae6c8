//! Runs the ordinary instructions of one core, by the interpreter or as native code.

use super::native::Native;
use super::{Engine, LIBRARY_END, Machine, Watcher};

impl Machine {
    /// Chooses how it runs from now on.
    pub fn set_engine(&mut self, engine: Engine) {
        self.memory.native = Native::new(engine);
    }

    /// How many of the steps since then ran as native code.
    pub fn steps_in_native_code(&self) -> u64 {
        self.memory.native.steps()
    }

    /// Runs at most `most` instructions of one core, and says how many it ran.
    pub(super) fn run_fast<W: Watcher>(
        &mut self,
        most: u64,
        at_border: &mut dyn FnMut(&mut Machine),
        watcher: &mut W,
    ) -> u64 {
        let (mut left, mut from) = (most, self.core.ip);
        let has_library = self.is_library(0, self.core.mode);
        let library_end = if has_library { LIBRARY_END } else { i32::MIN };
        loop {
            let (before, start) = (left, self.core.ip);
            let finished = match W::WATCHES {
                true => self.interpret(&mut left, watcher),
                false => self.run_stretch(&mut left, from),
            };
            if start < library_end {
                self.steps_in_library += before - left;
            }
            if (start < library_end) != (self.core.ip < library_end) {
                at_border(self);
            }
            if finished.is_none() {
                return most - left;
            }
            from = start;
        }
    }
}
