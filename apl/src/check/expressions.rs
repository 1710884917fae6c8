//! The type of each kind of expression, and the arguments of calls.

use frontend::count;
use xsm_machine::{Comparison, Model, Shape};

use super::Checker;
use crate::ast::{Access, Expr, ExprKind, Name, Operator, Type};
use crate::system_calls::{self, Argument, SystemCall};

impl Checker<'_> {
    pub(super) fn expect(&mut self, expr: &mut Expr, wanted: Type) {
        let found = self.expression(expr);
        if found != wanted && found != Type::Unknown && wanted != Type::Unknown {
            let error = self
                .report
                .error(expr.span, format!("type mismatch: expected `{wanted}`, found `{found}`"));
            if wanted == Type::Boolean {
                error.help("a condition is a comparison, such as `n != 0`");
            }
        }
    }

    /// Checks an expression that may be an integer or a string.
    pub(super) fn word(&mut self, expr: &mut Expr) {
        self.word_type(expr);
    }

    fn word_type(&mut self, expr: &mut Expr) -> Type {
        match self.expression(expr) {
            found @ (Type::Boolean | Type::Nothing) => {
                self.report.error(
                    expr.span,
                    format!("type mismatch: expected `integer` or `string`, found `{found}`"),
                );
                Type::Unknown
            }
            found => found,
        }
    }

    /// Checks an expression, and records its type in it.
    pub(super) fn expression(&mut self, expr: &mut Expr) -> Type {
        expr.ty = self.type_of(expr);
        expr.ty
    }

    fn type_of(&mut self, expr: &mut Expr) -> Type {
        match &mut expr.kind {
            ExprKind::Number(_) => Type::Integer,
            ExprKind::Text(_) => Type::String,
            ExprKind::Place(access) => {
                let ty = self.access(access);
                if access.length.is_some() && access.index.is_none() {
                    let name = &access.name.text;
                    self.report.warning(
                        expr.span,
                        format!("`{name}` is an array, so this means `{name}[0]`"),
                    );
                }
                ty
            }
            ExprKind::Binary(Operator::Arithmetic(_), left, right) => {
                self.expect(left, Type::Integer);
                self.expect(right, Type::Integer);
                Type::Integer
            }
            ExprKind::Binary(Operator::Compare(test), left, right) => {
                let ty = self.word_type(left);
                self.expect(right, ty);
                if ty == Type::String && self.model == Model::Esim && *test != Comparison::Eq {
                    self.report.error(expr.span, "APSIL compares strings only with `==`");
                }
                Type::Boolean
            }
            ExprKind::Binary(operator, left, right) => {
                // Brackets would make this expression start before its left operand does.
                let is_bare = left.span.start() == expr.span.start();
                if *operator == Operator::And
                    && is_bare
                    && matches!(left.kind, ExprKind::Binary(Operator::Or, ..))
                {
                    self.report
                        .warning(expr.span, "`a || b && c` means `(a || b) && c`, unlike in C")
                        .help("add brackets");
                }
                self.expect(left, Type::Boolean);
                self.expect(right, Type::Boolean);
                Type::Boolean
            }
            ExprKind::Not(operand) => {
                self.expect(operand, Type::Boolean);
                Type::Boolean
            }
            ExprKind::Call(name, arguments) => match system_calls::find(self.model, &name.text) {
                Some(call) => self.system_call(name, call, arguments),
                None => self.call(name, arguments),
            },
        }
    }

    fn access(&mut self, Access { name, index, place, length }: &mut Access) -> Type {
        if let Some(index) = index {
            self.expect(index, Type::Integer);
        }
        let Some(variable) = self.frame.get(&name.text).or(self.symbols.globals.get(&name.text))
        else {
            if self.symbols.functions.contains_key(&name.text) {
                self.report
                    .error(name.span, format!("`{}` is a function, not a variable", name.text));
            } else if self.undeclared.insert(name.text.clone()) {
                let known = self.frame.variables.iter().chain(&self.symbols.globals.variables);
                let error = self
                    .report
                    .error(name.span, format!("the variable `{}` is not declared", name.text));
                error.suggest(&name.text, known.map(|variable| variable.name.as_str()));
            }
            return Type::Unknown;
        };
        let element;
        (element, *length) = match &variable.shape {
            Shape::Array(element, length) => (&**element, Some(*length)),
            scalar => (scalar, None),
        };
        *place = variable.place;
        self.used.extend(variable.span.map(|span| span.start()));
        if let (Some(Expr { kind: ExprKind::Number(constant), span, .. }), Some(length)) =
            (index.as_deref(), *length)
        {
            self.report.check_index(*constant, length, *span);
        }
        if index.is_some() && length.is_none() {
            self.report.error(name.span, format!("`{}` is not an array", name.text));
        }
        if *element == Shape::Str { Type::String } else { Type::Integer }
    }

    /// Whether the number of arguments is right. If not, they are checked by themselves.
    fn has_count(&mut self, name: &Name, arguments: &mut [Expr], wanted: usize) -> bool {
        if arguments.len() != wanted {
            let message = format!(
                "`{}` takes {}, but is given {}",
                name.text,
                count(wanted, "argument"),
                arguments.len()
            );
            self.report.error(name.span, message);
            arguments.iter_mut().for_each(|argument| self.word(argument));
        }
        arguments.len() == wanted
    }

    fn call(&mut self, name: &Name, arguments: &mut [Expr]) -> Type {
        let Some(signature) = self.symbols.functions.get(&name.text).cloned() else {
            arguments.iter_mut().for_each(|argument| self.word(argument));
            if name.text == "main" {
                self.report.error(name.span, "`main` cannot be called");
            } else if self.undeclared.insert(name.text.clone()) {
                let calls = system_calls::all(self.model).map(|call| call.name as &str);
                let own = self.symbols.functions.keys().map(String::as_str);
                self.report
                    .error(name.span, format!("the function `{}` is not declared", name.text))
                    .suggest(&name.text, own.chain(calls).chain(["read", "print", "write"]));
            }
            return Type::Unknown;
        };
        if self.has_count(name, arguments, signature.parameters.len()) {
            for (argument, parameter) in arguments.iter_mut().zip(&signature.parameters) {
                if let ExprKind::Place(access @ Access { index: None, .. }) = &mut argument.kind
                    && self.access(access) != Type::Unknown
                    && access.length.is_some()
                {
                    self.report
                        .error(argument.span, "an array cannot be passed as an argument")
                        .help("pass an element");
                    continue;
                }
                self.expect(argument, parameter.ty);
                if parameter.by_reference && !matches!(argument.kind, ExprKind::Place(_)) {
                    let error = self.report.error(
                        argument.span,
                        "a reference parameter needs a variable or an element",
                    );
                    error.note_at(parameter.name.span, "the parameter is declared here");
                }
            }
        }
        signature.result
    }

    fn system_call(&mut self, name: &Name, call: &SystemCall, arguments: &mut [Expr]) -> Type {
        if self.has_count(name, arguments, call.arguments.len()) {
            for (argument, wanted) in arguments.iter_mut().zip(call.arguments) {
                self.system_argument(argument, *wanted);
            }
        }
        if let ("Create", Model::Xos, [Expr { kind: ExprKind::Text(text), span, .. }]) =
            (call.name, self.model, arguments)
            && text.bytes().len() > 10
        {
            self.report
                .warning(*span, "the specification allows a file name 10 characters at most");
        }
        if call.returns() { Type::Integer } else { Type::Nothing }
    }

    fn system_argument(&mut self, argument: &mut Expr, wanted: Argument) {
        match (wanted, &mut argument.kind) {
            (Argument::Integer, _) => self.expect(argument, Type::Integer),
            (Argument::Name, _) => self.expect(argument, Type::String),
            (Argument::Word, _) | (Argument::Variable, ExprKind::Place(_)) => self.word(argument),
            (Argument::Buffer, ExprKind::Place(access)) => {
                if self.access(access) == Type::Integer {
                    self.report.error(
                        argument.span,
                        "type mismatch: a buffer is a string variable or an array of strings",
                    );
                }
                if let Some(index) = access.index.take() {
                    self.report.warning(
                        index.span,
                        "a buffer starts at the start of its array, so this index is dropped",
                    );
                }
            }
            (Argument::Variable | Argument::Buffer, _) => {
                self.report.error(argument.span, "this argument must be a variable");
            }
        }
    }
}
