//! The address space of an eXpOS process.
//!
//! ```text
//!    0 library | 1024 heap | 2048 header, 2056 code | 4096 globals, then the stack | 5119
//! ```

use std::ops::Range;

use xsm_machine::{Assembler, Model, SP};

/// Where the library starts. Every service is a call to this address.
pub const LIBRARY: i32 = 0;
/// Where the heap starts.
pub const HEAP: i32 = 1024;
/// Where an executable's header is loaded.
pub const HEADER: i32 = 2048;
/// Where its first instruction is.
pub const CODE: i32 = 2056;
/// Where the globals start. The stack grows upward from their end.
pub const STACK: i32 = 4096;
/// The first address past a process's memory.
pub const END: i32 = 5120;

/// How many instructions fit between the header and the stack.
pub const MAX_INSTRUCTIONS: usize = ((STACK - CODE) / 2) as usize;
/// The stack must keep 3 words for `main` and 12 for a call to the library, or nothing could be printed.
pub const MAX_GLOBAL_WORDS: i32 = END - STACK - 3 - 12;

/// Every block of the fixed heap has this many words.
pub const BLOCK_SIZE: i32 = 8;
/// How many blocks that heap has.
pub const BLOCKS: i32 = 127;
/// The reference to nothing.
pub const NULL: i32 = -1;

/// Where a pointer may lead: the heap and the stack.
pub const DATA: [Range<i32>; 2] = [HEAP..HEADER, STACK..END];

/// Starts a program: the stack is empty, so the first word pushed lands at `STACK`.
pub fn start_program() -> Assembler {
    let mut asm = Assembler::new(Model::Expos, CODE);
    asm.mov(SP, STACK - 1);
    asm
}
