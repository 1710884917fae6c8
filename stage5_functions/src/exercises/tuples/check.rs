//! The rules that tuples add to the checker. Their types compare by name, as all types do.

use super::Checker;
use crate::ast::{Expr, Name, Type};

impl Checker<'_> {
    /// The type of a field, where the owner has been checked.
    pub(super) fn tuple_field(&mut self, owner: &Expr, name: &Name) -> Type {
        let Some(fields) = self.symbols.tuples.fields_of(&owner.ty) else {
            return self.report.wrong_type(owner, "something with fields");
        };
        let Some(field) = fields.get(&name.text) else {
            self.report.no_field(&owner.ty, name, fields.keys());
            return Type::Unknown;
        };
        field.ty.clone()
    }

    /// Checks what the grammar takes for a place. `f().x` looks like one, and is none.
    pub(super) fn place(&mut self, expr: &mut Expr) {
        self.expression(expr);
        if !expr.is_place() && expr.ty != Type::Unknown {
            self.report
                .error(expr.span, "this is a field of a function's result, and not of a variable")
                .help("assign the result to a variable first");
        }
    }
}
