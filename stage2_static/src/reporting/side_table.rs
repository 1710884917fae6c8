//! Fills the side table: the names, places and types that the debugger and the fault reports need.
//! It also says what the machine should check as the program runs. None of this costs an instruction.

use xsm_machine::{Assembler, Place, Shape, Use, Variable};

use crate::ast::{Statement, StatementKind};

pub fn globals(asm: &mut Assembler, address_of: fn(&str) -> i32) {
    for name in ('a'..='z').map(String::from) {
        let place = Place::Static(address_of(&name));
        asm.describe_global(Variable { name, span: None, place, shape: Shape::Int });
    }
}

/// The instructions that follow belong to this statement.
pub fn statement(asm: &mut Assembler, statement: &Statement) {
    asm.statement(statement.span);
    if let StatementKind::Read(_) = statement.kind {
        asm.describe_use(Use::ReadsNumber);
    }
}
