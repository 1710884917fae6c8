//! Turns the addresses that a program uses into physical ones, and caches the results.

use super::memory::CHUNK;
use super::{Cause, Machine, Mode};
use crate::{Model, Register, Word};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Fetch,
    Read,
    Write,
    /// By ESIM's string instructions, which may reach any of a process's pages.
    Text,
}

/// For each chunk of an address space, the physical chunk, if it has been looked up.
pub(super) type ChunkMap = [Option<u8>; 256];

/// The translation cache.
///
/// User mode's is emptied by `IRET`, so it follows whatever the kernel has done to the page
/// table. It is also emptied if a program writes to a page that holds its own table.
#[derive(Clone)]
pub(super) struct Shortcuts {
    pub(super) fetch: ChunkMap,
    pub(super) read: ChunkMap,
    /// Never leads to decoded code or to the page table, whose writes need more care.
    pub(super) write: ChunkMap,
}

impl Shortcuts {
    pub(super) const NONE: Shortcuts =
        Shortcuts { fetch: [None; 256], read: [None; 256], write: [None; 256] };

    pub(super) fn forget_writes(&mut self) {
        self.write = [None; 256];
    }
}

/// ESIM keeps four entries for each process, from this address on.
const ESIM_PAGE_TABLES: i32 = 512;

impl Machine {
    /// The physical address for `address`, with no effect on the machine.
    pub fn locate(&self, mode: Mode, address: i32) -> Option<i32> {
        self.walk(mode, address, Access::Text).ok().map(|physical| physical as i32)
    }

    /// Reads a word as the running program does.
    pub fn load(&mut self, address: i32) -> Result<Word, Cause> {
        let physical = self.translate(self.mode, address, Access::Read)?;
        Ok(self.memory.read(physical))
    }

    /// Writes a word as the running program does.
    pub fn store(&mut self, address: i32, word: Word) -> Result<(), Cause> {
        let physical = self.translate(self.mode, address, Access::Write)?;
        self.memory.write(physical, word);
        Ok(())
    }

    pub(super) fn translate(
        &mut self,
        mode: Mode,
        address: i32,
        access: Access,
    ) -> Result<usize, Cause> {
        let shortcuts = &self.shortcuts[mode as usize];
        let map = match access {
            Access::Fetch => &shortcuts.fetch,
            Access::Read => &shortcuts.read,
            Access::Write | Access::Text => &shortcuts.write,
        };
        if let Some(physical) = super::fast::look_up(map, address) {
            return Ok(physical);
        }
        let physical = self.walk(mode, address, access)?;
        if mode == Mode::User && self.model == Model::Xos {
            self.mark_referenced(address);
        }
        let holds_table = mode == Mode::User && self.chunk_holds_page_table(physical);
        let has_code = self.memory.has_code(physical);
        let shortcuts = &mut self.shortcuts[mode as usize];
        let map = match access {
            Access::Fetch => &mut shortcuts.fetch,
            Access::Read => &mut shortcuts.read,
            Access::Write | Access::Text if holds_table => {
                *shortcuts = Shortcuts::NONE;
                return Ok(physical);
            }
            Access::Write if !has_code => &mut shortcuts.write,
            Access::Write | Access::Text => return Ok(physical),
        };
        if let Some(entry) = map.get_mut(address as usize / CHUNK) {
            *entry = Some((physical / CHUNK) as u8);
        }
        Ok(physical)
    }

    pub(super) fn in_memory(&self, address: i32) -> Result<usize, Cause> {
        self.physical(address).map(|_| address as usize).ok_or(Cause::OutOfRange(address))
    }

    /// Looks `address` up in the page table.
    fn walk(&self, mode: Mode, address: i32, access: Access) -> Result<usize, Cause> {
        if mode == Mode::Kernel {
            return self.in_memory(address);
        }
        let size = self.model.page_size();
        let page = address.div_euclid(size);
        let pages = match (self.model, access) {
            (Model::Esim, Access::Fetch) => 0..2,
            (Model::Esim, Access::Read | Access::Write) => 3..4,
            (Model::Esim, Access::Text) => 0..4,
            _ => 0..self.register(Register::PTLR).number(),
        };
        if !pages.contains(&page) {
            return Err(Cause::OutOfRange(address));
        }
        let entry = self.page_table_entry(page);
        let word = |at: i32| self.physical(at).ok_or(Cause::OutOfRange(address));
        if self.model != Model::Esim {
            // The flags are text: referenced, valid, writable. On eXpOS only a `0` denies.
            let flags = word(entry.wrapping_add(1))?.bytes();
            let (valid, writable) = match self.model {
                Model::Expos => (flags.get(1) != Some(&b'0'), flags.get(2) != Some(&b'0')),
                _ => (flags.get(1) == Some(&b'1'), true),
            };
            if !valid {
                return Err(Cause::PageFault(address));
            }
            if access == Access::Write && !writable {
                return Err(Cause::ReadOnly(address));
            }
        }
        match word(entry)?.number() {
            frame if (0..self.model.pages()).contains(&frame) => {
                Ok((frame * size + address % size) as usize)
            }
            frame => Err(Cause::BadFrame(address, frame)),
        }
    }

    fn page_table_entry(&self, page: i32) -> i32 {
        if self.model == Model::Esim {
            let pid = self.register(Register::PID).number();
            pid.wrapping_mul(4).wrapping_add(ESIM_PAGE_TABLES + page)
        } else {
            self.register(Register::PTBR).number().wrapping_add(page.wrapping_mul(2))
        }
    }

    fn chunk_holds_page_table(&self, physical: usize) -> bool {
        let pages = match self.model {
            Model::Esim => 4,
            _ => self.register(Register::PTLR).number().clamp(0, 1 << 16),
        };
        let chunk_of = |page| self.page_table_entry(page).div_euclid(CHUNK as i32);
        (chunk_of(0)..=chunk_of(pages)).contains(&((physical / CHUNK) as i32))
    }

    /// XOS sets the first flag of a page on any access, for the kernel's page replacement.
    fn mark_referenced(&mut self, address: i32) {
        let at = self.page_table_entry(address / self.model.page_size()) as usize + 1;
        let flags = self.memory.read(at).bytes();
        if flags[0] != b'1' {
            self.memory.write(at, Word::from_bytes(&[b"1", &flags[1..]].concat()));
        }
    }
}
