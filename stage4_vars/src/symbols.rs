//! The symbol table: what each global name stands for, and where each variable lives.

use expos::abi;
use indexmap::IndexMap;
use xsm_machine::{Place, Span};

use crate::ast::{Declaration, Declarator, Type};
use crate::reporting::messages::Messages;

/// Variables by name, in the order of their declarations.
pub type Scope = IndexMap<String, Variable>;

pub struct Variable {
    pub span: Span,
    pub ty: Type,
    pub place: Place,
}

#[derive(Default)]
pub struct Symbols {
    pub globals: Scope,
    /// How many words of static memory are taken.
    static_words: i32,
}

impl Symbols {
    pub fn declare_global(&mut self, declaration: &Declaration, report: &mut Messages) {
        let name = &declaration.declarator.name;
        let first = self.globals.get(&name.text).map(|variable| variable.span);
        if let Some(first) = first {
            report.duplicate(name, first);
        } else {
            let ty = self.type_of(declaration, report);
            let place = Place::Static(self.reserve(ty.size()));
            self.globals.insert(name.text.clone(), Variable { span: name.span, ty, place });
        }
    }

    /// Takes the next words of static memory. A later check reports it if they do not all fit.
    fn reserve(&mut self, words: i32) -> i32 {
        let address = abi::STACK.saturating_add(self.static_words);
        self.static_words = self.static_words.saturating_add(words);
        address
    }

    /// `int *a[2][3]` is an array of 2 arrays of 3 pointers to int.
    fn type_of(&self, declaration: &Declaration, report: &mut Messages) -> Type {
        let Declarator { stars, name, lengths } = &declaration.declarator;
        let mut ty = match declaration.type_name.text.as_str() {
            "int" => Type::Int,
            _ => Type::Str,
        };
        if lengths.contains(&0) {
            report.empty_array(name);
            return Type::Unknown;
        }
        for _ in 0..*stars {
            ty = ty.pointer();
        }
        lengths.iter().rev().fold(ty, |element, &length| Type::Array(element.into(), length))
    }
}
