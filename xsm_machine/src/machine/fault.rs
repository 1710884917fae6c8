//! What can go wrong in an instruction.

use thiserror::Error;

use super::Mode;
use crate::{Check, ParseError, Register, Word};

/// An instruction that could not be carried out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// Why not.
    pub cause: Cause,
    /// The instruction's address, as its mode sees it.
    pub ip: i32,
    /// The mode that it ran in.
    pub mode: Mode,
}

/// What is wrong.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum Cause {
    /// This address is in a page that is not valid.
    #[error("address {0} is in a page that is not valid")]
    PageFault(i32),
    /// This address is outside the address space.
    #[error("address {0} is outside the address space")]
    OutOfRange(i32),
    /// This address is in a read-only page.
    #[error("address {0} is in a read-only page")]
    ReadOnly(i32),
    /// The page table maps this address to this page, which does not exist.
    #[error("the page table maps address {0} to page {1}, which does not exist")]
    BadFrame(i32, i32),
    /// The word at IP is empty.
    #[error("there is no instruction at this address")]
    NoInstruction,
    /// The words at IP are no instruction.
    #[error(transparent)]
    Malformed(ParseError),
    /// The instruction is another generation's.
    #[error("this machine has no such instruction")]
    NotOnThisMachine,
    /// The instruction is for kernel mode only.
    #[error("this instruction is for kernel mode only")]
    Privileged,
    /// This register is not for this mode or this instruction.
    #[error("register {0} cannot be used here")]
    ForbiddenRegister(Register),
    /// `INT` in kernel mode.
    #[error("the kernel cannot use INT")]
    InterruptInKernel,
    /// `INT` with this number, which has no handler.
    #[error("there is no interrupt {0}")]
    NoSuchInterrupt(i32),
    /// A disk instruction names this page.
    #[error("there is no page {0} for the disk to use")]
    NoSuchPage(i32),
    /// A disk instruction names this block.
    #[error("there is no disk block {0}")]
    NoSuchBlock(i32),
    /// `DIV` or `MOD` by 0.
    #[error("division by zero")]
    DivisionByZero,
    /// Arithmetic on this text, where that is a fault.
    #[error("arithmetic on the text {0:?}")]
    TextInArithmetic(Word),
    /// This check of the side table fails, for this value.
    #[error("a run-time check fails for the value {1:?}")]
    CheckFailed(Check, Word),
    /// With no kernel: a system call that is not the console's.
    #[error("system call {number:?} (INT {interrupt}) needs a kernel")]
    NeedsKernel {
        /// The operand of its `INT`.
        interrupt: i32,
        /// The call's number, from the stack.
        number: Word,
    },
}
