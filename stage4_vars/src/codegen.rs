//! The code generator: walks the tree, and emits XSM instructions for each construct.
//!
//! The code for an expression leaves its value in a register, which its user then releases.
//! This file has the program and its statements. `codegen/expressions.rs` has the rest.

mod expressions;

use expos::{abi, library};
use xsm_machine::{Assembler, Instruction, Label};

use crate::ast::{Expr, Program, Statement, StatementKind};
use crate::reporting::side_table;
use crate::symbols::Symbols;

struct Generator<'a> {
    asm: Assembler,
    /// The loops that enclose the statement being compiled, innermost last.
    loops: Vec<Loop>,
    symbols: &'a Symbols,
}

/// Where `continue` and `break` go.
struct Loop {
    test: Label,
    end: Label,
}

pub fn generate(program: &Program, symbols: &Symbols) -> xsm_machine::Program {
    let mut generator = Generator { asm: abi::start_program(), loops: Vec::new(), symbols };
    generator.program(program);
    generator.asm.finish()
}

impl Generator<'_> {
    fn program(&mut self, program: &Program) {
        self.globals();
        self.statements(&program.body);
        library::exit(&mut self.asm);
    }

    /// Pushing the variables' first values puts them at their addresses, and the stack above them.
    fn globals(&mut self) {
        let globals = &self.symbols.globals;
        let runs = globals.values().map(|global| (global.ty.initial_value(), global.ty.size()));
        self.asm.push_runs(runs);
        side_table::globals(&mut self.asm, self.symbols);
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
            StatementKind::If(condition, then, otherwise) => {
                self.if_else(condition, then, otherwise)
            }
            StatementKind::While(condition, body) => self.while_loop(condition, body),
            StatementKind::DoWhile(body, condition) => self.loop_then_test(body, condition, true),
            StatementKind::RepeatUntil(body, condition) => {
                self.loop_then_test(body, condition, false)
            }
            StatementKind::Break => {
                if let Some(inner) = self.loops.last() {
                    self.asm.jmp(inner.end);
                }
            }
            StatementKind::Continue => {
                if let Some(inner) = self.loops.last() {
                    self.asm.jmp(inner.test);
                }
            }
            StatementKind::Breakpoint => self.asm.emit(Instruction::Brkp),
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
        self.asm.release_operand(place);
    }

    /// ```text
    ///            JZ condition, otherwise
    ///            then
    ///            JMP end                   if there is an `else`
    /// otherwise: else
    /// end:
    /// ```
    fn if_else(&mut self, condition: &Expr, then: &[Statement], otherwise: &[Statement]) {
        let (skip, end) = (self.asm.label(), self.asm.label());
        self.jump_if(condition, false, skip);
        self.statements(then);
        if !otherwise.is_empty() {
            self.asm.jmp(end);
        }
        self.asm.place(skip);
        self.statements(otherwise);
        self.asm.place(end);
    }

    /// ```text
    /// test: JZ condition, end
    ///       body
    ///       JMP test
    /// end:
    /// ```
    fn while_loop(&mut self, condition: &Expr, body: &[Statement]) {
        let (test, end) = (self.asm.label(), self.asm.label());
        self.asm.place(test);
        self.jump_if(condition, false, end);
        self.loop_body(body, Loop { test, end });
        self.asm.jmp(test);
        self.asm.place(end);
    }

    /// ```text
    /// start: body
    /// test:  JNZ condition, start          JZ for `repeat`
    /// end:
    /// ```
    fn loop_then_test(&mut self, body: &[Statement], condition: &Expr, goes_on_if: bool) {
        let (start, test, end) = (self.asm.label(), self.asm.label(), self.asm.label());
        self.asm.place(start);
        self.loop_body(body, Loop { test, end });
        self.asm.place(test);
        self.asm.statement(condition.span);
        self.jump_if(condition, goes_on_if, start);
        self.asm.place(end);
    }

    fn loop_body(&mut self, body: &[Statement], labels: Loop) {
        self.loops.push(labels);
        self.statements(body);
        self.loops.pop();
    }

    fn jump_if(&mut self, condition: &Expr, truth: bool, target: Label) {
        let value = self.expression(condition);
        if truth {
            self.asm.jnz(value, target)
        } else {
            self.asm.jz(value, target)
        }
        self.asm.release(value);
    }
}
