//! Lets a checker see each of a kernel's instructions before it runs, without leaving the fast loop.

use super::Machine;
use super::chunks::Words;
use crate::{CoreInstruction, Hardware, Instruction, Register, Word};

/// What `Machine::run_watched` shows the instructions to.
pub trait Watcher {
    /// Without a watcher, the fast loop has no code for one.
    #[doc(hidden)]
    const WATCHES: bool = true;

    /// The instruction at `ip` is about to run. It may stand for one of NEXSM's, `of_cores`.
    fn see(
        &mut self,
        ip: i32,
        instruction: &Instruction,
        of_cores: &Option<CoreInstruction>,
        state: State,
    );

    /// A quicker way to hear of the commonest instructions. `alike` uses and sets the same registers and words as
    /// the real one, but may be another operation on them. If this gives `false`, `see` is called.
    #[doc(hidden)]
    #[inline(always)]
    fn see_alike(&mut self, _ip: i32, _alike: Instruction, _: State) -> bool {
        false
    }
}

impl Watcher for () {
    const WATCHES: bool = false;

    fn see(&mut self, _: i32, _: &Instruction, _: &Option<CoreInstruction>, _: State) {}
}

/// A core's registers, and physical memory.
#[derive(Clone, Copy)]
pub struct State<'a> {
    pub(super) registers: &'a [Word; 256],
    pub(super) words: &'a Words,
}

impl State<'_> {
    /// The core's number, if the machine has two.
    #[inline]
    pub fn core(self) -> Option<usize> {
        Some(self.register(Register::CORE))
            .filter(|&it| it != Word::EMPTY)
            .map(|it| it.number() as usize)
    }

    /// The machine, given that it is one of the OS lab's.
    #[inline]
    pub fn hardware(self) -> Hardware {
        if self.core().is_some() { Hardware::NEXSM } else { Hardware::EXPOS }
    }

    /// The word in any register but IP.
    #[inline]
    pub fn register(self, register: Register) -> Word {
        self.registers[register.index()]
    }

    /// The word at a physical address. Outside memory it is empty.
    #[inline]
    pub fn word(self, address: i32) -> Word {
        self.words.get(address as usize).copied().unwrap_or(Word::EMPTY)
    }

    /// That word's value in arithmetic.
    #[inline]
    pub fn number(self, address: i32) -> i32 {
        self.word(address).number()
    }
}

impl Machine {
    /// Its registers and memory, as a watcher gets them.
    #[inline]
    pub fn state(&self) -> State<'_> {
        State { registers: &self.core.registers, words: &self.memory.words }
    }

    /// `run_ordinary`, with each instruction in kernel mode shown to `watcher` first. The last that is shown may
    /// turn out to need `step`, and then it has not run.
    pub fn run_watched(&mut self, steps: u64, watcher: &mut impl Watcher) {
        self.run_until_unusual(steps, &mut (), watcher);
    }
}
