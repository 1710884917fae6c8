//! The code generator. It keeps the calling sequences of the course's compilers, so its programs
//! run under students' own kernels. This file has functions and statements.

mod calls;
mod expressions;

use xsm_machine::{Assembler, BP, Instruction, Label, Model, SP, Shape, Use};

use crate::ast::{Expr, Function, Program, Statement, StatementKind, Type};
use crate::check::{Scope, Symbols};
use crate::system_calls::EXIT;

struct Generator<'a> {
    asm: Assembler,
    model: Model,
    symbols: &'a Symbols,
    /// For each enclosing loop, where `continue` and `break` go.
    loops: Vec<(Label, Label)>,
}

pub fn generate(program: &Program, model: Model, symbols: &Symbols) -> xsm_machine::Program {
    let mut generator =
        Generator { asm: Assembler::new(model, 0), model, symbols, loops: Vec::new() };
    generator.asm.emit(Instruction::Start);
    generator.asm.mov(SP, symbols.globals_end - 1);
    symbols
        .globals
        .variables
        .iter()
        .for_each(|global| generator.asm.describe_global(global.clone()));
    // `main` is the last in the source and the first in memory, so nothing has to jump to it.
    let mut functions: Vec<_> = program.functions.iter().zip(&symbols.frames).collect();
    functions.rotate_right(1);
    functions.into_iter().for_each(|(function, frame)| generator.function(function, frame));
    generator.asm.finish()
}

impl Generator<'_> {
    /// ```text
    /// PUSH BP
    /// MOV BP, SP
    /// ADD SP, locals
    /// body
    /// MOV [BP - 2], value        `main` calls Exit instead
    /// SUB SP, locals
    /// POP BP
    /// RET
    /// ```
    fn function(&mut self, Function { signature, body, .. }: &Function, frame: &Scope) {
        let (parameters, locals) = frame.variables.split_at(signature.parameters.len());
        self.asm.begin_function(&signature.name.text, Some(signature.name.span));
        self.asm.describe_result(if signature.result == Type::String {
            Shape::Str
        } else {
            Shape::Int
        });
        self.asm.push(BP);
        self.asm.mov(BP, SP);
        self.asm.add(SP, locals.len() as i32);
        self.statements(body);
        match body.last().map(|last| &last.kind) {
            Some(StatementKind::Return(value)) if signature.name.text != "main" => {
                let value = self.operand(value);
                let result = self.in_frame(-2);
                self.store(result, value);
                self.asm.add(SP, -(locals.len() as i32));
                self.asm.pop(BP);
                self.asm.emit(Instruction::Ret);
            }
            _ => self.end_process(&EXIT),
        }
        self.asm.end_function(parameters.to_vec(), locals.to_vec());
    }

    fn statements(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        self.asm.statement(statement.span);
        match &statement.kind {
            // `function` reserves the locals, and emits the one `return`.
            StatementKind::Declare(_) | StatementKind::Return(_) => {}
            StatementKind::Assign(target, value) => {
                let (place, value) = (self.place(target), self.operand(value));
                self.store(place, value);
            }
            StatementKind::Read(target) => {
                if target.ty == Type::Integer {
                    self.asm.describe_use(Use::ReadsNumber);
                }
                let (place, word) = (self.place(target), self.asm.take_register());
                self.asm.emit(Instruction::InTo(word));
                self.store(place, word.into());
            }
            // ESIM prints a register as a number, so a string is printed from memory.
            StatementKind::Print(value)
                if value.ty == Type::String && self.model == Model::Esim =>
            {
                let address = self.push_string(value);
                self.asm.emit(Instruction::Sout(address));
                self.asm.pop(address);
                self.asm.release(address);
            }
            StatementKind::Print(value) => {
                let word = self.expression(value);
                self.asm.emit(Instruction::OutFrom(word));
                self.asm.release(word);
            }
            StatementKind::If(condition, then, otherwise) => {
                let (skip, end) = (self.asm.label(), self.asm.label());
                self.jump_unless(condition, skip);
                self.statements(then);
                if !otherwise.is_empty() {
                    self.asm.jmp(end);
                }
                self.asm.place(skip);
                self.statements(otherwise);
                self.asm.place(end);
            }
            StatementKind::While(condition, body) => {
                let (test, end) = (self.asm.label(), self.asm.label());
                self.asm.place(test);
                self.jump_unless(condition, end);
                self.loops.push((test, end));
                self.statements(body);
                self.loops.pop();
                self.asm.jmp(test);
                self.asm.place(end);
            }
            StatementKind::Continue => self.asm.jmp(self.loops[self.loops.len() - 1].0),
            StatementKind::Break => self.asm.jmp(self.loops[self.loops.len() - 1].1),
            StatementKind::Breakpoint => self.asm.emit(Instruction::Brkp),
            StatementKind::Discard(call) => {
                let result = self.expression(call);
                self.asm.release(result);
            }
        }
    }

    fn jump_unless(&mut self, condition: &Expr, target: Label) {
        let value = self.expression(condition);
        self.asm.jz(value, target);
        self.asm.release(value);
    }
}
