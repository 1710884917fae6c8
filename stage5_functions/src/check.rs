//! The checker: finds what the grammar cannot, and gives every expression its type.
//!
//! This file has the program and its statements. `check/expressions.rs` has the rest.

mod calls;
mod expressions;
#[path = "exercises/tuples/check.rs"]
mod tuples;

use std::collections::{HashMap, HashSet};

use frontend::{Diagnostic, Report};

use crate::ast::{Expr, Function, Name, Program, Statement, StatementKind, Type};
use crate::frame::{Frame, Frames};
use crate::symbols::{Signature, Symbols};

struct Checker<'a> {
    report: &'a mut Report,
    /// How many loops enclose the statement being checked.
    loops: usize,
    symbols: Symbols,
    /// Undeclared names that have been reported. Once is enough.
    undeclared: HashSet<String>,
    /// The variables that have been mentioned, by the start of their declarations.
    used: HashSet<usize>,
    frames: Frames,
    /// That of the function being checked.
    frame: Frame,
}

pub fn check(program: &mut Program, report: &mut Report) -> (Symbols, Frames) {
    let mut checker = Checker {
        report,
        loops: 0,
        symbols: Symbols::default(),
        undeclared: HashSet::new(),
        used: HashSet::new(),
        frames: Frames::new(),
        frame: Frame::default(),
    };
    checker.program(program);
    checker.unused_variables();
    (checker.symbols, checker.frames)
}

impl Checker<'_> {
    fn program(&mut self, program: &mut Program) {
        for declaration in &program.globals {
            self.symbols.declare_global(declaration, self.report);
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
            let Name { text, span } = function.name();
            let signature = self.symbols.signature(&function.header, self.report);
            if let Some(first) = defined.insert(text, *span) {
                let error = self.report.error(*span, format!("`{text}` is defined twice"));
                error.note_at(first, "the first definition is here");
            } else if text == "main" {
                self.main_function(&signature);
            } else if let Some(declared) = self.symbols.functions.get(text) {
                signature.check_against(declared, self.report);
            } else {
                self.undeclared_function(&signature);
            }
            signatures.push(signature);
        }
        for (text, declared) in &self.symbols.functions {
            if !defined.contains_key(text) {
                let message = format!("`{text}` is declared but never defined");
                self.report.error(declared.name.span, message);
            }
        }
        if let Some(last) = functions.last()
            && !self.symbols.functions.contains_key("main")
        {
            self.report
                .error(last.name().span, "the program has no `main`")
                .label("this is its last function")
                .help("add `int main() { begin ... return 0; end }`");
        }
        signatures
    }

    fn main_function(&mut self, signature: &Signature) {
        if let Some(declared) = self.symbols.functions.insert("main".into(), signature.clone()) {
            self.report
                .error(declared.name.span, "`main` must not be declared")
                .help("remove this");
        }
        if !self.fits(&signature.result, &Type::Int) || !signature.parameters.is_empty() {
            let message = format!("`main` must be `int main()`, not `{signature}`");
            self.report.error(signature.name.span, message);
        }
    }

    /// Enters a function that has only a definition, so that calls to it raise no more errors.
    fn undeclared_function(&mut self, signature: &Signature) {
        let Name { text, span } = &signature.name;
        let known = self.symbols.functions.keys().map(String::as_str).chain(["main"]);
        self.report
            .error(*span, format!("`{text}` is defined but not declared"))
            .suggest(text, known)
            .help(format!("add `{signature};` between the global `decl` and `enddecl`"));
        self.symbols.functions.insert(text.clone(), signature.clone());
    }

    fn function(&mut self, function: &mut Function, signature: Signature) {
        self.frame = Frame::named(&function.label);
        self.frame.lay_out(&signature, &function.locals, &mut self.symbols, self.report);
        self.undeclared.clear();
        match function.body.split_last_mut() {
            Some((Statement { kind: StatementKind::Return(value), .. }, others)) => {
                self.statements(others);
                self.returned(value);
            }
            _ => self.statements(&mut function.body),
        }
        self.frames.insert(function.label.clone(), std::mem::take(&mut self.frame));
        if !always_returns(&function.body) {
            let Name { text, span } = function.name();
            self.report
                .error(*span, format!("`{text}` can reach its `end` without a `return`"))
                .help("make `return` its last statement");
        }
    }

    fn returned(&mut self, value: &mut Expr) {
        let result = self.frame.result_type.clone();
        if let Some(error) = self.expect(value, &result) {
            error.note(format!("the function returns `{result}`"));
        }
    }

    fn unused_variables(&mut self) {
        let locals = self.frames.values().flat_map(|frame| &frame.locals);
        for (name, variable) in self.symbols.globals.iter().chain(locals) {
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
                self.place(target);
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
                self.place(target);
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
            StatementKind::Return(value) => {
                self.returned(value);
                self.report
                    .warning(statement.span, "this `return` is not the function's last statement")
                    .note("it works here, but the specification allows only a final one");
            }
            StatementKind::Discard(call) => self.expression(call),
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
        self.convert(expr, wanted)
    }

    /// The same, for an expression that has been checked already.
    fn convert(&mut self, expr: &mut Expr, wanted: &Type) -> Option<&mut Diagnostic> {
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

/// Whether every path through the statements meets a `return`. A loop may be left without one.
fn always_returns(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match &statement.kind {
        StatementKind::Return(_) => true,
        StatementKind::If(_, then, otherwise) => always_returns(then) && always_returns(otherwise),
        _ => false,
    })
}
