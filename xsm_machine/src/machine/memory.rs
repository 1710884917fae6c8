//! Physical memory, and the cache of the instructions decoded from it.

use std::ops::Range;

use super::chunks::{CHUNK, CHUNKS, WORDS, Words};
use super::code::Code;
use super::journal::Journal;
use super::native::Native;
use super::op::{Decoded, Op};
use super::{Engine, Mode};
use crate::Word;

#[derive(Clone)]
pub(super) struct Memory {
    pub(super) words: Box<Words>,
    /// For each chunk that has been executed from, what was decoded there.
    pub(super) code: Box<[Option<Box<Code>>; CHUNKS]>,
    /// On NEXSM, the chunks that have held a page table in use.
    pub(super) has_page_table: [bool; CHUNKS],
    /// Translations of that code.
    pub(super) native: Native,
    /// For two cores. With one it is empty.
    pub(super) journal: Journal,
    written: Vec<i32>,
}

impl Memory {
    pub(super) fn new(has_two_cores: bool) -> Memory {
        let words = vec![Word::EMPTY; WORDS].try_into().expect("the length is WORDS");
        let code = Box::new([const { None }; CHUNKS]);
        Memory {
            words,
            code,
            has_page_table: [false; CHUNKS],
            native: Native::new(Engine::default()),
            journal: Journal::new(has_two_cores),
            written: Vec::new(),
        }
    }

    pub(super) fn read(&self, address: usize) -> Word {
        self.words[address]
    }

    #[inline]
    pub(super) fn write(&mut self, address: usize, word: Word) {
        self.words[address] = word;
        self.written.push(address as i32);
        if self.has_code(address) {
            self.write_over_code(address);
        }
    }

    #[cold]
    fn write_over_code(&mut self, address: usize) {
        let chunk = address / CHUNK;
        let Some(code) = &mut self.code[chunk] else { return };
        // The word may be either half of an instruction.
        for offset in (address % CHUNK).saturating_sub(1)..=address % CHUNK {
            if code.decoded[offset].take().is_some() {
                code.ops[offset] = Op::General;
                self.native.forget(chunk);
            }
        }
        // Writes to a chunk with code are slow, so one that is now used for data forgets it.
        code.writes += 1;
        if code.writes >= CHUNK {
            self.forget_code(chunk..chunk + 1);
        }
    }

    pub(super) fn forget_code(&mut self, chunks: Range<usize>) {
        for chunk in chunks {
            if self.code[chunk].take().is_some() {
                self.native.forget(chunk);
            }
        }
    }

    pub(super) fn write_page(&mut self, start: usize, words: &[Word]) {
        let end = start + words.len();
        if self.words[start..end] != *words {
            self.words[start..end].copy_from_slice(words);
            self.forget_code(start / CHUNK..end / CHUNK);
        }
        self.written.extend(start as i32..end as i32);
    }

    pub(super) fn start_step(&mut self) {
        self.written.clear();
    }

    pub(super) fn written(&self) -> &[i32] {
        &self.written
    }

    /// Whether every write to a chunk must be left to `step`.
    #[inline]
    pub(super) fn needs_care(&self, chunk: usize) -> bool {
        self.code[chunk].is_some() || self.has_page_table[chunk]
    }

    pub(super) fn has_code(&self, address: usize) -> bool {
        self.code[address / CHUNK].is_some()
    }

    #[inline]
    pub(super) fn decoded(&self, address: usize, mode: Mode) -> Option<&Decoded> {
        let code = self.code[address / CHUNK].as_ref().filter(|code| code.mode == mode)?;
        code.decoded[address % CHUNK].as_deref()
    }

    /// Inlined, a new `Code` would make `step` probe its large frame on every call.
    #[inline(never)]
    pub(super) fn remember(&mut self, address: usize, mode: Mode, decoded: Decoded) {
        let chunk = &mut self.code[address / CHUNK];
        if chunk.take_if(|code| code.mode != mode).is_some() {
            self.native.forget(address / CHUNK);
        }
        let code = chunk.get_or_insert_with(|| {
            let (ops, decoded) = ([Op::General; CHUNK], [const { None }; CHUNK]);
            Box::new(Code { mode, ops, guards: Vec::new(), decoded, writes: 0 })
        });
        code.ops[address % CHUNK] = Op::new(&decoded, mode, &mut code.guards);
        code.decoded[address % CHUNK] = Some(Box::new(decoded));
    }
}
