//! What lies between a compiler and the machine: the ABI, executable files, the ExpL library,
//! a loader that needs no kernel, and the formats of the disks. Nothing here prints or exits.

pub mod abi;
pub mod assembly;
pub mod disk;
pub mod inspector;
pub mod library;
mod process;
pub mod xexe;

pub use process::{load, run, step};
