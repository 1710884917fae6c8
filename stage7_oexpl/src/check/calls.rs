//! Checks calls: what is called, and with which arguments.

use super::Checker;
use crate::ast::{Expr, MethodCall, Name, Type};
use crate::symbols::{Class, Signature};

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
            let is_method = self.class().is_some_and(|class| class.has_method(&name.text));
            self.report.undeclared_function(name, self.symbols.functions.keys(), is_method);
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

    /// The class whose method is being checked.
    pub(super) fn class(&self) -> Option<&Class> {
        self.symbols.classes.get(self.frame.name.split_once('.')?.0)
    }

    /// The method is looked for in the object's declared class, which gives its slot.
    pub(super) fn method_call(&mut self, call: &mut MethodCall) -> Type {
        let MethodCall { object, name, arguments, slot } = call;
        self.expression(object);
        arguments.iter_mut().for_each(|argument| self.expression(argument));
        let Type::Class(class) = &object.ty else {
            return self.report.wrong_type(object, "an object");
        };
        let found = match &self.symbols.classes[&**class].slots_of(&name.text)[..] {
            [] => return self.no_method(class, name),
            [only] => Some(*only),
            several => self.overload(class, name, several, arguments),
        };
        let Some(found) = found else { return Type::Unknown };
        *slot = found;
        let method = self.symbols.classes[&**class].methods[found].clone();
        self.arguments(name, arguments, &method.signature)
    }

    fn no_method(&mut self, class: &str, name: &Name) -> Type {
        let symbols = &self.symbols;
        let known = symbols.classes[class].methods.iter().map(|it| &it.signature.name.text[..]);
        let children = symbols.classes.keys().filter(|&other| {
            symbols.descends_from(other, class) && symbols.classes[other].has_method(&name.text)
        });
        self.report.no_method(class, name, known, children);
        Type::Unknown
    }
}
