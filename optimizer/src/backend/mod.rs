//! From three-address code to XSM instructions.
//!
//! Functions are handled callees first, so a caller knows which registers each call changes.
//! Arguments go in R0, R1, … and results come back there. There is no frame pointer: a function
//! that is not recursive keeps what it must at fixed addresses, and a recursive one pushes it.
//!
//! ```text
//! 4096: arrays | other statics | arguments beyond 12 | saved values | a library call | the stack
//! ```

mod allocation;
mod homes;
mod library_calls;
mod peephole;
mod selection;

use std::collections::{BTreeSet, HashSet};

use expos::abi;
use xsm_machine::{Assembler, Model, Operand, Place, Register, SP, Variable};

use crate::call_graph::CallGraph;
use crate::ir::{Function, Op, Program, Value};
use allocation::Allocation;
use library_calls::Stubs;

/// Registers, as one bit each.
type RegisterSet = u32;
/// R14 and R15 are kept for the code generator. R16 to R19 are not used at all: a kernel in SPL
/// computes in them before it has saved them, so any interrupt may change them.
const ALLOCATED: u8 = 14;
const ALL: RegisterSet = (1 << 16) - 1;
const SCRATCH: [Register; 2] = [Register::r(14), Register::r(15)];
const ARGUMENT_REGISTERS: usize = 12;

/// What the code generator knows of the whole program.
struct Layout {
    /// The address of each static.
    statics: Vec<i32>,
    extra_arguments: i32,
    saved_values: i32,
    /// The five words of the first function's calls to the library. SP rests on the last.
    library_frame: i32,
    /// The registers that each function changes.
    changes: Vec<RegisterSet>,
    is_recursive: Vec<bool>,
}

/// Allocates registers, and gives the instructions with their side table.
pub fn generate(mut program: Program) -> xsm_machine::Program {
    // Once `main` is inlined into the start-up code, that is what a fault report should call it.
    if program.functions.iter().all(|function| function.name != "main") {
        program.functions[0].name = "main".into();
    }
    program.note_sharing();
    let graph = CallGraph::of(&program);
    let (allocations, changes) = allocate(&mut program, &graph);
    let fast = emit(&program, &allocations, changes.clone(), false);
    if fast.lines.len() <= abi::MAX_INSTRUCTIONS {
        fast
    } else {
        emit(&program, &allocations, changes, true)
    }
}

fn allocate(program: &mut Program, graph: &CallGraph) -> (Vec<Allocation>, Vec<RegisterSet>) {
    let mut changes = vec![ALL; program.functions.len()];
    let mut allocations = vec![Allocation::default(); changes.len()];
    for group in &graph.groups {
        // Functions that are never active together share their words of memory.
        let callees: Vec<_> =
            group.iter().flat_map(|&id| program.functions[id].callees()).collect();
        let mut first_word =
            callees.iter().map(|&callee| allocations[callee].words_end).max().unwrap_or(0);
        // The group's own entries still say ALL, which is right only for calls within it.
        let members: HashSet<_> = group.iter().collect();
        let outside = callees.iter().filter(|callee| !members.contains(callee));
        let mut changed = outside.fold(0, |set, &callee| set | changes[callee]);
        for &id in group {
            let function = &mut program.functions[id];
            let homes = if graph.is_recursive[id] {
                homes::assign_in_frame(function, &changes)
            } else {
                homes::assign(function, &changes, id == 0)
            };
            allocations[id] = allocation::allocate(function, &homes, &changes, first_word);
            allocations[id].is_recursive = graph.is_recursive[id];
            first_word = allocations[id].words_end;
            changed |= allocations[id].changes;
        }
        for &id in group {
            changes[id] = changed;
            allocations[id].words_end = first_word;
        }
    }
    (allocations, changes)
}

/// The registers that a step changes by calling something.
fn changed_by(op: &Op, changes: &[RegisterSet]) -> RegisterSet {
    match op {
        // With so few left, saving values is better than fighting over the rest.
        Op::Call(_, callee, _) if changes[*callee].count_ones() <= 12 => changes[*callee],
        _ if op.is_call() => ALL,
        _ => 0,
    }
}

