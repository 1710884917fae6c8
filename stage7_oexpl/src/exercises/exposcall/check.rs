//! Checks `exposcall`, by which a program in the OS lab reaches its kernel.

use expos::library::CALL_WORDS;

use super::Checker;
use crate::ast::{Expr, ExprKind, Type};

impl Checker<'_> {
    /// The kernel gives the arguments their meaning, so any word will do.
    pub(super) fn exposcall(&mut self, arguments: &mut [Expr]) -> Type {
        for argument in arguments.iter_mut() {
            self.expression(argument);
            if let Type::Bool | Type::Array(..) | Type::Tuple(..) | Type::Block = argument.ty {
                self.report.wrong_type(argument, "a one-word value");
            }
        }
        if let Some(extra) = arguments.get(CALL_WORDS) {
            self.report
                .error(extra.span, "`exposcall` takes a function code and at most 3 arguments");
        }
        if let [code, _, buffer, ..] = &*arguments
            && code.is_text("Read")
            && !buffer.is_place()
        {
            self.report.error(buffer.span, "\"Read\" needs a variable to read into");
        }
        self.report.initializes_heap |= arguments[0].is_text("Heapset");
        Type::Int
    }
}

/// Whether its result may be taken for this type, and not for an int.
pub fn may_give(ty: &Type) -> bool {
    matches!(ty, Type::Str | Type::Pointer(_) | Type::Record(_))
}

impl Expr {
    pub fn is_text(&self, text: &str) -> bool {
        matches!(self.kind, ExprKind::Text(word) if word == text.into())
    }
}
