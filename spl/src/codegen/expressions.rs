//! Computes expressions in four temporaries.
//!
//! But for `tsl`, expressions have no side effects, so the side that needs more temporaries goes first (Sethi
//! and Ullman's order). If four are still too few, a value waits in page 0, the boot ROM's page.
//! The stack would not do: in a handler, SP often still holds the user's logical address.

use frontend::syntax::string;
use xsm_machine::{Arithmetic, CoreInstruction, Instruction, Model, Operand, Register};

use super::leftovers::MAX_SOURCE_LENGTH;
use super::{Generator, is_ordinary};
use crate::ast::{Expr, ExprKind, Operator};
use crate::dialect;

/// Spilled values go here and below.
const SPILL_AREA: i32 = 255;
/// How far down `need` looks, so that the time stays in proportion to the expression.
const LOOK_DOWN: u32 = 12;

/// Gives an operand for an expression's value, in a form that some instruction takes.
type Form = fn(&mut Generator, &Expr) -> Operand;

impl Generator {
    pub(super) fn release_all(&mut self) {
        self.free = dialect::temporaries(self.model).into_iter().rev().collect();
    }

    fn temporary_in(&self, operand: Operand) -> Option<Register> {
        operand.register().filter(|register| dialect::temporaries(self.model).contains(register))
    }

    fn release(&mut self, operand: Operand) {
        self.free.extend(self.temporary_in(operand));
    }

    fn take(&mut self) -> Register {
        let index = (0..self.free.len())
            .rev()
            .min_by_key(|&index| self.leftovers.freshness(self.free[index]));
        self.free.remove(index.expect("`pair` leaves a temporary free"))
    }

    /// Anything that `MOV` can copy.
    pub(super) fn operand(&mut self, expr: &Expr) -> Operand {
        match &expr.kind {
            ExprKind::Number(number) => (*number).into(),
            ExprKind::Text(quoted) => Operand::Text(string(quoted, self.model)),
            // No instruction of this machine may name IP, but the loader knows every address.
            ExprKind::Register(Register::IP) if self.model == Model::Expos => {
                let here = self.asm.label();
                self.asm.place(here);
                here.into()
            }
            ExprKind::Register(register) => (*register).into(),
            ExprKind::Memory(address) => self.word_at(address),
            _ => self.temporary(expr),
        }
    }

    fn word_at(&mut self, address: &Expr) -> Operand {
        match address.number() {
            // A longer number would not fit the instruction's first word.
            Some(address @ 0..100_000) => Operand::AtAddress(address),
            _ => Operand::At(self.register(address)),
        }
    }

    pub(super) fn register_or_number(&mut self, expr: &Expr) -> Operand {
        expr.number().map_or_else(|| self.register_operand(expr), Operand::Number)
    }

    /// A register that holds the value, and that must not be changed.
    pub(super) fn register(&mut self, expr: &Expr) -> Register {
        register_in(self.register_operand(expr))
    }

    pub(super) fn register_operand(&mut self, expr: &Expr) -> Operand {
        match expr.kind {
            ExprKind::Register(register) if is_ordinary(register) => register.into(),
            _ => self.temporary(expr),
        }
    }

    /// A temporary that holds the value.
    fn temporary(&mut self, expr: &Expr) -> Operand {
        let result = match self.leftovers.find(expr, &self.free) {
            Some((register, difference)) => {
                self.free.retain(|&free| free != register);
                if difference != 0 {
                    self.emit(Instruction::Arithmetic(
                        Arithmetic::Add,
                        register,
                        difference.into(),
                    ));
                }
                register.into()
            }
            None => self.compute(expr),
        };
        // The other core may change memory at any time, so there a word is read afresh.
        let reads_memory =
            |kind: &ExprKind| matches!(kind, ExprKind::Memory(_) | ExprKind::TestAndSet(_));
        if !(self.has_two_cores && expr.span.len() <= MAX_SOURCE_LENGTH && expr.any(&reads_memory))
        {
            self.leftovers.remember(register_in(result), expr);
        }
        result
    }

    fn compute(&mut self, expr: &Expr) -> Operand {
        let (operator, left, right) = match &expr.kind {
            ExprKind::Binary(operator, left, right) => arranged(*operator, left, right, None),
            ExprKind::Not(inner) => {
                let value = self.temporary(inner);
                self.emit(Instruction::Arithmetic(
                    Arithmetic::Mul,
                    register_in(value),
                    (-1).into(),
                ));
                self.emit(Instruction::Inr(register_in(value)));
                return value;
            }
            ExprKind::TestAndSet(address) => {
                let word = self.word_at(address);
                self.release(word);
                let temporary = self.take();
                self.emit_for_cores(CoreInstruction::Tsl(temporary, word));
                return temporary.into();
            }
            _ => {
                let value = self.operand(expr);
                self.release(value);
                let temporary = self.take().into();
                self.emit(Instruction::Mov(temporary, value));
                return temporary;
            }
        };
        let (left, right) = self.pair(left, Self::temporary, right, right_form(operator));
        self.operate(operator, register_in(left), right);
        left
    }

    /// Computes straight into a register of the program, which saves the final `MOV`.
    pub(super) fn compute_into(&mut self, target: Register, expr: &Expr) {
        if let ExprKind::Binary(operator, left, right) = &expr.kind
            && let (operator, left, right) = arranged(*operator, left, right, Some(target))
            && !right
                .any(&|kind| matches!(kind, ExprKind::Register(register) if *register == target))
        {
            self.compute_into(target, left);
            let right = right_form(operator)(self, right);
            return self.operate(operator, target, right);
        }
        let value = self.operand(expr);
        if value != target.into() {
            self.emit(Instruction::Mov(target.into(), value));
        }
        self.release(value);
    }

