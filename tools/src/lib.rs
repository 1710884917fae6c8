//! The commands that are built on whole compilers.

pub mod check;
pub mod expl;
pub mod expos_run;
mod keep;
pub mod lsp;
mod system;
