//! Tells an inspector when a program enters the library, and when it is back.

use super::Machine;
use crate::Word;

/// What `Machine::run_inspected` reports to.
pub trait Border {
    /// Whether it wants `leave` at every crossing, entries too, and at once.
    #[doc(hidden)]
    const IS_PROMPT: bool = false;

    /// The program has gone to address 0. By now the library may have run, and even have returned.
    fn enter(&mut self, call: &LibraryCall);

    /// IP has just crossed the library's border in any other way, as it does at the return.
    fn leave(&mut self, machine: &mut Machine);
}

/// The stack as the library has found it.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct LibraryCall {
    /// The words that end at SP, which are empty if they are not in memory.
    pub words: [Word; 7],
    /// SP itself.
    pub sp: i32,
    /// A stray jump or `RET` can also reach address 0.
    pub is_called: bool,
}

impl LibraryCall {
    pub(super) const NONE: LibraryCall =
        LibraryCall { words: [Word::EMPTY; 7], sp: 0, is_called: true };
}

impl Border for () {
    fn enter(&mut self, _: &LibraryCall) {}

    fn leave(&mut self, _: &mut Machine) {}
}

/// For `Machine::run_ordinary`.
pub(super) struct AtEachCrossing<'a>(pub(super) &'a mut dyn FnMut(&mut Machine));

impl Border for AtEachCrossing<'_> {
    const IS_PROMPT: bool = true;

    fn enter(&mut self, _: &LibraryCall) {}

    fn leave(&mut self, machine: &mut Machine) {
        self.0(machine);
    }
}

impl Machine {
    /// Tells `border` of a crossing that has just been made. With no kernel, a logical address is the physical one.
    #[inline(always)]
    pub fn cross<B: Border>(&mut self, border: &mut B) {
        match self.core.ip == 0 && !B::IS_PROMPT {
            true => border.enter(&self.library_call()),
            false => border.leave(self),
        }
    }

    fn library_call(&self) -> LibraryCall {
        let words = self.physical_up_to(self.sp()).copied().unwrap_or(LibraryCall::NONE.words);
        let from = words[6].number().wrapping_sub(2);
        let is_called = self.history().next().is_some_and(|it| (it.from, it.to) == (from, 0));
        LibraryCall { words, sp: self.sp(), is_called }
    }
}
