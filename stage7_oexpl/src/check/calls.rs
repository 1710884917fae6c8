//! Checks calls: what is called, and with which arguments.

use std::rc::Rc;

use expos::library::CALL_WORDS;
use frontend::count;

use super::Checker;
use crate::ast::{Expr, MethodCall, Name, Type};
use crate::symbols::{Class, Method, Signature};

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
            let is_method = self.class().is_some_and(|class| !class.slots_of(text).is_empty());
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
        let named = self.symbols.classes[&**class].slots_of(&name.text);
        if named.is_empty() {
            self.no_such_method(class, name);
            return Type::Unknown;
        }

        // Without overloads, `arguments` can say better what does not fit.
        let types: Vec<_> = arguments.iter().map(|argument| &argument.ty).collect();
        let is_viable = |&slot: &usize| named.len() == 1 || self.accepts(&methods[slot], &types);
        let viable: Vec<_> = named.iter().copied().filter(is_viable).collect();
        if let Some(best) = self.most_specific(methods, &viable) {
            *slot = best;
            return self.arguments(name, arguments, &methods[best].clone().signature);
        }
        if !types.contains(&&Type::Unknown) {
            let how_many = if viable.is_empty() { "no" } else { "more than one" };
            let message = format!("{how_many} method `{}` fits these arguments", name.text);
            let error = self.report.error(name.span, message);
            for &slot in named.iter().take(10) {
                error.note(format!("there is `{}`", methods[slot].signature));
            }
        }
        Type::Unknown
    }

    fn no_such_method(&mut self, class: &str, name: &Name) {
        let (classes, text) = (&self.symbols.classes, &name.text);
        let error =
            self.report.error(name.span, format!("the class `{class}` has no method `{text}`"));
        if !error.is_shown() {
            return;
        }
        let has_it = |(other, it): &(&String, &Class)| {
            self.symbols.descends_from(other, class) && !it.slots_of(text).is_empty()
        };
        match classes.iter().find(has_it) {
            Some((child, _)) => error
                .note(format!(
                    "`{child}` has one, but a call goes by the declared class, `{class}`"
                ))
                .help(format!("give `{class}` a method `{text}` for `{child}` to override")),
            None => error
                .suggest(text, classes[class].methods.iter().map(|it| &it.signature.name.text[..])),
        };
    }

    fn accepts(&self, method: &Method, types: &[&Type]) -> bool {
        let mut pairs = types.iter().zip(method.parameter_types());
        types.len() == method.signature.parameters.len() && pairs.all(|(a, b)| self.fits(a, b))
    }

    /// The overload whose own parameters every other one would accept.
    fn most_specific(&self, methods: &[Rc<Method>], slots: &[usize]) -> Option<usize> {
        let is_as_specific = |one: usize, other: usize| {
            self.accepts(&methods[other], &methods[one].parameter_types().collect::<Vec<_>>())
        };
        let better = |best, next| if is_as_specific(best, next) { best } else { next };
        let best = slots.iter().copied().reduce(better)?;
        slots.iter().all(|&other| is_as_specific(best, other)).then_some(best)
    }
}
