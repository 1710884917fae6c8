//! The class table: inheritance, and each class's table of methods.
//!
//! A class starts as a copy of its parent. New fields and methods go at the end, and a method
//! that overrides takes over its parent's slot. So code compiled for the parent finds every field
//! and method in the same place in any descendant, and that is all there is to late binding.

use std::rc::Rc;

use driver::Report;
use xsm_machine::Span;

use crate::ast::{ClassDefinition, Type};
use crate::symbols::{Scope, Signature, Symbols};

/// Of classes, and of methods in a class. No program that fits in memory comes near it.
const MOST: usize = 1000;

#[derive(Clone)]
pub struct Class {
    pub span: Span,
    /// Its index in the class table.
    parent: Option<usize>,
    pub fields: Scope,
    pub methods: Vec<Rc<Method>>,
    /// The address of the method table, which holds the address of each method's code.
    pub table: i32,
}

pub struct Method {
    pub signature: Signature,
    /// The label of its code, once the definition has been seen.
    pub label: Option<String>,
    /// The index of the class that declared or defined it last.
    owner: usize,
}

impl Symbols {
    /// Gives the signatures of the methods that the class defines, for checking their bodies.
    pub fn define_class(
        &mut self,
        definition: &mut ClassDefinition,
        report: &mut Report,
    ) -> Vec<Signature> {
        let ClassDefinition { name, parent, members, methods } = definition;
        if !self.is_new_type(name, report) {
            return Vec::new();
        }
        let parent = parent.as_ref().and_then(|parent| match self.named_type(parent, report) {
            Type::Class(parent) => self.classes.get_index_of(&*parent),
            Type::Unknown => None,
            _ => {
                report.error(parent.span, format!("`{}` is not a class", parent.text));
                None
            }
        });
        let mut class =
            Class { span: name.span, parent, fields: Scope::new(), methods: Vec::new(), table: 0 };
        // The name comes first, so that a field or a parameter can be of the class being defined.
        let (owner, _) = self.classes.insert_full(name.text.clone(), class.clone());
        let inherited = parent.map(|parent| &self.classes[parent]);
        let size = members.len()
            + methods.len()
            + inherited.map_or(0, |it| it.methods.len() + it.fields.len());
        if owner >= MOST || size > MOST {
            report.error(
                name.span,
                format!("there can be at most {MOST} classes, and {MOST} members in each"),
            );
            return Vec::new();
        }

        let (headers, fields): (Vec<_>, Vec<_>) =
            members.iter().partition(|it| it.declarator.parameters.is_some());
        let inherited_fields = inherited.map(|it| it.fields.clone()).unwrap_or_default();
        class.fields = self.lay_out_fields(name, inherited_fields, fields.into_iter(), report);
        class.methods = inherited.map(|it| it.methods.clone()).unwrap_or_default();
        for header in headers {
            class.add(
                Method { signature: self.signature(header, report), label: None, owner },
                report,
            );
        }
        let mut signatures: Vec<Signature> = Vec::new();
        for method in methods {
            let signature = self.signature(&method.header, report);
            let overloads =
                signatures.iter().filter(|other| other.name.text == signature.name.text).count();
            method.frame.name = format!("{}.{}", name.text, signature.name.text);
            if overloads > 0 {
                method.frame.name += &format!(".{}", overloads + 1);
            }
            class.add(
                Method {
                    signature: signature.clone(),
                    label: Some(method.frame.name.clone()),
                    owner,
                },
                report,
            );
            signatures.push(signature);
        }
        class.check_all_defined(owner, &signatures, report);
        class.table = self.reserve(class.methods.len() as i32);
        self.classes[owner] = class;
        signatures
    }

    /// Whether `class` is `ancestor` or one of its descendants.
    pub fn descends_from(&self, class: &str, ancestor: &str) -> bool {
        let line = std::iter::successors(self.classes.get_index_of(class), |&index| {
            self.classes[index].parent
        });
        let ancestor = self.classes.get_index_of(ancestor);
        line.into_iter().any(|index| Some(index) == ancestor)
    }
}

impl Class {
    /// A method takes the slot of one with the same name and parameter types. With other
    /// parameter types it overloads that one, and gets a slot of its own.
    fn add(&mut self, new: Method, report: &mut Report) {
        let name = &new.signature.name;
        if let Some(field) = self.fields.get(&name.text) {
            report.duplicate(&name.text, name.span, field.span);
        }
        let same = |old: &&mut Rc<Method>| {
            old.signature.name.text == name.text && old.parameter_types().eq(new.parameter_types())
        };
        let Some(old) = self.methods.iter_mut().find(same) else {
            return self.methods.push(new.into());
        };
        let (overrides, defines) =
            (old.owner != new.owner, old.label.is_none() && new.label.is_some());
        if overrides && old.signature.result != new.signature.result {
            report
                .error(
                    name.span,
                    format!(
                        "`{}` must have the result type of the method that it overrides",
                        name.text
                    ),
                )
                .note_at(old.signature.name.span, format!("that method is `{}`", old.signature));
        } else if !overrides && defines {
            new.signature.check_against(&old.signature, report);
        } else if !overrides {
            report.duplicate(&name.text, name.span, old.signature.name.span);
        }
        *old = new.into();
    }

    fn check_all_defined(&self, owner: usize, defined: &[Signature], report: &mut Report) {
        for method in
            self.methods.iter().filter(|method| method.owner == owner && method.label.is_none())
        {
            let name = &method.signature.name;
            let error = report.error(
                name.span,
                format!("the method `{}` is declared but never defined", method.signature),
            );
            if let Some(other) = defined.iter().find(|other| other.name.text == name.text) {
                error.note_at(
                    other.name.span,
                    format!("this definition does not match: it is `{other}`"),
                );
            }
        }
    }
}

impl Method {
    pub fn parameter_types(&self) -> impl Iterator<Item = &Type> {
        self.signature.parameters.iter().map(|(_, ty)| ty)
    }
}
