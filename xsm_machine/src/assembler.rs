//! Collects instructions, labels and the side table into a `Program`.

use std::collections::HashMap;

use crate::{
    Arithmetic, Check, CheckKind, Comparison, CoreInstruction, Function, Hardware, Instruction,
    Label, Layout, Line, Operand, Program, Register, Shape, Span, Use, Variable,
};

/// A program that is under way, and the registers that its code has in use.
pub struct Assembler {
    program: Program,
    named_labels: HashMap<String, Label>,
    /// The statement being compiled, then the expressions within it, innermost last.
    spans: Vec<Span>,
    starts_statement: bool,
    checks: Vec<Check>,
    pub(crate) pool: RegisterPool,
}

/// `register_pool.rs` hands these out.
pub(crate) struct RegisterPool {
    pub(crate) size: u8,
    /// Bit n is set while Rn is taken.
    pub(crate) taken: u32,
}

impl Assembler {
    /// Starts a program whose first instruction is at `origin`.
    pub fn new(hardware: impl Into<Hardware>, origin: i32) -> Assembler {
        let hardware: Hardware = hardware.into();
        let model = hardware.model();
        let (lines, functions, results, globals, layouts, aliases, constants, labels, uses) =
            Default::default();
        Assembler {
            program: Program {
                model,
                hardware,
                origin,
                lines,
                functions,
                results,
                globals,
                layouts,
                aliases,
                constants,
                labels,
                uses,
            },
            named_labels: HashMap::new(),
            spans: Vec::new(),
            starts_statement: false,
            checks: Vec::new(),
            // A kernel in SPL computes in R16 to R19 before it has saved them, so any interrupt
            // may change them.
            pool: RegisterPool { size: model.general_registers().min(16), taken: 0 },
        }
    }

    /// Gives the program. Every label that it uses must have been placed.
    pub fn finish(self) -> Program {
        self.program
    }

    /// Adds an instruction.
    pub fn emit(&mut self, instruction: Instruction) {
        self.program.lines.push(Line {
            instruction,
            span: self.spans.last().copied(),
            starts_statement: std::mem::take(&mut self.starts_statement),
            checks: std::mem::take(&mut self.checks),
            of_cores: None,
        });
    }

    /// Adds one of NEXSM's instructions.
    pub fn emit_for_cores(&mut self, instruction: CoreInstruction) {
        self.emit(instruction.on_registers());
        self.program.lines.last_mut().expect("it has been added").of_cores = Some(instruction);
    }

    // Labels

    /// A new label, to be placed once.
    pub fn label(&mut self) -> Label {
        let number = self.program.labels.len() - self.named_labels.len();
        self.program.labels.push((format!("_L{number}"), None));
        Label(self.program.labels.len() - 1)
    }

    /// The label with this name: the same one on every call.
    pub fn named_label(&mut self, name: &str) -> Label {
        let labels = &mut self.program.labels;
        *self.named_labels.entry(name.to_string()).or_insert_with(|| {
            labels.push((name.to_string(), None));
            Label(labels.len() - 1)
        })
    }

    /// The same, but it is printed as a numbered label.
    pub fn unnamed_label(&mut self, key: &str) -> Label {
        let label = self.named_label(key);
        self.program.labels[label.0].0 = format!("_N{}", label.0);
        label
    }

    /// Makes `label` stand for the next instruction.
    pub fn place(&mut self, label: Label) {
        self.program.labels[label.0].1 = Some(self.program.lines.len());
    }

    // The side table

    /// Credits the next instructions to a new statement.
    pub fn statement(&mut self, span: Span) {
        self.spans = vec![span];
        self.starts_statement = true;
    }

    /// Credits the next instructions to a part of the statement, until `leave`.
    pub fn enter(&mut self, span: Span) {
        self.spans.push(span);
    }

    /// Ends the part that `enter` began.
    pub fn leave(&mut self) {
        self.spans.pop();
    }

    /// Credits the next instructions to no source.
    pub fn leave_source(&mut self) {
        self.spans.clear();
        self.starts_statement = false;
    }

    /// Has the machine check `register` before the next instruction. This emits nothing.
    pub fn check(&mut self, kind: CheckKind, register: Register, subject: Span) {
        self.add_check(Check { kind, register, offset: 0, subject });
    }

    /// The same, for a check with an offset.
    pub fn add_check(&mut self, check: Check) {
        self.checks.push(check);
    }

    /// Starts a function, at the label with its name.
    pub fn begin_function(&mut self, name: &str, span: Option<Span>) {
        let label = self.named_label(name);
        self.place(label);
        self.leave_source();
        self.spans.extend(span);
        let here = self.program.lines.len();
        let (parameters, locals) = Default::default();
        let function = Function { name: name.into(), span, lines: here..here, parameters, locals };
        self.program.functions.push(function);
    }

