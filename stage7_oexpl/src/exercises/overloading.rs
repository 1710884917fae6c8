//! Chooses among the methods of one name, by the types of the arguments.

use std::rc::Rc;

use super::Checker;
use crate::ast::{Expr, Name, Type};
use crate::symbols::Method;

impl Checker<'_> {
    /// The one of `slots` that is called. If there is no such one, that has been reported.
    pub(super) fn overload(
        &mut self,
        class: &str,
        name: &Name,
        slots: &[usize],
        arguments: &[Expr],
    ) -> Option<usize> {
        let methods = &self.symbols.classes[class].methods;
        let types: Vec<_> = arguments.iter().map(|argument| &argument.ty).collect();
        let viable: Vec<_> =
            slots.iter().copied().filter(|&slot| self.accepts(&methods[slot], &types)).collect();
        let best = self.most_specific(methods, &viable);
        if best.is_none() && !types.contains(&&Type::Unknown) {
            let how_many = if viable.is_empty() { "no" } else { "more than one" };
            let message = format!("{how_many} method `{}` fits these arguments", name.text);
            let error = self.report.error(name.span, message);
            for &slot in slots.iter().take(10) {
                error.note(format!("there is `{}`", methods[slot].signature));
            }
        }
        best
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
