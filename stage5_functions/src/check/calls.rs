//! Checks calls: what is called, and with which arguments.

use super::Checker;
use crate::ast::{Expr, Name, Type};
use crate::symbols::Signature;

impl Checker<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &mut [Expr]) -> Type {
        arguments.iter_mut().for_each(|argument| self.expression(argument));
        let function = self.symbols.functions.get(&name.text);
        let global = self.symbols.globals.get(&name.text).filter(|_| function.is_none());
        if let Some(variable) = self.frame.variable(&name.text).or(global) {
            self.report.not_a_function(name, variable.span);
        } else if let Some(signature) = function {
            return self.arguments(name, arguments, &signature.clone());
        } else {
            self.report.undeclared_function(name, self.symbols.functions.keys());
        }
        Type::Unknown
    }

    /// Matches checked arguments with the parameters, and gives the type of the result.
    fn arguments(&mut self, name: &Name, arguments: &mut [Expr], signature: &Signature) -> Type {
        let parameters = &signature.parameters;
        if arguments.len() == parameters.len() {
            for (argument, (parameter, ty)) in arguments.iter_mut().zip(parameters) {
                if !self.suits(argument, ty) {
                    self.report.wrong_argument(argument, parameter, ty);
                }
            }
        } else {
            self.report.wrong_count(name, arguments.len(), &signature.name, parameters.len());
        }
        signature.result.clone()
    }
}