/// How often each block is likely to run: eight times more for each loop round it.
fn block_weights(function: &Function) -> Vec<u64> {
    let mut steps = vec![0i32; function.blocks.len() + 1];
    for (first, last) in function.loops() {
        steps[first] += 1;
        steps[last + 1] -= 1;
    }
    let mut depth = 0;
    let weight = |step: i32| {
        depth += step;
        8u64.pow(depth.min(6) as u32)
    };
    steps.into_iter().map(weight).collect()
}

/// `is_short` trades speed for size, by using stubs in the first function too.
fn emit(
    program: &Program,
    allocations: &[Allocation],
    changes: Vec<RegisterSet>,
    is_short: bool,
) -> xsm_machine::Program {
    let mut asm = Assembler::new(Model::Expos, abi::CODE);
    let layout = lay_out(program, allocations, changes, &mut asm);
    let stubs = Stubs::plan(&program.functions[usize::from(!is_short)..], &mut asm);
    for (id, allocation) in allocations.iter().enumerate() {
        let has_fixed_stack = id == 0 && !is_short;
        selection::function(program, id, allocation, &layout, &stubs, has_fixed_stack, &mut asm);
    }
    stubs.emit(&layout, &mut asm);
    asm.finish()
}

/// Gives addresses to the statics that are still used, and emits the code that fills the arrays.
fn lay_out(
    program: &Program,
    allocations: &[Allocation],
    changes: Vec<RegisterSet>,
    asm: &mut Assembler,
) -> Layout {
    let mut used = BTreeSet::new();
    for value in program.functions.iter().flat_map(Function::values) {
        if let Value::Address(id, _) = value {
            // Those with a fill come first, so that pushing fills them.
            used.insert((program.statics[id].fill.is_none(), id));
        }
    }
    let mut statics = vec![0; program.statics.len()];
    let (mut next, mut runs) = (abi::STACK, Vec::new());
    for (_, id) in used {
        let it = &program.statics[id];
        let size = i32::try_from(it.shape.size()).unwrap_or(i32::MAX);
        asm.describe_global(Variable {
            name: it.name.clone(),
            span: it.span,
            place: Place::Static(next),
            shape: it.shape.clone(),
        });
        runs.extend(it.fill.map(|value| (value, size)));
        statics[id] = next;
        next = next.saturating_add(size);
    }
    // A result's words travel as arguments do.
    let exits = program
        .functions
        .iter()
        .flat_map(|function| &function.blocks)
        .map(|it| it.exit.values().len());
    let most_arguments =
        program.functions.iter().map(|it| it.parameters.len()).chain(exits).max().unwrap_or(0);
    let saved_values =
        next.saturating_add(most_arguments.saturating_sub(ARGUMENT_REGISTERS) as i32);
    let library_frame = saved_values.saturating_add(allocations[0].words_end);
    if !runs.is_empty() {
        asm.mov(SP, abi::STACK - 1);
        asm.push_runs(runs);
    }
    asm.mov(SP, library_frame.saturating_add(4));
    let is_recursive = allocations.iter().map(|allocation| allocation.is_recursive).collect();
    Layout { statics, extra_arguments: next, saved_values, library_frame, changes, is_recursive }
}

impl Layout {
    /// Where an argument or a word of a result is passed.
    fn argument(&self, index: usize) -> Operand {
        match index.checked_sub(ARGUMENT_REGISTERS) {
            None => Register::r(index as u8).into(),
            Some(extra) => Operand::AtAddress(self.extra_arguments.wrapping_add(extra as i32)),
        }
    }

    fn constant(&self, value: Value) -> Operand {
        match value {
            Value::Number(number) => number.into(),
            Value::Text(text) => Operand::Text(text),
            Value::Address(id, offset) => self.statics[id].wrapping_add(offset).into(),
            Value::Temp(_) => unreachable!("a temporary is no constant"),
        }
    }
}
