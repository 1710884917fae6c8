//! Removes what the program as a whole never uses: functions, parameters, results, and the
//! stores to globals that nothing reads.
//!
//! Everything starts as useless. Output, checks and branches are useful, and so is whatever
//! something useful is made from. That also finds a parameter that is only passed on to itself.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Walker};

use crate::ir::{Exit, Function, FunctionId, Op, Program, Region, StaticId, Temp, Value};

/// An object's two words are the longest result.
const RESULT_WORDS: usize = 2;

#[derive(Clone, Copy)]
enum Thing {
    /// The program's behaviour.
    Effect,
    Static(StaticId),
    /// A word of a function's result.
    Result(FunctionId, usize),
    Temp(FunctionId, Temp),
}

pub fn remove(program: &mut Program) {
    remove_functions(program);
    let is_useful = Dependencies::of(program).usefulness();
    let parameters: Vec<_> = program.functions.iter().map(|it| it.parameters.clone()).collect();
    let is_passed =
        |id: FunctionId, index: usize| is_useful(Thing::Temp(id, parameters[id][index]));
    for (id, function) in program.functions.iter_mut().enumerate() {
        keep(&mut function.parameters, |index| is_passed(id, index));
        for block in &mut function.blocks {
            block.steps.retain_mut(|step| match &mut step.op {
                Op::Call(results, callee, arguments) => {
                    keep(results, |index| is_useful(Thing::Result(*callee, index)));
                    keep(arguments, |index| is_passed(*callee, index));
                    true
                }
                Op::Store(_, _, Region::Static(written)) => is_useful(Thing::Static(*written)),
                op => {
                    !op.is_pure(|it| function.numbers.has(it))
                        || is_useful(Thing::Temp(id, op.targets()[0]))
                }
            });
            if let Exit::Return(values) = &mut block.exit {
                keep(values, |index| is_useful(Thing::Result(id, index)));
            }
        }
    }
}

/// Keeps the items whose index `is_kept`.
fn keep<T>(items: &mut Vec<T>, is_kept: impl Fn(usize) -> bool) {
    let mut indices = 0..;
    items.retain(|_| indices.next().is_some_and(&is_kept));
}

fn remove_functions(program: &mut Program) {
    let mut is_called = vec![false; program.functions.len()];
    let mut pending = vec![0];
    while let Some(id) = pending.pop() {
        if !is_called[id] {
            is_called[id] = true;
            pending.extend(program.functions[id].callees());
        }
    }
    let old_ids: Vec<_> = (0..is_called.len()).filter(|&id| is_called[id]).collect();
    keep(&mut program.functions, |id| is_called[id]);
    for op in program.functions.iter_mut().flat_map(Function::ops_mut) {
        if let Op::Call(_, callee, _) = op {
            *callee = old_ids.partition_point(|old| old < callee);
        }
    }
}

/// A graph with an edge from each thing to those that it is made from.
struct Dependencies {
    graph: DiGraph<(), ()>,
    /// For each function, the first of the nodes for its results and its temporaries.
    first_nodes: Vec<usize>,
}

impl Dependencies {
    fn of(program: &Program) -> Dependencies {
        let mut dependencies = Dependencies { graph: DiGraph::new(), first_nodes: Vec::new() };
        let mut nodes = 1 + program.statics.len();
        for function in &program.functions {
            dependencies.first_nodes.push(nodes);
            nodes += RESULT_WORDS + function.temps.len();
        }
        for _ in 0..nodes {
            dependencies.graph.add_node(());
        }
        for id in (0..program.statics.len()).filter(|&id| program.statics[id].escapes) {
            dependencies.add(Thing::Effect, Thing::Static(id));
        }
        for (id, function) in program.functions.iter().enumerate() {
            function.ops().for_each(|op| dependencies.add_step(program, id, op));
            function.blocks.iter().for_each(|block| dependencies.add_exit(id, &block.exit));
        }
        dependencies
    }

    fn add_step(&mut self, program: &Program, id: FunctionId, op: &Op) {
        if let Op::Call(results, callee, arguments) = op {
            for (index, &result) in results.iter().enumerate() {
                self.add(Thing::Temp(id, result), Thing::Result(*callee, index));
            }
            let parameters = &program.functions[*callee].parameters;
            for (&parameter, &argument) in parameters.iter().zip(arguments) {
                self.add_value(Thing::Temp(*callee, parameter), id, argument);
            }
            return;
        }
        let user = match *op {
            Op::Store(_, _, Region::Static(written)) => Thing::Static(written),
            _ if op.is_pure(|it| program.functions[id].numbers.has(it)) => {
                Thing::Temp(id, op.targets()[0])
            }
            _ => Thing::Effect,
        };
        if let Op::Load(_, _, Region::Static(read)) = *op {
            self.add(user, Thing::Static(read));
        }
        op.values().for_each(|value| self.add_value(user, id, value));
    }

    fn add_exit(&mut self, id: FunctionId, exit: &Exit) {
        for (index, &value) in exit.values().iter().enumerate() {
            let user = match exit {
                Exit::Return(_) => Thing::Result(id, index),
                _ => Thing::Effect,
            };
            self.add_value(user, id, value);
        }
    }

    fn add_value(&mut self, user: Thing, id: FunctionId, value: Value) {
        if let Value::Temp(temp) = value {
            self.add(user, Thing::Temp(id, temp));
        }
    }

    fn add(&mut self, user: Thing, used: Thing) {
        self.graph.add_edge(self.node(user), self.node(used), ());
    }

    fn node(&self, thing: Thing) -> NodeIndex {
        NodeIndex::new(match thing {
            Thing::Effect => 0,
            Thing::Static(id) => 1 + id,
            Thing::Result(id, word) => self.first_nodes[id] + word,
            Thing::Temp(id, temp) => self.first_nodes[id] + RESULT_WORDS + temp.0,
        })
    }

    /// Tells whether the program's behaviour is made from a thing.
    fn usefulness(self) -> impl Fn(Thing) -> bool {
        let mut is_reached = vec![false; self.graph.node_count()];
        for node in Dfs::new(&self.graph, self.node(Thing::Effect)).iter(&self.graph) {
            is_reached[node.index()] = true;
        }
        move |thing| is_reached[self.node(thing).index()]
    }
}
