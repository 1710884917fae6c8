//! Constant folding. Kernels are full of addresses like `TABLE + pid * 16 + 4`.
//!
//! Sums wrap, so their terms can be put in any order. Each sum is brought to the form
//! `rest + constant`, which costs one `ADD` however many constants it had.

use xsm_machine::Arithmetic::{Add, Div, Mul, Sub};
use xsm_machine::Span;

use crate::ast::{Expr, ExprKind, Operator};

pub fn fold(expr: &mut Expr) {
    *expr = folded(std::mem::replace(expr, Expr::new(ExprKind::Number(0), expr.span)));
}

fn folded(Expr { kind, span }: Expr) -> Expr {
    let kind = match kind {
        ExprKind::Brackets(inner) => return folded(*inner),
        ExprKind::Binary(operator, left, right) => {
            return binary(operator, folded(*left), folded(*right), span);
        }
        ExprKind::Not(inner) => {
            let inner = folded(*inner);
            match inner.kind {
                ExprKind::Number(number) => ExprKind::Number(1i32.wrapping_sub(number)),
                ExprKind::Binary(Operator::Compare(test), left, right) => {
                    ExprKind::Binary(Operator::Compare(test.negated()), left, right)
                }
                _ => ExprKind::Not(inner.into()),
            }
        }
        // As an address, `R0 + 0` is `R0`. As a value it is not: it turns text into a number.
        ExprKind::Memory(address) => match split(folded(*address)) {
            (Some(rest), 0) => ExprKind::Memory(rest.into()),
            (rest, constant) => ExprKind::Memory(sum(rest, constant, span).into()),
        },
        ExprKind::TestAndSet(address) => ExprKind::TestAndSet(folded(*address).into()),
        other => other,
    };
    Expr::new(kind, span)
}

fn binary(operator: Operator, left: Expr, right: Expr, span: Span) -> Expr {
    let number = |number| Expr::new(ExprKind::Number(number), span);
    if let Some(value) =
        left.number().zip(right.number()).and_then(|(a, b)| evaluate(operator, a, b))
    {
        return number(value);
    }
    match (operator, left.number(), right.number()) {
        (Operator::Arithmetic(operation @ (Add | Sub)), ..) => {
            let ((left, a), (right, b)) = (split(left), split(right));
            let constant = if operation == Add { a.wrapping_add(b) } else { a.wrapping_sub(b) };
            match (left, right) {
                (Some(left), Some(right)) => {
                    sum(Some(Expr::binary(operator, left, right, span)), constant, span)
                }
                (None, Some(right)) if operation == Sub => {
                    Expr::binary(operator, number(constant), right, span)
                }
                (left, right) => sum(left.or(right), constant, span),
            }
        }
        (Operator::Arithmetic(Mul), Some(_), None) => binary(operator, right, left, span),
        (Operator::Arithmetic(Mul | Div), None, Some(1)) => sum(Some(left), 0, span),
        // (x + 1) * 512 becomes x * 512 + 512, so the constant can join those further out.
        (Operator::Arithmetic(Mul), None, Some(factor)) => {
            let (rest, constant) = split(left);
            let product = rest.map(|rest| Expr::binary(operator, rest, number(factor), span));
            sum(product, constant.wrapping_mul(factor), span)
        }
        _ => Expr::binary(operator, left, right, span),
    }
}

/// `None` if it must be left to run time, as a division by zero must.
fn evaluate(operator: Operator, left: i32, right: i32) -> Option<i32> {
    match operator {
        Operator::Arithmetic(operation) => operation.apply(left, right),
        Operator::Compare(test) => Some(test.holds(left.cmp(&right)).into()),
        Operator::And => Mul.apply(left, right),
        Operator::Or => Add.apply(left, right),
        Operator::CompareText => None,
    }
}

/// Takes a folded expression apart into `rest + constant`.
fn split(expr: Expr) -> (Option<Expr>, i32) {
    match expr.kind {
        ExprKind::Number(number) => (None, number),
        ExprKind::Binary(Operator::Arithmetic(Add), rest, constant)
            if constant.number().is_some() =>
        {
            (Some(*rest), constant.number().unwrap_or(0))
        }
        _ => (Some(expr), 0),
    }
}

fn sum(rest: Option<Expr>, constant: i32, span: Span) -> Expr {
    let number = Expr::new(ExprKind::Number(constant), span);
    match rest {
        None => number,
        Some(rest) if constant == 0 && matches!(rest.kind, ExprKind::Binary(..)) => rest,
        Some(rest) => Expr::binary(Operator::Arithmetic(Add), rest, number, span),
    }
}
