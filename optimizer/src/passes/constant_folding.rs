//! Constant folding: puts known constants in place of temporaries, and works out what it can.
//!
//! ```text
//! n = 4;  t = n * 2        becomes   t = 8
//! t = i + 1;  p = t + &a   becomes   p = i + &a+1
//! ```

use xsm_machine::Arithmetic::{self, Add, Div, Mul, Sub};
use xsm_machine::{CheckKind, Word};

use crate::facts::{self, Facts};
use crate::ir::Value::{Address, Number};
use crate::ir::{Block, BlockId, Exit, Function, Numbers, Op, Temp, Value};

pub fn fold(function: &mut Function) {
    let numbers = function.numbers.clone();
    let at_exits = facts::rewrite(function, |op, facts| step(op, facts, &numbers));
    for (Block { exit, .. }, facts) in function.blocks.iter_mut().zip(&at_exits) {
        exit.values_mut().iter_mut().for_each(|value| *value = facts.constant_or_same(*value));
        if let Some(to) = decide(exit, facts) {
            *exit = Exit::Jump(to);
        }
    }
}

/// Where a branch goes, if the facts settle that.
pub fn decide(exit: &Exit, facts: &Facts) -> Option<BlockId> {
    let &Exit::Branch(test, values, [yes, no]) = exit else { return None };
    let word = |value| match value {
        Number(number) => Some(Word::from(number)),
        // The machine takes "007" for a number, which deserves a warning as the program runs.
        Value::Text(text) if text.is_text() => Some(text),
        _ => None,
    };
    let holds = match values.map(|value| facts.constant_or_same(value)) {
        [a, b] if a == b => test.holds(std::cmp::Ordering::Equal),
        [a, b] => test.holds(word(a)?.compare(word(b)?)),
    };
    Some(if holds { yes } else { no })
}

fn step(op: &mut Op, facts: &Facts, numbers: &Numbers) -> bool {
    op.values_mut().for_each(|value| *value = facts.constant_or_same(*value));
    match op {
        Op::Arithmetic(to, operation, left, right) => {
            *op = arithmetic(*to, *operation, *left, *right, facts, numbers)
        }
        Op::Check(kind, Number(number), offset, _) => {
            let value = number.wrapping_add(*offset);
            // Whether an address may be followed is known only as the program runs.
            return !matches!(*kind, CheckKind::Index(length) if (0..length).contains(&value));
        }
        Op::Check(CheckKind::Reference, Address(_, 0), 0, _) => return false,
        Op::Check(_, value, offset, _) => {
            if let Some((base, Number(more))) = facts.as_sum(*value)
                && numbers.has(base)
            {
                (*value, *offset) = (base, offset.wrapping_add(more));
            }
        }
        _ => {}
    }
    true
}

fn arithmetic(
    to: Temp,
    operation: Arithmetic,
    left: Value,
    right: Value,
    facts: &Facts,
    numbers: &Numbers,
) -> Op {
    if let Some(value) = evaluate(operation, left, right) {
        return Op::Copy(to, value);
    }
    match (operation, left, right) {
        (Add | Mul, Number(_) | Address(..), Value::Temp(_)) => {
            arithmetic(to, operation, right, left, facts, numbers)
        }
        (Sub, _, Number(number)) => {
            arithmetic(to, Add, left, Number(number.wrapping_neg()), facts, numbers)
        }
        // What follows would skip the step that faults on text.
        _ if !numbers.has(left) => Op::Arithmetic(to, operation, left, right),
        (Add, _, Number(0)) | (Mul | Div, _, Number(1)) => Op::Copy(to, left),
        (Mul, _, Number(0)) => Op::Copy(to, right),
        (Add, ..)
            if let Some((base, first)) = facts.as_sum(left)
                && numbers.has(base)
                && let Some(both) = evaluate(Add, first, right) =>
        {
            Op::Arithmetic(to, Add, base, both)
        }
        _ => Op::Arithmetic(to, operation, left, right),
    }
}

fn evaluate(operation: Arithmetic, left: Value, right: Value) -> Option<Value> {
    match (operation, left, right) {
        (_, Number(a), Number(b)) => operation.apply(a, b).map(Number),
        (Add | Sub, Address(id, a), Number(b)) | (Add, Number(b), Address(id, a)) => {
            Some(Address(id, operation.apply(a, b)?))
        }
        _ => None,
    }
}
