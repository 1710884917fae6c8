//! The commands that are built on whole compilers.

pub mod check;
pub mod dap;
pub mod expl;
pub mod expos_check;
pub mod expos_run;
pub mod lsp;
mod report;
mod system;
mod transport;
