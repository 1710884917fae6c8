//! Code for each kind of expression.

use xsm_machine::{
    Arithmetic, BP, CheckKind, Comparison, Instruction, Model, Operand, Place, Register, SP, Use,
};

use super::Generator;
use crate::ast::{Expr, ExprKind, Operator, Type};
use crate::system_calls;

impl Generator<'_> {
    /// Gives the register that holds the value.
    pub(super) fn expression(&mut self, expr: &Expr) -> Register {
        self.asm.enter(expr.span);
        let value = self.operand(expr);
        let register =
            if let Operand::Register(register) = value { register } else { self.asm.load(value) };
        self.asm.leave();
        register
    }

    /// Gives something that `MOV` can copy the value from.
    pub(super) fn operand(&mut self, expr: &Expr) -> Operand {
        self.asm.enter(expr.span);
        let value = match &expr.kind {
            ExprKind::Number(number) => (*number).into(),
            ExprKind::Text(text) => Operand::Text(*text),
            ExprKind::Place(_) => self.place(expr),
            ExprKind::Binary(operator, left, right) => self.binary(*operator, left, right).into(),
            ExprKind::Not(operand) => {
                let (value, zero) = (self.expression(operand), self.asm.load(0));
                self.asm.compare(Comparison::Eq, value, zero);
                self.asm.release(zero);
                value.into()
            }
            ExprKind::Call(name, arguments) => match system_calls::find(self.model, &name.text) {
                Some(call) => self.system_call(call, arguments).into(),
                None => self.call(name, arguments).into(),
            },
        };
        self.asm.leave();
        value
    }

    /// Both sides of `&&` and `||` are always computed. The first multiplies and the second adds.
    fn binary(&mut self, operator: Operator, left: &Expr, right: &Expr) -> Register {
        match (left.ty, self.model) {
            (Type::String, Model::Esim) => return self.equal_strings(left, right),
            (Type::String, _) => self.asm.describe_use(Use::ComparesText),
            _ => {}
        }
        let left = self.expression(left);
        if let (Operator::Arithmetic(operation), ExprKind::Number(number)) = (operator, &right.kind)
        {
            self.asm.arithmetic(operation, left, *number);
            return left;
        }
        let held = self.asm.hold(left);
        let right = self.expression(right);
        let left = self.asm.resume(held);
        match operator {
            Operator::Arithmetic(operation) => self.asm.arithmetic(operation, left, right),
            Operator::Compare(test) => self.asm.compare(test, left, right),
            Operator::And => self.asm.arithmetic(Arithmetic::Mul, left, right),
            Operator::Or => self.asm.arithmetic(Arithmetic::Add, left, right),
        }
        self.asm.release(right);
        left
    }

    /// `EQ` would take "007" for 7. ESIM has `STRCMP`, which takes the strings' addresses.
    fn equal_strings(&mut self, left: &Expr, right: &Expr) -> Register {
        let left = self.push_string(left);
        self.asm.release(left);
        let (order, other) = (self.push_string(right), self.asm.load(SP));
        self.asm.add(other, -1);
        self.asm.emit(Instruction::Strcmp(order, other));
        self.asm.add(SP, -2);
        self.asm.mov(other, 0);
        self.asm.compare(Comparison::Eq, order, other);
        self.asm.release(other);
        order
    }

    /// Gives the register that holds the string's address on the stack.
    pub(super) fn push_string(&mut self, string: &Expr) -> Register {
        let register = self.expression(string);
        self.asm.push(register);
        self.asm.mov(register, SP);
        register
    }

    /// The word that a variable or an element names.
    pub(super) fn place(&mut self, expr: &Expr) -> Operand {
        let ExprKind::Place(access) = &expr.kind else {
            unreachable!("the checker allows only a place here")
        };
        match (access.place, access.index.as_deref().zip(access.length)) {
            (Place::Offset(offset), _) => self.in_frame(offset),
            (Place::Static(address), None) => Operand::AtAddress(address),
            (Place::Static(start), Some((index, length))) => match index.kind {
                ExprKind::Number(index) if (0..length).contains(&index) => {
                    Operand::AtAddress(start.saturating_add(index))
                }
                _ => {
                    let address = self.expression(index);
                    self.asm.check(CheckKind::Index(length), address, access.name.span);
                    self.asm.add(address, start);
                    Operand::At(address)
                }
            },
        }
    }

    pub(super) fn in_frame(&mut self, offset: i32) -> Operand {
        let address = self.asm.load(BP);
        self.asm.add(address, offset);
        Operand::At(address)
    }

    pub(super) fn store(&mut self, place: Operand, value: Operand) {
        self.asm.mov(place, value);
        self.asm.release_operand(place);
        self.asm.release_operand(value);
    }
}
