//! The checker: finds what the grammar cannot, and gives every expression its type.
//!
//! This file has the program and its statements. `check/expressions.rs` has the rest.

mod expressions;

use std::collections::HashSet;

use frontend::{Diagnostic, Report};

use crate::ast::{Expr, Program, Statement, StatementKind, Type};
use crate::symbols::Symbols;

struct Checker<'a> {
    report: &'a mut Report,
    /// How many loops enclose the statement being checked.
    loops: usize,
    symbols: Symbols,
    /// Undeclared names that have been reported. Once is enough.
    undeclared: HashSet<String>,
    /// The variables that have been mentioned, by the start of their declarations.
    used: HashSet<usize>,
}

pub fn check(program: &mut Program, report: &mut Report) -> Symbols {
    let mut checker = Checker {
        report,
        loops: 0,
        symbols: Symbols::default(),
        undeclared: HashSet::new(),
        used: HashSet::new(),
    };
    checker.program(program);
    checker.unused_variables();
    checker.symbols
}

impl Checker<'_> {
    fn program(&mut self, program: &mut Program) {
        for declaration in &program.globals {
            self.symbols.declare_global(declaration, self.report);
        }
        self.statements(&mut program.body);
    }

    fn unused_variables(&mut self) {
        for (name, variable) in &self.symbols.globals {
            if !self.used.contains(&variable.span.start()) {
                self.report.unused(name, variable.span);
            }
        }
    }

    fn statements(&mut self, statements: &mut [Statement]) {
        statements.iter_mut().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &mut Statement) {
        match &mut statement.kind {
            StatementKind::Read(target) => {
                self.expression(target);
                self.console_word(target);
            }
            StatementKind::Write(value) => {
                self.expression(value);
                if let Type::Pointer(_) = value.ty {
                    let warning = self.report.warning(value.span, "this writes an address");
                    warning.help("`*` gives what it points to");
                } else {
                    self.console_word(value);
                }
            }
            StatementKind::Assign(target, value) => {
                self.expression(target);
                if let Type::Array(..) = target.ty {
                    self.report
                        .error(target.span, "a whole array cannot be assigned to")
                        .help("give an index");
                    target.ty = Type::Unknown;
                }
                self.expect(value, &target.ty);
            }
            StatementKind::If(condition, then, otherwise) => {
                self.condition(condition);
                self.statements(then);
                self.statements(otherwise);
            }
            StatementKind::While(condition, body)
            | StatementKind::DoWhile(body, condition)
            | StatementKind::RepeatUntil(body, condition) => {
                self.condition(condition);
                self.loops += 1;
                self.statements(body);
                self.loops -= 1;
            }
            StatementKind::Break | StatementKind::Continue if self.loops == 0 => {
                self.report.warning(statement.span, "this is outside any loop, so it does nothing");
            }
            StatementKind::Break | StatementKind::Continue | StatementKind::Breakpoint => {}
        }
    }

    fn console_word(&mut self, expr: &Expr) {
        if !matches!(expr.ty, Type::Int | Type::Str | Type::Unknown) {
            self.mismatch(expr, "`int` or `str`").note("nothing else can be read or written");
        }
    }

    fn condition(&mut self, condition: &mut Expr) {
        if let Some(error) = self.expect(condition, &Type::Bool) {
            error.help("a condition is a comparison, such as `n != 0`");
        }
    }

    /// Checks an expression where a `wanted` must stand. Gives the error, if there is one.
    fn expect(&mut self, expr: &mut Expr, wanted: &Type) -> Option<&mut Diagnostic> {
        self.expression(expr);
        (!self.fits(&expr.ty, wanted)).then(|| self.misfit(expr, wanted))
    }

    /// Whether a value of type `found` may stand where a `wanted` is needed.
    fn fits(&self, found: &Type, wanted: &Type) -> bool {
        match (found, wanted) {
            (Type::Unknown, _) | (_, Type::Unknown) => true,
            (Type::Array(..), _) => false,
            _ => found == wanted,
        }
    }

    /// A mismatch with one type, and what was probably meant.
    fn misfit(&mut self, expr: &Expr, wanted: &Type) -> &mut Diagnostic {
        let error = self.mismatch(expr, &format!("`{wanted}`"));
        match (wanted, &expr.ty) {
            (Type::Pointer(target), Type::Array(element, _)) if target == element => error
                .help("write `&` before it and `[0]` after it, for its first element's address"),
            (Type::Pointer(target), found) if **target == *found && expr.is_place() => {
                error.help("write `&` before it, for its address")
            }
            _ => error,
        }
    }

    fn mismatch(&mut self, expr: &Expr, wanted: &str) -> &mut Diagnostic {
        let message = format!("type mismatch: expected {wanted}, found `{}`", expr.ty);
        let error = self.report.error(expr.span, message);
        match expr.ty {
            Type::Bool => error.label("a condition is not a value"),
            Type::Array(..) => error.label("this is a whole array; give an index"),
            Type::Pointer(_) => error.label("this is a pointer; `*` gives what it points to"),
            _ => error.label(format!("this has type `{}`", expr.ty)),
        }
    }
}
