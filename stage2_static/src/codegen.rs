//! The code generator: walks the tree, and emits XSM instructions for each construct.
//!
//! The code for an expression leaves its value in a register, which its user then releases.
//! This file has the program and its statements. `codegen/expressions.rs` has the rest.

mod expressions;

use expos::{abi, library};
use xsm_machine::Assembler;

use crate::ast::{Expr, Program, Statement, StatementKind};
use crate::reporting::side_table;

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
        self.globals();
        self.statements(&program.body);
        library::exit(&mut self.asm);
    }

    /// Pushing the variables' first values puts them at their addresses, and the stack above them.
    fn globals(&mut self) {
        self.asm.push_runs([(0, 26)]);
        side_table::globals(&mut self.asm, address_of);
    }

    fn statements(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        side_table::statement(&mut self.asm, statement);
        match &statement.kind {
            StatementKind::Read(target) => {
                let address = self.address(target);
                library::read(&mut self.asm, address);
            }
            StatementKind::Write(value) => {
                let value = self.expression(value);
                library::write(&mut self.asm, value);
            }
            StatementKind::Assign(target, value) => self.assign(target, value),
        }
    }

    /// ```text
    /// MOV [target], value
    /// ```
    fn assign(&mut self, target: &Expr, value: &Expr) {
        let place = self.place(target);
        let value = self.expression(value);
        self.asm.mov(place, value);
        self.asm.release(value);
    }
}

/// `a` is at 4096, `b` at 4097, and so on.
fn address_of(name: &str) -> i32 {
    abi::STACK + i32::from(name.as_bytes()[0] - b'a')
}
