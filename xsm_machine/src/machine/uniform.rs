//! Runs the commonest instructions with no branch on which of them it is.
//!
//! The host predicts an interpreter's branches from the ones before. When two cores alternate, those
//! are two unrelated streams, and it is wrong on nearly every instruction. So here every instruction
//! does the same work: a load, three sums, a comparison and a store. Its fields pick what is kept.

use std::hint::select_unpredictable;

use super::chunks::Words;
use super::op::Op;
use super::shortcuts::{ChunkMap, Shortcuts, look_up};
use crate::{SP, Word};

/// Two registers that no machine has. One holds 0, and the other takes what is not kept.
pub(super) const ZERO: u8 = 254;
pub(super) const UNUSED: u8 = 255;

/// Sends the load of an instruction that has none to address 0.
static NO_ACCESS: ChunkMap = [0; _];

#[derive(Clone, Copy)]
pub(super) struct Uniform {
    /// False if the instruction has no such form.
    fits: bool,
    to: u8,
    result: Outcome,
    left: u8,
    /// The right operand is this register together with the constant. One of them is 0.
    right: u8,
    constant: Word,
    /// Whether the operands must be numbers.
    calculates: bool,
    /// A bit each for less, equal and greater.
    holds_if: u8,
    /// Where it goes if the comparison holds.
    jumps: bool,
    target: i32,
    access: Access,
    base: u8,
    offset: i32,
    /// The register that gets the address less `popped`: SP, for the stack's instructions.
    moved: u8,
    popped: u8,
}

#[derive(Clone, Copy)]
enum Outcome {
    Right,
    Loaded,
    Sum,
    Difference,
    Product,
    Holds,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    None,
    Read,
    /// Of the right operand.
    Write,
}

const LESS: u8 = 1;
const EQUAL: u8 = 2;
const GREATER: u8 = 4;

impl Uniform {
    pub(super) const NONE: Uniform = Uniform { fits: false, ..Uniform::NOP };

    const NOP: Uniform = Uniform {
        fits: true,
        to: UNUSED,
        result: Outcome::Right,
        left: ZERO,
        right: ZERO,
        constant: Word::from_number(0),
        calculates: false,
        holds_if: 0,
        jumps: false,
        target: 0,
        access: Access::None,
        base: ZERO,
        offset: 0,
        moved: UNUSED,
        popped: 0,
    };

    pub(super) fn new(op: Op) -> Uniform {
        let nop = Uniform::NOP;
        let calculate =
            |result, to, right| Uniform { result, to, left: to, right, calculates: true, ..nop };
        let with_number = |result, to, number: i32| Uniform {
            constant: number.into(),
            ..calculate(result, to, ZERO)
        };
        let test =
            |holds_if, to, right| Uniform { holds_if, ..calculate(Outcome::Holds, to, right) };
        let jump = |holds_if, left, target| Uniform {
            to: UNUSED,
            jumps: true,
            target,
            ..test(holds_if, left, ZERO)
        };
        let load = |to, base, offset| Uniform {
            to,
            result: Outcome::Loaded,
            access: Access::Read,
            base,
            offset,
            ..nop
        };
        let store = |base, offset| Uniform { access: Access::Write, base, offset, ..nop };
        let test_and_set = |load| Uniform { access: Access::Write, constant: 1.into(), ..load };
        match op {
            Op::Nop => nop,
            Op::Copy(to, right) => Uniform { to, right, ..nop },
            Op::Set(to, constant) => Uniform { to, constant, ..nop },
            Op::Load(to, from) => load(to, from, 0),
            Op::LoadFrom(to, from) => load(to, ZERO, from),
            Op::Store(to, right) => Uniform { right, ..store(to, 0) },
            Op::StoreTo(to, right) => Uniform { right, ..store(ZERO, to) },
            Op::StoreWord(to, constant) => Uniform { constant, ..store(to, 0) },
            Op::StoreWordTo(to, constant) => Uniform { constant, ..store(ZERO, to) },
            Op::Add(a, b) => calculate(Outcome::Sum, a, b),
            Op::Sub(a, b) => calculate(Outcome::Difference, a, b),
            Op::Mul(a, b) => calculate(Outcome::Product, a, b),
            Op::AddNumber(a, number) => with_number(Outcome::Sum, a, number),
            Op::MulNumber(a, number) => with_number(Outcome::Product, a, number),
            Op::Eq(a, b) => test(EQUAL, a, b),
            Op::Ne(a, b) => test(LESS | GREATER, a, b),
            Op::Lt(a, b) => test(LESS, a, b),
            Op::Gt(a, b) => test(GREATER, a, b),
            Op::Le(a, b) => test(LESS | EQUAL, a, b),
            Op::Ge(a, b) => test(EQUAL | GREATER, a, b),
            Op::Jmp(target) => jump(EQUAL, ZERO, target),
            Op::Jz(a, target) => jump(EQUAL, a, target),
            Op::Jnz(a, target) => jump(LESS | GREATER, a, target),
            Op::Push(right) => Uniform { right, moved: SP.0, ..store(SP.0, 1) },
            Op::Pop(to) => Uniform { moved: SP.0, popped: 1, ..load(to, SP.0, 0) },
            Op::Tsl(to, word) => test_and_set(load(to, word, 0)),
            Op::TslAt(to, word) => test_and_set(load(to, ZERO, word)),
            _ => Uniform::NONE,
        }
    }

    /// The translation cache's maps, in the order that `perform` wants.
    pub(super) fn maps(shortcuts: &Shortcuts) -> [&ChunkMap; 3] {
        [&NO_ACCESS, &shortcuts.read, &shortcuts.write]
    }

    /// Gives the next IP. On `None` it has changed nothing.
    #[inline(always)]
    pub(super) fn perform(
        &self,
        registers: &mut [Word; 256],
        maps: &[&ChunkMap; 3],
        words: &mut Words,
        ip: i32,
    ) -> Option<i32> {
        let register = |number: u8| registers[usize::from(number)];
        let (left, right, base) =
            (register(self.left), register(self.right).or(self.constant), register(self.base));
        if !self.fits | base.is_text() | (self.calculates & left.or(right).is_text()) {
            return None;
        }
        let address = base.number().wrapping_add(self.offset);
        let word = &mut words[look_up(maps[self.access as usize], address)?];
        let (a, b) = (left.number(), right.number());
        let holds = self.holds_if >> (u8::from(a >= b) + u8::from(a > b)) & 1;
        let [sum, difference, product] =
            [a.wrapping_add(b), a.wrapping_sub(b), a.wrapping_mul(b)].map(Word::from);
        let results = [right, *word, sum, difference, product, i32::from(holds).into()];
        registers[usize::from(self.to)] = results[self.result as usize];
        registers[usize::from(self.moved)] = (address - i32::from(self.popped)).into();
        *select_unpredictable(
            self.access == Access::Write,
            word,
            &mut registers[usize::from(UNUSED)],
        ) = right;
        Some(select_unpredictable(self.jumps & (holds == 1), self.target, ip + 2))
    }
}
