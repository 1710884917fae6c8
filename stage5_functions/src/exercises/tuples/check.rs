//! The one rule that tuples add to the checker. Their types compare by name, as all types do.

use super::Checker;
use crate::ast::{Expr, Type};

impl Checker<'_> {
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
