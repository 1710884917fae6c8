//! The syntax tree of APL and APSIL.

use std::fmt;

use xsm_machine::{Arithmetic, Comparison, Place, Span, Word};

pub struct Program {
    pub globals: Vec<Declaration>,
    pub functions: Vec<Function>,
}

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Integer,
    String,
    Boolean,
    /// What `Exit` and `Halt` give.
    Nothing,
    /// Of an expression with an error. It fits anywhere, so one mistake gives one error.
    Unknown,
}

pub struct Declaration {
    pub ty: Type,
    pub name: Name,
    pub form: Form,
}

pub enum Form {
    Scalar,
    Array(i32),
    Function(Vec<Parameter>),
}

#[derive(Clone)]
pub struct Parameter {
    pub ty: Type,
    pub by_reference: bool,
    pub name: Name,
}

#[derive(Clone)]
pub struct Signature {
    pub result: Type,
    pub name: Name,
    pub parameters: Vec<Parameter>,
}

pub struct Function {
    pub signature: Signature,
    pub body: Vec<Statement>,
    pub span: Span,
}

pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

pub enum StatementKind {
    Declare(Vec<Declaration>),
    Assign(Expr, Expr),
    Read(Expr),
    Print(Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    Break,
    Continue,
    Breakpoint,
    Return(Expr),
    /// A call whose result is not used.
    Discard(Expr),
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Filled in by the checker.
    pub ty: Type,
}

pub enum ExprKind {
    Number(i32),
    Text(Word),
    Place(Access),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    Call(Name, Vec<Expr>),
}

/// A variable, or an element of an array.
pub struct Access {
    pub name: Name,
    pub index: Option<Box<Expr>>,
    /// Filled in by the checker, since a local hides a global only from its declaration on.
    pub place: Place,
    pub length: Option<i32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Arithmetic(Arithmetic),
    Compare(Comparison),
    And,
    Or,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span, ty: Type::Unknown }
    }

    pub fn binary(operator: Operator, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Binary(operator, left.into(), right.into()), span)
    }

    /// A sign before `operand`. Before a number it is part of the literal.
    pub fn times(operand: Expr, sign: i32, span: Span) -> Expr {
        match operand.kind {
            ExprKind::Number(number) => {
                Expr::new(ExprKind::Number(number.wrapping_mul(sign)), span)
            }
            _ => Expr::binary(
                Operator::Arithmetic(Arithmetic::Mul),
                operand,
                Expr::new(ExprKind::Number(sign), span),
                span,
            ),
        }
    }

    pub fn place(name: Name, index: Option<Expr>, span: Span) -> Expr {
        let access =
            Access { name, index: index.map(Box::new), place: Place::Static(0), length: None };
        Expr::new(ExprKind::Place(access), span)
    }

    pub fn has_call(&self) -> bool {
        match &self.kind {
            ExprKind::Call(..) => true,
            ExprKind::Place(Access { index: Some(inner), .. }) | ExprKind::Not(inner) => {
                inner.has_call()
            }
            ExprKind::Binary(_, left, right) => left.has_call() || right.has_call(),
            _ => false,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(["integer", "string", "boolean", "no value", "?"][*self as usize])
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let written = |it: &Parameter| {
            format!("{} {}{}", it.ty, if it.by_reference { "&" } else { "" }, it.name.text)
        };
        let parameters: Vec<_> = self.parameters.iter().map(written).collect();
        write!(f, "{} {}({})", self.result, self.name.text, parameters.join("; "))
    }
}
