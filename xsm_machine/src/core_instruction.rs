//! The three instructions that only NEXSM has.

use std::fmt;

use crate::{Instruction, Operand, Register};

/// An instruction by which two cores work together. All are for kernel mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoreInstruction {
    /// Copies a word of memory to the register and stores 1 in its place, in one step.
    Tsl(Register, Operand),
    /// Starts the secondary core, unless it runs already.
    Start,
    /// Stops it.
    Reset,
}

impl CoreInstruction {
    /// What it does to its own core's registers. That stands for it where only an [`Instruction`]
    /// fits, since that enum is released and cannot grow.
    pub fn on_registers(self) -> Instruction {
        match self {
            CoreInstruction::Tsl(register, word) => Instruction::Mov(register.into(), word),
            CoreInstruction::Start | CoreInstruction::Reset => Instruction::Nop,
        }
    }
}

impl fmt::Display for CoreInstruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            CoreInstruction::Tsl(register, word) => write!(f, "TSL {register}, {word}"),
            CoreInstruction::Start => write!(f, "START"),
            CoreInstruction::Reset => write!(f, "RESET"),
        }
    }
}
