//! One pass per file. `lib.rs` gives their order.

pub mod common_subexpressions;
pub mod constant_folding;
pub mod copy_propagation;
pub mod dead_code;
pub mod demotion;
pub mod inlining;
pub mod jump_threading;
pub mod loop_invariants;
pub mod loop_inversion;
pub mod promotion;
pub mod unused;
