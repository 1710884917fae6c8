//! The syntax tree as `--emit ast` shows it.

use frontend::Tree;

use crate::ast::{
    ClassDefinition, Declaration, Expr, ExprKind, Function, Name, Program, RecordDefinition,
    Statement, StatementKind,
};

pub fn program(program: &Program) -> Tree {
    Tree::group("program", [])
        .with(program.records.iter().map(record))
        .with(program.classes.iter().map(class))
        .with([declarations("globals", &program.globals)])
        .with(program.functions.iter().map(function))
}

fn record(record: &RecordDefinition) -> Tree {
    Tree::new(format!("type {}", record.name.text), record.name.span)
        .with(record.fields.iter().map(declaration))
}

fn class(class: &ClassDefinition) -> Tree {
    let extends = |parent: &Name| Tree::new(format!("extends {}", parent.text), parent.span);
    Tree::new(format!("class {}", class.name.text), class.name.span)
        .with(class.parent.iter().map(extends))
        .with(class.members.iter().map(declaration))
        .with(class.methods.iter().map(function))
}

fn declarations(title: &str, declarations: &[Declaration]) -> Tree {
    Tree::group(title, declarations.iter().map(declaration))
}

fn declaration(declaration: &Declaration) -> Tree {
    Tree::new(spelling(declaration), declaration.declarator.name.span)
        .with([declarations("fields", &declaration.tuple_fields)])
}

fn spelling(Declaration { type_name, declarator, .. }: &Declaration) -> String {
    let mut text =
        format!("{} {}{}", type_name.text, "*".repeat(declarator.stars), declarator.name.text);
    text.extend(declarator.lengths.iter().map(|length| format!("[{length}]")));
    if let Some(parameters) = &declarator.parameters {
        text += &format!("({})", parameters.iter().map(spelling).collect::<Vec<_>>().join(", "));
    }
    text
}

fn function(function: &Function) -> Tree {
    Tree::new(spelling(&function.header), function.span)
        .with([declarations("locals", &function.locals)])
        .with(function.body.iter().map(statement))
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
        StatementKind::Return(value) => node("return").with([expression(value)]),
        StatementKind::Discard(call) => expression(call),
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
        ExprKind::Text(text) => node(&format!("\"{text}\""), &[]),
        ExprKind::Index(array, index) => node("index", &[array, index]),
        ExprKind::AddressOf(place) => node("address of", &[place]),
        ExprKind::Dereference(pointer) => node("dereference", &[pointer]),
        ExprKind::Call(name, arguments) => {
            node(&format!("call {}", name.text), &[]).with(arguments.iter().map(expression))
        }
        ExprKind::Field(owner, name) => node(&format!("field {}", name.text), &[owner]),
        ExprKind::Null => node("null", &[]),
        ExprKind::Initialize => node("initialize", &[]),
        ExprKind::Alloc => node("alloc", &[]),
        ExprKind::Free(block) => node("free", &[block]),
        ExprKind::Exposcall(arguments) => {
            node("exposcall", &[]).with(arguments.iter().map(expression))
        }
        ExprKind::New(class) => node(&format!("new {}", class.text), &[]),
        ExprKind::MethodCall(call) => node(&format!("method {}", call.name.text), &[&call.object])
            .with(call.arguments.iter().map(expression)),
    }
}
