//! The syntax tree of all the dialects.

use xsm_machine::{Arithmetic, Comparison, CoreInstruction, Instruction, Register, Span};

pub struct Program {
    pub defines: Vec<(Name, i32)>,
    pub body: Vec<Statement>,
}

pub struct Name {
    pub text: String,
    pub span: Span,
}

pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

pub enum StatementKind {
    Alias(Name, Expr),
    Assign(Expr, Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    Break,
    Continue,
    Label(Name),
    Goto(Target),
    Call(Target),
    /// The text, and what `resolve` reads it as: an instruction, and the label that it names.
    Inline(Name, Option<(Instruction, Option<String>)>),
    Plain(Instruction),
    /// `resolve` also turns an `inline` of one of NEXSM's instructions into this.
    ForCores(CoreInstruction),
    With(Action, Vec<Expr>),
}

/// `resolve` turns the name of a constant into its address.
pub enum Target {
    Label(Name),
    Address(i32),
}

/// A statement that has operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Print,
    Read,
    Encrypt,
    Push,
    Pop,
    Load,
    LoadNow,
    Store,
    PrintText,
    ReadText,
    CopyText,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, PartialEq)]
pub enum ExprKind {
    Number(i32),
    /// With its quotes.
    Text(String),
    Register(Register),
    Memory(Box<Expr>),
    /// `tsl`: the word at an address, which becomes 1. No other expression has an effect.
    TestAndSet(Box<Expr>),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    /// An alias or a constant, until `resolve` replaces it.
    Name(String),
    /// Kept only for `lints`; `fold` removes them.
    Brackets(Box<Expr>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Arithmetic(Arithmetic),
    Compare(Comparison),
    /// Multiplies.
    And,
    /// Adds.
    Or,
    CompareText,
}

/// Expressions are equal if they are written alike, wherever they stand.
impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        self.kind == other.kind
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span }
    }

    pub fn binary(operator: Operator, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Binary(operator, left.into(), right.into()), span)
    }

    pub fn register(name: &str, span: Span) -> Expr {
        Expr::new(ExprKind::Register(Register::named(name).expect("the scanner knows it")), span)
    }

    pub fn number(&self) -> Option<i32> {
        if let ExprKind::Number(number) = self.kind { Some(number) } else { None }
    }

    /// Whether `test` holds for this expression or for any within it.
    pub fn any(&self, test: &impl Fn(&ExprKind) -> bool) -> bool {
        test(&self.kind)
            || match &self.kind {
                ExprKind::Memory(inner)
                | ExprKind::TestAndSet(inner)
                | ExprKind::Not(inner)
                | ExprKind::Brackets(inner) => inner.any(test),
                ExprKind::Binary(_, left, right) => left.any(test) || right.any(test),
                _ => false,
            }
    }

    pub fn has_effect(&self) -> bool {
        self.any(&|kind| matches!(kind, ExprKind::TestAndSet(_)))
    }

    /// Whether its value is always 0 or 1.
    pub fn is_bit(&self) -> bool {
        match &self.kind {
            ExprKind::Number(0 | 1) | ExprKind::Binary(Operator::Compare(_), ..) => true,
            ExprKind::Not(inner) | ExprKind::Brackets(inner) => inner.is_bit(),
            ExprKind::Binary(Operator::And, left, right) => left.is_bit() && right.is_bit(),
            _ => false,
        }
    }

    /// Whether it is built of comparisons, so that it is positive when true and 0 when false.
    pub fn is_condition(&self) -> bool {
        match &self.kind {
            ExprKind::Brackets(inner) => inner.is_condition(),
            ExprKind::Binary(Operator::And | Operator::Or, left, right) => {
                right.is_condition() && left.is_condition()
            }
            _ => self.is_bit(),
        }
    }

    /// Whether it divides by something that may be 0.
    pub fn may_divide_by_zero(&self) -> bool {
        self.any(&|kind| match kind {
            ExprKind::Binary(Operator::Arithmetic(Arithmetic::Div | Arithmetic::Mod), _, by) => {
                by.number().unwrap_or(0) == 0
            }
            _ => false,
        })
    }
}
