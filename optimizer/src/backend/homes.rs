//! Keeps values safe across calls that change every register, in a function that is not recursive.
//!
//! Such a value gets a home: a word at a fixed address. It is copied there, and copied back after
//! each call. The home is a temporary like any other, so `dead_code` removes the needless copies.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{ALL, RegisterSet, block_weights, changed_by};
use crate::ir::{Function, Op, Step, Temp, Value};
use crate::liveness::Liveness;
use crate::passes::dead_code;

#[derive(Default)]
pub(super) struct Homes {
    pub(super) in_memory: HashSet<Temp>,
    /// No library changes BP and no other function uses it, so the first keeps one value there.
    pub(super) in_bp: Option<Temp>,
}

pub(super) fn assign(function: &mut Function, changes: &[RegisterSet], may_use_bp: bool) -> Homes {
    let (liveness, weights) = (Liveness::of(function), block_weights(function));
    // How often each temporary is assigned, is read, and lives through a call.
    let (mut assigned, mut read) = (vec![0; function.temps.len()], vec![0; function.temps.len()]);
    let (mut crossed, mut crossing) = (BTreeMap::new(), HashMap::new());
    for (id, block) in function.blocks.iter().enumerate() {
        block.exit.uses().for_each(|used| read[used.0] += weights[id]);
        liveness.walk_back(function, id, |index, op, live| {
            op.targets().iter().for_each(|target| assigned[target.0] += weights[id]);
            op.uses().for_each(|used| read[used.0] += weights[id]);
            if changed_by(op, changes) == ALL {
                live.iter().for_each(|&temp| *crossed.entry(temp).or_insert(0) += weights[id]);
                crossing.insert((id, index), live.iter().copied().collect::<Vec<_>>());
            }
        });
    }
    let home_of: BTreeMap<_, _> =
        crossed.keys().map(|&temp| (temp, function.new_temp(""))).collect();

    // A value goes home after each assignment, or before each call if those are rarer.
    let goes_early =
        |temp: &Temp| crossed.get(temp).is_some_and(|&calls| assigned[temp.0] <= calls);
    for (id, block) in function.blocks.iter_mut().enumerate() {
        let copy = |to, from, span| Step { op: Op::Copy(to, Value::Temp(from)), span };
        let parameters =
            function.parameters.iter().filter(|parameter| id == 0 && goes_early(parameter));
        let mut steps: Vec<_> =
            parameters.map(|&parameter| copy(home_of[&parameter], parameter, None)).collect();
        let mut at_home = HashSet::new();
        for (index, step) in std::mem::take(&mut block.steps).into_iter().enumerate() {
            let (live, span) = (crossing.remove(&(id, index)).unwrap_or_default(), step.span);
            let targets = step.op.targets().to_vec();
            steps.extend(
                live.iter()
                    .filter(|&temp| !goes_early(temp) && at_home.insert(*temp))
                    .map(|&temp| copy(home_of[&temp], temp, span)),
            );
            steps.push(step);
            at_home.retain(|temp| !targets.contains(temp));
            steps.extend(
                targets.into_iter().filter(goes_early).map(|temp| copy(home_of[&temp], temp, span)),
            );
            steps.extend(live.into_iter().map(|temp| copy(temp, home_of[&temp], span)));
        }
        block.steps = steps;
    }
    dead_code::eliminate(function);
    dead_code::eliminate(function);

    // What those copies cost, against living in memory all the time.
    let mut copies = vec![0; function.temps.len()];
    for (id, block) in function.blocks.iter().enumerate() {
        for step in &block.steps {
            if let Op::Copy(to, Value::Temp(from)) = step.op {
                [to, from].iter().for_each(|temp| copies[temp.0] += weights[id]);
            }
        }
    }
    let in_memory_cost = |temp: Temp| assigned[temp.0] + read[temp.0];
    let costliest =
        home_of.iter().max_by_key(|(temp, home)| copies[home.0].min(in_memory_cost(**temp)));
    let mut homes = Homes {
        in_memory: HashSet::new(),
        in_bp: costliest.map(|(&temp, _)| temp).filter(|_| may_use_bp),
    };
    let mut needless = HashSet::new();
    for (&temp, &home) in &home_of {
        if homes.in_bp == Some(temp) {
            needless.insert(home);
        } else if in_memory_cost(temp) <= copies[home.0] {
            needless.insert(home);
            homes.in_memory.insert(temp);
        } else {
            homes.in_memory.insert(home);
        }
    }
    for block in &mut function.blocks {
        block.steps.retain(|step| {
            !step
                .op
                .uses()
                .chain(step.op.targets().iter().copied())
                .any(|temp| needless.contains(&temp))
        });
    }
    homes
}
