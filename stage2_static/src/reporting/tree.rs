//! The syntax tree as `--emit ast` shows it.

use frontend::Tree;

use crate::ast::{Expr, ExprKind, Program, Statement, StatementKind};

pub fn program(program: &Program) -> Tree {
    Tree::group("program", []).with(program.body.iter().map(statement))
}

fn statement(statement: &Statement) -> Tree {
    let node = |label| Tree::new(label, statement.span);
    match &statement.kind {
        StatementKind::Read(target) => node("read").with([expression(target)]),
        StatementKind::Write(value) => node("write").with([expression(value)]),
        StatementKind::Assign(target, value) => node("=").with([target, value].map(expression)),
    }
}

fn expression(expr: &Expr) -> Tree {
    let node = |label: &str, operands: &[&Expr]| {
        Tree::new(label, expr.span).with(operands.iter().copied().map(expression))
    };
    match &expr.kind {
        ExprKind::Number(number) => node(&number.to_string(), &[]),
        ExprKind::Negate(operand) => node("negate", &[operand]),
        ExprKind::Arithmetic(operation, left, right) => node(operation.symbol(), &[left, right]),
        ExprKind::Variable(name) => node(name, &[]),
    }
}
