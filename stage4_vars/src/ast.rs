//! The abstract syntax tree, which the parser builds.

use std::rc::Rc;

use expos::abi;
use xsm_machine::{Arithmetic, Comparison, Span, Word};

pub struct Program {
    pub globals: Vec<Declaration>,
    pub body: Vec<Statement>,
}

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// One declared name. `int a, *b;` is two of these.
pub struct Declaration {
    pub type_name: Name,
    pub declarator: Declarator,
}

/// What follows the type's name: `**p`, or `grid[3][4]`.
pub struct Declarator {
    pub stars: usize,
    pub name: Name,
    pub lengths: Vec<i32>,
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
    Text(Word),
    Index(Box<Expr>, Box<Expr>),
    AddressOf(Box<Expr>),
    Dereference(Box<Expr>),
}

#[derive(Clone, Default, PartialEq)]
pub enum Type {
    /// Not checked yet, or wrong. It fits anywhere, so one mistake gives one error.
    #[default]
    Unknown,
    Int,
    Bool,
    Str,
    Pointer(Rc<Type>),
    Array(Rc<Type>, i32),
}

impl Type {
    pub fn pointer(self) -> Type {
        if self == Type::Unknown { self } else { Type::Pointer(self.into()) }
    }

    /// How many words a variable of this type takes.
    pub fn size(&self) -> i32 {
        match self {
            Type::Array(element, length) => element.size().saturating_mul(*length),
            _ => 1,
        }
    }

    /// What each word of a new variable holds.
    pub fn initial_value(&self) -> i32 {
        match self {
            Type::Array(element, _) => element.initial_value(),
            Type::Int | Type::Str => 0,
            _ => abi::NULL,
        }
    }
}

impl Name {
    pub fn new(text: &str, span: Span) -> Name {
        Name { text: text.to_string(), span }
    }
}

impl Declarator {
    pub fn of(self, type_name: Name) -> Declaration {
        Declaration { type_name, declarator: self }
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span, ty: Type::Unknown }
    }

    pub fn arithmetic(operation: Arithmetic, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Arithmetic(operation, left.into(), right.into()), span)
    }

    /// Whether it names words in memory, as the grammar's `Place` does.
    pub fn is_place(&self) -> bool {
        use ExprKind::{Dereference, Index, Variable};
        matches!(self.kind, Variable(_) | Index(..) | Dereference(_))
    }
}
