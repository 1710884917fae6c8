//! The checker: finds what the grammar cannot, and gives every expression its type.
//!
//! This file has the program and its statements. `check/expressions.rs` has the rest.

mod calls;
mod expressions;
#[path = "exercises/tuples/check.rs"]
mod tuples;

use std::collections::HashMap;

use frontend::Report;

use crate::ast::{Expr, Function, Program, Statement, StatementKind, Type};
use crate::frame::{Frame, Frames};
use crate::reporting::messages::Messages;
use crate::symbols::{Signature, Symbols};

struct Checker<'a> {
    report: Messages<'a>,
    /// How many loops enclose the statement being checked.
    loops: usize,
    symbols: Symbols,
    frames: Frames,
    /// That of the function being checked.
    frame: Frame,
}

pub fn check(program: &mut Program, report: &mut Report) -> (Symbols, Frames) {
    let report = Messages::new(report);
    let (symbols, frames, frame) = Default::default();
    let mut checker = Checker { report, loops: 0, symbols, frames, frame };
    checker.program(program);
    let locals = checker.frames.values().flat_map(|frame| &frame.locals);
    for (name, variable) in checker.symbols.globals.iter().chain(locals) {
        checker.report.if_unused(name, variable.span);
    }
    (checker.symbols, checker.frames)
}

impl Checker<'_> {
    fn program(&mut self, program: &mut Program) {
        for declaration in &program.globals {
            self.symbols.declare_global(declaration, &mut self.report);
        }
        let definitions = self.match_definitions(&program.functions);
        for (function, signature) in program.functions.iter_mut().zip(definitions) {
            self.function(function, signature);
        }
    }

    /// Every function but `main` has one declaration and one definition, which agree.
    /// Gives the signatures of the definitions.
    fn match_definitions(&mut self, functions: &[Function]) -> Vec<Signature> {
        let (mut signatures, mut defined) = (Vec::new(), HashMap::new());
        for function in functions {
            let name = function.name();
            let signature = self.symbols.signature(&function.header, &mut self.report);
            if let Some(first) = defined.insert(&name.text, name.span) {
                self.report.defined_twice(name, first);
            } else if name.text == "main" {
                self.main_function(&signature);
            } else if let Some(declared) = self.symbols.functions.get(&name.text) {
                signature.check_against(declared, &mut self.report);
            } else {
                self.report.never_declared(name, &signature, self.symbols.functions.keys());
                // It is entered even so, and calls to it raise no more errors.
                self.symbols.functions.insert(name.text.clone(), signature.clone());
            }
            signatures.push(signature);
        }
        for (text, declared) in &self.symbols.functions {
            if !defined.contains_key(text) {
                self.report.never_defined(&declared.name);
            }
        }
        if let Some(last) = functions.last()
            && !self.symbols.functions.contains_key("main")
        {
            self.report.no_main(last.name());
        }
        signatures
    }

    fn main_function(&mut self, signature: &Signature) {
        if let Some(declared) = self.symbols.functions.insert("main".into(), signature.clone()) {
            self.report.declared_main(&declared.name);
        }
        if !self.fits(&signature.result, &Type::Int) || !signature.parameters.is_empty() {
            self.report.wrong_main(&signature.name, signature);
        }
    }

    fn function(&mut self, function: &mut Function, signature: Signature) {
        self.frame = Frame::named(&function.label);
        self.frame.lay_out(&signature, &function.locals, &mut self.symbols, &mut self.report);
        self.report.start_function();
        match function.body.split_last_mut() {
            Some((Statement { kind: StatementKind::Return(value), .. }, others)) => {
                self.statements(others);
                self.returned(value);
            }
            _ => self.statements(&mut function.body),
        }
        self.frames.insert(function.label.clone(), std::mem::take(&mut self.frame));
        if !always_returns(&function.body) {
            self.report.no_return(function.name());
        }
    }

    fn returned(&mut self, value: &mut Expr) {
        self.expression(value);
        if !self.suits(value, &self.frame.result_type) {
            self.report.wrong_result(value, &self.frame.result_type);
        }
    }

    fn statements(&mut self, statements: &mut [Statement]) {
        statements.iter_mut().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &mut Statement) {
        match &mut statement.kind {
            StatementKind::Read(target) => {
                self.place(target);
                self.console_word(target);
            }
            StatementKind::Write(value) => {
                self.expression(value);
                match value.ty {
                    Type::Pointer(_) => self.report.writes_address(value),
                    _ => self.console_word(value),
                }
            }
            StatementKind::Assign(target, value) => {
                self.place(target);
                if let Type::Array(..) = target.ty {
                    self.report.whole_array(target);
                    target.ty = Type::Unknown;
                }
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
            StatementKind::Return(value) => {
                self.returned(value);
                self.report.early_return(statement.span);
            }
            StatementKind::Discard(call) => self.expression(call),
        }
    }

    fn console_word(&mut self, expr: &Expr) {
        if !matches!(expr.ty, Type::Int | Type::Str | Type::Unknown) {
            self.report.not_for_console(expr);
        }
    }

    /// Checks an expression where a `wanted` must stand.
    fn expect(&mut self, expr: &mut Expr, wanted: &Type) {
        self.expression(expr);
        if !self.suits(expr, wanted) {
            self.report.misfit(expr, wanted);
        }
    }

    /// Whether a checked expression may stand where a `wanted` is needed.
    fn suits(&self, expr: &Expr, wanted: &Type) -> bool {
        self.fits(&expr.ty, wanted)
    }

    /// Whether a value of type `found` may stand where a `wanted` is needed.
    fn fits(&self, found: &Type, wanted: &Type) -> bool {
        match (found, wanted) {
            (Type::Unknown, _) | (_, Type::Unknown) => true,
            (Type::Array(..), _) => false,
            _ => found == wanted,
        }
    }
}

/// Whether every path through the statements meets a `return`. A loop may be left without one.
fn always_returns(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StatementKind::Return(_) => true,
        StatementKind::If(_, then, otherwise) => always_returns(then) && always_returns(otherwise),
        _ => false,
    })
}
