//! Physical memory, and the cache of the instructions decoded from it.

use super::Mode;
use super::fast::{Guard, Op};
use crate::{Check, Instruction, Word};

/// The caches work in chunks of this many words: the smallest page of any model.
pub(super) const CHUNK: usize = 256;
/// The largest model's memory.
pub(super) const WORDS: usize = 256 * CHUNK;

#[derive(Clone)]
pub(super) struct Memory {
    pub(super) words: Box<[Word; WORDS]>,
    /// For each chunk that has been executed from, what was decoded there.
    pub(super) code: Box<[Option<Box<Code>>; 256]>,
    written: Vec<i32>,
}

#[derive(Clone)]
pub(super) struct Code {
    /// Which instructions are legal depends on the mode, so a chunk is decoded for one.
    pub(super) mode: Mode,
    pub(super) ops: [Op; CHUNK],
    pub(super) guards: Vec<Guard>,
    pub(super) decoded: [Option<Decoded>; CHUNK],
    writes: usize,
}

#[derive(Clone)]
pub(super) struct Decoded {
    pub(super) instruction: Instruction,
    pub(super) checks: Vec<Check>,
    /// Whether it is part of a comparison of strings.
    pub(super) compares_text: bool,
}

impl Memory {
    pub(super) fn new() -> Memory {
        let words = vec![Word::EMPTY; WORDS].try_into().expect("the length is WORDS");
        Memory { words, code: Box::new([const { None }; 256]), written: Vec::new() }
    }

    pub(super) fn read(&self, address: usize) -> Word {
        self.words[address]
    }

    pub(super) fn write(&mut self, address: usize, word: Word) {
        self.words[address] = word;
        self.written.push(address as i32);
        let chunk = &mut self.code[address / CHUNK];
        let Some(code) = chunk else { return };
        // The word may be either half of an instruction.
        for offset in (address % CHUNK).saturating_sub(1)..=address % CHUNK {
            (code.ops[offset], code.decoded[offset]) = (Op::General, None);
        }
        // Writes to a chunk with code are slow, so one that is now used for data forgets it.
        code.writes += 1;
        if code.writes >= CHUNK {
            *chunk = None;
        }
    }

    pub(super) fn write_page(&mut self, start: usize, words: &[Word]) {
        let end = start + words.len();
        if self.words[start..end] != *words {
            self.words[start..end].copy_from_slice(words);
            self.code[start / CHUNK..end / CHUNK].fill(None);
        }
        self.written.extend(start as i32..end as i32);
    }

    pub(super) fn start_step(&mut self) {
        self.written.clear();
    }

    pub(super) fn written(&self) -> &[i32] {
        &self.written
    }

    pub(super) fn has_code(&self, address: usize) -> bool {
        self.code[address / CHUNK].is_some()
    }

    pub(super) fn decoded(&self, address: usize, mode: Mode) -> Option<&Decoded> {
        let code = self.code[address / CHUNK].as_ref().filter(|code| code.mode == mode)?;
        code.decoded[address % CHUNK].as_ref()
    }

    /// Inlined, a new `Code` would make `step` probe its large frame on every call.
    #[inline(never)]
    pub(super) fn remember(&mut self, address: usize, mode: Mode, decoded: Decoded) {
        let chunk = &mut self.code[address / CHUNK];
        chunk.take_if(|code| code.mode != mode);
        let code = chunk.get_or_insert_with(|| {
            let (ops, decoded) = ([Op::General; CHUNK], [const { None }; CHUNK]);
            Box::new(Code { mode, ops, guards: Vec::new(), decoded, writes: 0 })
        });
        code.ops[address % CHUNK] = Op::new(&decoded, mode, &mut code.guards);
        code.decoded[address % CHUNK] = Some(decoded);
    }
}
