//! The type of each kind of expression.

use xsm_machine::{Arithmetic, Comparison, Span};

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
            ExprKind::Arithmetic(operation, left, right) => {
                self.arithmetic(*operation, left, right)
            }
            ExprKind::Variable(name) => self.variable(name, expr.span),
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
            ExprKind::Text(_) => Type::Str,
            ExprKind::Index(array, index) => {
                self.expect(index, &Type::Int);
                self.expression(array);
                self.report.if_out_of_bounds(array, index);
                match &array.ty {
                    Type::Array(element, _) | Type::Pointer(element) => (**element).clone(),
                    _ => self.report.wrong_type(array, "an array"),
                }
            }
            ExprKind::AddressOf(place) => {
                self.place(place);
                match &place.ty {
                    Type::Array(..) => self.report.wrong_type(place, "a variable or an element"),
                    ty => ty.clone().pointer(),
                }
            }
            ExprKind::Dereference(pointer) => {
                self.expression(pointer);
                match &pointer.ty {
                    Type::Pointer(target) => (**target).clone(),
                    _ => self.report.wrong_type(pointer, "a pointer"),
                }
            }
            ExprKind::Call(name, arguments) => self.call(name, arguments),
            ExprKind::Field(owner, name) => {
                self.expression(owner);
                self.tuple_field(owner, name)
            }
        };
    }

    fn arithmetic(&mut self, operation: Arithmetic, left: &mut Expr, right: &mut Expr) -> Type {
        self.expression(left);
        self.expression(right);
        match (operation, &left.ty, &right.ty) {
            (_, Type::Int, Type::Int) => Type::Int,
            (Arithmetic::Add | Arithmetic::Sub, Type::Pointer(_), Type::Int) => left.ty.clone(),
            (Arithmetic::Add, Type::Int, Type::Pointer(_)) => right.ty.clone(),
            (Arithmetic::Sub, Type::Pointer(a), Type::Pointer(b)) if a == b => Type::Int,
            (_, Type::Unknown, _) | (_, _, Type::Unknown) => Type::Unknown,
            (Arithmetic::Add | Arithmetic::Sub, Type::Pointer(_), _) => {
                self.report.wrong_type(right, "`int`")
            }
            (_, Type::Int, _) => self.report.wrong_type(right, "`int`"),
            _ => self.report.wrong_type(left, "`int`"),
        }
    }

    fn comparison(&mut self, test: Comparison, left: &mut Expr, right: &mut Expr) -> Type {
        self.expression(left);
        self.expression(right);
        let has_order = matches!(left.ty, Type::Int | Type::Str | Type::Pointer(_));
        if !has_order && !matches!(test, Comparison::Eq | Comparison::Ne) {
            self.report.wrong_type(left, "`int` or `str`");
        } else if let Type::Array(..) | Type::Tuple(..) = left.ty {
            self.report.wrong_type(left, "a value to compare");
        } else if !self.fits(&left.ty, &right.ty) && !self.fits(&right.ty, &left.ty) {
            self.report.unlike_sides(left, right);
        }
        Type::Bool
    }

    fn variable(&mut self, name: &str, span: Span) -> Type {
        if let Some(variable) = self.frame.variable(name).or(self.symbols.globals.get(name)) {
            self.report.mention(variable.span);
            return variable.ty.clone();
        }
        if self.symbols.functions.contains_key(name) {
            self.report.not_a_variable(name, span);
        } else {
            let known = self.symbols.globals.keys().chain(self.frame.names());
            self.report.undeclared_variable(name, span, known);
        }
        Type::Unknown
    }
}
