//! What can go wrong in an instruction.

use thiserror::Error;

use super::Mode;
use crate::{Check, ParseError, Register, Word};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub cause: Cause,
    /// The instruction's address, as its mode sees it.
    pub ip: i32,
    pub mode: Mode,
}

#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum Cause {
    #[error("address {0} is in a page that is not valid")]
    PageFault(i32),
    #[error("address {0} is outside the address space")]
    OutOfRange(i32),
    #[error("address {0} is in a read-only page")]
    ReadOnly(i32),
    #[error("the page table maps address {0} to page {1}, which does not exist")]
    BadFrame(i32, i32),
    #[error("there is no instruction at this address")]
    NoInstruction,
    #[error(transparent)]
    Malformed(ParseError),
    #[error("this machine has no such instruction")]
    NotOnThisMachine,
    #[error("this instruction is for kernel mode only")]
    Privileged,
    #[error("register {0} cannot be used here")]
    ForbiddenRegister(Register),
    #[error("the kernel cannot use INT")]
    InterruptInKernel,
    #[error("there is no interrupt {0}")]
    NoSuchInterrupt(i32),
    #[error("there is no page {0} for the disk to use")]
    NoSuchPage(i32),
    #[error("there is no disk block {0}")]
    NoSuchBlock(i32),
    #[error("division by zero")]
    DivisionByZero,
    #[error("arithmetic on the text {0:?}")]
    TextInArithmetic(Word),
    #[error("a run-time check fails for the value {1:?}")]
    CheckFailed(Check, Word),
    /// With no kernel: a system call that is not the console's.
    #[error("system call {number:?} (INT {interrupt}) needs a kernel")]
    NeedsKernel { interrupt: i32, number: Word },
}
