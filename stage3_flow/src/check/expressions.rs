//! The type of each kind of expression.

use xsm_machine::Comparison;

use super::Checker;
use crate::ast::{Expr, ExprKind, Type};

impl Checker<'_> {
    /// Checks an expression, and records its type in it.
    pub(super) fn expression(&mut self, expr: &mut Expr) {
        expr.ty = match &mut expr.kind {
            ExprKind::Number(_) => Type::Int,
            ExprKind::Negate(operand) => {
                self.expect(operand, &Type::Int);
                Type::Int
            }
            ExprKind::Arithmetic(_, left, right) => self.arithmetic(left, right),
            ExprKind::Variable(_) => Type::Int,
            ExprKind::Compare(test, left, right) => self.comparison(*test, left, right),
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                self.expect(left, &Type::Bool);
                self.expect(right, &Type::Bool);
                Type::Bool
            }
            ExprKind::Not(operand) => {
                self.expect(operand, &Type::Bool);
                Type::Bool
            }
        };
    }

    fn arithmetic(&mut self, left: &mut Expr, right: &mut Expr) -> Type {
        self.expression(left);
        self.expression(right);
        match (&left.ty, &right.ty) {
            (Type::Int, Type::Int) => Type::Int,
            (Type::Int, _) => self.report.wrong_type(right, "`int`"),
            _ => self.report.wrong_type(left, "`int`"),
        }
    }

    fn comparison(&mut self, test: Comparison, left: &mut Expr, right: &mut Expr) -> Type {
        self.expression(left);
        self.expression(right);
        let has_order = matches!(left.ty, Type::Int);
        if !has_order && !matches!(test, Comparison::Eq | Comparison::Ne) {
            self.report.wrong_type(left, "`int`");
        } else if !self.fits(&left.ty, &right.ty) && !self.fits(&right.ty, &left.ty) {
            self.report.unlike_sides(left, right);
        }
        Type::Bool
    }
}
