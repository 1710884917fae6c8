//! The inner loop, where nearly all the time goes.
//!
//! It knows only the ordinary case of the ordinary instructions: decoded already, numbers in
//! the registers, addresses in the translation cache. On anything else it returns, having
//! changed nothing, and `step` runs that one instruction.

use super::memory::{CHUNK, Decoded};
use super::paging::ChunkMap;
use super::{Machine, Mode, State, Transfer, TransferKind, Watcher};
use crate::{Arithmetic, CheckKind, Comparison, Instruction, Operand, Register, SP, Word};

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
}

/// Runs `op` if the register plus the offset is an index below `length`, or an allowed reference.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    register: u8,
    offset: i32,
    length: u32,
    op: Op,
}

impl Op {
    pub(super) fn new(decoded: &Decoded, mode: Mode, guards: &mut Vec<Guard>) -> Op {
        // IP is not among the registers that the loop works on.
        if mode == Mode::Kernel && decoded.instruction.registers().any(|r| r == Register::IP) {
            return Op::General;
        }
        let mut op = match Op::unchecked(decoded.instruction) {
            Op::Eq(a, b) if decoded.compares_text => Op::EqText(a, b),
            Op::Ne(a, b) if decoded.compares_text => Op::NeText(a, b),
            Op::Lt(..) | Op::Gt(..) | Op::Le(..) | Op::Ge(..) if decoded.compares_text => {
                Op::General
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

#[inline(always)]
pub(super) fn look_up(map: &ChunkMap, address: i32) -> Option<usize> {
    let address = address as u32 as usize;
    Some(usize::from((*map.get(address / CHUNK)?)?) * CHUNK + address % CHUNK)
}

impl Machine {
    /// Runs at most `most` instructions, and says how many it ran.
    pub(super) fn run_fast(
        &mut self,
        most: u64,
        at_border: &mut dyn FnMut(&mut Machine),
        watcher: &mut impl Watcher,
    ) -> u64 {
        let mut left = most;
        let mut in_library = self.is_library(self.ip, self.mode);
        loop {
            let before = left;
            let finished = match self.model.instruction_size() {
                1 => self.run_chunk::<1, _>(&mut left, watcher),
                _ => self.run_chunk::<2, _>(&mut left, watcher),
            };
            if in_library {
                self.steps_in_library += before - left;
            }
            if in_library != self.is_library(self.ip, self.mode) {
                in_library = !in_library;
                at_border(self);
            }
            if finished.is_none() {
                self.steps += most - left;
                return most - left;
            }
        }
    }

    /// Runs until IP leaves its chunk. `None` means that `step` is needed, or that none are left.
    /// `SIZE` is the words in an instruction.
    #[inline(never)]
    fn run_chunk<const SIZE: usize, W: Watcher>(
        &mut self,
        steps_left: &mut u64,
        watcher: &mut W,
    ) -> Option<()> {
        let Machine { registers, memory, shortcuts, history, mode, references, .. } = self;
        let (words, shortcuts, mode) = (&mut *memory.words, &shortcuts[*mode as usize], *mode);
        let code = memory.code[look_up(&shortcuts.fetch, self.ip)? / CHUNK].as_deref();
        let code = code.filter(|code| code.mode == mode)?;
        let start = self.ip - self.ip % CHUNK as i32;
        let offset_of = |address: i32| address.wrapping_sub(start) as u32 as usize;
        // Steps are counted only at jumps. In between, `ops` ends where they would run out.
        let within = |offset: usize, steps: u64| {
            &code.ops[..CHUNK.min(offset + SIZE * steps.min(CHUNK as u64) as usize)]
        };
        let (mut offset, mut counted_to) = (offset_of(self.ip), offset_of(self.ip));
        let mut ops = within(offset, *steps_left);

        // Each macro leaves the loop unless it meets the ordinary case.
        let outcome = 'run: loop {
            macro_rules! or_leave {
                ($option:expr) => {
                    match $option {
                        Some(value) => value,
                        None => break 'run None,
                    }
                };
            }
            macro_rules! r {
                ($register:expr) => {
                    registers[usize::from($register)]
                };
            }
            macro_rules! number {
                ($register:expr) => {
                    or_leave!(Some(r!($register)).filter(|word| !word.is_text())).number()
                };
            }
            macro_rules! load {
                ($address:expr) => {
                    words[or_leave!(look_up(&shortcuts.read, $address))]
                };
            }
            macro_rules! store {
                ($address:expr, $word:expr) => {
                    words[or_leave!(look_up(&shortcuts.write, $address))] = $word
                };
            }
            macro_rules! calculate {
                ($operation:ident, $left:expr, $right:expr) => {
                    r!($left) =
                        or_leave!(Arithmetic::$operation.apply(number!($left), $right)).into()
                };
            }
            macro_rules! test {
                ($left:expr, $holds:expr) => {
                    r!($left) = i32::from($holds).into()
                };
            }
            macro_rules! jump {
                ($target:expr) => {{
                    *steps_left -= ((offset - counted_to) / SIZE + 1) as u64;
                    offset = offset_of($target);
                    (counted_to, ops) = (offset, within(offset, *steps_left));
                    continue 'run;
                }};
            }
            macro_rules! call {
                ($target:expr) => {{
                    let (to, sp, from) = ($target, r!(SP.0).number(), start + offset as i32);
                    store!(sp.wrapping_add(1), (from + SIZE as i32).into());
                    r!(SP.0) = (sp + 1).into();
                    history.record(Transfer { kind: TransferKind::Call(mode), from, to, sp });
                    jump!(to)
                }};
            }

            let Some(mut op) = ops.get(offset) else { break (offset >= CHUNK).then_some(()) };
            if W::WATCHES {
                let instruction = &or_leave!(&code.decoded[offset]).instruction;
                watcher.see(start + offset as i32, instruction, State { registers, words });
            }
            loop {
                match *op {
                    Op::General => break 'run None,
                    Op::Indexing(index) => {
                        let guard = &code.guards[usize::from(index)];
                        if number!(guard.register).wrapping_add(guard.offset) as u32 >= guard.length
                        {
                            break 'run None;
                        }
                        op = &guard.op;
                        continue;
                    }
                    Op::Following(index) => {
                        let guard = &code.guards[usize::from(index)];
                        let address = number!(guard.register).wrapping_add(guard.offset);
                        if references.get(address as usize) != Some(&true) {
                            break 'run None;
                        }
                        op = &guard.op;
                        continue;
                    }
                    Op::Nop => {}
                    Op::Copy(to, from) => r!(to) = r!(from),
                    Op::Set(to, word) => r!(to) = word,
                    Op::Load(to, from) => r!(to) = load!(number!(from)),
                    Op::LoadFrom(to, from) => r!(to) = load!(from),
                    Op::Store(to, from) => store!(number!(to), r!(from)),
                    Op::StoreTo(to, from) => store!(to, r!(from)),
                    Op::StoreWord(to, word) => store!(number!(to), word),
                    Op::StoreWordTo(to, word) => store!(to, word),
                    Op::Move(to, from) => store!(number!(to), load!(number!(from))),
                    Op::MoveFrom(to, from) => store!(number!(to), load!(from)),
                    Op::MoveTo(to, from) => store!(to, load!(number!(from))),
                    Op::MoveFromTo(to, from) => store!(to, load!(from)),
                    Op::Add(a, b) => calculate!(Add, a, number!(b)),
                    Op::Sub(a, b) => calculate!(Sub, a, number!(b)),
                    Op::Mul(a, b) => calculate!(Mul, a, number!(b)),
                    Op::Div(a, b) => calculate!(Div, a, number!(b)),
                    Op::Mod(a, b) => calculate!(Mod, a, number!(b)),
                    Op::AddNumber(a, number) => calculate!(Add, a, number),
                    Op::MulNumber(a, number) => calculate!(Mul, a, number),
                    Op::DivNumber(a, number) => calculate!(Div, a, number),
                    Op::ModNumber(a, number) => calculate!(Mod, a, number),
                    Op::Eq(a, b) => test!(a, equal(r!(a), r!(b))),
                    Op::Ne(a, b) => test!(a, !equal(r!(a), r!(b))),
                    Op::EqText(a, b) | Op::NeText(a, b) if !r!(a).is_text() && !r!(b).is_text() => {
                        break 'run None;
                    }
                    Op::EqText(a, b) => test!(a, r!(a) == r!(b)),
                    Op::NeText(a, b) => test!(a, r!(a) != r!(b)),
                    Op::Lt(a, b) => test!(a, number!(a) < number!(b)),
                    Op::Gt(a, b) => test!(a, number!(a) > number!(b)),
                    Op::Le(a, b) => test!(a, number!(a) <= number!(b)),
                    Op::Ge(a, b) => test!(a, number!(a) >= number!(b)),
                    Op::Jmp(target) => jump!(target),
                    Op::Jz(a, target) if number!(a) == 0 => jump!(target),
                    Op::Jnz(a, target) if number!(a) != 0 => jump!(target),
                    Op::Jz(..) | Op::Jnz(..) => {}
                    Op::Push(from) => {
                        let top = r!(SP.0).number().wrapping_add(1);
                        store!(top, r!(from));
                        r!(SP.0) = top.into();
                    }
                    Op::Pop(to) => {
                        let top = r!(SP.0).number();
                        r!(to) = load!(top);
                        r!(SP.0) = (top - 1).into();
                    }
                    Op::Call(target) => call!(target),
                    Op::CallRegister(target) => call!(number!(target)),
                    Op::Ret => {
                        let top = r!(SP.0).number();
                        let back = load!(top).number();
                        r!(SP.0) = (top - 1).into();
                        jump!(back)
                    }
                    Op::Backup => {
                        let first = r!(SP.0).number().wrapping_add(1);
                        let at = or_leave!(look_up(&shortcuts.write, first).filter(holds_backup));
                        words[at] = r!(crate::BP.0);
                        words[at + 1..at + 21].copy_from_slice(&registers[..20]);
                        r!(SP.0) = (first + 20).into();
                    }
                    Op::Restore => {
                        let first = r!(SP.0).number().wrapping_sub(20);
                        let at = or_leave!(look_up(&shortcuts.read, first).filter(holds_backup));
                        r!(crate::BP.0) = words[at];
                        registers[..20].copy_from_slice(&words[at + 1..at + 21]);
                        r!(SP.0) = (first - 1).into();
                    }
                }
                break;
            }
            offset += SIZE;
        };
        *steps_left -= ((offset - counted_to) / SIZE) as u64;
        self.ip = start.wrapping_add(offset as i32);
        outcome
    }
}

/// Equal texts are the same word, so this needs no spelling.
#[inline(always)]
fn equal(a: Word, b: Word) -> bool {
    if a.is_text() || b.is_text() { a == b } else { a.number() == b.number() }
}

/// Whether the 21 words of a `BACKUP` at `address` lie in one chunk.
fn holds_backup(address: &usize) -> bool {
    address % CHUNK + 21 <= CHUNK
}
