//! The interpreter's inner loop.
//!
//! It knows only the ordinary case of the ordinary instructions: decoded already, numbers in
//! the registers, addresses in the translation cache. At any other instruction it returns,
//! with none of it done, and `step` runs that one.

use super::bus::Bus;
use super::chunks::CHUNK;
use super::code::Code;
use super::cores::Core;
use super::history::History;
use super::op::Op;
use super::shortcuts::{Shortcuts, look_up};
use super::text_order::TextOrder;
use super::{Machine, Mode, References, State, Transfer, TransferKind, Watcher};
use crate::{Arithmetic, BP, Comparison, Instruction, Operand, Register, SP, Word};

impl Machine {
    /// Runs until IP leaves its chunk. `None` means that `step` is needed, or that no steps are left.
    #[inline(always)]
    pub(super) fn interpret(
        &mut self,
        steps_left: &mut u64,
        watcher: &mut impl Watcher,
    ) -> Option<()> {
        match self.model().instruction_size() {
            1 => self.run_chunk::<1, _>(steps_left, watcher),
            _ => self.run_chunk::<2, _>(steps_left, watcher),
        }
    }

    /// `SIZE` is the words in an instruction.
    #[inline(never)]
    fn run_chunk<const SIZE: usize, W: Watcher>(
        &mut self,
        steps_left: &mut u64,
        watcher: &mut W,
    ) -> Option<()> {
        let Machine { core, memory, references, .. } = self;
        run_chunk::<SIZE, _, _>(
            core,
            references,
            &memory.code[..],
            &mut *memory.words,
            steps_left,
            watcher,
        )
    }
}

/// `interpret`, for any core and any way to memory.
#[inline(always)]
pub(super) fn run_chunk<const SIZE: usize, B: Bus, W: Watcher>(
    core: &mut Core,
    references: &References,
    all_code: &[Option<Box<Code>>],
    bus: &mut B,
    steps_left: &mut u64,
    watcher: &mut W,
) -> Option<()> {
    let ip = core.ip;
    let mut parts = Parts::of(core, references);
    let code = parts.code_at(all_code, ip)?;
    let start = ip - ip % CHUNK as i32;
    let offset_of = |address: i32| address.wrapping_sub(start) as u32 as usize;
    // Steps are counted only at jumps. In between, `ops` ends where they would run out.
    let within = |offset: usize, steps: u64| {
        &code.ops[..CHUNK.min(offset + SIZE * steps.min(CHUNK as u64) as usize)]
    };
    let (mut offset, mut counted_to) = (offset_of(ip), offset_of(ip));
    let mut ops = within(offset, *steps_left);
    let outcome = loop {
        let Some(op) = ops.get(offset) else { break (offset >= CHUNK).then_some(()) };
        let ip = start + offset as i32;
        let end = if B::HAS_CLOCK { counted_to + SIZE * *steps_left as usize } else { 0 };
        // A watcher and a clock must see every instruction, so they get them one at a time.
        let ahead = Ahead {
            ops: if W::WATCHES || B::HAS_CLOCK { &[] } else { ops },
            offset: &mut offset,
            end,
        };
        match parts.perform::<SIZE, W>(op, ahead, code, bus, ip, watcher) {
            None => break None,
            Some(Next::Following) => offset += SIZE,
            Some(Next::At(target)) => {
                *steps_left -= ((offset - counted_to) / SIZE + 1) as u64;
                offset = offset_of(target);
                (counted_to, ops) = (offset, within(offset, *steps_left));
            }
        }
    };
    *steps_left -= ((offset - counted_to) / SIZE) as u64;
    core.ip = start.wrapping_add(offset as i32);
    outcome
}

/// Which instruction comes next.
pub(super) enum Next {
    Following,
    At(i32),
}

/// The instructions that may run straight after the one at `offset`, which moves on to each that does.
pub(super) struct Ahead<'a> {
    pub(super) ops: &'a [Op],
    pub(super) offset: &'a mut usize,
    /// The offset at which the steps would run out.
    pub(super) end: usize,
}

/// What an ordinary instruction needs of its core.
pub(super) struct Parts<'a> {
    pub(super) mode: Mode,
    pub(super) registers: &'a mut [Word; 256],
    history: &'a mut History,
    pub(super) shortcuts: &'a Shortcuts,
    text_order: &'a TextOrder,
    references: &'a References,
}

