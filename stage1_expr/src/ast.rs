//! The abstract syntax tree, which the parser builds.

use xsm_machine::{Arithmetic, Span};

pub struct Program {
    pub value: Expr,
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

pub enum ExprKind {
    Number(i32),
    Negate(Box<Expr>),
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span }
    }

    pub fn arithmetic(operation: Arithmetic, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Arithmetic(operation, left.into(), right.into()), span)
    }
}
