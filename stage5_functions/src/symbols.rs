//! The symbol table: what each global name stands for, and where each variable lives.

#[path = "exercises/tuples/symbols.rs"]
mod tuples;

use expos::abi;
use indexmap::IndexMap;
use xsm_machine::{Place, Span};

use crate::ast::{Declaration, Declarator, Name, Type};
use crate::reporting::messages::Messages;

/// Variables by name, in the order of their declarations.
pub type Scope = IndexMap<String, Variable>;

pub struct Variable {
    pub span: Span,
    pub ty: Type,
    pub place: Place,
}

#[derive(Clone)]
pub struct Signature {
    pub name: Name,
    pub parameters: Vec<(Name, Type)>,
    pub result: Type,
}

#[derive(Default)]
pub struct Symbols {
    pub globals: Scope,
    pub functions: IndexMap<String, Signature>,
    pub tuples: tuples::Tuples,
    /// How many words of static memory are taken.
    static_words: i32,
}

impl Symbols {
    pub fn declare_global(&mut self, declaration: &Declaration, report: &mut Messages) {
        self.define_tuple(declaration, None, report);
        let name = &declaration.declarator.name;
        let first = self.globals.get(&name.text).map(|variable| variable.span);
        let first = first.or(self.functions.get(&name.text).map(|function| function.name.span));
        if let Some(first) = first {
            report.duplicate(name, first);
        } else if declaration.declarator.parameters.is_some() {
            self.functions.insert(name.text.clone(), self.signature(declaration, report));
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
        let Declarator { stars, name, lengths, .. } = &declaration.declarator;
        let mut ty = match declaration.type_name.text.as_str() {
            "int" => Type::Int,
            "str" => Type::Str,
            _ => self.tuples.named(&declaration.type_name, report),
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

    /// The type of something that is `what`, and so cannot be an array or a function.
    pub fn simple_type_of(
        &self,
        declaration: &Declaration,
        what: &str,
        report: &mut Messages,
    ) -> Type {
        let Declarator { name, lengths, parameters, .. } = &declaration.declarator;
        if lengths.is_empty() && parameters.is_none() {
            return self.type_of(declaration, report);
        }
        report.not_simple(name, what, !lengths.is_empty());
        Type::Unknown
    }

    pub fn signature(&self, header: &Declaration, report: &mut Messages) -> Signature {
        let result = self.type_of(header, report);
        let parameters = header.declarator.parameters.iter().flatten().map(|parameter| {
            let ty = self.simple_type_of(parameter, "a parameter", report);
            (parameter.declarator.name.clone(), ty)
        });
        Signature { name: header.declarator.name.clone(), parameters: parameters.collect(), result }
    }
}

impl Signature {
    /// A definition must repeat its declaration, down to the names of the parameters.
    pub fn check_against(&self, declared: &Signature, report: &mut Messages) {
        let same = |a: &Type, b: &Type| a == b || *a == Type::Unknown || *b == Type::Unknown;
        let mut pairs = self.parameters.iter().zip(&declared.parameters);
        let differing = pairs.find(|(a, b)| a.0.text != b.0.text || !same(&a.1, &b.1));
        let same_count = self.parameters.len() == declared.parameters.len();
        if differing.is_some() || !same_count || !same(&self.result, &declared.result) {
            let at = differing.map_or(&self.name, |(parameter, _)| &parameter.0);
            report.unlike_declaration(at, self, (&declared.name, declared));
        }
    }
}

impl std::fmt::Display for Signature {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let parameters: Vec<_> =
            self.parameters.iter().map(|(name, ty)| format!("{ty} {}", name.text)).collect();
        write!(f, "{} {}({})", self.result, self.name.text, parameters.join(", "))
    }
}
