//! The syntax tree as `--emit ast` shows it.

use frontend::Tree;

use crate::ast::{
    Declaration, Expr, ExprKind, Form, Function, Operator, Program, Signature, Statement,
    StatementKind,
};

pub fn program(program: &Program) -> Tree {
    let globals = Tree::group("globals", program.globals.iter().map(declaration));
    Tree::group("program", []).with([globals]).with(program.functions.iter().map(function))
}

fn declaration(Declaration { ty, name, form }: &Declaration) -> Tree {
    let label = match form {
        Form::Scalar => format!("{ty} {}", name.text),
        Form::Array(length) => format!("{ty} {}[{length}]", name.text),
        Form::Function(parameters) => {
            Signature { result: *ty, name: name.clone(), parameters: parameters.clone() }
                .to_string()
        }
    };
    Tree::new(label, name.span)
}

fn function(function: &Function) -> Tree {
    Tree::new(&function.signature, function.span).with(function.body.iter().map(statement))
}

fn block(title: &str, statements: &[Statement]) -> Tree {
    Tree::group(title, statements.iter().map(statement))
}

fn statement(statement: &Statement) -> Tree {
    let node = |label| Tree::new(label, statement.span);
    match &statement.kind {
        StatementKind::Declare(declarations) => {
            node("declare").with(declarations.iter().map(declaration))
        }
        StatementKind::Assign(target, value) => node("=").with([target, value].map(expression)),
        StatementKind::Read(target) => node("read").with([expression(target)]),
        StatementKind::Print(value) => node("print").with([expression(value)]),
        StatementKind::If(condition, then, otherwise) => {
            node("if").with([expression(condition), block("then", then), block("else", otherwise)])
        }
        StatementKind::While(condition, body) => {
            node("while").with([expression(condition), block("do", body)])
        }
        StatementKind::Break => node("break"),
        StatementKind::Continue => node("continue"),
        StatementKind::Breakpoint => node("breakpoint"),
        StatementKind::Return(value) => node("return").with([expression(value)]),
        StatementKind::Discard(call) => expression(call),
    }
}

fn expression(expr: &Expr) -> Tree {
    let node = |label: &str| Tree::new(label, expr.span);
    match &expr.kind {
        ExprKind::Number(number) => node(&number.to_string()),
        ExprKind::Text(text) => node(&format!("\"{text}\"")),
        ExprKind::Place(access) => {
            node(&access.name.text).with(access.index.as_deref().map(expression))
        }
        ExprKind::Not(operand) => node("!").with([expression(operand)]),
        ExprKind::Call(name, arguments) => {
            node(&format!("call {}", name.text)).with(arguments.iter().map(expression))
        }
        ExprKind::Binary(operator, left, right) => {
            let symbol = match operator {
                Operator::Arithmetic(operation) => operation.symbol(),
                Operator::Compare(test) => test.symbol(),
                Operator::And => "&&",
                Operator::Or => "||",
            };
            node(symbol).with([expression(left), expression(right)])
        }
    }
}
