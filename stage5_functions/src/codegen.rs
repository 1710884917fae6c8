//! The code generator: walks the tree, and emits XSM instructions for each construct.
//!
//! The code for an expression leaves its value in a register, which its user then releases.
//! This file has the program and its statements. `codegen/expressions.rs` has the rest.

mod calls;
mod expressions;
#[path = "exercises/tuples/codegen.rs"]
mod tuples;

use expos::{abi, library};
use xsm_machine::{Assembler, BP, Instruction, Label, Operand, Register, SP};

use crate::ast::{Expr, ExprKind, Function, Program, Statement, StatementKind};
use crate::frame::{Frame, Frames};
use crate::reporting::side_table;
use crate::symbols::Symbols;

struct Generator<'a> {
    asm: Assembler,
    /// The loops that enclose the statement being compiled, innermost last.
    loops: Vec<Loop>,
    symbols: &'a Symbols,
    frames: &'a Frames,
    /// That of the function being compiled.
    frame: &'a Frame,
}

/// Where `continue` and `break` go.
struct Loop {
    test: Label,
    end: Label,
}

pub fn generate(program: &Program, symbols: &Symbols, frames: &Frames) -> xsm_machine::Program {
    let frame = &Frame::default();
    let mut generator =
        Generator { asm: abi::start_program(), loops: Vec::new(), symbols, frames, frame };
    generator.program(program);
    generator.asm.finish()
}

impl<'a> Generator<'a> {
    fn program(&mut self, program: &'a Program) {
        self.globals();
        self.tuples();
        self.asm.add(SP, 1);
        let main = self.asm.named_label("main");
        self.asm.call(main);
        library::exit(&mut self.asm);
        program.functions.iter().for_each(|function| self.function(function));
    }

    /// Pushing the variables' first values puts them at their addresses, and the stack above them.
    fn globals(&mut self) {
        let globals = &self.symbols.globals;
        let runs = globals.values().map(|global| (global.ty.initial_value(), global.ty.size()));
        self.asm.push_runs(runs);
        side_table::globals(&mut self.asm, self.symbols);
    }

    /// ```text
    /// name: PUSH BP
    ///       MOV BP, SP
    ///       push the first value of each local
    ///       body
    /// ```
    fn function(&mut self, function: &'a Function) {
        self.frame = &self.frames[&function.label];
        self.asm.begin_function(&self.frame.name, Some(function.name().span));
        self.asm.push(BP);
        self.asm.mov(BP, SP);
        let locals = self.frame.locals.values();
        self.asm.push_values(locals.flat_map(|local| local.ty.initial_words()));
        self.statements(&function.body);
        side_table::end_function(&mut self.asm, self.frame);
    }

    fn statements(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        side_table::statement(&mut self.asm, statement);
        match &statement.kind {
            kind if self.tuple_statement(kind) => {}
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
            StatementKind::Return(value) => self.return_value(value),
            StatementKind::Discard(call) => {
                let result = self.expression(call);
                self.asm.release(result);
            }
        }
    }

    /// ```text
    /// MOV [target], value
    /// ```
    fn assign(&mut self, target: &Expr, value: &Expr) {
        // Left to right. But a variable cannot move, so its address need not be saved over a call.
        let place = (!matches!(target.kind, ExprKind::Variable(_))).then(|| self.place(target));
        let value = self.expression(value);
        let place = place.unwrap_or_else(|| self.place(target));
        self.store(place, value);
    }

    fn store(&mut self, place: Operand, value: Register) {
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

    /// ```text
    /// MOV [BP - 2], value
    /// MOV SP, BP
    /// POP BP
    /// RET
    /// ```
    fn return_value(&mut self, value: &Expr) {
        let value = self.expression(value);
        let result = self.in_frame(self.frame.result);
        self.store(result, value);
        self.leave_function();
    }

    fn leave_function(&mut self) {
        self.asm.mov(SP, BP);
        self.asm.pop(BP);
        self.asm.emit(Instruction::Ret);
    }
}
