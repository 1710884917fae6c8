//! The checker: scopes, types, and the rules on `return`. It also gives each variable its place.
//!
//! ```text
//!   BP - 2 - i  argument i, from 1: they are pushed last to first
//!   BP - 2      the result
//!   BP - 1      the return address
//!   BP          the caller's BP
//!   BP + 1      the locals, in the order of their declarations
//! ```

mod expressions;

use std::collections::{HashMap, HashSet};

use frontend::Report;
use xsm_machine::{Model, Place, Shape, Span, Variable};

use crate::ast::{
    Declaration, Form, Function, Name, Program, Signature, Statement, StatementKind, Type,
};
use crate::system_calls;

/// Variables in the order of their declarations.
#[derive(Default)]
pub struct Scope {
    pub variables: Vec<Variable>,
    indices: HashMap<String, usize>,
}

#[derive(Default)]
pub struct Symbols {
    pub globals: Scope,
    /// The address after the last global.
    pub globals_end: i32,
    pub functions: HashMap<String, Signature>,
    /// For each function that is defined: its parameters, then its locals.
    pub frames: Vec<Scope>,
}

struct Checker<'a> {
    model: Model,
    report: &'a mut Report,
    symbols: Symbols,
    frame: Scope,
    locals: i32,
    loops: usize,
    undeclared: HashSet<String>,
    /// The variables that have been mentioned, by the start of their declarations.
    used: HashSet<usize>,
}

pub fn check(program: &mut Program, model: Model, report: &mut Report) -> Symbols {
    // The stack is the fourth page, and the globals lie at its start.
    let symbols = Symbols { globals_end: 3 * model.page_size(), ..Symbols::default() };
    let (frame, undeclared, used) = Default::default();
    let mut checker =
        Checker { model, report, symbols, frame, locals: 0, loops: 0, undeclared, used };
    program.globals.iter().for_each(|declaration| checker.global(declaration));
    checker.match_definitions(&program.functions);
    program.functions.iter_mut().for_each(|function| checker.function(function));
    checker.unused_variables();
    checker.symbols
}

impl Scope {
    fn get(&self, name: &str) -> Option<&Variable> {
        self.indices.get(name).map(|&index| &self.variables[index])
    }

    /// Where a variable is declared, if it is.
    fn span_of(&self, name: &Name) -> Option<Span> {
        self.get(&name.text)?.span
    }

    fn add(&mut self, name: &Name, ty: Type, length: Option<i32>, place: Place) {
        let element = if ty == Type::String { Shape::Str } else { Shape::Int };
        let shape = length.map_or(element.clone(), |length| Shape::Array(element.into(), length));
        self.indices.insert(name.text.clone(), self.variables.len());
        self.variables.push(Variable {
            name: name.text.clone(),
            span: Some(name.span),
            place,
            shape,
        });
    }
}

