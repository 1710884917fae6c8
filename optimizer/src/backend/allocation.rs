//! The register allocator: graph colouring.
//!
//! Two temporaries that are live at once are neighbours, and need different registers. Two that
//! are joined by a copy become one if they can, and the copy vanishes. So do the target and the
//! left operand of arithmetic, since `ADD R0, R1` overwrites R0. The busiest choose first, and
//! whatever finds no register lives in memory.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use xsm_machine::{Arithmetic, BP, Register};

use super::homes::Homes;
use super::{ALL, ALLOCATED, ARGUMENT_REGISTERS, RegisterSet, block_weights, changed_by};
use crate::ir::{Exit, Function, Op, Temp, Value};
use crate::liveness::Liveness;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Location {
    Register(Register),
    /// An index into the words for saved values.
    Memory(i32),
}

#[derive(Clone, Default)]
pub(super) struct Allocation {
    /// For each temporary that is used.
    pub(super) locations: Vec<Option<Location>>,
    pub(super) changes: RegisterSet,
    /// A recursive function has no homes, and pushes what a call would change.
    pub(super) is_recursive: bool,
    /// The words of memory that it and its callees use end here.
    pub(super) words_end: i32,
}

/// One or more temporaries that share a location.
#[derive(Clone, Default)]
struct Node {
    /// The node that this one has been merged into.
    merged_into: Option<usize>,
    neighbours: BTreeSet<usize>,
    weight: u64,
    /// Changed by a call that it lives through.
    forbidden: RegisterSet,
    /// The registers in which it is passed or returned, and how often.
    wishes: Vec<(u8, u64)>,
}

struct Graph {
    nodes: Vec<Node>,
    /// Pairs that had better share a register, and how much that saves.
    affinities: Vec<(u64, Temp, Temp)>,
    changes: RegisterSet,
}

pub(super) fn allocate(
    function: &Function,
    homes: &Homes,
    changes: &[RegisterSet],
    first_word: i32,
) -> Allocation {
    let mut graph = Graph::of(function, changes);
    let in_memory = |index: usize| homes.in_memory.contains(&Temp(index));
    graph.coalesce(in_memory);
    let in_bp = homes.in_bp.map(|temp| graph.find(temp.0));
    let mut locations = vec![None; graph.nodes.len()];
    let (mut changes, mut words_end) = (graph.changes, first_word);
    for index in graph.choosing_order() {
        let node = &graph.nodes[index];
        let taken: HashSet<_> =
            node.neighbours.iter().filter_map(|&other| locations[other]).collect();
        locations[index] = Some(if in_bp == Some(index) {
            Location::Register(BP)
        } else if let Some(number) = node.best_register(&taken).filter(|_| !in_memory(index)) {
            changes |= 1 << number;
            Location::Register(Register::r(number))
        } else {
            let is_free = |&word: &i32| !taken.contains(&Location::Memory(word));
            let word = (first_word..).find(is_free).expect("the range has no end");
            words_end = words_end.max(word + 1);
            Location::Memory(word)
        });
    }
    let locations = (0..locations.len()).map(|index| locations[graph.find(index)]).collect();
    Allocation { locations, changes, is_recursive: false, words_end }
}

impl Node {
    /// Of the registers that it may have, the one that it wishes for most.
    fn best_register(&self, taken: &HashSet<Location>) -> Option<u8> {
        let is_free = |&number: &u8| {
            self.forbidden & 1 << number == 0
                && !taken.contains(&Location::Register(Register::r(number)))
        };
        let gain = |number: u8| -> u64 {
            self.wishes.iter().filter(|wish| wish.0 == number).map(|wish| wish.1).sum()
        };
        (0..ALLOCATED).filter(is_free).min_by_key(|&number| Reverse(gain(number)))
    }
}

