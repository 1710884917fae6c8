//! What the compilers share before code generation. Nothing here prints or reads a terminal.
//!
//! A compiler is a function from a [`Unit`], which is a [`Source`] on its way, to a `Program`.
//! [`syntax`] scans and parses for it. What it finds wrong goes into a [`Report`], as
//! [`Diagnostic`]s. [`compile`] runs a compiler for an editor or a grader:
//!
//! ```
//! use frontend::{Source, Unit};
//!
//! fn strict(unit: &mut Unit) -> Option<xsm_machine::Program> {
//!     unit.report.error(xsm_machine::Span::new(0, 5), "no programs today").help("come back");
//!     None
//! }
//!
//! let (program, report) = frontend::compile(&Source::new("a.expl", "write(1);"), strict);
//! let error = report.diagnostics()[0];
//! assert!(program.is_none());
//! assert_eq!((error.message(), &error.helps()[0][..]), ("no programs today", "come back"));
//! ```

mod diagnostic;
pub mod evaluation;
pub mod listing;
pub mod names;
mod parse_steps;
#[cfg(feature = "released")]
#[doc(hidden)]
pub mod released;
mod report;
pub mod size;
pub mod source;
pub mod syntax;
pub mod text;
mod tree;
mod unit;

pub use diagnostic::{Diagnostic, Severity};
pub use parse_steps::ParseStep;
pub use report::Report;
pub use source::Source;
pub use text::count;
pub use tree::Tree;
pub use unit::{Phase, STACK_BYTES, Unit, compile};
