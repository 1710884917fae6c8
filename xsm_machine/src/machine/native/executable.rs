//! Holds translated code in executable memory, and runs it. This is the project's only `unsafe`.
//!
//! Each chunk has at most one translation, of at most `MOST_BYTES`, so the cache has a fixed bound. A
//! translation is written into pages of its own, which then become executable and are never written again.

use std::io;

use dynasmrt::AssemblyOffset;
use dynasmrt::mmap::{ExecutableBuffer, MutableBuffer};

use super::host::{Exit, Setting};
use super::{Marks, unit};
use crate::machine::chunks::{CHUNK, CHUNKS, WORDS, Words};
use crate::machine::code::Code;
use crate::machine::cores::Core;
use crate::machine::{Mode, References};

/// A chunk full of `BACKUP`s, the longest instruction, takes two thirds of this.
const MOST_BYTES: usize = 64 << 10;

#[derive(Default)]
pub(super) struct Executables {
    /// By physical chunk. Like the links, it is empty until the first translation.
    buffers: Vec<Option<ExecutableBuffer>>,
    /// For each mode, the code that enters a translation, and its address.
    prologues: [Option<(ExecutableBuffer, usize)>; 2],
    /// For each mode and each physical address, the host's address of the code for it, or 0. Translated
    /// code jumps through these, so unlinking a chunk patches no code.
    links: Vec<usize>,
}

/// The way into translated code: it loads the host's registers, and jumps to `entry`.
type Prologue =
    unsafe extern "sysv64" fn(&mut Core, &mut Words, &References, u64, usize) -> Outcome;

#[repr(C)]
struct Outcome {
    steps_left: u64,
    exit: u64,
}

fn link(mode: Mode, physical: usize) -> usize {
    mode as usize * WORDS + physical
}

fn executable(bytes: &[u8]) -> io::Result<ExecutableBuffer> {
    if bytes.len() > MOST_BYTES {
        return Err(io::ErrorKind::OutOfMemory.into());
    }
    let mut buffer = MutableBuffer::new(bytes.len())?;
    buffer.set_len(bytes.len());
    buffer.copy_from_slice(bytes);
    buffer.make_exec()
}

impl Executables {
    #[inline(always)]
    pub(super) fn has_entry(&self, mode: Mode, physical: usize) -> bool {
        self.links.get(link(mode, physical)).is_some_and(|&entry| entry != 0)
    }

    pub(super) fn remove(&mut self, chunk: usize) {
        if let Some(buffer) = self.buffers.get_mut(chunk).filter(|it| it.is_some()) {
            for mode in [Mode::User, Mode::Kernel] {
                self.links[link(mode, chunk * CHUNK)..][..CHUNK].fill(0);
            }
            *buffer = None;
        }
    }

    pub(super) fn translate(
        &mut self,
        setting: &Setting,
        code: &Code,
        arrivals: &Marks,
    ) -> io::Result<()> {
        if self.links.is_empty() {
            (self.links, self.buffers) = (vec![0; 2 * WORDS], (0..CHUNKS).map(|_| None).collect());
        }
        self.remove(setting.chunk);
        let links = self.links.as_ptr().wrapping_add(link(setting.mode, 0)).expose_provenance();
        let (bytes, entries) = unit::translate(setting, code, arrivals, links);
        let buffer = executable(&bytes)?;
        if self.prologues[setting.mode as usize].is_none() {
            let prologue = executable(&unit::prologue(setting))?;
            let address = prologue.ptr(AssemblyOffset(0)).expose_provenance();
            self.prologues[setting.mode as usize] = Some((prologue, address));
        }
        for (offset, entry) in entries {
            self.links[link(setting.mode, setting.chunk * CHUNK + offset)] =
                buffer.ptr(entry) as usize;
        }
        self.buffers[setting.chunk] = Some(buffer);
        Ok(())
    }

    /// Runs from the entry at a physical address, for at most `steps`. `None` if there is no such entry.
    #[inline(always)]
    pub(super) fn run(
        &self,
        physical: usize,
        core: &mut Core,
        words: &mut Words,
        references: &References,
        steps: &mut u64,
    ) -> Option<Exit> {
        let entry = *self.links.get(link(core.mode, physical)).filter(|&&entry| entry != 0)?;
        let (_, address) = self.prologues[core.mode as usize].as_ref()?;
        // SAFETY: `unit::prologue` has made a function of this type there, and its buffer is alive.
        let prologue = unsafe {
            std::mem::transmute::<*const u8, Prologue>(std::ptr::with_exposed_provenance(*address))
        };
        // SAFETY: The code saves and restores the registers that this calling convention demands.
        // - It jumps only within its buffer, and to links that are not 0. `remove` clears a buffer's links
        //   before it frees it, and cannot run meanwhile.
        // - In `core` it uses fixed offsets, and indices that it has first compared with their array's
        //   length. The same goes for `references` and the links.
        // - In `words` it uses addresses that it has compared with the memory's size, found in `Writable`,
        //   or taken through the translation cache, whose every entry leads into memory or to a negative number.
        // - It ends, since every block takes its length from `steps` before it runs.
        let outcome = unsafe { prologue(core, words, references, *steps, entry) };
        *steps = outcome.steps_left;
        Some(match outcome.exit {
            exit if exit == Exit::Jumped as u64 => Exit::Jumped,
            exit if exit == Exit::Unusual as u64 => Exit::Unusual,
            _ => Exit::TooFewSteps,
        })
    }
}