impl<'a> Parts<'a> {
    #[inline(always)]
    pub(super) fn of(core: &'a mut Core, references: &'a References) -> Parts<'a> {
        let Core { mode, registers, history, shortcuts, text_order, .. } = core;
        Parts {
            mode: *mode,
            registers,
            history,
            shortcuts: &shortcuts[*mode as usize],
            text_order,
            references,
        }
    }

    /// What has been decoded in the chunk with this address.
    #[inline(always)]
    pub(super) fn code_at<'c>(&self, all: &'c [Option<Box<Code>>], ip: i32) -> Option<&'c Code> {
        let code = all.get(look_up(&self.shortcuts.fetch, ip)? / CHUNK)?.as_deref();
        code.filter(|code| code.mode == self.mode)
    }

    /// Carries out the ordinary case of `op`. In any other it changes nothing, and gives `None`.
    /// A watcher is shown the kernel's instruction first. If it goes on to an instruction in `ahead`, the result is about that one.
    #[inline(always)]
    pub(super) fn perform<'c, const SIZE: usize, W: Watcher>(
        &mut self,
        mut op: &'c Op,
        ahead: Ahead,
        code: &'c Code,
        bus: &mut impl Bus,
        ip: i32,
        watcher: &mut W,
    ) -> Option<Next> {
        let Parts { mode, ref mut registers, ref mut history, shortcuts, text_order, references } =
            *self;
        // The commonest operations are shown from their own arms, where the form of the operands is known.
        let is_watched = W::WATCHES && mode == Mode::Kernel;
        if is_watched && !op.is_common() {
            show(watcher, code, State { registers, words: bus.words() }, ip)?;
        }
        macro_rules! see {
            ($alike:expr) => {
                if is_watched {
                    let state = State { registers, words: bus.words() };
                    if !watcher.see_alike(ip, $alike, state) {
                        show(watcher, code, state, ip)?;
                    }
                }
            };
        }
        // Each macro returns unless it meets the ordinary case.
        macro_rules! r {
            ($register:expr) => {
                registers[usize::from($register)]
            };
        }
        macro_rules! number {
            ($register:expr) => {
                Some(r!($register)).filter(|word| !word.is_text())?.number()
            };
        }
        macro_rules! bus {
            () => {{
                bus.set_clock(ahead.end.wrapping_sub(*ahead.offset) as u64 / SIZE as u64);
                &mut *bus
            }};
        }
        macro_rules! load {
            ($address:expr) => {
                bus!().load(look_up(&shortcuts.read, $address)?)
            };
        }
        macro_rules! store {
            ($address:expr, $word:expr) => {{
                let word = $word;
                bus!().store(look_up(&shortcuts.write, $address)?, [word])?
            }};
        }
        macro_rules! calculate {
            ($operation:ident, $left:expr, by $right:expr) => {{
                see!(Instruction::Inr(Register($left)));
                r!($left) = Arithmetic::$operation.apply(number!($left), $right)?.into()
            }};
            ($operation:ident, $left:expr, $right:expr) => {{
                see!(Instruction::Compare(Comparison::Eq, Register($left), Register($right)));
                r!($left) = Arithmetic::$operation.apply(number!($left), number!($right))?.into()
            }};
        }
        macro_rules! test {
            ($left:expr, $right:expr, $holds:expr) => {{
                see!(Instruction::Compare(Comparison::Eq, Register($left), Register($right)));
                r!($left) = i32::from($holds).into()
            }};
        }
        macro_rules! jump_if {
            ($register:expr, $is_zero:expr, $target:expr) => {{
                see!(Instruction::Jz(Register($register), $target.into()));
                if (number!($register) == 0) == $is_zero {
                    return Some(Next::At($target));
                }
            }};
        }
        macro_rules! test_and_set {
            ($to:expr, $address:expr) => {{
                let at = look_up(&shortcuts.write, $address)?;
                let old = bus!().load(at);
                bus!().store(at, [1.into()])?;
                r!($to) = old
            }};
        }
        macro_rules! if_next {
            ($($kind:pat => $action:expr),+) => {
                match ahead.ops.get(*ahead.offset + SIZE) {
                    $(Some(&$kind) => {
                        *ahead.offset += SIZE;
                        $action
                    })+
                    _ => {}
                }
            };
        }
        macro_rules! call {
            ($target:expr) => {{
                let (to, sp) = ($target, r!(SP.0).number());
                store!(sp.wrapping_add(1), (ip + SIZE as i32).into());
                r!(SP.0) = (sp + 1).into();
                history.record(Transfer { kind: TransferKind::Call(mode), from: ip, to, sp });
                return Some(Next::At(to));
            }};
        }

        loop {
            match *op {
                Op::General => return None,
                Op::Indexing(index) => {
                    let guard = &code.guards[usize::from(index)];
                    if number!(guard.register).wrapping_add(guard.offset) as u32 >= guard.length {
                        return None;
                    }
                    op = &guard.op;
                    continue;
                }
                Op::Following(index) => {
                    let guard = &code.guards[usize::from(index)];
                    let address = number!(guard.register).wrapping_add(guard.offset);
                    if references.get(address as usize) != Some(&true) {
                        return None;
                    }
                    op = &guard.op;
                    continue;
                }
                Op::Nop => {}
                // Compilers reach a local by `MOV R0, BP`, `ADD R0, 1` and `MOV R0, [R0]`. To test for
                // the last two costs less than to jump on their kinds.
                Op::Copy(to, from) => {
                    see!(Instruction::Mov(Register(to).into(), Register(from).into()));
                    r!(to) = r!(from);
                    if_next!(Op::AddNumber(a, number) => {
                        calculate!(Add, a, by number);
                        if_next!(
                            Op::Load(to, from) => r!(to) = load!(number!(from)),
                            Op::Store(to, from) => store!(number!(to), r!(from))
                        )
                    })
                }
                Op::Set(to, word) => {
                    see!(Instruction::Mov(Register(to).into(), 0.into()));
                    r!(to) = word
                }
                Op::Load(to, from) => {
                    see!(Instruction::Mov(Register(to).into(), Operand::At(Register(from))));
                    r!(to) = load!(number!(from))
                }
                Op::LoadFrom(to, from) => {
                    see!(Instruction::Mov(Register(to).into(), Operand::AtAddress(from)));
                    r!(to) = load!(from)
                }
                Op::Store(to, from) => store!(number!(to), r!(from)),
                Op::StoreTo(to, from) => store!(to, r!(from)),
                Op::StoreWord(to, word) => store!(number!(to), word),
                Op::StoreWordTo(to, word) => store!(to, word),
                Op::Move(to, from) => store!(number!(to), load!(number!(from))),
                Op::MoveFrom(to, from) => store!(number!(to), load!(from)),
                Op::MoveTo(to, from) => store!(to, load!(number!(from))),
                Op::MoveFromTo(to, from) => store!(to, load!(from)),
                Op::Add(a, b) => calculate!(Add, a, b),
                Op::Sub(a, b) => calculate!(Sub, a, b),
                Op::Mul(a, b) => calculate!(Mul, a, b),
                Op::Div(a, b) => calculate!(Div, a, b),
                Op::Mod(a, b) => calculate!(Mod, a, b),
                Op::AddNumber(a, number) => calculate!(Add, a, by number),
                Op::MulNumber(a, number) => calculate!(Mul, a, by number),
                Op::DivNumber(a, number) => calculate!(Div, a, by number),
                Op::ModNumber(a, number) => calculate!(Mod, a, by number),
                Op::Eq(a, b) => test!(a, b, equal(r!(a), r!(b))),
                Op::Ne(a, b) => test!(a, b, !equal(r!(a), r!(b))),
                Op::EqText(a, b) | Op::NeText(a, b) if !r!(a).is_text() && !r!(b).is_text() => {
                    return None;
                }
                Op::EqText(a, b) => test!(a, b, r!(a) == r!(b)),
                Op::NeText(a, b) => test!(a, b, r!(a) != r!(b)),
                Op::OrderText(test, a, b) => test!(a, b, test.holds(text_order.of(r!(a), r!(b))?)),
                Op::Lt(a, b) => test!(a, b, number!(a) < number!(b)),
                Op::Gt(a, b) => test!(a, b, number!(a) > number!(b)),
                Op::Le(a, b) => test!(a, b, number!(a) <= number!(b)),
                Op::Ge(a, b) => test!(a, b, number!(a) >= number!(b)),
                Op::Jmp(target) => {
                    see!(Instruction::Jmp(target.into()));
                    return Some(Next::At(target));
                }
                Op::Jz(a, target) => jump_if!(a, true, target),
                Op::Jnz(a, target) => jump_if!(a, false, target),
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
                    return Some(Next::At(back));
                }
                Op::Tsl(to, word) => test_and_set!(to, number!(word)),
                Op::TslAt(to, word) => test_and_set!(to, word),
                Op::Backup => {
                    let first = r!(SP.0).number().wrapping_add(1);
                    let at = look_up(&shortcuts.write, first).filter(holds_backup)?;
                    let mut all = [r!(BP.0); 21];
                    all[1..].copy_from_slice(&registers[..20]);
                    bus!().store(at, all)?;
                    r!(SP.0) = (first + 20).into();
                }
                Op::Restore => {
                    let first = r!(SP.0).number().wrapping_sub(20);
                    let at = look_up(&shortcuts.read, first).filter(holds_backup)?;
                    let [bp, others @ ..] = bus!().load_all::<21>(at);
                    r!(BP.0) = bp;
                    registers[..20].copy_from_slice(&others);
                    r!(SP.0) = (first - 1).into();
                }
            }
            return Some(Next::Following);
        }
    }
}

/// Shows an instruction to a watcher. `None` if it has not been decoded.
#[inline(never)]
fn show(watcher: &mut impl Watcher, code: &Code, state: State, ip: i32) -> Option<()> {
    let decoded = code.decoded[ip as usize % CHUNK].as_ref()?;
    watcher.see(ip, &decoded.instruction, &decoded.of_cores, state);
    Some(())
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
