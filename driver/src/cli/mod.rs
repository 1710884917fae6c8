//! The command lines.

mod common;
pub mod compiler;
mod debug;
mod options;
pub mod stage;
pub mod xfs;
pub mod xsm;

pub use common::{parse, parse_for_compiler};
pub use options::RunOptions;
