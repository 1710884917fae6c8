//! Loop-invariant motion: what is the same on every turn of a loop is computed before it.
//!
//! Loops with calls are left alone. There a value would have to be saved and restored on every
//! turn, which costs as much as computing it.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::facts;
use crate::ir::{Block, BlockId, Exit, Function, Op, Region, Temp, Value};
use crate::liveness::Liveness;

/// In steps and jumps. A longer loop has no registers to spare for what would be moved out of it.
const LONGEST_LOOP: usize = 200;

pub fn hoist(function: &mut Function) {
    let (predecessors, liveness) = (function.predecessors(), Liveness::of(function));
    let at_exits = facts::rewrite(function, |_, _| true);
    // Inner loops first, so that a step can move out of several.
    for (first, last) in function.loops().into_iter().rev() {
        let body = &function.blocks[first..=last];
        let length = || body.iter().map(|block| block.steps.len() + 1).sum::<usize>();
        if body.len() <= LONGEST_LOOP
            && length() <= LONGEST_LOOP
            && let Some(before) = only_way_in(&predecessors, first..=last)
            && function.blocks[before].exit == Exit::Jump(first)
            && let Some(mut changes) = Changes::in_loop(body)
        {
            let mut hoisted = Vec::new();
            for block in &mut function.blocks[first..=last] {
                let steps = &mut block.steps;
                let live = liveness.at_entry(first);
                let is_number = |it| function.numbers.has(it) || at_exits[before].is_numeric(it);
                hoisted.extend(
                    steps.extract_if(.., |step| changes.take_out(&step.op, live, is_number)),
                );
            }
            function.blocks[before].steps.extend(hoisted);
        }
    }
}

fn only_way_in(predecessors: &[Vec<BlockId>], body: RangeInclusive<BlockId>) -> Option<BlockId> {
    let sources = predecessors[body.clone()].iter().flatten();
    let mut outside = sources.filter(|from| !body.contains(from));
    outside.next().filter(|_| outside.next().is_none()).copied()
}

/// What a loop changes.
#[derive(Default)]
struct Changes {
    /// How many steps assign each temporary.
    assignments: HashMap<Temp, usize>,
    written: Vec<Region>,
}

impl Changes {
    /// `None` if the loop has a call.
    fn in_loop(body: &[Block]) -> Option<Changes> {
        let mut changes = Changes::default();
        for step in body.iter().flat_map(|block| &block.steps) {
            if step.op.is_call() {
                return None;
            }
            if let Op::Store(.., region) = step.op {
                changes.written.push(region);
            }
            for &target in step.op.targets() {
                *changes.assignments.entry(target).or_insert(0) += 1;
            }
        }
        Some(changes)
    }

    /// Whether `op` can go before the loop. If so, its target no longer counts as changed.
    fn take_out(
        &mut self,
        op: &Op,
        live_at_entry: &[Temp],
        is_number: impl Fn(Value) -> bool,
    ) -> bool {
        // The loop may not run at all, so the step must be one that cannot fault.
        let is_invariant = match *op {
            Op::Load(_, Value::Address(_, 0), region) => {
                !self.written.iter().any(|other| other.may_meet(region))
            }
            Op::Arithmetic(..) => {
                op.is_pure(is_number) && op.uses().all(|used| !self.assignments.contains_key(&used))
            }
            _ => false,
        };
        if let [target] = op.targets()
            && is_invariant
            && self.assignments[target] == 1
            && !live_at_entry.contains(target)
        {
            self.assignments.remove(target);
            return true;
        }
        false
    }
}
