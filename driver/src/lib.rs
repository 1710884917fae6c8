//! All that touches a terminal. Each layer uses only those after it:
//!
//! 1. [`cli`]: the command lines of the compilers, `xsm` and `xfs-interface`;
//! 2. the debugger and the explorer page;
//! 3. [`run`]: a machine on its way, and what to say when it goes wrong;
//! 4. [`io`]: files, the console, signals, and the one place where messages are printed.

pub mod cli;
mod debugger;
mod explorer;
pub mod io;
mod released;
pub mod run;

pub use cli::stage::Stage;
#[doc(hidden)]
pub use released::*;
