//! The code generator, for all the machines. This file has the statements.
//!
//! A handler has 512 instructions at most, so nothing is emitted that cannot be reached.

mod expressions;
mod leftovers;

use std::collections::HashSet;

use xsm_machine::{
    Assembler, Comparison, CoreInstruction, Hardware, Instruction, Label, Model, Operand, Register,
};

use crate::ast::{Action, Expr, ExprKind, Operator, Program, Statement, StatementKind, Target};
use crate::dialect;
use leftovers::Leftovers;

struct Generator {
    asm: Assembler,
    model: Model,
    has_two_cores: bool,
    /// The temporaries that are not in use.
    free: Vec<Register>,
    leftovers: Leftovers,
    /// How many values are waiting in memory for a temporary.
    spilled: i32,
    /// For each enclosing loop, where `continue` and `break` go.
    loops: Vec<(Label, Label)>,
    is_reachable: bool,
    /// The labels that an instruction has jumped to.
    used: HashSet<Label>,
}

pub fn generate(program: &Program, dialect: Hardware, origin: i32) -> xsm_machine::Program {
    let model = dialect.model();
    let mut generator = Generator {
        asm: Assembler::new(dialect, origin),
        model,
        has_two_cores: dialect.has_two_cores(),
        free: dialect::temporaries(model).into_iter().rev().collect(),
        leftovers: Leftovers::default(),
        spilled: 0,
        loops: Vec::new(),
        is_reachable: true,
        used: HashSet::new(),
    };
    // The 2013 compiler's files start with START and end with HALT, whatever lies between.
    if model == Model::Xos {
        generator.emit(Instruction::Start);
    }
    generator.statements(&program.body);
    generator.asm.leave_source();
    generator.is_reachable |= model == Model::Xos;
    generator.emit(Instruction::Halt);
    generator.asm.finish()
}

impl Generator {
    fn emit(&mut self, instruction: Instruction) {
        if self.is_reachable {
            self.leftovers.update(instruction);
            self.used.extend(instruction.label());
            self.is_reachable = instruction.falls_through();
            self.asm.emit(instruction);
        }
    }

    fn emit_for_cores(&mut self, instruction: CoreInstruction) {
        if self.is_reachable {
            self.leftovers = Leftovers::default();
            self.asm.emit_for_cores(instruction);
        }
    }

    /// Places a label that is only jumped to from above.
    fn place(&mut self, label: Label) {
        if self.used.contains(&label) {
            self.place_entry(label);
        }
    }

    /// Places a label that control can come to from anywhere.
    fn place_entry(&mut self, label: Label) {
        self.is_reachable = true;
        self.leftovers = Leftovers::default();
        self.asm.place(label);
    }

    fn statements(&mut self, statements: &[Statement]) {
        statements.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        self.asm.statement(statement.span);
        match &statement.kind {
            StatementKind::Alias(..) => {}
            StatementKind::Assign(target, value) => self.assign(target, value),
            StatementKind::If(condition, then, otherwise) => {
                self.if_else(condition, then, otherwise)
            }
            StatementKind::While(condition, body) => self.while_loop(condition, body),
            StatementKind::Break | StatementKind::Continue | StatementKind::Goto(_) => {
                let target = self.destination(statement).expect("these statements jump");
                self.emit(Instruction::Jmp(target));
            }
            StatementKind::Label(name) => {
                let label = self.named_label(&name.text);
                self.place_entry(label);
            }
            StatementKind::Call(target) => {
                let target = self.target(target);
                self.emit(Instruction::Call(target));
            }
            StatementKind::Inline(_, meaning) => {
                let (mut instruction, label) = meaning.clone().expect("`resolve` has read it");
                if let Some((label, target)) = label.zip(instruction.target_mut()) {
                    *target = self.named_label(&label).into();
                }
                self.emit(instruction);
            }
            StatementKind::Plain(instruction) => self.emit(*instruction),
            StatementKind::ForCores(instruction) => self.emit_for_cores(*instruction),
            StatementKind::With(action, operands) => self.action(*action, operands),
        }
    }

    /// The course's loader miscounts after a line of more than 32 characters.
    fn named_label(&mut self, name: &str) -> Label {
        if name.len() > 20 { self.asm.unnamed_label(name) } else { self.asm.named_label(name) }
    }

    fn target(&mut self, target: &Target) -> Operand {
        match target {
            Target::Label(name) => self.named_label(&name.text).into(),
            Target::Address(address) => (*address).into(),
        }
    }

    /// Where a statement goes, if all that it does is jump.
    fn destination(&mut self, statement: &Statement) -> Option<Operand> {
        match &statement.kind {
            StatementKind::Continue => Some(self.loops.last()?.0.into()),
            StatementKind::Break => Some(self.loops.last()?.1.into()),
            StatementKind::Goto(target) => Some(self.target(target)),
            _ => None,
        }
    }

    fn assign(&mut self, target: &Expr, value: &Expr) {
        match target.kind {
            ExprKind::Register(register) if is_ordinary(register) => {
                self.compute_into(register, value)
            }
            _ => {
                let (to, from) = self.pair(target, Self::operand, value, Self::operand);
                self.emit(Instruction::Mov(to, from));
                self.release_all();
            }
        }
    }

