//! Common subexpressions: what has been computed, loaded, stored or checked already is not done
//! again. The second `a[i]` in `if (a[i] > max) then max = a[i];` becomes a copy of the first.

use crate::facts;
use crate::ir::{Function, Op};

pub fn eliminate(function: &mut Function) {
    facts::rewrite(function, |op, facts| {
        if let Some(value) = facts.result_of(op) {
            *op = Op::Copy(op.targets()[0], value);
        }
        !matches!(*op, Op::Check(kind, value, offset, _) if facts.has_passed(kind, value, offset))
    });
}