impl Checker<'_> {
    /// Whether `name` can be declared, given where it was declared before, if it was.
    fn is_free(&mut self, name: &Name, first: Option<Span>) -> bool {
        let Name { text, span } = name;
        if system_calls::find(self.model, text).is_some() || text == "main" {
            let message = format!("`{text}` is a reserved word, so it cannot be declared");
            self.report.error(*span, message);
        } else if text.contains('_') {
            let error = self.report.error(*span, "a name is made of letters and digits only");
            error.label("remove the `_`");
        }
        if let Some(first) = first {
            self.report.duplicate(text, *span, first);
        }
        first.is_none()
    }

    fn unused_variables(&mut self) {
        let scopes = self.symbols.frames.iter().chain([&self.symbols.globals]);
        for Variable { name, span, place, .. } in scopes.flat_map(|scope| &scope.variables) {
            let is_parameter = matches!(place, Place::Offset(..0));
            if let Some(span) =
                span.filter(|span| !is_parameter && !self.used.contains(&span.start()))
            {
                self.report.unused(name, span);
            }
        }
    }

    fn global(&mut self, Declaration { ty, name, form }: &Declaration) {
        // `main` need not be declared, but it may be.
        if name.text == "main"
            && *ty == Type::Integer
            && matches!(form, Form::Function(it) if it.is_empty())
        {
            return;
        }
        let function = self.symbols.functions.get(&name.text).map(|function| function.name.span);
        if !self.is_free(name, self.symbols.globals.span_of(name).or(function)) {
            return;
        }
        let length = match form {
            Form::Function(parameters) => {
                let signature =
                    Signature { result: *ty, name: name.clone(), parameters: parameters.clone() };
                self.symbols.functions.insert(name.text.clone(), signature);
                return;
            }
            Form::Array(length) => Some(*length),
            Form::Scalar => None,
        };
        if length == Some(0) {
            self.report.error(name.span, "an array needs at least one element");
        }
        self.symbols.globals.add(name, *ty, length, Place::Static(self.symbols.globals_end));
        self.symbols.globals_end = self.symbols.globals_end.saturating_add(length.unwrap_or(1));
    }

    /// Every function but `main` has one declaration and one definition, which agree.
    fn match_definitions(&mut self, functions: &[Function]) {
        let mut defined = HashMap::new();
        for Function { signature, .. } in functions {
            let Name { text, span } = &signature.name;
            if let Some(&main) = defined.get("main").filter(|_| text != "main") {
                let error = self.report.error(*span, format!("`{text}` is defined after `main`"));
                error.note_at(main, "`main` must come last");
            }
            if let Some(first) = defined.insert(text.as_str(), *span) {
                let error = self.report.error(*span, format!("`{text}` is defined twice"));
                error.note_at(first, "the first definition is here");
            } else {
                self.definition(signature);
            }
        }
        let declared = self.symbols.functions.values().map(|signature| &signature.name);
        let mut missing: Vec<_> = declared.filter(|it| !defined.contains_key(&*it.text)).collect();
        missing.sort_by_key(|name| name.span.start());
        for name in missing {
            self.report.error(name.span, format!("`{}` is declared but never defined", name.text));
        }
        if let Some(last) = functions.last().filter(|_| !defined.contains_key("main")) {
            self.report
                .error(last.signature.name.span, "the program has no `main`")
                .label("this is its last function");
        }
    }

    fn definition(&mut self, signature: &Signature) {
        let Name { text, span } = &signature.name;
        match self.symbols.functions.get(text) {
            _ if text == "main" && signature.to_string() == "integer main()" => {}
            _ if text == "main" => {
                let message = format!("`main` must be `integer main()`, not `{signature}`");
                self.report.error(*span, message);
            }
            Some(declared) if declared.to_string() == signature.to_string() => {}
            Some(declared) => {
                let message = format!("the definition of `{text}` does not match its declaration");
                self.report
                    .error(*span, message)
                    .label(format!("it is defined as `{signature}`"))
                    .note_at(declared.name.span, format!("it is declared as `{declared}`"));
            }
            None => {
                self.report
                    .error(*span, format!("`{text}` is defined but not declared"))
                    .help(format!("add `{signature};` between `decl` and `enddecl`"));
                self.symbols.functions.insert(text.clone(), signature.clone());
            }
        }
    }

    fn function(&mut self, Function { signature, body, .. }: &mut Function) {
        for (index, parameter) in (1..).zip(&signature.parameters) {
            if self.is_free(&parameter.name, self.frame.span_of(&parameter.name)) {
                self.frame.add(&parameter.name, parameter.ty, None, Place::Offset(-2 - index));
            }
        }
        let returns_somewhere = body.iter().any(has_return);
        match body.split_last_mut() {
            Some((Statement { kind: StatementKind::Return(value), .. }, others)) => {
                self.statements(others, true);
                self.expect(value, signature.result);
                if signature.name.text == "main" && value.has_call() {
                    self.report.warning(
                        value.span,
                        "the end of `main` is Exit, so this is never computed",
                    );
                }
            }
            _ => {
                self.statements(body, true);
                if !returns_somewhere {
                    self.report.error(
                        signature.name.span,
                        format!("`{}` must end with a `return`", signature.name.text),
                    );
                }
            }
        }
        self.symbols.frames.push(std::mem::take(&mut self.frame));
        self.undeclared.clear();
        self.locals = 0;
    }

    fn statements(&mut self, statements: &mut [Statement], is_outermost: bool) {
        statements.iter_mut().for_each(|statement| self.statement(statement, is_outermost));
    }

    fn statement(&mut self, statement: &mut Statement, is_outermost: bool) {
        match &mut statement.kind {
            StatementKind::Declare(declarations) => {
                if !is_outermost {
                    self.report.error(
                        statement.span,
                        "a variable cannot be declared inside `if` or `while`",
                    );
                }
                declarations.iter().for_each(|declaration| self.local(declaration));
            }
            StatementKind::Assign(target, value) => {
                let ty = self.expression(target);
                self.expect(value, ty);
            }
            StatementKind::Read(value) | StatementKind::Print(value) => self.word(value),
            StatementKind::If(condition, then, otherwise) => {
                self.expect(condition, Type::Boolean);
                self.statements(then, false);
                self.statements(otherwise, false);
            }
            StatementKind::While(condition, body) => {
                self.expect(condition, Type::Boolean);
                self.loops += 1;
                self.statements(body, false);
                self.loops -= 1;
            }
            StatementKind::Break | StatementKind::Continue if self.loops == 0 => {
                self.report
                    .error(statement.span, "`break` and `continue` belong inside a `while` loop");
            }
            StatementKind::Break | StatementKind::Continue | StatementKind::Breakpoint => {}
            StatementKind::Return(value) => {
                self.expression(value);
                self.report.error(
                    statement.span,
                    "a function has exactly one `return`, as its last statement",
                );
            }
            StatementKind::Discard(call) => {
                self.expression(call);
            }
        }
    }

    fn local(&mut self, Declaration { ty, name, form }: &Declaration) {
        let length = match form {
            Form::Scalar => None,
            Form::Array(length) => {
                self.report
                    .error(name.span, "a local variable cannot be an array")
                    .help("declare the array globally");
                Some(*length)
            }
            Form::Function(_) => {
                self.report.error(name.span, "a function is declared between `decl` and `enddecl`");
                return;
            }
        };
        if self.is_free(name, self.frame.span_of(name)) {
            self.locals += 1;
            self.frame.add(name, *ty, length, Place::Offset(self.locals));
        }
    }
}

fn has_return(statement: &Statement) -> bool {
    match &statement.kind {
        StatementKind::Return(_) => true,
        StatementKind::If(_, then, otherwise) => then.iter().chain(otherwise).any(has_return),
        StatementKind::While(_, body) => body.iter().any(has_return),
        _ => false,
    }
}
