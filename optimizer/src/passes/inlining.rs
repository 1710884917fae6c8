//! Inlining, where it shrinks the code: a function that is called from one place, or that is no
//! longer than a call to it, is copied to where it is called.

use crate::call_graph::CallGraph;
use crate::ir::{Block, Exit, Function, Op, Program, Step, Temp, Value};
use crate::passes::promotion;

/// Copying stops here, so that a long chain of calls takes no more than linear time.
const LARGEST: usize = 2000;

pub fn inline(program: &mut Program) {
    // Once inlined into a recursive function, a slot could no longer become static.
    promotion::make_slots_static(program);
    let mut calls = vec![0; program.functions.len()];
    program.functions.iter().flat_map(Function::callees).for_each(|callee| calls[callee] += 1);
    let mut is_wanted = vec![false; calls.len()];
    for caller in CallGraph::of(program).groups.into_iter().flatten() {
        let function = std::mem::take(&mut program.functions[caller]);
        let function =
            expand(function, |callee| is_wanted[callee].then(|| &program.functions[callee]));
        let size = function.ops().filter(|op| !matches!(op, Op::Check(..))).count()
            + function.blocks.len()
            - 1;
        let is_tiny = size <= 2 && !function.ops().any(Op::is_call);
        is_wanted[caller] = (calls[caller] == 1 && size <= LARGEST || is_tiny)
            && !function.callees().any(|callee| callee == caller);
        program.functions[caller] = function;
    }
}

/// Replaces the calls for which `body_of` gives a body.
fn expand<'a>(mut function: Function, body_of: impl Fn(usize) -> Option<&'a Function>) -> Function {
    let mut order = Vec::new();
    for id in 0..function.blocks.len() {
        let Block { steps, exit, exit_span } =
            std::mem::replace(&mut function.blocks[id], empty_block());
        let mut current = id;
        for step in steps {
            let Some((results, callee, arguments)) = (match &step.op {
                Op::Call(results, callee, arguments) => {
                    body_of(*callee).map(|callee| (results, callee, arguments))
                }
                _ => None,
            }) else {
                function.blocks[current].steps.push(step);
                continue;
            };
            let (first_temp, first_block) = (function.temps.len(), function.blocks.len());
            let (renamed, after) =
                (|temp: Temp| Temp(temp.0 + first_temp), first_block + callee.blocks.len());
            let copy =
                |(to, &from): (Temp, &Value)| Step { op: Op::Copy(to, from), span: step.span };
            function.temps.extend_from_slice(&callee.temps);
            function.blocks[current]
                .steps
                .extend(callee.parameters.iter().copied().map(renamed).zip(arguments).map(copy));
            function.blocks[current].exit = Exit::Jump(first_block);
            for mut block in callee.blocks.iter().cloned() {
                let rename = |value: &mut Value| {
                    *value = value.temp().map_or(*value, |temp| Value::Temp(renamed(temp)))
                };
                for step in &mut block.steps {
                    step.op.targets_mut().iter_mut().for_each(|target| *target = renamed(*target));
                    step.op.values_mut().for_each(rename);
                }
                block.exit.values_mut().iter_mut().for_each(rename);
                block.exit.successors_mut().iter_mut().for_each(|next| *next += first_block);
                if let Exit::Return(values) = &block.exit {
                    block.steps.extend(results.iter().copied().zip(values).map(copy));
                    block.exit = Exit::Jump(after);
                }
                function.blocks.push(block);
            }
            function.blocks.push(empty_block());
            order.extend([current].into_iter().chain(first_block..after));
            current = after;
        }
        (function.blocks[current].exit, function.blocks[current].exit_span) = (exit, exit_span);
        order.push(current);
    }
    function.reorder(&order);
    function
}

fn empty_block() -> Block {
    Block { steps: Vec::new(), exit: Exit::End, exit_span: None }
}
