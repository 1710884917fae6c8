//! The XSM machine of the eXpOS lab, and its two ancestors.
//!
//! A compiler builds a [`Program`] of [`Instruction`]s with the [`Assembler`]. A [`Machine`]
//! runs instructions that are stored, as text, in its [`Word`]s. The three generations differ
//! only as their [`Model`] says, and NEXSM as its [`Hardware`] does.
//! Nothing here prints or exits.

mod assembler;
mod core_instruction;
mod disk;
mod hardware;
mod input_words;
mod instruction;
mod machine;
mod model;
mod parse;
mod program;
mod register;
mod register_pool;
mod spellings;
mod unwind;
mod word;

pub use assembler::Assembler;
pub use cfgrammar::Span;
pub use core_instruction::CoreInstruction;
pub use disk::Disk;
pub use hardware::Hardware;
pub use input_words::InputWords;
pub use instruction::{Arithmetic, Comparison, Instruction, Label, Operand};
pub use machine::{
    Border, Cause, Console, CoreView, Engine, Fault, LibraryCall, Machine, Mode, OutputClosed,
    State, Stop, Timing, Transfer, TransferKind, Watcher,
};
pub use model::Model;
pub use parse::ParseError;
pub use program::{
    Alias, Check, CheckKind, Function, Layout, Line, Place, Program, Shape, Use, Variable,
};
pub use register::{BP, Register, SP};
pub use register_pool::{Held, Saved};
pub use unwind::Frame;
pub use word::Word;
