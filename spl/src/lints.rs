//! Warns where `&&`, `||` and `!` do not mean what they mean in C.
//!
//! In SPL `&&` multiplies, `||` adds, `!x` is `1 - x`, both sides are always computed, and `&&`
//! and `||` have the same precedence. On plain comparisons none of that shows.

use frontend::Report;

use crate::ast::{Expr, ExprKind, Operator};

/// `is_tested` says that only the truth of the value matters, as in an `if`.
pub fn check(expr: &Expr, is_tested: bool, report: &mut Report) {
    match &expr.kind {
        ExprKind::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
            let is_and = *operator == Operator::And;
            let mut warn = |message: &str, help: &str| {
                report.warning(expr.span, message).help(help);
            };
            if is_and && matches!(left.kind, ExprKind::Binary(Operator::Or, ..)) {
                warn("`a || b && c` means `(a || b) && c`, unlike in C", "add brackets");
            } else if right.may_divide_by_zero() {
                warn(
                    "the right side is always computed, so the left does not guard its division",
                    "use two `if`s",
                );
            } else if right.has_effect() {
                warn(
                    "the right side is always computed, so the left does not guard its `tsl`",
                    "use two `if`s",
                );
            } else if is_and && !is_tested && !expr.is_bit() {
                warn("`&&` multiplies, so this need not be 0 or 1", "compare each side with 0");
            } else if !is_and && !is_tested {
                warn("`||` adds, so this is 2 when both sides are 1", "compare the result with 0");
            } else if !is_and && [left, right].iter().any(|side| !side.is_condition()) {
                warn("`||` adds, so 1 and -1 make it false", "compare each side with 0");
            }
            check(left, true, report);
            check(right, true, report);
        }
        ExprKind::Not(inner) => {
            if !inner.is_bit() {
                report
                    .warning(expr.span, "`!x` is `1 - x`, so it is false only when x is 1")
                    .help("write `x == 0`");
            }
            check(inner, true, report);
        }
        ExprKind::Binary(operator, left, right) => {
            let is_compared_with_zero =
                matches!(operator, Operator::Compare(_)) && right.number() == Some(0);
            check(left, is_compared_with_zero, report);
            check(right, false, report);
        }
        ExprKind::Brackets(inner) => check(inner, is_tested, report),
        ExprKind::Memory(address) | ExprKind::TestAndSet(address) => check(address, false, report),
        _ => {}
    }
}
