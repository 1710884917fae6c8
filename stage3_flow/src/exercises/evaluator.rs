//! `--evaluate`: walks the tree as `codegen` does, but does each thing instead of emitting it.

use frontend::evaluation::{Halt, World, calculate};
use xsm_machine::{Arithmetic, Word};

use crate::ast::{Expr, ExprKind, Program, Statement, StatementKind};

struct Evaluator<'a> {
    world: &'a mut dyn World,
    /// `a` to `z`. Each is a word, since input may put text there.
    variables: [Word; 26],
    /// How many loops enclose the statement being evaluated.
    loops: usize,
}

/// How a statement has ended. Generated code jumps; here each caller in turn must give way.
#[derive(PartialEq)]
enum Flow {
    Next,
    Break,
    Continue,
}

pub fn run(program: &Program, world: &mut dyn World) -> Result<(), Halt> {
    Evaluator { world, variables: [0.into(); 26], loops: 0 }.program(program)
}

impl Evaluator<'_> {
    fn program(&mut self, program: &Program) -> Result<(), Halt> {
        self.statements(&program.body).map(drop)
    }

    fn statements(&mut self, statements: &[Statement]) -> Result<Flow, Halt> {
        for statement in statements {
            let flow = self.statement(statement)?;
            if flow != Flow::Next {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    fn statement(&mut self, statement: &Statement) -> Result<Flow, Halt> {
        self.world.step(statement.span)?;
        match &statement.kind {
            StatementKind::Read(target) => *self.place(target) = self.world.read(statement.span)?,
            StatementKind::Write(value) => {
                let value = self.expression(value)?;
                self.world.write(value)?;
            }
            StatementKind::Assign(target, value) => *self.place(target) = self.expression(value)?,
            StatementKind::If(condition, then, otherwise) => {
                let branch = if self.holds(condition)? { then } else { otherwise };
                return self.statements(branch);
            }
            StatementKind::While(condition, body) => {
                while self.test(condition)? && self.loop_body(body)? {}
            }
            StatementKind::DoWhile(body, condition) => {
                while self.loop_body(body)? && self.test(condition)? {}
            }
            StatementKind::RepeatUntil(body, condition) => {
                while self.loop_body(body)? && !self.test(condition)? {}
            }
            StatementKind::Break if self.loops > 0 => return Ok(Flow::Break),
            StatementKind::Continue if self.loops > 0 => return Ok(Flow::Continue),
            StatementKind::Break | StatementKind::Continue | StatementKind::Breakpoint => {}
        }
        Ok(Flow::Next)
    }

    /// Gives whether the loop may go on.
    fn loop_body(&mut self, body: &[Statement]) -> Result<bool, Halt> {
        self.loops += 1;
        let flow = self.statements(body)?;
        self.loops -= 1;
        Ok(flow != Flow::Break)
    }

    /// A loop's test is a step, so that even an empty loop can be stopped.
    fn test(&mut self, condition: &Expr) -> Result<bool, Halt> {
        self.world.step(condition.span)?;
        self.holds(condition)
    }

    fn holds(&mut self, condition: &Expr) -> Result<bool, Halt> {
        Ok(match &condition.kind {
            ExprKind::Compare(test, left, right) => {
                test.holds(self.expression(left)?.compare(self.expression(right)?))
            }
            ExprKind::And(left, right) => self.holds(left)? && self.holds(right)?,
            ExprKind::Or(left, right) => self.holds(left)? || self.holds(right)?,
            ExprKind::Not(operand) => !self.holds(operand)?,
            _ => unreachable!("nothing else is a condition"),
        })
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
            ExprKind::Compare(..) | ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Not(_) => {
                Ok(i32::from(self.holds(expr)?).into())
            }
        }
    }

    fn place(&mut self, expr: &Expr) -> &mut Word {
        match &expr.kind {
            ExprKind::Variable(name) => &mut self.variables[usize::from(name.as_bytes()[0] - b'a')],
            _ => unreachable!("the grammar allows only a place here"),
        }
    }
}
