//! Loop-invariant motion: what is the same on every turn of a loop is computed before it.
//!
//! Loops with calls are left alone. There a value would have to be saved and restored on every
//! turn, which costs as much as computing it.

use std::collections::HashMap;

use crate::ir::{BlockId, Exit, Function, Op, Region, Value};
use crate::liveness::Liveness;

pub fn hoist(function: &mut Function) {
    let (predecessors, liveness) = (function.predecessors(), Liveness::of(function));
    // Inner loops first, so that a step can move out of several.
    for (first, last) in function.loops().into_iter().rev() {
        let mut ways_in = (first..=last)
            .flat_map(|id| predecessors[id].iter().map(move |&from| (from, id)))
            .filter(|(from, _)| !(first..=last).contains(from));
        if let (Some((before, _)), None) = (ways_in.next(), ways_in.next())
            && function.blocks[before].exit == Exit::Jump(first)
        {
            hoist_from(function, before, first..last + 1, &liveness);
        }
    }
}

fn hoist_from(
    function: &mut Function,
    before: BlockId,
    body: std::ops::Range<BlockId>,
    liveness: &Liveness,
) {
    let (mut assignments, mut written) = (HashMap::new(), Vec::<Region>::new());
    for op in
        function.blocks[body.clone()].iter().flat_map(|block| &block.steps).map(|step| &step.op)
    {
        op.targets().iter().for_each(|&target| *assignments.entry(target).or_insert(0) += 1);
        match *op {
            _ if op.is_call() => return,
            Op::Store(.., region) if !written.contains(&region) => written.push(region),
            _ => {}
        }
    }
    let (needed_at_entry, mut hoisted) = (liveness.at_entry(body.start), Vec::new());
    for block in &mut function.blocks[body] {
        hoisted.extend(block.steps.extract_if(.., |step| {
            // The loop may not run at all, so the step must be one that cannot fault.
            let is_movable = match step.op {
                Op::Load(_, Value::Address(_, 0), region) => {
                    !written.iter().any(|other| other.may_meet(region))
                }
                Op::Arithmetic(..) => {
                    step.op.is_pure() && step.op.uses().all(|used| !assignments.contains_key(&used))
                }
                _ => false,
            };
            let moves = is_movable && {
                let target = step.op.targets()[0];
                assignments[&target] == 1 && needed_at_entry.binary_search(&target).is_err()
            };
            if moves {
                assignments.remove(&step.op.targets()[0]);
            }
            moves
        }));
    }
    function.blocks[before].steps.extend(hoisted);
}
