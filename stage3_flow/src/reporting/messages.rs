//! The words of each error and warning. The checker finds what is wrong, and this file says it.

use std::fmt::{self, Display};

use frontend::{Diagnostic, Report};
use xsm_machine::Span;

use crate::ast::{Expr, Type};

pub struct Messages<'a> {
    report: &'a mut Report,
}

// Types
impl Messages<'_> {
    pub fn new(report: &mut Report) -> Messages<'_> {
        Messages { report }
    }

    /// Reports an expression that is not `wanted`, unless it has an error of its own.
    pub fn wrong_type(&mut self, expr: &Expr, wanted: &str) -> Type {
        if expr.ty != Type::Unknown {
            self.mismatch(expr, wanted);
        }
        Type::Unknown
    }

    /// For an expression that stands where a `wanted` must.
    pub fn misfit(&mut self, expr: &Expr, wanted: &Type) {
        let error = self.mismatch_with(expr, wanted);
        if *wanted == Type::Bool {
            error.help("a condition is a comparison, such as `n != 0`");
        }
    }

    pub fn unlike_sides(&mut self, left: &Expr, right: &Expr) {
        let (fixed, wrong) = (left, right);
        self.mismatch_with(wrong, &fixed.ty).note("both sides of a comparison have the same type");
    }

    pub fn not_for_console(&mut self, expr: &Expr) {
        self.mismatch(expr, "`int`").note("nothing else can be read or written");
    }

    /// A mismatch with one type, and what was probably meant.
    fn mismatch_with(&mut self, expr: &Expr, wanted: &Type) -> &mut Diagnostic {
        self.mismatch(expr, &format!("`{wanted}`"))
    }

    fn mismatch(&mut self, expr: &Expr, wanted: &str) -> &mut Diagnostic {
        let message = format!("type mismatch: expected {wanted}, found `{}`", expr.ty);
        let error = self.error(expr.span, message);
        match expr.ty {
            Type::Bool => error.label("a condition is not a value"),
            _ => error.label(format!("this has type `{}`", expr.ty)),
        }
    }

    pub fn error(&mut self, span: Span, message: impl Display) -> &mut Diagnostic {
        self.report.error(span, message)
    }
}

// Warnings, about what is allowed but seldom meant
impl Messages<'_> {
    pub fn outside_loop(&mut self, span: Span) {
        self.report.warning(span, "this is outside any loop, so it does nothing");
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::Unknown => write!(f, "?"),
            Type::Int => write!(f, "int"),
            Type::Bool => write!(f, "bool"),
        }
    }
}
