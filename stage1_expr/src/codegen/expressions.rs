//! Code for each kind of expression.

use xsm_machine::{Arithmetic, Register};

use super::Generator;
use crate::ast::{Expr, ExprKind};

impl Generator {
    /// Gives the register that holds the value.
    pub(super) fn expression(&mut self, expr: &Expr) -> Register {
        self.asm.enter(expr.span);
        let result = match &expr.kind {
            ExprKind::Number(number) => self.asm.load(*number),
            ExprKind::Negate(operand) => {
                let value = self.expression(operand);
                self.asm.arithmetic(Arithmetic::Mul, value, -1);
                value
            }
            ExprKind::Arithmetic(operation, left, right) => {
                self.arithmetic(*operation, left, right)
            }
        };
        self.asm.leave();
        result
    }

    /// Computes two values, left first. If registers are short, the first waits on the stack.
    fn operands(&mut self, left: &Expr, right: &Expr) -> (Register, Register) {
        let left = self.expression(left);
        let held = self.asm.hold(left);
        let right = self.expression(right);
        (self.asm.resume(held), right)
    }

    /// ```text
    /// ADD left, right
    /// ```
    fn arithmetic(&mut self, operation: Arithmetic, left: &Expr, right: &Expr) -> Register {
        let (left, right) = self.operands(left, right);
        self.asm.arithmetic(operation, left, right);
        self.asm.release(right);
        left
    }
}
