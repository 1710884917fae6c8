//! The form in which the fast paths take an instruction.

use super::Mode;
use crate::{
    Arithmetic, Check, CheckKind, Comparison, CoreInstruction, Instruction, Operand, Register, SP,
    Word,
};

/// An instruction with the form of its operands settled. A `u8` is a register.
#[derive(Clone, Copy)]
pub(super) enum Op {
    /// Left to `step`.
    General,
    /// Each has a run-time check, at this index in the chunk's guards.
    Indexing(u16),
    Following(u16),
    Nop,
    Copy(u8, u8),
    Set(u8, Word),
    Load(u8, u8),
    LoadFrom(u8, i32),
    Store(u8, u8),
    StoreTo(i32, u8),
    StoreWord(u8, Word),
    StoreWordTo(i32, Word),
    Move(u8, u8),
    MoveFrom(u8, i32),
    MoveTo(i32, u8),
    MoveFromTo(i32, i32),
    Add(u8, u8),
    Sub(u8, u8),
    Mul(u8, u8),
    Div(u8, u8),
    Mod(u8, u8),
    AddNumber(u8, i32),
    MulNumber(u8, i32),
    DivNumber(u8, i32),
    ModNumber(u8, i32),
    Eq(u8, u8),
    Ne(u8, u8),
    /// Of strings, unless both look like numbers.
    EqText(u8, u8),
    NeText(u8, u8),
    OrderText(Comparison, u8, u8),
    Lt(u8, u8),
    Gt(u8, u8),
    Le(u8, u8),
    Ge(u8, u8),
    Jmp(i32),
    Jz(u8, i32),
    Jnz(u8, i32),
    Push(u8),
    Pop(u8),
    Call(i32),
    CallRegister(u8),
    Ret,
    Backup,
    Restore,
    Tsl(u8, u8),
    TslAt(u8, i32),
}

/// Runs `op` if the register plus the offset is an index below `length`, or an allowed reference.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    pub(super) register: u8,
    pub(super) offset: i32,
    pub(super) length: u32,
    pub(super) op: Op,
}

/// An instruction in full, as `step` runs it.
#[derive(Clone)]
pub(super) struct Decoded {
    pub(super) instruction: Instruction,
    /// What `instruction` stands for, if that is one of NEXSM's.
    pub(super) of_cores: Option<CoreInstruction>,
    pub(super) checks: Vec<Check>,
    /// Whether it is part of a comparison of strings.
    pub(super) compares_text: bool,
}

impl Op {
    pub(super) fn new(decoded: &Decoded, mode: Mode, guards: &mut Vec<Guard>) -> Op {
        // IP is not among the registers that the loop works on.
        if mode == Mode::Kernel && decoded.instruction.registers().any(|r| r == Register::IP) {
            return Op::General;
        }
        match decoded.of_cores {
            Some(CoreInstruction::Tsl(to, Operand::At(word))) => return Op::Tsl(to.0, word.0),
            Some(CoreInstruction::Tsl(to, Operand::AtAddress(word))) => {
                return Op::TslAt(to.0, word);
            }
            Some(_) => return Op::General,
            None => {}
        }
        let mut op = match Op::unchecked(decoded.instruction) {
            Op::Eq(a, b) if decoded.compares_text => Op::EqText(a, b),
            Op::Ne(a, b) if decoded.compares_text => Op::NeText(a, b),
            _ if let (Instruction::Compare(test, a, b), true) =
                (decoded.instruction, decoded.compares_text) =>
            {
                Op::OrderText(test, a.0, b.0)
            }
            op => op,
        };
        for check in &decoded.checks {
            let index = guards.len() as u16;
            let (guarded, length) = match check.kind {
                CheckKind::Index(length) => (Op::Indexing(index), length.max(0) as u32),
                CheckKind::Reference => (Op::Following(index), 0),
            };
            guards.push(Guard { register: check.register.0, offset: check.offset, length, op });
            op = guarded;
        }
        op
    }

