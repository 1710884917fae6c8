//! The checker: finds what the grammar cannot, and gives every expression its type.
//!
//! This file has the program and its statements. `check/expressions.rs` has the rest.

mod expressions;

use frontend::Report;

use crate::ast::{Expr, Program, Statement, StatementKind, Type};
use crate::reporting::messages::Messages;

struct Checker<'a> {
    report: Messages<'a>,
    /// How many loops enclose the statement being checked.
    loops: usize,
}

pub fn check(program: &mut Program, report: &mut Report) {
    let report = Messages::new(report);
    let mut checker = Checker { report, loops: 0 };
    checker.program(program);
}

impl Checker<'_> {
    fn program(&mut self, program: &mut Program) {
        self.statements(&mut program.body);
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
                self.console_word(value);
            }
            StatementKind::Assign(target, value) => {
                self.expression(target);
                self.expect(value, &target.ty);
            }
            StatementKind::If(condition, then, otherwise) => {
                self.expect(condition, &Type::Bool);
                self.statements(then);
                self.statements(otherwise);
            }
            StatementKind::While(condition, body)
            | StatementKind::DoWhile(body, condition)
            | StatementKind::RepeatUntil(body, condition) => {
                self.expect(condition, &Type::Bool);
                self.loops += 1;
                self.statements(body);
                self.loops -= 1;
            }
            StatementKind::Break | StatementKind::Continue if self.loops == 0 => {
                self.report.outside_loop(statement.span);
            }
            StatementKind::Break | StatementKind::Continue | StatementKind::Breakpoint => {}
        }
    }

    fn console_word(&mut self, expr: &Expr) {
        if !matches!(expr.ty, Type::Int | Type::Unknown) {
            self.report.not_for_console(expr);
        }
    }

    /// Checks an expression where a `wanted` must stand.
    fn expect(&mut self, expr: &mut Expr, wanted: &Type) {
        self.expression(expr);
        if !self.fits(&expr.ty, wanted) {
            self.report.misfit(expr, wanted);
        }
    }

    /// Whether a value of type `found` may stand where a `wanted` is needed.
    fn fits(&self, found: &Type, wanted: &Type) -> bool {
        match (found, wanted) {
            (Type::Unknown, _) | (_, Type::Unknown) => true,
            _ => found == wanted,
        }
    }
}
