//! Checks calls: what is called, and with which arguments.

use driver::count;
use expos::library::CALL_WORDS;

use super::Checker;
use crate::ast::{Expr, MethodCall, Name, Type};
use crate::classes::{Class, Method};
use crate::symbols::Signature;

impl Checker<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &mut [Expr]) -> Type {
        arguments.iter_mut().for_each(|argument| self.expression(argument));
        let (text, span) = (name.text.as_str(), name.span);
        let function = self.symbols.functions.get(text);
        if let Some(variable) = self.frame.variable(text).or(self
            .symbols
            .globals
            .get(text)
            .filter(|_| function.is_none()))
        {
            let error = self.report.error(span, format!("`{text}` is a variable, not a function"));
            error.note_at(variable.span, "it is declared here");
        } else if let Some(signature) = function {
            return self.arguments(name, arguments, &signature.clone());
        } else if self.undeclared.insert(text.to_string()) {
            let is_method = self
                .class()
                .is_some_and(|class| class.methods.iter().any(|it| it.signature.name.text == text));
            let known = self.symbols.functions.keys().map(String::as_str).chain(["read", "write"]);
            let known = known.chain(["initialize", "alloc", "free", "exposcall"]);
            let error = self.report.error(span, format!("the function `{text}` is not declared"));
            error.suggest(text, known);
            if is_method {
                error.help(format!("a method is called as `self.{text}(...)`"));
            }
        }
        Type::Unknown
    }

    /// Matches checked arguments with the parameters, and gives the type of the result.
    fn arguments(&mut self, name: &Name, arguments: &mut [Expr], signature: &Signature) -> Type {
        if arguments.len() == signature.parameters.len() {
            for (argument, (parameter, ty)) in arguments.iter_mut().zip(&signature.parameters) {
                self.convert(argument, ty)
                    .map(|error| error.note_at(parameter.span, "the parameter is declared here"));
            }
        } else {
            let (wanted, given) = (count(signature.parameters.len(), "argument"), arguments.len());
            self.report
                .error(name.span, format!("`{}` takes {wanted}, but is given {given}", name.text))
                .note_at(signature.name.span, "it is declared here");
        }
        signature.result.clone()
    }

    /// The kernel gives the arguments their meaning, so any word will do.
    pub(super) fn exposcall(&mut self, arguments: &mut [Expr]) -> Type {
        for argument in arguments.iter_mut() {
            self.expression(argument);
            if let Type::Bool | Type::Array(..) | Type::Block = argument.ty {
                self.mismatch(argument, "a one-word value");
            }
        }
        if let Some(extra) = arguments.get(CALL_WORDS) {
            self.report
                .error(extra.span, "`exposcall` takes a function code and at most 3 arguments");
        }
        if let Some(buffer) =
            arguments.get(2).filter(|buffer| arguments[0].is_text("Read") && !buffer.is_place())
        {
            self.report.error(buffer.span, "\"Read\" needs a variable to read into");
        }
        self.initializes_heap |= arguments[0].is_text("Heapset");
        Type::Int
    }

    /// The class whose method is being checked.
    pub(super) fn class(&self) -> Option<&Class> {
        self.symbols.classes.get(self.frame.name.split_once('.')?.0)
    }

    pub(super) fn method_call(&mut self, call: &mut MethodCall) -> Type {
        let MethodCall { object, name, arguments, slot } = call;
        self.expression(object);
        arguments.iter_mut().for_each(|argument| self.expression(argument));
        let Type::Class(class) = &object.ty else { return self.wrong_type(object, "an object") };
        let methods = &self.symbols.classes[&**class].methods;
        let named: Vec<_> = (0..methods.len())
            .filter(|&slot| methods[slot].signature.name.text == name.text)
            .collect();

        // Of several overloads, the one is chosen that accepts the arguments, and whose own
        // parameters every other such overload would accept.
        let accepts = |method: &Method, types: Vec<&Type>| {
            types.len() == method.signature.parameters.len()
                && types.into_iter().zip(method.parameter_types()).all(|(a, b)| self.fits(a, b))
        };
        let is_viable = |&slot: &usize| {
            named.len() == 1 || accepts(&methods[slot], arguments.iter().map(|it| &it.ty).collect())
        };
        let viable: Vec<_> = named.iter().copied().filter(is_viable).collect();
        let is_best = |&&best: &&usize| {
            viable
                .iter()
                .all(|&other| accepts(&methods[other], methods[best].parameter_types().collect()))
        };
        if let Some(&best) = viable.iter().find(is_best) {
            *slot = best;
            return self.arguments(name, arguments, &methods[best].clone().signature);
        }

        if named.is_empty() {
            let error = self
                .report
                .error(name.span, format!("the class `{class}` has no method `{}`", name.text));
            error.suggest(
                &name.text,
                methods.iter().map(|method| method.signature.name.text.as_str()),
            );
        } else if arguments.iter().all(|argument| argument.ty != Type::Unknown) {
            let how_many = if viable.is_empty() { "no" } else { "more than one" };
            let error = self.report.error(
                name.span,
                format!("{how_many} method `{}` fits these arguments", name.text),
            );
            for &slot in named.iter().take(10) {
                error.note(format!("there is `{}`", methods[slot].signature));
            }
        }
        Type::Unknown
    }
}
