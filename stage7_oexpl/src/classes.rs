//! The class table: inheritance, and each class's table of methods.
//!
//! A class starts as a copy of its parent. New fields and methods go at the end, and a method
//! that overrides takes over its parent's slot. So code compiled for the parent finds every field
//! and method in the same place in any descendant, and that is all there is to late binding.

use std::collections::HashMap;
use std::rc::Rc;

use xsm_machine::Span;

use crate::ast::{ClassDefinition, Function, Name, Type};
use crate::reporting::messages::Messages;
use crate::symbols::{Class, Method, Scope, Signature, Symbols};

/// Of classes, and of methods in a class. No program that fits in memory comes near it.
const MOST: usize = 1000;
/// Of methods with one name in a class. Every call tries them all.
const MOST_OVERLOADS: usize = 32;

impl Symbols {
    /// Gives the signatures of the methods that the class defines, for checking their bodies.
    pub fn define_class(
        &mut self,
        definition: &mut ClassDefinition,
        report: &mut Messages,
    ) -> Vec<Signature> {
        let ClassDefinition { name, parent, members, methods } = definition;
        if !self.is_new_type(name, report) {
            return Vec::new();
        }
        let parent = parent.as_ref().and_then(|parent| self.parent_class(parent, report));
        // The name comes first, so that a field or a parameter can be of the class being defined.
        let (index, _) = self.classes.insert_full(name.text.clone(), Class::new(name.span));
        let inherited = parent.map_or(0, |parent| self.classes[parent].member_count());
        if index >= MOST || inherited + members.len() + methods.len() > MOST {
            report.class_too_large(name, MOST);
            return Vec::new();
        }

        let mut class = match parent {
            Some(parent) => Class { span: name.span, ..self.classes[parent].clone() },
            None => Class::new(name.span),
        };
        class.lineage.push(index);
        let (headers, fields): (Vec<_>, Vec<_>) =
            members.iter().partition(|member| member.declarator.parameters.is_some());
        class.fields = self.lay_out_fields(name, class.fields, fields.into_iter(), report);
        for header in headers {
            let signature = self.signature(header, report);
            class.add(Method { signature, label: None, owner: index }, report);
        }
        label_methods(name, methods);
        let signatures: Vec<_> =
            methods.iter().map(|method| self.signature(&method.header, report)).collect();
        for (method, signature) in methods.iter().zip(signatures.clone()) {
            let label = Some(method.label.clone());
            class.add(Method { signature, label, owner: index }, report);
        }
        class.check_all_defined(index, &signatures, report);
        class.table = self.reserve(class.methods.len() as i32);
        self.classes[index] = class;
        signatures
    }

    fn parent_class(&self, name: &Name, report: &mut Messages) -> Option<usize> {
        if let Type::Record(_) = self.named_type(name, report) {
            report.not_a_class(name);
        }
        self.classes.get_index_of(&name.text)
    }

    /// Whether `class` is `ancestor` or one of its descendants.
    pub fn descends_from(&self, class: &str, ancestor: &str) -> bool {
        let index = self.classes.get_index_of(ancestor);
        class == ancestor || index.is_some_and(|index| self.classes[class].is_a(index))
    }
}

/// `Shape.area`, and `Shape.area.2` for an overload.
fn label_methods(class: &Name, methods: &mut [Function]) {
    let mut counts = HashMap::new();
    for method in methods {
        let label = format!("{}.{}", class.text, method.name().text);
        let count = counts.entry(label.clone()).or_insert(0);
        *count += 1;
        method.label = if *count == 1 { label } else { format!("{label}.{count}") };
    }
}

impl Class {
    fn new(span: Span) -> Class {
        Class { span, lineage: Vec::new(), fields: Scope::new(), methods: Vec::new(), table: 0 }
    }

    /// Whether it is the class with this index, or descends from that.
    pub fn is_a(&self, index: usize) -> bool {
        // A parent is defined before its child, so the indices are in order.
        self.lineage.binary_search(&index).is_ok()
    }

    /// The slots of the methods with this name.
    pub fn slots_of(&self, name: &str) -> Vec<usize> {
        let is_named = |&slot: &usize| self.methods[slot].signature.name.text == name;
        (0..self.methods.len()).filter(is_named).collect()
    }

    pub fn has_method(&self, name: &str) -> bool {
        !self.slots_of(name).is_empty()
    }

    fn member_count(&self) -> usize {
        self.fields.len() + self.methods.len()
    }

    /// A method takes the slot of one with the same name and parameter types. With other
    /// parameter types it overloads that one, and gets a slot of its own.
    fn add(&mut self, new: Method, report: &mut Messages) {
        let name = &new.signature.name;
        if let Some(field) = self.fields.get(&name.text) {
            report.duplicate(name, field.span);
        }
        let same = |old: &&mut Rc<Method>| {
            old.signature.name.text == name.text && old.parameter_types().eq(new.parameter_types())
        };
        let Some(old) = self.methods.iter_mut().find(same) else {
            if self.slots_of(&name.text).len() < MOST_OVERLOADS {
                return self.methods.push(new.into());
            }
            return report.too_many_overloads(name, MOST_OVERLOADS);
        };
        let overrides = old.owner != new.owner;
        let defines = old.label.is_none() && new.label.is_some();
        if overrides && old.signature.result != new.signature.result {
            report.override_changes_result(name, (&old.signature.name, &old.signature));
        } else if !overrides && defines {
            new.signature.check_against(&old.signature, report);
        } else if !overrides {
            report.duplicate(name, old.signature.name.span);
        }
        *old = new.into();
    }

    fn check_all_defined(&self, owner: usize, defined: &[Signature], report: &mut Messages) {
        let own = self.methods.iter().filter(|method| method.owner == owner);
        for method in own.filter(|method| method.label.is_none()) {
            let signature = &method.signature;
            let other = defined.iter().find(|other| other.name.text == signature.name.text);
            report
                .method_never_defined((&signature.name, signature), other.map(|it| (&it.name, it)));
        }
    }
}

impl Method {
    pub fn parameter_types(&self) -> impl Iterator<Item = &Type> {
        self.signature.parameters.iter().map(|(_, ty)| ty)
    }
}
