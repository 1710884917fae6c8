//! The table of tuples. A tuple's fields lie side by side in the variable itself.

use indexmap::IndexMap;
use xsm_machine::{Place, Span};

use super::{Scope, Symbols, Variable};
use crate::ast::{Declaration, Name, Type};
use crate::reporting::messages::Messages;

#[derive(Default)]
pub struct Tuples {
    /// By `tuple NAME`, or by `tuple FUNCTION.NAME` for one that is local.
    pub all: IndexMap<String, Tuple>,
    /// The function whose locals are being declared.
    function: Option<String>,
}

pub struct Tuple {
    pub span: Span,
    ty: Type,
    pub fields: Scope,
}

impl Symbols {
    /// Enters the tuple that a global or a local declaration defines, if it defines one.
    pub fn define_tuple(
        &mut self,
        declaration: &Declaration,
        function: Option<&str>,
        report: &mut Messages,
    ) {
        self.tuples.function = function.map(String::from);
        let Declaration { type_name: name, tuple_fields, .. } = declaration;
        if tuple_fields.is_empty() {
            return;
        }
        let key = self.tuples.key_here(name);
        if let Some(first) = self.tuples.all.get(&key) {
            return report.duplicate(name, first.span);
        }
        // A field may point to the tuple itself, and that pointer's type has the tuple's size in it.
        // So a first round finds the words, and keeps quiet about errors.
        self.tuples.insert(&key, name.span, &Scope::new());
        let draft = self.tuple_fields(tuple_fields, &mut Messages::new(&mut Default::default()));
        self.tuples.insert(&key, name.span, &draft);
        self.tuples.all[&key].fields = self.tuple_fields(tuple_fields, report);
    }

    fn tuple_fields(&self, declarations: &[Declaration], report: &mut Messages) -> Scope {
        let (mut fields, mut size) = (Scope::new(), 0);
        for declaration in declarations {
            let name = &declaration.declarator.name;
            let mut ty = self.simple_type_of(declaration, "a field", report);
            if let Type::Tuple(..) = ty {
                report
                    .error(name.span, "a field cannot be a tuple")
                    .help("make it a pointer to one");
                ty = Type::Unknown;
            }
            if let Some(first) = fields.get(&name.text) {
                report.duplicate(name, first.span);
                continue;
            }
            let place = Place::Offset(size);
            size += ty.size();
            fields.insert(name.text.clone(), Variable { span: name.span, ty, place });
        }
        fields
    }
}

impl Tuples {
    fn key_here(&self, name: &Name) -> String {
        match &self.function {
            Some(function) => name.text.replacen(' ', &format!(" {function}."), 1),
            None => name.text.clone(),
        }
    }

    fn insert(&mut self, key: &str, span: Span, fields: &Scope) {
        let words = fields.values().flat_map(|field| field.ty.initial_words()).collect();
        let ty = Type::Tuple(key.into(), words);
        self.all.insert(key.into(), Tuple { span, ty, fields: Scope::new() });
    }

    /// A local tuple hides a global one.
    pub fn named(&self, name: &Name, report: &mut Messages) -> Type {
        if let Some(tuple) = self.all.get(&self.key_here(name)).or(self.all.get(&name.text)) {
            return tuple.ty.clone();
        }
        report
            .error(name.span, format!("there is no `{}` here", name.text))
            .suggest(&name.text, self.all.keys().map(String::as_str))
            .note("a tuple is defined with its first variable, before any other use")
            .note("a local tuple stays in its function, and no tuple can be in the heap");
        Type::Unknown
    }

    /// `None` if the type is no tuple.
    pub fn fields_of(&self, ty: &Type) -> Option<&Scope> {
        let Type::Tuple(name, _) = ty else { return None };
        Some(&self.all[&**name].fields)
    }

    pub fn field_offset(&self, ty: &Type, name: &str) -> i32 {
        match self.fields_of(ty).map(|fields| fields[name].place) {
            Some(Place::Offset(offset)) => offset,
            _ => unreachable!("the checker has found this field"),
        }
    }
}

impl Type {
    /// For a tuple or an array of them: the offsets that start as `null` in each, and its size.
    pub fn tuple_nulls(&self) -> Option<(Vec<i32>, i32)> {
        match self {
            Type::Array(element, _) => element.tuple_nulls(),
            Type::Tuple(_, words) => {
                let offsets: Vec<_> =
                    (0..self.size()).filter(|&at| words[at as usize] != 0).collect();
                (!offsets.is_empty()).then_some((offsets, self.size()))
            }
            _ => None,
        }
    }
}
