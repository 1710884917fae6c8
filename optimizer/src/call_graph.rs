//! Which functions call which.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::ir::{FunctionId, Program};

pub struct CallGraph {
    /// Groups of functions that call one another. A group comes after those that it calls.
    pub groups: Vec<Vec<FunctionId>>,
    /// Whether a function can be called while it is running.
    pub is_recursive: Vec<bool>,
}

impl CallGraph {
    pub fn of(program: &Program) -> CallGraph {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = program.functions.iter().map(|_| graph.add_node(())).collect();
        let mut is_recursive = vec![false; nodes.len()];
        for (caller, function) in program.functions.iter().enumerate() {
            for callee in function.callees() {
                graph.add_edge(nodes[caller], nodes[callee], ());
                is_recursive[caller] |= caller == callee;
            }
        }
        let ids = |group: Vec<NodeIndex>| group.into_iter().map(NodeIndex::index).collect();
        let groups: Vec<Vec<_>> = kosaraju_scc(&graph).into_iter().map(ids).collect();
        for &id in groups.iter().filter(|group| group.len() > 1).flatten() {
            is_recursive[id] = true;
        }
        CallGraph { groups, is_recursive }
    }
}
