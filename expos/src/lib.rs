//! What lies between a compiler and the machine: the ABI, executable files, the ExpL library,
//! a loader that needs no kernel, the formats of the disks, the checks on a student's kernel,
//! and the sources of eXpOS itself. Nothing here prints or exits.

pub mod abi;
pub mod assembly;
pub mod disk;
pub mod inspector;
pub mod kernel;
pub mod library;
pub mod os;
mod process;
pub mod xexe;

pub use process::{load, run, step};