impl Graph {
    fn of(function: &Function, changes: &[RegisterSet]) -> Graph {
        let (liveness, weights) = (Liveness::of(function), block_weights(function));
        let scratch = ALL >> ALLOCATED << ALLOCATED;
        let mut graph = Graph {
            nodes: vec![Node::default(); function.temps.len()],
            affinities: Vec::new(),
            changes: scratch,
        };
        let parameters: Vec<_> = function.parameters.iter().copied().map(Value::Temp).collect();
        graph.passes(&parameters, 1);
        graph.assigned_together(&function.parameters, liveness.at_entry(0), 1);
        for (id, block) in function.blocks.iter().enumerate() {
            let weight = weights[id];
            block.exit.uses().for_each(|used| graph.nodes[used.0].weight += weight);
            if let Exit::Return(values) = &block.exit {
                graph.passes(values, weight);
            }
            liveness.walk_back(function, id, |_, op, live| {
                // A copy's target may share its source's register, even if the source lives on.
                let source = if let Op::Copy(_, from) = op { from.temp() } else { None };
                let others = live.iter().filter(|&&temp| Some(temp) != source);
                graph.assigned_together(op.targets(), others, weight);
                op.uses().for_each(|used| graph.nodes[used.0].weight += weight);
                graph.note_preferences(op, weight);
                match changed_by(op, changes) {
                    0 => {}
                    ALL if !matches!(op, Op::Call(..)) => graph.changes = ALL,
                    ALL => {}
                    some => live.iter().for_each(|temp| graph.nodes[temp.0].forbidden |= some),
                }
            });
        }
        graph
    }

    fn assigned_together<'a>(
        &mut self,
        targets: &'a [Temp],
        live: impl IntoIterator<Item = &'a Temp>,
        weight: u64,
    ) {
        targets.iter().for_each(|target| self.nodes[target.0].weight += weight);
        for other in live.into_iter().chain(targets) {
            for target in targets.iter().filter(|&target| target != other) {
                self.nodes[target.0].neighbours.insert(other.0);
                self.nodes[other.0].neighbours.insert(target.0);
            }
        }
    }

    fn note_preferences(&mut self, op: &Op, weight: u64) {
        match *op {
            Op::Copy(to, Value::Temp(from)) => self.affinities.push((3 * weight, to, from)),
            Op::Arithmetic(to, operation, left, right) => {
                self.affinities.extend(left.temp().map(|left| (2 * weight, to, left)));
                let commutes = matches!(operation, Arithmetic::Add | Arithmetic::Mul);
                self.affinities
                    .extend(right.temp().filter(|_| commutes).map(|right| (weight, to, right)));
            }
            Op::Call(_, _, ref arguments) => self.passes(arguments, weight),
            // A stub takes the last word in R0, if it takes any.
            Op::Library(_, ref words) => self.passes(&words[words.len() - 1..], weight),
            Op::Read(address, _) => self.passes(&[address], weight),
            _ => {}
        }
        if op.is_call() {
            self.passes(&op.targets().iter().copied().map(Value::Temp).collect::<Vec<_>>(), weight);
        }
    }

    /// Notes that `values` travel in R0, R1, …
    fn passes(&mut self, values: &[Value], weight: u64) {
        for (number, value) in (0..ARGUMENT_REGISTERS as u8).zip(values) {
            self.changes |= 1 << number;
            if let Value::Temp(temp) = value {
                self.nodes[temp.0].wishes.push((number, weight));
            }
        }
    }

    /// Merges the pairs that had better share a register, wherever they are not neighbours.
    fn coalesce(&mut self, in_memory: impl Fn(usize) -> bool) {
        self.affinities.sort_by_key(|&(saving, ..)| Reverse(saving));
        for (_, a, b) in std::mem::take(&mut self.affinities) {
            let (a, b) = (self.find(a.0), self.find(b.0));
            if a != b && in_memory(a) == in_memory(b) && !self.nodes[a].neighbours.contains(&b) {
                self.merge(a, b);
            }
        }
    }

    /// The nodes in use: first those with a wish, and among them the busiest.
    fn choosing_order(&self) -> Vec<usize> {
        let nodes = &self.nodes;
        let mut order: Vec<_> = (0..nodes.len()).filter(|&index| nodes[index].weight > 0).collect();
        order.sort_by_key(|&index| (nodes[index].wishes.is_empty(), Reverse(nodes[index].weight)));
        order
    }

    /// The node that stands for this one.
    fn find(&self, mut index: usize) -> usize {
        while let Some(next) = self.nodes[index].merged_into {
            index = next;
        }
        index
    }

    /// The lighter goes into the heavier, which keeps the chains that `find` follows short.
    fn merge(&mut self, a: usize, b: usize) {
        let (into, from) =
            if self.nodes[a].weight >= self.nodes[b].weight { (a, b) } else { (b, a) };
        let old = std::mem::take(&mut self.nodes[from]);
        self.nodes[from].merged_into = Some(into);
        for &other in &old.neighbours {
            self.nodes[other].neighbours.remove(&from);
            self.nodes[other].neighbours.insert(into);
        }
        let node = &mut self.nodes[into];
        node.neighbours.extend(old.neighbours);
        node.wishes.extend(old.wishes);
        node.weight += old.weight;
        node.forbidden |= old.forbidden;
    }
}
