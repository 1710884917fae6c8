//! Checks calls: what is called, and with which arguments.

use expos::library::CALL_WORDS;
use frontend::count;

use super::Checker;
use crate::ast::{Expr, Name, Type};
use crate::symbols::Signature;

impl Checker<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &mut [Expr]) -> Type {
        arguments.iter_mut().for_each(|argument| self.expression(argument));
        let (text, span) = (name.text.as_str(), name.span);
        let function = self.symbols.functions.get(text);
        let global = self.symbols.globals.get(text).filter(|_| function.is_none());
        if let Some(variable) = self.frame.variable(text).or(global) {
            let error = self.report.error(span, format!("`{text}` is a variable, not a function"));
            error.note_at(variable.span, "it is declared here");
        } else if let Some(signature) = function {
            return self.arguments(name, arguments, &signature.clone());
        } else if self.undeclared.insert(text.to_string()) {
            let known = self.symbols.functions.keys().map(String::as_str).chain(["read", "write"]);
            let known = known.chain(["initialize", "alloc", "free", "exposcall"]);
            let error = self.report.error(span, format!("the function `{text}` is not declared"));
            error.suggest(text, known);
        }
        Type::Unknown
    }

    /// Matches checked arguments with the parameters, and gives the type of the result.
    fn arguments(&mut self, name: &Name, arguments: &mut [Expr], signature: &Signature) -> Type {
        if arguments.len() == signature.parameters.len() {
            for (argument, (parameter, ty)) in arguments.iter_mut().zip(&signature.parameters) {
                if let Some(error) = self.convert(argument, ty) {
                    error.note_at(parameter.span, "the parameter is declared here");
                }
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
            if let Type::Bool | Type::Array(..) | Type::Tuple(..) | Type::Block = argument.ty {
                self.mismatch(argument, "a one-word value");
            }
        }
        if let Some(extra) = arguments.get(CALL_WORDS) {
            self.report
                .error(extra.span, "`exposcall` takes a function code and at most 3 arguments");
        }
        if let [code, _, buffer, ..] = &*arguments
            && code.is_text("Read")
            && !buffer.is_place()
        {
            self.report.error(buffer.span, "\"Read\" needs a variable to read into");
        }
        self.initializes_heap |= arguments[0].is_text("Heapset");
        Type::Int
    }
}
