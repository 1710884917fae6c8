//! Keeps values safe across calls that change every register.
//!
//! In a function that is not recursive, such a value gets a home: a word at a fixed address. It is
//! copied there, and copied back after each call. The home is a temporary like any other, so
//! `dead_code` removes the needless copies. A recursive function has to use the stack.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{ALL, RegisterSet, block_weights, changed_by};
use crate::ir::{BlockId, Function, Op, Step, Temp, Value};
use crate::liveness::Liveness;
use crate::passes::{dead_code, demotion};

/// About how many instructions it takes to set up a frame and to leave it.
const FRAME_COST: i64 = 6;

#[derive(Default)]
pub(super) struct Homes {
    pub(super) in_memory: HashSet<Temp>,
    /// No library changes BP and no other function uses it, so the first keeps one value there.
    pub(super) in_bp: Option<Temp>,
}

/// How often each temporary is likely to be assigned, to be read, and to live through a call.
struct Counts {
    assigned: Vec<u64>,
    read: Vec<u64>,
    crossed: BTreeMap<Temp, u64>,
    /// What lives through each call, by its block and its step.
    at_calls: HashMap<(BlockId, usize), Vec<Temp>>,
}

pub(super) fn assign(function: &mut Function, changes: &[RegisterSet], may_use_bp: bool) -> Homes {
    let counts = Counts::of(function, changes);
    let home_of: BTreeMap<_, _> =
        counts.crossed.keys().map(|&temp| (temp, function.new_temp(""))).collect();
    add_copies(function, &counts, &home_of);
    // A copy back that goes can make the copy there needless too.
    dead_code::eliminate(function);
    dead_code::eliminate(function);

    // What those copies cost, against living in memory all the time.
    let copies = count_copies(function);
    let in_memory_cost = |temp: Temp| counts.assigned[temp.0] + counts.read[temp.0];
    let costliest =
        home_of.iter().max_by_key(|&(&temp, home)| copies[home.0].min(in_memory_cost(temp)));
    let in_bp = costliest.map(|(&temp, _)| temp).filter(|_| may_use_bp);
    let (mut in_memory, mut needless) = (HashSet::new(), HashSet::new());
    for (&temp, &home) in &home_of {
        if in_bp == Some(temp) {
            needless.insert(home);
        } else if in_memory_cost(temp) <= copies[home.0] {
            needless.insert(home);
            in_memory.insert(temp);
        } else {
            in_memory.insert(home);
        }
    }
    for block in &mut function.blocks {
        block.steps.retain(|step| !step.op.temps().any(|temp| needless.contains(&temp)));
    }
    Homes { in_memory, in_bp }
}

/// A recursive function pushes and pops a value round each call. One that lives through many more
/// calls than it has uses is cheaper in the frame, although each use there costs two more instructions.
pub(super) fn assign_in_frame(function: &mut Function, changes: &[RegisterSet]) -> Homes {
    let mut savings = vec![0; function.temps.len()];
    for temp in Counts::of(function, changes).at_calls.values().flatten() {
        savings[temp.0] += 2;
    }
    let assigned = function.ops().flat_map(Op::targets).copied();
    for temp in assigned.chain(function.values().filter_map(Value::temp)) {
        savings[temp.0] -= 2;
    }
    let temps = (0..savings.len()).filter(|&index| savings[index] > FRAME_COST).map(Temp);
    demotion::move_to_frame(function, &temps.collect::<Vec<_>>());
    Homes::default()
}

impl Counts {
    fn of(function: &Function, changes: &[RegisterSet]) -> Counts {
        let liveness = Liveness::of(function);
        let mut counts = Counts {
            assigned: vec![0; function.temps.len()],
            read: vec![0; function.temps.len()],
            crossed: BTreeMap::new(),
            at_calls: HashMap::new(),
        };
        for ((id, block), weight) in function.blocks.iter().enumerate().zip(block_weights(function))
        {
            block.exit.uses().for_each(|used| counts.read[used.0] += weight);
            liveness.walk_back(function, id, |index, op, live| {
                op.targets().iter().for_each(|target| counts.assigned[target.0] += weight);
                op.uses().for_each(|used| counts.read[used.0] += weight);
                if changed_by(op, changes) == ALL {
                    live.iter()
                        .for_each(|&temp| *counts.crossed.entry(temp).or_insert(0) += weight);
                    counts.at_calls.insert((id, index), live.iter().copied().collect());
                }
            });
        }
        counts
    }

    /// A value goes home after each assignment, or else before each call if those are rarer.
    fn goes_home_early(&self, temp: Temp) -> bool {
        self.crossed.get(&temp).is_some_and(|&calls| self.assigned[temp.0] <= calls)
    }
}

fn add_copies(function: &mut Function, counts: &Counts, home_of: &BTreeMap<Temp, Temp>) {
    let save = |temp, span| Step { op: Op::Copy(home_of[&temp], Value::Temp(temp)), span };
    let restore = |temp, span| Step { op: Op::Copy(temp, Value::Temp(home_of[&temp])), span };
    for (id, block) in function.blocks.iter_mut().enumerate() {
        let old_steps = std::mem::take(&mut block.steps);
        for &parameter in function.parameters.iter().filter(|_| id == 0) {
            if counts.goes_home_early(parameter) {
                block.steps.push(save(parameter, None));
            }
        }
        let mut at_home = HashSet::new();
        for (index, step) in old_steps.into_iter().enumerate() {
            let live = counts.at_calls.get(&(id, index)).map_or(&[][..], Vec::as_slice);
            let (targets, span) = (step.op.targets().to_vec(), step.span);
            for &temp in live {
                if !counts.goes_home_early(temp) && at_home.insert(temp) {
                    block.steps.push(save(temp, span));
                }
            }
            block.steps.push(step);
            for target in targets {
                at_home.remove(&target);
                if counts.goes_home_early(target) {
                    block.steps.push(save(target, span));
                }
            }
            block.steps.extend(live.iter().map(|&temp| restore(temp, span)));
        }
    }
}

/// How often each temporary is likely to be copied to or from another.
fn count_copies(function: &Function) -> Vec<u64> {
    let mut copies = vec![0; function.temps.len()];
    for (block, weight) in function.blocks.iter().zip(block_weights(function)) {
        for step in &block.steps {
            if let Op::Copy(to, Value::Temp(from)) = step.op {
                copies[to.0] += weight;
                copies[from.0] += weight;
            }
        }
    }
    copies
}
