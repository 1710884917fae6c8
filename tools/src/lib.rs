//! The commands that are built on whole compilers.

pub mod check;
pub mod expl;
mod keep;
pub mod lsp;
