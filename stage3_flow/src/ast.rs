//! The abstract syntax tree, which the parser builds.

use xsm_machine::{Arithmetic, Comparison, Span};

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
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    DoWhile(Vec<Statement>, Expr),
    RepeatUntil(Vec<Statement>, Expr),
    Break,
    Continue,
    Breakpoint,
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Filled in by the checker.
    pub ty: Type,
}

pub enum ExprKind {
    Number(i32),
    Negate(Box<Expr>),
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
    Variable(String),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
}

#[derive(Clone, Default, PartialEq)]
pub enum Type {
    /// Not checked yet, or wrong. It fits anywhere, so one mistake gives one error.
    #[default]
    Unknown,
    Int,
    Bool,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span, ty: Type::Unknown }
    }

    pub fn arithmetic(operation: Arithmetic, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Arithmetic(operation, left.into(), right.into()), span)
    }
}
