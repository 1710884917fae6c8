//! A function's frame: the names that are local to it, and their places on the stack.
//!
//! ```text
//!           the caller's saved registers
//!           self, in a method
//!           the arguments, first to last
//!   BP - 2  the result, or the last of its words
//!   BP - 1  the return address
//!   BP      the caller's BP
//!   BP + 1  the locals, first to last
//! ```

use std::collections::HashMap;

use xsm_machine::Place;

use crate::ast::{Declaration, Name, Type};
use crate::reporting::messages::Messages;
use crate::symbols::{Scope, Signature, Symbols, Variable};

/// Each function's frame, by its label.
pub type Frames = HashMap<String, Frame>;

#[derive(Default)]
pub struct Frame {
    /// The function's label.
    pub name: String,
    pub parameters: Scope,
    pub locals: Scope,
    /// Where the result goes, from BP.
    pub result: i32,
    pub result_type: Type,
}

impl Frame {
    pub fn named(name: &str) -> Frame {
        Frame { name: name.to_string(), ..Frame::default() }
    }

    pub fn lay_out(
        &mut self,
        signature: &Signature,
        locals: &[Declaration],
        symbols: &mut Symbols,
        report: &mut Messages,
    ) {
        self.result = -1 - signature.result.size();
        self.result_type = signature.result.clone();
        let argument_words: i32 = signature.parameters.iter().map(|(_, ty)| ty.size()).sum();
        let mut offset = self.result - argument_words;
        for (name, ty) in &signature.parameters {
            if let Some(variable) = self.place(name, ty.clone(), &mut offset, report) {
                self.parameters.insert(name.text.clone(), variable);
            }
        }
        offset = 1;
        for local in locals {
            symbols.define_tuple(local, Some(&self.name), report);
            let name = &local.declarator.name;
            let ty = symbols.simple_type_of(local, "a local variable", report);
            if let Some(variable) = self.place(name, ty, &mut offset, report) {
                self.locals.insert(name.text.clone(), variable);
            }
        }
    }

    /// Gives a variable the words at `offset`, unless its name is taken.
    fn place(
        &self,
        name: &Name,
        ty: Type,
        offset: &mut i32,
        report: &mut Messages,
    ) -> Option<Variable> {
        if let Some(first) = self.variable(&name.text) {
            report.duplicate(name, first.span);
            return None;
        }
        let place = Place::Offset(*offset);
        *offset += ty.size();
        Some(Variable { span: name.span, ty, place })
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.parameters.keys().chain(self.locals.keys())
    }

    pub fn variable(&self, name: &str) -> Option<&Variable> {
        self.parameters.get(name).or_else(|| self.locals.get(name))
    }
}
