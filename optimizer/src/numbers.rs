//! Which temporaries surely hold a plain number.
//!
//! Input can put text in any variable, and arithmetic on text is a fault. So arithmetic may be
//! dropped, moved or simplified only where its operands cannot have come from input.
//!
//! Everything starts as a number. Input and text are not, nor is whatever they are copied to.

use std::collections::HashSet;

use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, Walker};

use crate::ir::{Exit, FunctionId, Op, Program, Region, StaticId, Temp, Value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Holder {
    /// Input, text, the library's results, and all memory that a pointer can reach.
    Anything,
    Static(StaticId),
    /// A word of a function's result.
    Result(FunctionId, usize),
    Temp(FunctionId, Temp),
}

/// Fills in each function's `numbers`.
pub fn find(program: &mut Program) {
    let copies = copies(program);
    let doubtful: HashSet<_> = Dfs::new(&copies, Holder::Anything).iter(&copies).collect();
    for (id, function) in program.functions.iter_mut().enumerate() {
        let is_number = |index| !doubtful.contains(&Holder::Temp(id, Temp(index)));
        function.numbers.0 = (0..function.temps.len()).map(is_number).collect();
    }
}

/// A graph with an edge from each holder to those that it is copied to.
fn copies(program: &Program) -> DiGraphMap<Holder, ()> {
    let mut graph = DiGraphMap::new();
    graph.add_node(Holder::Anything);
    let in_memory = |region| match region {
        Region::Static(id) if !program.statics[id].escapes => Holder::Static(id),
        _ => Holder::Anything,
    };
    for (id, function) in program.functions.iter().enumerate() {
        let temp = |temp| Holder::Temp(id, temp);
        let value = |value| match value {
            Value::Temp(it) => Some(temp(it)),
            Value::Text(_) => Some(Holder::Anything),
            Value::Number(_) | Value::Address(..) => None,
        };
        let mut copy = |from: Option<Holder>, to| {
            from.map(|from| graph.add_edge(from, to, ()));
        };
        for op in function.ops() {
            match *op {
                Op::Copy(to, from) => copy(value(from), temp(to)),
                Op::Load(to, _, region) => copy(Some(in_memory(region)), temp(to)),
                Op::Store(_, from, region) => copy(value(from), in_memory(region)),
                Op::Read(_, region) => copy(Some(Holder::Anything), in_memory(region)),
                Op::Library(Some(to), _) => copy(Some(Holder::Anything), temp(to)),
                Op::Call(ref results, callee, ref arguments) => {
                    for (&to, &from) in program.functions[callee].parameters.iter().zip(arguments) {
                        copy(value(from), Holder::Temp(callee, to));
                    }
                    for (word, &to) in results.iter().enumerate() {
                        copy(Some(Holder::Result(callee, word)), temp(to));
                    }
                }
                _ => {}
            }
        }
        for block in &function.blocks {
            if let Exit::Return(values) = &block.exit {
                for (word, &from) in values.iter().enumerate() {
                    copy(value(from), Holder::Result(id, word));
                }
            }
        }
    }
    graph
}