    fn operate(&mut self, operator: Operator, left: Register, right: Operand) {
        self.emit(match operator {
            Operator::Arithmetic(operation) => Instruction::Arithmetic(operation, left, right),
            Operator::And => Instruction::Arithmetic(Arithmetic::Mul, left, right),
            Operator::Or => Instruction::Arithmetic(Arithmetic::Add, left, right),
            Operator::Compare(test) => Instruction::Compare(test, left, register_in(right)),
            Operator::CompareText => Instruction::Strcmp(left, register_in(right)),
        });
        self.release(right);
    }

    /// Operands for two values at once. At least two temporaries must be free.
    pub(super) fn pair(
        &mut self,
        left: &Expr,
        left_form: Form,
        right: &Expr,
        right_form: Form,
    ) -> (Operand, Operand) {
        let keeps_order = || self.has_two_cores && (left.has_effect() || right.has_effect());
        if need(right, LOOK_DOWN) > need(left, LOOK_DOWN) && !keeps_order() {
            let (right, left) = self.in_turn(right, right_form, left, left_form);
            (left, right)
        } else {
            self.in_turn(left, left_form, right, right_form)
        }
    }

    fn in_turn(
        &mut self,
        first: &Expr,
        first_form: Form,
        second: &Expr,
        second_form: Form,
    ) -> (Operand, Operand) {
        let first = first_form(self, first);
        // With none free, `second` is a number or a register: anything else would have had two.
        let is_short = (1..need(second, LOOK_DOWN).min(2)).contains(&self.free.len());
        let Some(waiting) = self.temporary_in(first).filter(|_| is_short) else {
            return (first, second_form(self, second));
        };
        let spare = self.free.last().copied();
        let place = self.spill_place(spare);
        self.emit(Instruction::Mov(place, waiting.into()));
        self.free.push(waiting);
        self.spilled += 1;
        let second = second_form(self, second);
        self.spilled -= 1;
        let back = self.take();
        let place = self.spill_place(Some(back));
        self.emit(Instruction::Mov(back.into(), place));
        (if first.is_memory() { Operand::At(back) } else { back.into() }, second)
    }

    /// Where the next value waits. Two cores may run one routine at once, so each has its own words.
    fn spill_place(&mut self, spare: Option<Register>) -> Operand {
        if !self.has_two_cores {
            return Operand::AtAddress(SPILL_AREA - self.spilled);
        }
        let spare = spare.expect("a value waits only while one temporary is free");
        self.emit(Instruction::Mov(spare.into(), Register::CORE.into()));
        let of_primary = 2 * (SPILL_AREA - self.spilled);
        self.emit(Instruction::Arithmetic(Arithmetic::Add, spare, of_primary.into()));
        Operand::At(spare)
    }
}

pub(super) fn register_in(operand: Operand) -> Register {
    operand.register().expect("this form of operand is a register")
}

fn right_form(operator: Operator) -> Form {
    match operator {
        Operator::Compare(_) | Operator::CompareText => Generator::register_operand,
        _ => Generator::register_or_number,
    }
}

/// An instruction overwrites its left operand and can take its right one as it is. So where the
/// operator allows, a register goes to the right, unless it is the one being assigned to.
fn arranged<'a>(
    operator: Operator,
    left: &'a Expr,
    right: &'a Expr,
    target: Option<Register>,
) -> (Operator, &'a Expr, &'a Expr) {
    let exchanged = match operator {
        Operator::Arithmetic(Arithmetic::Add | Arithmetic::Mul) | Operator::And | Operator::Or => {
            operator
        }
        Operator::Compare(test) => Operator::Compare(test.mirrored()),
        _ => return (operator, left, right),
    };
    let is_free = |expr: &Expr| match expr.kind {
        ExprKind::Register(register) => Some(register) != target,
        ExprKind::Number(_) => !matches!(operator, Operator::Compare(_)),
        _ => false,
    };
    let is_target = matches!(right.kind, ExprKind::Register(register) if Some(register) == target);
    if is_target || is_free(left) && !is_free(right) {
        (exchanged, right, left)
    } else {
        (operator, left, right)
    }
}

/// How many temporaries the expression needs, at most. Deeper than `depth` it assumes the worst.
fn need(expr: &Expr, depth: u32) -> usize {
    let is_free =
        |expr: &Expr| matches!(expr.kind, ExprKind::Register(register) if is_ordinary(register));
    match &expr.kind {
        ExprKind::Memory(_) | ExprKind::TestAndSet(_) | ExprKind::Not(_) | ExprKind::Binary(..)
            if depth == 0 =>
        {
            4
        }
        ExprKind::Memory(inner) | ExprKind::TestAndSet(inner) | ExprKind::Not(inner) => {
            need(inner, depth - 1)
        }
        ExprKind::Binary(operator, left, right) => {
            let is_immediate =
                right.number().is_some() && matches!(operator, Operator::Arithmetic(_));
            let left = need(left, depth - 1);
            let right = if is_immediate || is_free(right) { 0 } else { need(right, depth - 1) };
            if left == right { left + 1 } else { left.max(right) }
        }
        _ => 1,
    }
}
