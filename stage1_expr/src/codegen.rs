//! The code generator: walks the tree, and emits XSM instructions for each construct.
//!
//! The code for an expression leaves its value in a register, which its user then releases.
//! This file has the program. `codegen/expressions.rs` has the rest.

mod expressions;

use expos::{abi, library};
use xsm_machine::Assembler;

use crate::ast::Program;

struct Generator {
    asm: Assembler,
}

pub fn generate(program: &Program) -> xsm_machine::Program {
    let mut generator = Generator { asm: abi::start_program() };
    generator.program(program);
    generator.asm.finish()
}

impl Generator {
    fn program(&mut self, program: &Program) {
        self.asm.statement(program.value.span);
        let value = self.expression(&program.value);
        library::write(&mut self.asm, value);
        library::exit(&mut self.asm);
    }
}
