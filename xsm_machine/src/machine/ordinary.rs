//! Runs the ordinary instructions of one core, by the interpreter or as native code.

use super::cores::NOT_PASSED;
use super::native::Native;
use super::{Border, Engine, LIBRARY_END, Machine, Watcher};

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
    pub(super) fn run_fast<B: Border, W: Watcher>(
        &mut self,
        most: u64,
        border: &mut B,
        watcher: &mut W,
    ) -> u64 {
        let (mut left, mut from) = (most, self.core.ip);
        let has_library = self.is_library(0, self.core.mode);
        let library_end = if has_library { LIBRARY_END } else { i32::MIN };
        self.core.passes_border = !B::IS_PROMPT;
        loop {
            let (before, start) = (left, self.core.ip);
            let finished = match W::WATCHES {
                true => self.interpret(&mut left, watcher),
                false => self.run_stretch(&mut left, from),
            };
            let mut was_in_library = start < library_end;
            if was_in_library {
                self.steps_in_library += before - left;
            } else if self.core.left_at_border != NOT_PASSED {
                self.steps_in_library +=
                    std::mem::replace(&mut self.core.left_at_border, NOT_PASSED) - left;
                border.enter(&self.core.library_call);
                was_in_library = true;
            }
            if was_in_library != (self.core.ip < library_end) {
                self.cross(border);
            }
            if finished.is_none() {
                return most - left;
            }
            from = if was_in_library == (start < library_end) { start } else { 0 };
        }
    }
}
