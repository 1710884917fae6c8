//! Remembers what earlier statements have left in the temporaries.
//!
//! Kernels fill tables field by field. After `[pcb + 4] = 0;` a temporary still holds `pcb + 4`,
//! so `[pcb + 5]` needs only one more `ADD`.

use xsm_machine::{Arithmetic, Instruction, Operand, Register, SP};

use crate::ast::{Expr, ExprKind, Operator};

/// Each entry says that a temporary holds an expression plus a constant. The newest is last.
#[derive(Default)]
pub(super) struct Leftovers(Vec<(Register, Expr, i32)>);

/// A longer expression is unlikely to be repeated, and is slow to compare.
pub(super) const MAX_SOURCE_LENGTH: usize = 200;

/// A computed value as `rest + constant`.
fn as_sum(expr: &Expr) -> Option<(&Expr, i32)> {
    match &expr.kind {
        _ if expr.span.len() > MAX_SOURCE_LENGTH => None,
        ExprKind::Binary(Operator::Arithmetic(Arithmetic::Add), rest, constant)
            if constant.number().is_some() =>
        {
            Some((rest, constant.number()?))
        }
        ExprKind::Binary(..) => Some((expr, 0)),
        _ => None,
    }
}

impl Leftovers {
    pub(super) fn remember(&mut self, temporary: Register, expr: &Expr) {
        self.0.retain(|entry| entry.0 != temporary);
        self.0.extend(as_sum(expr).map(|(rest, constant)| (temporary, rest.clone(), constant)));
    }

    /// One of the `free` temporaries, and what to add to it to get `expr`.
    pub(super) fn find(&self, expr: &Expr, free: &[Register]) -> Option<(Register, i32)> {
        let (rest, constant) = as_sum(expr)?;
        let usable = self.0.iter().filter(|entry| free.contains(&entry.0) && entry.1 == *rest);
        usable
            .map(|entry| (entry.0, constant.wrapping_sub(entry.2)))
            .min_by_key(|found| found.1 != 0)
    }

    /// `None` if the temporary holds nothing worth keeping.
    pub(super) fn freshness(&self, temporary: Register) -> Option<usize> {
        self.0.iter().position(|entry| entry.0 == temporary)
    }

    /// Forgets whatever `instruction` may make untrue.
    pub(super) fn update(&mut self, instruction: Instruction) {
        use Instruction::*;
        let (registers, writes_memory) = match instruction {
            Jz(..) | Jnz(..) | Out | OutFrom(_) | Brkp => return,
            Mov(Operand::Register(to), _) | Arithmetic(_, to, _) | Compare(_, to, _) | Inr(to) => {
                (vec![to], false)
            }
            Mov(..) => (vec![], true),
            Push(_) => (vec![SP], true),
            Pop(to) => (vec![SP, to], false),
            _ => return self.0.clear(),
        };
        let is_changed = |kind: &ExprKind| match kind {
            ExprKind::Register(register) => {
                registers.contains(register) || *register == Register::IP
            }
            ExprKind::Memory(_) => writes_memory,
            _ => false,
        };
        self.0.retain(|(temporary, rest, _)| {
            !registers.contains(temporary) && !rest.any(&is_changed)
        });
    }
}
