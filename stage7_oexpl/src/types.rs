//! The type table: each user-defined type, and where its fields lie in a block of the heap.

use xsm_machine::Place;

use crate::ast::{Declaration, Name, RecordDefinition, Type};
use crate::reporting::messages::Messages;
use crate::symbols::{Record, Scope, Symbols, Variable};

impl Symbols {
    /// All the names come first, so that a field can be of any type in the block.
    pub fn define_records(&mut self, definitions: &[RecordDefinition], report: &mut Messages) {
        let mut new = Vec::new();
        for definition @ RecordDefinition { name, .. } in definitions {
            if self.is_new_type(name, report) {
                let record = Record { span: name.span, fields: Scope::new() };
                self.records.insert(name.text.clone(), record);
                new.push(definition);
            }
        }
        for RecordDefinition { name, fields } in new {
            let fields = self.lay_out_fields(name, Scope::new(), fields.iter(), report);
            self.records[&name.text].fields = fields;
        }
    }

    pub fn is_new_type(&self, name: &Name, report: &mut Messages) -> bool {
        let first = self.records.get(&name.text).map(|record| record.span);
        let first = first.or(self.classes.get(&name.text).map(|class| class.span));
        if let Some(first) = first {
            report.duplicate(name, first);
        }
        first.is_none()
    }

    /// Adds the declared fields after those in `fields`.
    pub fn lay_out_fields<'a>(
        &self,
        owner: &Name,
        mut fields: Scope,
        declarations: impl Iterator<Item = &'a Declaration>,
        report: &mut Messages,
    ) -> Scope {
        let mut size = fields.values().map(|field| field.ty.size()).sum();
        for declaration in declarations {
            let name = &declaration.declarator.name;
            let ty = self.simple_type_of(declaration, "a field", report);
            if let Some(first) = fields.get(&name.text) {
                report.duplicate(name, first.span);
                continue;
            }
            let place = Place::Offset(size);
            size += ty.size();
            fields.insert(name.text.clone(), Variable { span: name.span, ty, place });
        }
        if size > self.heap.largest() {
            report.too_many_fields(owner, size, self.heap.largest());
        }
        fields
    }

    /// `None` if the type has no fields.
    pub fn fields_of(&self, ty: &Type) -> Option<&Scope> {
        match ty {
            Type::Record(name) => Some(&self.records[&**name].fields),
            Type::Class(name) => Some(&self.classes[&**name].fields),
            _ => None,
        }
    }

    pub fn field_offset(&self, ty: &Type, name: &str) -> i32 {
        match self.fields_of(ty).map(|fields| fields[name].place) {
            Some(Place::Offset(offset)) => offset,
            _ => unreachable!("the checker has found this field"),
        }
    }

    /// How many words to ask the allocator for.
    pub fn block_size(&self, ty: &Type) -> i32 {
        let fields = self.fields_of(ty).into_iter().flat_map(Scope::values);
        self.heap.request(fields.map(|field| field.ty.size()).sum())
    }

    /// The offsets of the fields that start as `null`.
    pub fn reference_offsets(&self, ty: &Type) -> Vec<i32> {
        let references =
            self.fields_of(ty).into_iter().flatten().filter(|(_, field)| field.ty.is_reference());
        references.map(|(name, _)| self.field_offset(ty, name)).collect()
    }
}
