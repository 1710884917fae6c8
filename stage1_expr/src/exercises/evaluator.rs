//! `--evaluate`: walks the tree as `codegen` does, but does each thing instead of emitting it.

use frontend::evaluation::{Halt, World, calculate};
use xsm_machine::{Arithmetic, Word};

use crate::ast::{Expr, ExprKind, Program};

struct Evaluator<'a> {
    world: &'a mut dyn World,
}

pub fn run(program: &Program, world: &mut dyn World) -> Result<(), Halt> {
    Evaluator { world }.program(program)
}

impl Evaluator<'_> {
    fn program(&mut self, program: &Program) -> Result<(), Halt> {
        self.world.step(program.value.span)?;
        let value = self.expression(&program.value)?;
        self.world.write(value)
    }

    fn expression(&mut self, expr: &Expr) -> Result<Word, Halt> {
        match &expr.kind {
            ExprKind::Number(number) => Ok((*number).into()),
            ExprKind::Negate(operand) => {
                calculate(Arithmetic::Mul, self.expression(operand)?, (-1).into(), expr.span)
            }
            ExprKind::Arithmetic(operation, left, right) => {
                calculate(*operation, self.expression(left)?, self.expression(right)?, expr.span)
            }
        }
    }
}