    fn if_else(&mut self, condition: &Expr, then: &[Statement], otherwise: &[Statement]) {
        // `if c then break; endif;` needs only the conditional jump.
        if let [only] = then
            && let Some(target) = self.destination(only)
        {
            self.jump_if(condition, true, target);
            return self.statements(otherwise);
        }
        let (skip, end) = (self.asm.label(), self.asm.label());
        self.jump_if(condition, false, skip.into());
        self.statements(then);
        if !otherwise.is_empty() {
            self.emit(Instruction::Jmp(end.into()));
        }
        self.place(skip);
        self.statements(otherwise);
        self.place(end);
    }

    fn while_loop(&mut self, condition: &Expr, body: &[Statement]) {
        let (test, end) = (self.asm.label(), self.asm.label());
        // A `goto` into the body can bring control round to the test.
        self.place_entry(test);
        self.jump_if(condition, false, end.into());
        self.loops.push((test, end));
        self.statements(body);
        self.loops.pop();
        self.emit(Instruction::Jmp(test.into()));
        self.place(end);
    }

    fn jump_if(&mut self, condition: &Expr, truth: bool, target: Operand) {
        match &condition.kind {
            ExprKind::Number(number) if (*number != 0) == truth => {
                self.emit(Instruction::Jmp(target))
            }
            ExprKind::Number(_) => {}
            ExprKind::Not(inner) if inner.is_bit() => self.jump_if(inner, !truth, target),
            // Both sides are always computed, so the right one is skipped only if that cannot show.
            ExprKind::Binary(operator @ (Operator::And | Operator::Or), left, right)
                if !may_fault(right) && !right.has_effect() && condition.is_condition() =>
            {
                let (decisive, end) = (*operator == Operator::Or, self.asm.label());
                self.jump_if(left, decisive, if decisive == truth { target } else { end.into() });
                self.jump_if(right, truth, target);
                self.place(end);
            }
            // On XOS text makes JZ jump too, though it is not equal to 0.
            ExprKind::Binary(
                Operator::Compare(test @ (Comparison::Eq | Comparison::Ne)),
                left,
                right,
            ) if right.number() == Some(0)
                && (self.model != Model::Xos || (*test == Comparison::Ne) == truth) =>
            {
                self.jump_on(left, (*test == Comparison::Ne) == truth, target);
            }
            // And it makes JNZ jump, though it counts as false.
            _ if truth
                && self.model == Model::Xos
                && !matches!(condition.kind, ExprKind::Binary(..)) =>
            {
                let end = self.asm.label();
                self.jump_on(condition, false, end.into());
                self.emit(Instruction::Jmp(target));
                self.place(end);
            }
            _ => self.jump_on(condition, truth, target),
        }
    }

    fn jump_on(&mut self, value: &Expr, non_zero: bool, target: Operand) {
        let register = self.register(value);
        self.emit(if non_zero {
            Instruction::Jnz(register, target)
        } else {
            Instruction::Jz(register, target)
        });
        self.release_all();
    }

    fn action(&mut self, action: Action, operands: &[Expr]) {
        use Instruction::*;
        let is_expos = self.model == Model::Expos;
        let named = |expr: &Expr| match expr.kind {
            ExprKind::Register(register) => register,
            _ => unreachable!("`resolve` has checked"),
        };
        let first = &operands[0];
        let instructions = match action {
            Action::Print if is_expos => vec![Mov(Register::P1.into(), self.operand(first)), Out],
            Action::Print => vec![OutFrom(self.register(first))],
            Action::Read if is_expos => vec![Ini, Port(named(first), Register::P0)],
            Action::Read => vec![InTo(named(first))],
            Action::Encrypt => vec![Encrypt(named(first))],
            Action::Push => operands.iter().map(named).map(Push).collect(),
            Action::Pop => operands.iter().rev().map(named).map(Pop).collect(),
            Action::PrintText => vec![Sout(self.register(first))],
            Action::ReadText => vec![Sin(self.register(first))],
            Action::CopyText => {
                let (to, from) =
                    self.pair(first, Self::register_operand, &operands[1], Self::register_operand);
                vec![Strcpy(expressions::register_in(to), expressions::register_in(from))]
            }
            Action::Load | Action::LoadNow | Action::Store => {
                let form = Self::register_or_number;
                let (page, block) = self.pair(first, form, &operands[1], form);
                vec![match action {
                    Action::Load => Load(page, block),
                    Action::LoadNow => Loadi(page, block),
                    _ if is_expos => Store(page, block),
                    _ => Store(block, page),
                }]
            }
        };
        instructions.into_iter().for_each(|instruction| self.emit(instruction));
        self.release_all();
    }
}

/// Whether any instruction can work on the register. The others can only be copied.
fn is_ordinary(register: Register) -> bool {
    !register.is_port() && ![Register::IP, Register::EFR, Register::CORE].contains(&register)
}

fn may_fault(expr: &Expr) -> bool {
    let reads_anywhere = |kind: &ExprKind| match kind {
        // Every machine has these addresses.
        ExprKind::Memory(address) => !matches!(address.number(), Some(0..16384)),
        _ => false,
    };
    expr.may_divide_by_zero() || expr.any(&reads_anywhere)
}
