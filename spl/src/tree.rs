//! The syntax tree as `--emit ast` shows it.

use frontend::Tree;

use crate::ast::{Expr, ExprKind, Operator, Program, Statement, StatementKind, Target};

pub fn program(program: &Program) -> Tree {
    let defines = program
        .defines
        .iter()
        .map(|(name, value)| Tree::new(format!("define {} {value}", name.text), name.span));
    Tree::group("program", defines).with(program.body.iter().map(statement))
}

fn block(title: &str, statements: &[Statement]) -> Tree {
    Tree::group(title, statements.iter().map(statement))
}

fn statement(statement: &Statement) -> Tree {
    let node = |label: &str| Tree::new(label, statement.span);
    let target = |target: &Target| match target {
        Target::Label(name) => name.text.clone(),
        Target::Address(address) => address.to_string(),
    };
    match &statement.kind {
        StatementKind::Alias(name, register) => {
            node(&format!("alias {}", name.text)).with([expression(register)])
        }
        StatementKind::Assign(target, value) => node("=").with([target, value].map(expression)),
        StatementKind::If(condition, then, otherwise) => {
            node("if").with([expression(condition), block("then", then), block("else", otherwise)])
        }
        StatementKind::While(condition, body) => {
            node("while").with([expression(condition), block("do", body)])
        }
        StatementKind::Break => node("break"),
        StatementKind::Continue => node("continue"),
        StatementKind::Label(name) => node(&format!("label {}", name.text)),
        StatementKind::Goto(to) => node(&format!("goto {}", target(to))),
        StatementKind::Call(to) => node(&format!("call {}", target(to))),
        StatementKind::Inline(text, _) => node(&format!("inline {}", text.text)),
        StatementKind::Plain(instruction) => node(&instruction.to_string()),
        StatementKind::ForCores(instruction) => node(&instruction.to_string()),
        StatementKind::With(action, operands) => {
            node(&format!("{action:?}")).with(operands.iter().map(expression))
        }
    }
}

fn expression(expr: &Expr) -> Tree {
    let node = |label: &str, operands: &[&Expr]| {
        Tree::new(label, expr.span).with(operands.iter().copied().map(expression))
    };
    match &expr.kind {
        ExprKind::Number(number) => node(&number.to_string(), &[]),
        ExprKind::Text(text) | ExprKind::Name(text) => node(text, &[]),
        ExprKind::Register(register) => node(register.name(), &[]),
        ExprKind::Memory(address) => node("memory", &[address]),
        ExprKind::TestAndSet(address) => node("tsl", &[address]),
        ExprKind::Not(inner) => node("!", &[inner]),
        ExprKind::Brackets(inner) => expression(inner),
        ExprKind::Binary(operator, left, right) => {
            let symbol = match operator {
                Operator::Arithmetic(operation) => operation.symbol(),
                Operator::Compare(test) => test.symbol(),
                Operator::And => "&&",
                Operator::Or => "||",
                Operator::CompareText => "strcmp",
            };
            node(symbol, &[left, right])
        }
    }
}
