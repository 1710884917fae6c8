//! All that touches a terminal, and all that the compilers' front ends have in common.
//!
//! A compiler is a function from a [`Unit`] to a `Program`. [`main`] gives it a command line,
//! prints its diagnostics, and runs what it returns.

pub mod compiler;
mod debugger;
mod diagnostics;
pub mod disk_file;
mod emit;
mod explorer;
mod failure;
mod output;
mod prompt;
pub mod run;
mod size;
mod source;
pub mod syntax;
mod terminal;
mod tree;
mod unit;
pub mod xfs;
pub mod xsm;

pub use compiler::{main, main_with_optimizer};
pub use diagnostics::{Diagnostic, Report, count};
pub use failure::{Failure, Outcome, run_tool};
use output::write_file;
pub use size::check_slot;
pub use source::Source;
pub use tree::Tree;
pub use unit::Unit;
