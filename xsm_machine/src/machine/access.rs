//! What a loader, a debugger or a checker may read and set in a machine.

use super::{Fault, Machine, Mode, Transfer, decode};
use crate::{CoreInstruction, Disk, Hardware, Instruction, Model, Register, SP, Word};

impl Machine {
    /// Its generation.
    #[inline]
    pub fn model(&self) -> Model {
        self.hardware.model()
    }

    /// That, and how many cores it has. All that concerns one core is about the one whose turn it is.
    #[inline]
    pub fn hardware(&self) -> Hardware {
        self.hardware
    }

    /// The mode of the next instruction.
    pub fn mode(&self) -> Mode {
        self.core.mode
    }

    /// Whether it was booted from a disk.
    pub fn has_kernel(&self) -> bool {
        self.has_kernel
    }

    /// The address of the next instruction.
    #[inline]
    pub fn ip(&self) -> i32 {
        self.core.ip
    }

    /// The number in SP.
    #[inline]
    pub fn sp(&self) -> i32 {
        self.register(SP).number()
    }

    /// Instructions run so far.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// How many of `steps` were the library's.
    pub fn steps_in_library(&self) -> u64 {
        self.steps_in_library
    }

    /// How many of `steps` ran in kernel mode.
    pub fn steps_in_kernel(&self) -> u64 {
        self.steps_in_kernel
    }

    /// Its disk, as it is now.
    pub fn disk(&self) -> &Disk {
        &self.disk
    }

    /// The word in a register.
    #[inline]
    pub fn register(&self, register: Register) -> Word {
        if register == Register::IP {
            self.core.ip.into()
        } else {
            self.core.registers[register.0 as usize]
        }
    }

    /// Puts a word in a register.
    pub fn set_register(&mut self, register: Register, value: Word) {
        self.core.registers[register.0 as usize] = value;
    }

    /// Every word that it holds: in its registers, its memory and its disk.
    pub fn words(&self) -> impl Iterator<Item = Word> {
        let registers = self.all_cores().flat_map(|core| &core.registers);
        registers.chain(self.memory.words.iter()).chain(self.disk.words()).copied()
    }

    /// The word at a physical address.
    #[inline]
    pub fn physical(&self, address: i32) -> Option<Word> {
        let exists = (0..self.hardware.pages() * self.model().page_size()).contains(&address);
        exists.then(|| self.memory.read(address as usize))
    }

    /// The `N` words that end at a physical address.
    #[inline]
    pub fn physical_up_to<const N: usize>(&self, last: i32) -> Option<&[Word; N]> {
        self.physical(last)?;
        self.memory.words[..=last as usize].last_chunk()
    }

    /// Fills memory from a physical address on, as a loader does before the machine starts.
    pub fn fill(&mut self, address: i32, words: &[Word]) {
        for (address, &word) in (address as usize..).zip(words) {
            self.memory.write(address, word);
        }
    }

    /// The word that `mode` sees at `address`. Looking changes nothing.
    pub fn peek(&self, mode: Mode, address: i32) -> Option<Word> {
        self.physical(self.locate(mode, address)?)
    }

    /// The text of the instruction that `mode` sees at `address`.
    pub fn text_at(&self, mode: Mode, address: i32) -> Option<String> {
        Some(self.text_in_memory(self.locate(mode, address)? as usize))
    }

    /// The same, parsed. It is quick if the instruction has run before. For one of NEXSM's own, it
    /// is [`CoreInstruction::on_registers`].
    pub fn instruction_at(&self, mode: Mode, address: i32) -> Option<Instruction> {
        Some(self.parsed_at(mode, address)?.0)
    }

    /// The instruction there, if it is one of NEXSM's own.
    pub fn core_instruction_at(&self, mode: Mode, address: i32) -> Option<CoreInstruction> {
        self.parsed_at(mode, address)?.1
    }

    fn parsed_at(&self, mode: Mode, address: i32) -> Option<decode::Parsed> {
        let physical = self.locate(mode, address)? as usize;
        let cached = self.memory.decoded(physical, mode).map(|it| (it.instruction, it.of_cores));
        cached.or_else(|| self.parse(physical).ok())
    }

    /// The physical addresses that the last `step` wrote.
    pub fn written(&self) -> &[i32] {
        self.memory.written()
    }

    /// The latest calls and interrupts, newest first.
    pub fn history(&self) -> impl Iterator<Item = Transfer> {
        self.core.history.newest_first()
    }

    /// The latest fault that went to the kernel's exception handler.
    pub fn last_exception(&self) -> Option<&Fault> {
        self.core.last_exception.as_ref()
    }

    /// How many calls and interrupts there have been.
    pub fn transfers(&self) -> u64 {
        self.core.history.count
    }
}
