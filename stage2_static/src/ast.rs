//! The abstract syntax tree, which the parser builds.

use xsm_machine::{Arithmetic, Span};

pub struct Program {
    pub body: Vec<Statement>,
}

pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

pub enum StatementKind {
    Read(Expr),
    Write(Expr),
    /// The target, then the value.
    Assign(Expr, Expr),
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub enum ExprKind {
    Number(i32),
    Negate(Box<Expr>),
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
    Variable(String),
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span }
    }

    pub fn arithmetic(operation: Arithmetic, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Arithmetic(operation, left.into(), right.into()), span)
    }
}
