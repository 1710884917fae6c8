//! The command lines.

pub mod compiler;
mod options;
pub mod stage;
pub mod xfs;
pub mod xsm;