    /// Ends the function, and records its variables.
    pub fn end_function(&mut self, parameters: Vec<Variable>, locals: Vec<Variable>) {
        let function = self.program.functions.last_mut().expect("a function has begun");
        function.lines.end = self.program.lines.len();
        (function.parameters, function.locals) = (parameters, locals);
        self.leave_source();
    }

    /// Records the type that the function being compiled returns.
    pub fn describe_result(&mut self, shape: Shape) {
        let function = self.program.functions.last().expect("a function has begun");
        self.program.results.insert(function.name.clone(), shape);
    }

    /// Records a global variable.
    pub fn describe_global(&mut self, variable: Variable) {
        self.program.globals.push(variable);
    }

    /// Records what the construct being compiled takes a word to be.
    pub fn describe_use(&mut self, what: Use) {
        if let Some(&span) = self.spans.last() {
            self.program.describe_use(span, what);
        }
    }

    /// Records a type or a class.
    pub fn describe_layout(&mut self, layout: Layout) {
        self.program.layouts.push(layout);
    }

    // Instructions

    /// `MOV to, from`
    pub fn mov(&mut self, to: impl Into<Operand>, from: impl Into<Operand>) {
        self.emit(Instruction::Mov(to.into(), from.into()));
    }

    /// `ADD left, right`, and the like.
    pub fn arithmetic(&mut self, operation: Arithmetic, left: Register, right: impl Into<Operand>) {
        self.emit(Instruction::Arithmetic(operation, left, right.into()));
    }

    /// Adds a constant, which takes no instruction if it is 0.
    pub fn add(&mut self, register: Register, amount: i32) {
        match amount {
            0 => {}
            1.. => self.arithmetic(Arithmetic::Add, register, amount),
            _ => self.arithmetic(Arithmetic::Sub, register, amount.wrapping_neg()),
        }
    }

    /// `LT left, right`, and the like.
    pub fn compare(&mut self, test: Comparison, left: Register, right: Register) {
        self.emit(Instruction::Compare(test, left, right));
    }

    /// `JMP target`
    pub fn jmp(&mut self, target: impl Into<Operand>) {
        self.emit(Instruction::Jmp(target.into()));
    }

    /// `JZ register, target`
    pub fn jz(&mut self, register: Register, target: Label) {
        self.emit(Instruction::Jz(register, target.into()));
    }

    /// `JNZ register, target`
    pub fn jnz(&mut self, register: Register, target: Label) {
        self.emit(Instruction::Jnz(register, target.into()));
    }

    /// `PUSH register`
    pub fn push(&mut self, register: Register) {
        self.emit(Instruction::Push(register));
    }

    /// `POP register`
    pub fn pop(&mut self, register: Register) {
        self.emit(Instruction::Pop(register));
    }

    /// `CALL target`
    pub fn call(&mut self, target: impl Into<Operand>) {
        self.emit(Instruction::Call(target.into()));
    }

    /// Pushes one word for each value, loading a register only when the value changes.
    pub fn push_values<T: Into<Operand>>(&mut self, values: impl IntoIterator<Item = T>) {
        let register = self.take_register();
        let mut loaded = None;
        for value in values.into_iter().map(Into::into) {
            if loaded.replace(value) != Some(value) {
                self.mov(register, value);
            }
            self.push(register);
        }
        self.release(register);
    }

    /// Pushes runs of equal words, each given as a value and a count. A long run is a loop.
    pub fn push_runs(&mut self, runs: impl IntoIterator<Item = (i32, i32)>) {
        let mut merged: Vec<(i32, i32)> = Vec::new();
        for (value, count) in runs {
            match merged.last_mut() {
                Some(last) if last.0 == value => last.1 = last.1.saturating_add(count),
                _ => merged.push((value, count)),
            }
        }
        for (value, count) in merged {
            let register = self.load(value);
            // More pushes a turn make the code longer, but leave less counting to do.
            let cost = |each: &i32| 3 * (each + count % each) + count / each;
            let each = (2..=8).min_by_key(cost).expect("the range is not empty");
            let turns = if count > 8 { count / each } else { 0 };
            if turns > 0 {
                let (counter, again) = (self.load(turns), self.label());
                self.place(again);
                (0..each).for_each(|_| self.push(register));
                self.emit(Instruction::Dcr(counter));
                self.jnz(counter, again);
                self.release(counter);
            }
            (turns * each..count).for_each(|_| self.push(register));
            self.release(register);
        }
    }
}
