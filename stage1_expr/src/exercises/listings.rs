//! `--emit prefix` and `--emit postfix`: the tree's nodes in preorder and in postorder.

use frontend::{Phase, Unit};

use crate::ast::{Expr, ExprKind, Program};

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Prefix,
    Postfix,
}

/// Offers both to `--emit`. `None` means that the compiler may stop here.
pub fn show(program: &Program, unit: &mut Unit) -> Option<()> {
    unit.show(Phase::Prefix, || line(&program.value, Order::Prefix))?;
    unit.show(Phase::Postfix, || line(&program.value, Order::Postfix))
}

fn line(expr: &Expr, order: Order) -> String {
    let mut words = Vec::new();
    list(expr, order, &mut words);
    words.join(" ") + "\n"
}

fn list(expr: &Expr, order: Order, words: &mut Vec<String>) {
    let zero = Expr::new(ExprKind::Number(0), expr.span);
    let (symbol, left, right) = match &expr.kind {
        // Only 2147483648 wraps, and that must follow a minus sign.
        ExprKind::Number(number) => return words.push(number.unsigned_abs().to_string()),
        // With no brackets, an operator must always have the same number of operands.
        ExprKind::Negate(operand) => ("-", &zero, operand),
        ExprKind::Arithmetic(operation, left, right) => (operation.symbol(), &**left, right),
    };
    if order == Order::Prefix {
        words.push(symbol.into());
    }
    list(left, order, words);
    list(right, order, words);
    if order == Order::Postfix {
        words.push(symbol.into());
    }
}
