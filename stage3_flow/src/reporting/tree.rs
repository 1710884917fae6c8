//! The syntax tree as `--emit ast` shows it.

use frontend::Tree;

use crate::ast::{Expr, ExprKind, Program, Statement, StatementKind};

pub fn program(program: &Program) -> Tree {
    Tree::group("program", []).with(program.body.iter().map(statement))
}

fn block(title: &str, statements: &[Statement]) -> Tree {
    Tree::group(title, statements.iter().map(statement))
}

fn statement(statement: &Statement) -> Tree {
    let node = |label| Tree::new(label, statement.span);
    match &statement.kind {
        StatementKind::Read(target) => node("read").with([expression(target)]),
        StatementKind::Write(value) => node("write").with([expression(value)]),
        StatementKind::Assign(target, value) => node("=").with([target, value].map(expression)),
        StatementKind::If(condition, then, otherwise) => {
            node("if").with([expression(condition), block("then", then), block("else", otherwise)])
        }
        StatementKind::While(condition, body) => {
            node("while").with([expression(condition), block("do", body)])
        }
        StatementKind::DoWhile(body, condition) => {
            node("do-while").with([block("do", body), expression(condition)])
        }
        StatementKind::RepeatUntil(body, condition) => {
            node("repeat-until").with([block("repeat", body), expression(condition)])
        }
        StatementKind::Break => node("break"),
        StatementKind::Continue => node("continue"),
        StatementKind::Breakpoint => node("breakpoint"),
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
        ExprKind::Compare(test, left, right) => node(test.symbol(), &[left, right]),
        ExprKind::And(left, right) => node("and", &[left, right]),
        ExprKind::Or(left, right) => node("or", &[left, right]),
        ExprKind::Not(operand) => node("not", &[operand]),
    }
}
