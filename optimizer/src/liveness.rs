//! Liveness: where a temporary's value may still be needed.

use std::collections::BTreeSet;

use crate::ir::{BlockId, Function, Op, Temp};

pub type Live = BTreeSet<Temp>;

pub struct Liveness {
    at_entry: Vec<Vec<Temp>>,
}

impl Liveness {
    /// Walks backwards from each use until it meets assignments. That takes time in proportion
    /// to the answer, where iterating over sets would take blocks times temporaries.
    pub fn of(function: &Function) -> Liveness {
        let mut read_first_in = vec![Vec::new(); function.temps.len()];
        let mut assigned_in = vec![Vec::new(); function.temps.len()];
        for (id, block) in function.blocks.iter().enumerate() {
            let mut read = |temp: Temp, assigned_in: &[Vec<BlockId>]| {
                if assigned_in[temp.0].last() != Some(&id) {
                    read_first_in[temp.0].push(id);
                }
            };
            for step in &block.steps {
                step.op.uses().for_each(|temp| read(temp, &assigned_in));
                step.op.targets().iter().for_each(|temp| assigned_in[temp.0].push(id));
            }
            block.exit.uses().for_each(|temp| read(temp, &assigned_in));
        }

        let predecessors = function.predecessors();
        let mut at_entry = vec![Vec::new(); function.blocks.len()];
        for (index, mut pending) in read_first_in.into_iter().enumerate() {
            while let Some(id) = pending.pop() {
                if at_entry[id].last() != Some(&Temp(index)) {
                    at_entry[id].push(Temp(index));
                    let is_unassigned =
                        |block: &&BlockId| assigned_in[index].binary_search(block).is_err();
                    pending.extend(predecessors[id].iter().filter(is_unassigned));
                }
            }
        }
        Liveness { at_entry }
    }

    /// In ascending order.
    pub fn at_entry(&self, block: BlockId) -> &[Temp] {
        &self.at_entry[block]
    }

    pub fn after_exit(&self, function: &Function, block: BlockId) -> Live {
        let successors = function.blocks[block].exit.successors();
        successors.iter().flat_map(|&next| self.at_entry(next)).copied().collect()
    }

    pub fn before_exit(&self, function: &Function, block: BlockId) -> Live {
        let mut live = self.after_exit(function, block);
        live.extend(function.blocks[block].exit.uses());
        live
    }

    /// Visits a block's steps, last first, each with its index and with what lives right through it.
    pub fn walk_back(
        &self,
        function: &Function,
        block: BlockId,
        mut visit: impl FnMut(usize, &Op, &Live),
    ) {
        let mut live = self.before_exit(function, block);
        for (index, step) in function.blocks[block].steps.iter().enumerate().rev() {
            for target in step.op.targets() {
                live.remove(target);
            }
            visit(index, &step.op, &live);
            live.extend(step.op.uses());
        }
    }
}
