//! Promotion: moves variables to where they are cheaper to reach.

use std::collections::HashMap;

use xsm_machine::Shape;

use crate::call_graph::CallGraph;
use crate::ir::{Op, Program, Region, Static, StaticId, Step, Value};

/// A function that is not recursive has one call at a time, so its slots can have fixed addresses.
pub fn make_slots_static(program: &mut Program) {
    let is_recursive = CallGraph::of(program).is_recursive;
    for (function, _) in
        program.functions.iter_mut().zip(is_recursive).filter(|(_, is_recursive)| !is_recursive)
    {
        let names = function.temps.clone();
        for op in function.ops_mut() {
            if let Op::Slot(to, words) = *op {
                *op = Op::Copy(to, Value::Address(program.statics.len(), 0));
                let (name, shape) = (
                    names[to.0].trim_start_matches('&').into(),
                    Shape::Array(Shape::Int.into(), words),
                );
                program.statics.push(Static { name, span: None, shape, fill: None, escapes: true });
            }
        }
    }
}

/// A global that only the first function uses, and that no pointer leads to, becomes temporaries.
pub fn promote(program: &mut Program) {
    super::unused::remove(program);
    let is_candidate =
        |it: &Static| !it.escapes && it.span.is_some() && !matches!(it.shape, Shape::Array(..));
    let mut can_move: Vec<_> = program.statics.iter().map(is_candidate).collect();
    for value in program.functions[1..].iter().flat_map(|function| function.values()) {
        if let Value::Address(id, _) = value {
            can_move[id] = false;
        }
    }

    let input = program.input_word();
    let Program { functions, statics } = program;
    let (start, mut temps) = (&mut functions[0], HashMap::new());
    for id in 0..start.blocks.len() {
        for Step { op, span } in std::mem::take(&mut start.blocks[id].steps) {
            let mut temp_at = |id: StaticId, offset: i32| {
                *temps.entry((id, offset)).or_insert_with(|| start.new_temp(&statics[id].name))
            };
            let ops = match op {
                Op::Load(to, Value::Address(id, at), _) if can_move.get(id) == Some(&true) => {
                    vec![Op::Copy(to, Value::Temp(temp_at(id, at)))]
                }
                Op::Store(Value::Address(id, at), value, _) if can_move.get(id) == Some(&true) => {
                    vec![Op::Copy(temp_at(id, at), value)]
                }
                Op::Read(Value::Address(id, at), _) if can_move.get(id) == Some(&true) => {
                    let (address, region) = (Value::Address(input, 0), Region::Static(input));
                    vec![Op::Read(address, region), Op::Load(temp_at(id, at), address, region)]
                }
                op => vec![op],
            };
            start.blocks[id].steps.extend(ops.into_iter().map(|op| Step { op, span }));
        }
    }
}

impl Program {
    /// A temporary has no address, so input for one comes through this word.
    pub fn input_word(&mut self) -> StaticId {
        const NAME: &str = "(input)";
        self.statics.iter().position(|it| it.name == NAME).unwrap_or_else(|| {
            self.statics.push(Static {
                name: NAME.into(),
                span: None,
                shape: Shape::Int,
                fill: None,
                escapes: false,
            });
            self.statics.len() - 1
        })
    }
}
