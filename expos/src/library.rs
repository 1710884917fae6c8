//! The ExpL library: our own, and the code with which a compiler calls any.
//!
//! Every call has the same shape. The library may change any of R0 to R19.
//!
//! ```text
//! push the registers in use
//! push the function code, three arguments and room for the result
//! CALL 0
//! pop the result, drop the rest, pop the registers
//! ```

use std::sync::LazyLock;

use xsm_machine::{Assembler, Comparison, Model, Operand, Register, SP, Word};

use crate::abi;
use crate::assembly::{self, Image};

/// The descriptor of the console, for reading.
pub const CONSOLE_IN: i32 = -1;
/// The descriptor of the console, for writing.
pub const CONSOLE_OUT: i32 = -2;
/// A function code and three arguments.
pub const CALL_WORDS: usize = 4;
/// What a service gives when it fails.
pub const FAILURE: i32 = -1;

/// The allocators that the built-in library can have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Heap {
    /// 127 blocks of 8 words.
    #[default]
    Fixed,
    /// Blocks of 8 to 512 words, each with its size in its first.
    Buddy,
}

impl Heap {
    /// The most words that one allocation gives.
    pub fn largest(self) -> i32 {
        match self {
            Heap::Fixed => abi::BLOCK_SIZE,
            Heap::Buddy => 511,
        }
    }

    /// What a compiler asks for, to get a block with room for this many words.
    pub fn request(self, words: i32) -> i32 {
        match self {
            Heap::Fixed => abi::BLOCK_SIZE,
            Heap::Buddy => words.max(1),
        }
    }

    /// The library with this allocator, as it lies in memory.
    pub fn library(self) -> Vec<Word> {
        let allocator = match self {
            Heap::Fixed => include_str!("heap_fixed.xsm"),
            Heap::Buddy => include_str!("heap_buddy.xsm"),
        };
        let text = [include_str!("library.xsm"), allocator].concat();
        let image = assembly::assemble(&text, Model::Expos, abi::LIBRARY);
        let Image { words, .. } = image.expect("the library has no unknown label");
        words
    }

    /// The same as the course's tools load it: no labels and no comments.
    pub fn library_file(self) -> String {
        let line = |pair: &[Word]| format!("{} {}", pair[0], pair[1]).trim_end().to_string() + "\n";
        self.library().chunks(2).map(line).collect()
    }
}

/// The built-in library, with its usual allocator.
pub fn built_in() -> Vec<Word> {
    Heap::default().library()
}

/// The same as a file.
pub fn built_in_file() -> String {
    Heap::default().library_file()
}

/// The function codes that the built-in library serves.
pub fn codes() -> &'static [Word] {
    static CODES: LazyLock<Vec<Word>> = LazyLock::new(|| {
        let tests = include_str!("library.xsm").lines().map(str::trim);
        let codes = tests.filter_map(|line| line.strip_prefix("MOV R1, \"")?.strip_suffix('"'));
        codes.map(Word::from).collect()
    });
    &CODES
}

/// Prints the value in a register, and releases it.
pub fn write(asm: &mut Assembler, value: Register) {
    let [] = call(asm, &["Write".into(), CONSOLE_OUT.into(), value.into()]);
}

/// Reads a word into the address in a register, and releases it.
pub fn read(asm: &mut Assembler, address: Register) {
    let [] = call(asm, &["Read".into(), CONSOLE_IN.into(), address.into()]);
}

/// Ends the process.
pub fn exit(asm: &mut Assembler) {
    asm.leave_source();
    push_and_call(asm, &["Exit".into()]);
}

/// Empties the heap.
pub fn initialize_heap(asm: &mut Assembler) {
    let [] = call(asm, &["Heapset".into()]);
}

/// Gives the register that holds the address of a new block of this many words, or `null`.
pub fn alloc_words(asm: &mut Assembler, words: i32) -> Register {
    let [block] = call(asm, &["Alloc".into(), words.into()]);
    block
}

/// The same, for a fixed block.
pub fn alloc(asm: &mut Assembler) -> Register {
    alloc_words(asm, abi::BLOCK_SIZE)
}

/// Frees the block whose address is in a register, and releases it.
pub fn free(asm: &mut Assembler, block: Register) {
    let [] = call(asm, &["Free".into(), block.into()]);
}

/// The same, but it gives the register that holds 1 if the library has refused, and otherwise 0.
pub fn try_free(asm: &mut Assembler, block: Register) -> Register {
    // The course's library gives no result, so the word for it must not start as a failure.
    let [result] = call(asm, &["Free".into(), block.into(), block.into(), block.into(), 0.into()]);
    let failure = asm.load(FAILURE);
    asm.compare(Comparison::Eq, result, failure);
    asm.release(failure);
    result
}

/// `N` is 1 to keep the result, and 0 to drop it.
fn call<const N: usize>(asm: &mut Assembler, words: &[Operand]) -> [Register; N] {
    words.iter().for_each(|&word| asm.release_operand(word));
    let saved = asm.save_registers();
    push_and_call(asm, words);
    asm.finish_call(saved, (CALL_WORDS + 1 - N) as i32)
}

/// `words` have at most one register among them.
fn push_and_call(asm: &mut Assembler, words: &[Operand]) {
    let scratch = Register::r(words.contains(&Register::r(0).into()).into());
    for &word in words {
        if let Operand::Register(register) = word {
            asm.push(register);
        } else {
            asm.mov(scratch, word);
            asm.push(scratch);
        }
    }
    asm.add(SP, (CALL_WORDS + 1 - words.len()) as i32);
    asm.call(abi::LIBRARY);
}
