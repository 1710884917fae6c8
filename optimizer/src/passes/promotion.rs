//! Promotion: moves variables to where they are cheaper to reach.

use std::collections::HashMap;

use xsm_machine::Shape;

use crate::call_graph::CallGraph;
use crate::ir::{Op, Program, Static, StaticId, Step, Value};

/// A function that is not recursive has one call at a time, so its slots can have fixed addresses.
pub fn make_slots_static(program: &mut Program) {
    let is_recursive = CallGraph::of(program).is_recursive;
    for (id, function) in program.functions.iter_mut().enumerate() {
        for step in function.blocks.iter_mut().flat_map(|block| &mut block.steps) {
            if let Op::Slot(to, words) = step.op
                && !is_recursive[id]
            {
                step.op = Op::Copy(to, Value::Address(program.statics.len(), 0));
                let name = function.temps[to.0].trim_start_matches('&').into();
                let shape = Shape::Array(Shape::Int.into(), words);
                program.statics.push(Static { name, span: None, shape, fill: None, escapes: true });
            }
        }
    }
}

/// A global that only the first function uses, and that no pointer leads to, becomes temporaries.
pub fn promote(program: &mut Program) {
    super::unused::remove(program);
    let input = program.input_word();
    let can_move = movable_globals(program);
    let start = &mut program.functions[0];
    let mut temps = HashMap::new();
    for block in 0..start.blocks.len() {
        for Step { op, span } in std::mem::take(&mut start.blocks[block].steps) {
            let mut temp_at = |id: StaticId, offset: i32| {
                let name = &program.statics[id].name;
                *temps.entry((id, offset)).or_insert_with(|| start.new_temp(name))
            };
            let ops = match op {
                Op::Load(to, Value::Address(id, offset), _) if can_move[id] => {
                    vec![Op::Copy(to, Value::Temp(temp_at(id, offset)))]
                }
                Op::Store(Value::Address(id, offset), value, _) if can_move[id] => {
                    vec![Op::Copy(temp_at(id, offset), value)]
                }
                Op::Read(Value::Address(id, offset), _) if can_move[id] => {
                    Op::read_into(temp_at(id, offset), input).into()
                }
                op => vec![op],
            };
            start.blocks[block].steps.extend(ops.into_iter().map(|op| Step { op, span }));
        }
    }
}

fn movable_globals(program: &Program) -> Vec<bool> {
    let is_candidate =
        |it: &Static| !it.escapes && it.span.is_some() && !matches!(it.shape, Shape::Array(..));
    let mut can_move: Vec<_> = program.statics.iter().map(is_candidate).collect();
    for value in program.functions[1..].iter().flat_map(|function| function.values()) {
        if let Value::Address(id, _) = value {
            can_move[id] = false;
        }
    }
    can_move
}