    /// Whether the interpreter shows it to a watcher by `Watcher::see_alike`.
    #[inline(always)]
    pub(super) fn is_common(&self) -> bool {
        use Op::*;
        matches!(self, Copy(..) | Set(..) | Load(..) | LoadFrom(..) | Jmp(_) | Jz(..) | Jnz(..))
            || matches!(self, Add(..) | Sub(..) | Mul(..) | Div(..) | Mod(..))
            || matches!(self, AddNumber(..) | MulNumber(..) | DivNumber(..) | ModNumber(..))
            || matches!(self, Eq(..) | Ne(..) | Lt(..) | Gt(..) | Le(..) | Ge(..))
    }

    fn unchecked(instruction: Instruction) -> Op {
        use Instruction as I;
        use Operand::{At, AtAddress, Number, Register as Reg, Text};
        match instruction {
            I::Mov(to, from) => match (to, from) {
                (Reg(to), Reg(from)) => Op::Copy(to.0, from.0),
                (Reg(to), Number(number)) => Op::Set(to.0, number.into()),
                (Reg(to), Text(text)) => Op::Set(to.0, text),
                (Reg(to), At(from)) => Op::Load(to.0, from.0),
                (Reg(to), AtAddress(from)) => Op::LoadFrom(to.0, from),
                (At(to), Reg(from)) => Op::Store(to.0, from.0),
                (At(to), Number(number)) => Op::StoreWord(to.0, number.into()),
                (At(to), Text(text)) => Op::StoreWord(to.0, text),
                (At(to), At(from)) => Op::Move(to.0, from.0),
                (At(to), AtAddress(from)) => Op::MoveFrom(to.0, from),
                (AtAddress(to), Reg(from)) => Op::StoreTo(to, from.0),
                (AtAddress(to), Number(number)) => Op::StoreWordTo(to, number.into()),
                (AtAddress(to), Text(text)) => Op::StoreWordTo(to, text),
                (AtAddress(to), At(from)) => Op::MoveTo(to, from.0),
                (AtAddress(to), AtAddress(from)) => Op::MoveFromTo(to, from),
                _ => Op::General,
            },
            I::Arithmetic(operation, left, Reg(right)) => match operation {
                Arithmetic::Add => Op::Add(left.0, right.0),
                Arithmetic::Sub => Op::Sub(left.0, right.0),
                Arithmetic::Mul => Op::Mul(left.0, right.0),
                Arithmetic::Div => Op::Div(left.0, right.0),
                Arithmetic::Mod => Op::Mod(left.0, right.0),
            },
            I::Arithmetic(operation, left, Number(right)) => match operation {
                Arithmetic::Add => Op::AddNumber(left.0, right),
                Arithmetic::Sub => Op::AddNumber(left.0, right.wrapping_neg()),
                Arithmetic::Mul => Op::MulNumber(left.0, right),
                Arithmetic::Div => Op::DivNumber(left.0, right),
                Arithmetic::Mod => Op::ModNumber(left.0, right),
            },
            I::Inr(register) => Op::AddNumber(register.0, 1),
            I::Dcr(register) => Op::AddNumber(register.0, -1),
            I::Compare(test, left, right) => match test {
                Comparison::Eq => Op::Eq(left.0, right.0),
                Comparison::Ne => Op::Ne(left.0, right.0),
                Comparison::Lt => Op::Lt(left.0, right.0),
                Comparison::Gt => Op::Gt(left.0, right.0),
                Comparison::Le => Op::Le(left.0, right.0),
                Comparison::Ge => Op::Ge(left.0, right.0),
            },
            I::Jmp(Number(target)) => Op::Jmp(target),
            I::Jz(register, Number(target)) => Op::Jz(register.0, target),
            I::Jnz(register, Number(target)) => Op::Jnz(register.0, target),
            I::Push(register) if register != SP => Op::Push(register.0),
            I::Pop(register) if register != SP => Op::Pop(register.0),
            I::Call(Number(target)) => Op::Call(target),
            I::Call(Reg(register)) => Op::CallRegister(register.0),
            I::Ret => Op::Ret,
            I::Backup => Op::Backup,
            I::Restore => Op::Restore,
            I::Brkp | I::Nop | I::Start => Op::Nop,
            _ => Op::General,
        }
    }
}
