//! What can be said about a student's eXpOS kernel from outside it.
//!
//! [`tables`] reads its processes, [`Checker`] follows it instruction by instruction to find the
//! one that does harm, and [`Watchdog`] notices when it can never go on.

mod checker;
mod repetition;
pub mod tables;
mod watchdog;

pub use checker::{Checker, Finding, Holder, Returned, SystemCall};
pub use watchdog::{Spin, Stuck, Watchdog};
