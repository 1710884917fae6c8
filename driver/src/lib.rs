//! All that touches a terminal or a file. Each layer uses only those after it:
//!
//! 1. [`cli`]: the command lines of the compilers, `xsm` and `xfs-interface`, and the debugger's prompt;
//! 2. [`run`]: a run with its console and its disk's file;
//! 3. [`io`]: files, the console, signals, and the one place where messages are printed.

pub mod cli;
pub mod io;
mod released;
pub mod run;

pub use cli::stage::Stage;
#[doc(hidden)]
pub use released::*;
