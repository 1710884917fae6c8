//! `--evaluate`: walks the tree as `codegen` does, but does each thing instead of emitting it.

use frontend::evaluation::{Halt, World, calculate};
use xsm_machine::{Arithmetic, Word};

use crate::ast::{Expr, ExprKind, Program, Statement, StatementKind};

struct Evaluator<'a> {
    world: &'a mut dyn World,
    /// `a` to `z`. Each is a word, since input may put text there.
    variables: [Word; 26],
}

pub fn run(program: &Program, world: &mut dyn World) -> Result<(), Halt> {
    Evaluator { world, variables: [0.into(); 26] }.program(program)
}

impl Evaluator<'_> {
    fn program(&mut self, program: &Program) -> Result<(), Halt> {
        self.statements(&program.body)
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<(), Halt> {
        for statement in statements {
            self.statement(statement)?;
        }
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), Halt> {
        self.world.step(statement.span)?;
        match &statement.kind {
            StatementKind::Read(target) => *self.place(target) = self.world.read(statement.span)?,
            StatementKind::Write(value) => {
                let value = self.expression(value)?;
                self.world.write(value)?;
            }
            StatementKind::Assign(target, value) => *self.place(target) = self.expression(value)?,
        }
        Ok(())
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
            ExprKind::Variable(_) => Ok(*self.place(expr)),
        }
    }

    fn place(&mut self, expr: &Expr) -> &mut Word {
        match &expr.kind {
            ExprKind::Variable(name) => &mut self.variables[usize::from(name.as_bytes()[0] - b'a')],
            _ => unreachable!("the grammar allows only a place here"),
        }
    }
}
