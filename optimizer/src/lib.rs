//! The optimizer: three-address code, the passes that improve it, and XSM code made from it.
//!
//! Read `ir.rs` first. `passes/` has one pass per file, and `backend/` the register allocator
//! and the code generator. The passes share the analyses `liveness`, `facts`, `numbers` and
//! `call_graph`.

mod backend;
mod builder;
mod call_graph;
mod facts;
pub mod ir;
mod liveness;
mod numbers;
mod passes;
mod print;

pub use backend::generate;
pub use builder::Builder;
use ir::{Function, Program};
use passes::*;

/// Each pass makes work for the others, so they run in turn until nothing changes.
const MOST_ROUNDS: usize = 6;
/// A function with more steps is far from fitting an executable, so it gets one round at a time.
const HUGE: usize = 5000;

/// A program with more steps would take seconds to optimize. None that fits an executable comes near.
pub const MOST_STEPS: usize = 40_000;

/// Runs the passes. The program ends as it would without them, in a fault too.
pub fn optimize(program: &mut Program) {
    program.note_sharing();
    // The second time round, functions that have become small or lost a caller are inlined.
    for round in 0..2 {
        numbers::find(program);
        unused::remove(program);
        inlining::inline(program);
        promotion::promote(program);
        if round == 0 {
            demotion::demote(program);
        }
        for _ in 0..2 {
            numbers::find(program);
            program.functions.iter_mut().for_each(simplify);
            unused::remove(program);
        }
    }
    for function in &mut program.functions {
        loop_invariants::hoist(function);
        simplify(function);
        loop_inversion::invert(function);
    }
}

fn simplify(function: &mut Function) {
    for _ in 0..MOST_ROUNDS {
        let before = function.blocks.clone();
        jump_threading::thread(function);
        constant_folding::fold(function);
        common_subexpressions::eliminate(function);
        copy_propagation::propagate(function);
        dead_code::eliminate(function);
        if function.blocks == before || function.ops().count() > HUGE {
            break;
        }
    }
}
