//! Inlining, where it shrinks the code: a function that is called from one place, or that is no
//! longer than a call to it, is copied to where it is called.

use xsm_machine::Span;

use crate::call_graph::CallGraph;
use crate::ir::{Block, BlockId, Exit, Function, FunctionId, Op, Program, Step, Temp, Value};
use crate::passes::promotion;

/// Copying stops here, so that a long chain of calls takes no more than linear time.
const LARGEST: usize = 1500;

pub fn inline(program: &mut Program) {
    // Once inlined into a recursive function, a slot could no longer become static.
    promotion::make_slots_static(program);
    let mut calls = vec![0; program.functions.len()];
    program.functions.iter().flat_map(Function::callees).for_each(|callee| calls[callee] += 1);
    let mut is_wanted = vec![false; calls.len()];
    for id in CallGraph::of(program).groups.into_iter().flatten() {
        let mut function = std::mem::take(&mut program.functions[id]);
        let inlined: Vec<_> = function.callees().filter(|&callee| is_wanted[callee]).collect();
        expand(&mut function, |callee| is_wanted[callee].then(|| &program.functions[callee]));
        // Otherwise each link of a chain of calls would keep a copy of all those after it.
        for callee in inlined.into_iter().filter(|&callee| calls[callee] == 1) {
            program.functions[callee] = Function::default();
        }
        let steps = function.ops().filter(|op| !matches!(op, Op::Check(..))).count();
        let size = steps + function.blocks.len() - 1;
        let is_tiny = size <= 2 && !function.ops().any(Op::is_call);
        let calls_itself = function.callees().any(|callee| callee == id);
        is_wanted[id] = (calls[id] == 1 && size <= LARGEST || is_tiny) && !calls_itself;
        program.functions[id] = function;
    }
}

/// Replaces the calls for which `body_of` gives a body. Such a call cuts its block in two.
fn expand<'a>(function: &mut Function, body_of: impl Fn(FunctionId) -> Option<&'a Function>) {
    let mut order = Vec::new();
    for id in 0..function.blocks.len() {
        let Block { steps, exit, exit_span } = std::mem::take(&mut function.blocks[id]);
        let mut current = id;
        order.push(current);
        for step in steps {
            if let Op::Call(results, callee, arguments) = &step.op
                && let Some(callee) = body_of(*callee)
            {
                let first = function.blocks.len();
                let parameters = append_body(function, callee, results, step.span);
                let block = &mut function.blocks[current];
                block.steps.extend(copies(&parameters, arguments, step.span));
                block.exit = Exit::Jump(first);
                current = function.blocks.len();
                function.blocks.push(Block::default());
                order.extend(first..=current);
            } else {
                function.blocks[current].steps.push(step);
            }
        }
        function.blocks[current].exit = exit;
        function.blocks[current].exit_span = exit_span;
    }
    function.reorder(&order);
}

/// Adds a copy of the callee's blocks, with temporaries of its own. Each `return` assigns `results`
/// and goes to the block after the copy. Gives the copy's parameters.
fn append_body(
    function: &mut Function,
    callee: &Function,
    results: &[Temp],
    span: Option<Span>,
) -> Vec<Temp> {
    let (first_temp, first_block) = (function.temps.len(), function.blocks.len());
    let after: BlockId = first_block + callee.blocks.len();
    let renamed = |temp: Temp| Temp(first_temp + temp.0);
    let rename = |value: &mut Value| {
        if let Value::Temp(temp) = value {
            *temp = renamed(*temp);
        }
    };
    function.temps.extend_from_slice(&callee.temps);
    for mut block in callee.blocks.iter().cloned() {
        for step in &mut block.steps {
            step.op.targets_mut().iter_mut().for_each(|target| *target = renamed(*target));
            step.op.values_mut().for_each(rename);
        }
        block.exit.values_mut().iter_mut().for_each(rename);
        block.exit.successors_mut().iter_mut().for_each(|next| *next += first_block);
        if let Exit::Return(values) = &block.exit {
            block.steps.extend(copies(results, values, span));
            block.exit = Exit::Jump(after);
        }
        function.blocks.push(block);
    }
    callee.parameters.iter().copied().map(renamed).collect()
}

fn copies(targets: &[Temp], values: &[Value], span: Option<Span>) -> Vec<Step> {
    targets.iter().zip(values).map(|(&to, &from)| Step { op: Op::Copy(to, from), span }).collect()
}
