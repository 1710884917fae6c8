//! A run seen by its source. Everything comes in and goes out as a value: nothing here opens a file,
//! prints, reads a clock or starts a thread. So a terminal, an editor and a web page can all use it.
//!
//! A [`Run`] is a machine with all that is known about its code. It gives warnings, and explains faults.
//! A [`Debugger`] moves through a run in both directions, and [`explorer`] records one for a page.

pub mod assembly;
mod compiled;
pub mod debug;
pub mod explorer;
mod line_table;
mod message;
mod run;

pub use compiled::Compiled;
pub use debug::Debugger;
pub use line_table::LineTable;
pub use message::Message;
pub use run::{DiskCode, ProcessView, Run, Statistics, Stored, Traced, wording};
