//! Copy propagation: after `x = y`, reads `y` in place of `x`. The copy is then often dead.

use crate::facts::{self, Facts};
use crate::ir::{Function, Op, Value};

pub fn propagate(function: &mut Function) {
    let at_exits = facts::rewrite(function, |op, facts| {
        op.values_mut().for_each(|value| replace(value, facts));
        // A copy goes if its target has that value already.
        let Op::Copy(to, from) = *op else { return true };
        from != Value::Temp(to) && facts.original(to) != Some(from)
    });
    for (block, facts) in function.blocks.iter_mut().zip(&at_exits) {
        block.exit.values_mut().iter_mut().for_each(|value| replace(value, facts));
    }
}

fn replace(value: &mut Value, facts: &Facts) {
    *value = value.temp().and_then(|temp| facts.original(temp)).unwrap_or(*value);
}
