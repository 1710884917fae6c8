//! Dead code: drops a step whose result is never read, and a store that is overwritten first.

use crate::ir::{Function, Op, Region, Value};
use crate::liveness::Liveness;

/// How many later stores are kept in mind.
const MOST_OVERWRITES: usize = 40;

pub fn eliminate(function: &mut Function) {
    let liveness = Liveness::of(function);
    for id in 0..function.blocks.len() {
        let mut live = liveness.before_exit(function, id);
        let mut overwritten = Vec::new();
        let steps = &mut function.blocks[id].steps;
        steps.reverse();
        steps.retain_mut(|step| {
            let mut is_read = false;
            step.op.targets().iter().for_each(|target| is_read |= live.remove(target));
            if step.op.is_pure(|it| function.numbers.has(it)) && !is_read
                || is_dead_store(&step.op, &mut overwritten)
            {
                return false;
            }
            if let (Op::Library(result, _), false) = (&mut step.op, is_read) {
                *result = None;
            }
            live.extend(step.op.uses());
            true
        });
        steps.reverse();
    }
}

/// `overwritten` has the fixed addresses that later steps write before anything reads them.
fn is_dead_store(op: &Op, overwritten: &mut Vec<(Value, Region)>) -> bool {
    match *op {
        Op::Store(address, _, region) if overwritten.contains(&(address, region)) => return true,
        Op::Store(address @ Value::Address(..), _, region)
        | Op::Read(address @ Value::Address(..), region) => {
            overwritten.truncate(MOST_OVERWRITES);
            overwritten.push((address, region));
        }
        Op::Load(_, _, region) => overwritten.retain(|(_, written)| !written.may_meet(region)),
        Op::Call(..) => overwritten.clear(),
        // The library sees a static only through a pointer, and a Read that fails leaves it alone.
        Op::Library(_, ref words)
            if words.iter().any(|word| !matches!(word, Value::Number(_) | Value::Text(_))) =>
        {
            overwritten.clear();
        }
        _ => {}
    }
    false
}
