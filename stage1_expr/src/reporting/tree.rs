//! The syntax tree as `--emit ast` shows it.

use frontend::Tree;

use crate::ast::{Expr, ExprKind, Program};

pub fn program(program: &Program) -> Tree {
    expression(&program.value)
}

fn expression(expr: &Expr) -> Tree {
    let node = |label: &str, operands: &[&Expr]| {
        Tree::new(label, expr.span).with(operands.iter().copied().map(expression))
    };
    match &expr.kind {
        ExprKind::Number(number) => node(&number.to_string(), &[]),
        ExprKind::Negate(operand) => node("negate", &[operand]),
        ExprKind::Arithmetic(operation, left, right) => node(operation.symbol(), &[left, right]),
    }
}
