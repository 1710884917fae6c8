//! Turns the addresses that a program uses into physical ones, and caches the results.

use std::ops::Range;

use super::chunks::{CHUNK, CHUNKS};
use super::shortcuts::{UNKNOWN, USUAL_CHUNKS, look_up};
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

/// The flags are text: referenced, valid, writable. On eXpOS only a `0` denies.
#[inline(always)]
fn rights(model: Model, flags: Word) -> (bool, bool) {
    let [valid, writable] = flags.page_flags();
    match model {
        Model::Expos => (valid != Some(b'0'), writable != Some(b'0')),
        _ => (valid == Some(b'1'), true),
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
    #[inline]
    pub fn load(&mut self, address: i32) -> Result<Word, Cause> {
        let physical = self.translate(self.core.mode, address, Access::Read)?;
        Ok(self.memory.read(physical))
    }

    /// Writes a word as the running program does.
    #[inline]
    pub fn store(&mut self, address: i32, word: Word) -> Result<(), Cause> {
        let physical = self.translate(self.core.mode, address, Access::Write)?;
        self.memory.write(physical, word);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn translate(
        &mut self,
        mode: Mode,
        address: i32,
        access: Access,
    ) -> Result<usize, Cause> {
        let shortcuts = &self.core.shortcuts[mode as usize];
        let map = match access {
            Access::Fetch => &shortcuts.fetch,
            Access::Read => &shortcuts.read,
            Access::Write | Access::Text => &shortcuts.write,
        };
        look_up(map, address).map_or_else(|| self.translate_afresh(mode, address, access), Ok)
    }

    #[inline(never)]
    fn translate_afresh(
        &mut self,
        mode: Mode,
        address: i32,
        access: Access,
    ) -> Result<usize, Cause> {
        let physical = self.walk(mode, address, access)?;
        if mode == Mode::User && self.model() == Model::Xos {
            self.mark_referenced(address);
        }
        let holds_table =
            mode == Mode::User && self.page_table_chunks().contains(&(physical / CHUNK));
        let needs_care = self.memory.needs_care(physical / CHUNK);
        let shortcuts = &mut self.core.shortcuts[mode as usize];
        let map = match access {
            Access::Fetch => &mut shortcuts.fetch,
            Access::Read => &mut shortcuts.read,
            Access::Write | Access::Text if holds_table => {
                shortcuts.clear();
                return Ok(physical);
            }
            Access::Write if !needs_care => {
                if mode == Mode::Kernel || shortcuts.flat_end.is_some() {
                    self.core.writable.set(mode, physical / CHUNK, true);
                }
                &mut shortcuts.write
            }
            Access::Write | Access::Text => return Ok(physical),
        };
        if let Some(entry) = map.get_mut(address as usize / CHUNK) {
            *entry = physical as i32 - address;
            shortcuts.used = shortcuts.used.max(address as usize / CHUNK + 1);
        }
        Ok(physical)
    }

    pub(super) fn forget_writes_to(&mut self, physical_chunk: usize) {
        for core in self.all_cores_mut() {
            core.writable.set(Mode::User, physical_chunk, false);
            core.writable.set(Mode::Kernel, physical_chunk, false);
        }
        for shortcuts in self.all_cores_mut().flat_map(|core| &mut core.shortcuts) {
            for (chunk, distance) in shortcuts.write[..shortcuts.used].iter_mut().enumerate() {
                if *distance == (physical_chunk as i32 - chunk as i32) * CHUNK as i32 {
                    *distance = UNKNOWN;
                }
            }
        }
    }

    /// Starts user mode's cache afresh. A time slice is too short to fill it miss by miss.
    pub(super) fn map_user_pages(&mut self) {
        self.core.shortcuts[Mode::User as usize].clear();
        // On the older machines, the first access to a page has an effect.
        if self.model() != Model::Expos {
            return;
        }
        let table = self.page_table_chunks();
        if self.hardware.has_two_cores() {
            for chunk in table.clone() {
                if !std::mem::replace(&mut self.memory.has_page_table[chunk], true) {
                    self.forget_writes_to(chunk);
                }
            }
        }
        let (frames, length) = (self.hardware.pages(), self.register(Register::PTLR).number());
        let (start, pages) = (
            self.register(Register::PTBR).number() as usize,
            length.clamp(0, USUAL_CHUNKS as i32 / 2) as usize,
        );
        let (memory, shortcuts) = (&self.memory, &mut self.core.shortcuts[Mode::User as usize]);
        let entries = memory.words[..2 * CHUNK * frames as usize].get(start..).unwrap_or_default();
        for (page, &[frame, flags]) in entries.as_chunks().0.iter().take(pages).enumerate() {
            let (frame, (is_valid, is_writable)) = (frame.number(), rights(Model::Expos, flags));
            if !is_valid || !(0..frames).contains(&frame) {
                continue;
            }
            let distance = (frame - page as i32) * 2 * CHUNK as i32;
            for (chunk, physical) in [0, 1].map(|half| (2 * page + half, 2 * frame as usize + half))
            {
                (shortcuts.fetch[chunk], shortcuts.read[chunk]) = (distance, distance);
                if is_writable && !table.contains(&physical) && !memory.needs_care(physical) {
                    shortcuts.write[chunk] = distance;
                }
            }
        }
        if !self.has_kernel && pages > 0 && pages == length as usize {
            let chunks = 2 * pages;
            let is_flat = shortcuts.read[..chunks].iter().all(|&distance| distance == 0);
            shortcuts.flat_end = is_flat.then_some((chunks * CHUNK) as i32);
            self.core.writable.follow(&shortcuts.write);
        }
    }

    /// One core's kernel may change the page table under the other's process.
    pub(super) fn follow_page_tables(&mut self) {
        let Machine { core, other, memory, .. } = self;
        if memory.written().iter().any(|&address| memory.has_page_table[address as usize / CHUNK]) {
            for core in [core].into_iter().chain(other) {
                core.shortcuts[Mode::User as usize].clear();
            }
        }
    }

    pub(super) fn in_memory(&self, address: i32) -> Result<usize, Cause> {
        self.physical(address).map(|_| address as usize).ok_or(Cause::OutOfRange(address))
    }

    /// Looks `address` up in the page table.
    fn walk(&self, mode: Mode, address: i32, access: Access) -> Result<usize, Cause> {
        if mode == Mode::Kernel {
            return self.in_memory(address);
        }
        let size = self.model().page_size();
        let page = address.div_euclid(size);
        let pages = match (self.model(), access) {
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
        if self.model() != Model::Esim {
            let (valid, writable) = rights(self.model(), word(entry.wrapping_add(1))?);
            if !valid {
                return Err(Cause::PageFault(address));
            }
            if access == Access::Write && !writable {
                return Err(Cause::ReadOnly(address));
            }
        }
        match word(entry)?.number() {
            frame if (0..self.hardware.pages()).contains(&frame) => {
                Ok((frame * size + address % size) as usize)
            }
            frame => Err(Cause::BadFrame(address, frame)),
        }
    }

    fn page_table_entry(&self, page: i32) -> i32 {
        if self.model() == Model::Esim {
            let pid = self.register(Register::PID).number();
            pid.wrapping_mul(4).wrapping_add(ESIM_PAGE_TABLES + page)
        } else {
            self.register(Register::PTBR).number().wrapping_add(page.wrapping_mul(2))
        }
    }

    fn page_table_chunks(&self) -> Range<usize> {
        let pages = match self.model() {
            Model::Esim => 4,
            _ => self.register(Register::PTLR).number().clamp(0, 1 << 16),
        };
        let chunk_of = |page| self.page_table_entry(page).div_euclid(CHUNK as i32);
        let bounded = |chunk: i32| chunk.clamp(0, CHUNKS as i32) as usize;
        bounded(chunk_of(0))..bounded(chunk_of(pages) + 1)
    }

    /// XOS sets the first flag of a page on any access, for the kernel's page replacement.
    fn mark_referenced(&mut self, address: i32) {
        let at = self.page_table_entry(address / self.model().page_size()) as usize + 1;
        let flags = self.memory.read(at).bytes();
        if flags[0] != b'1' {
            self.memory.write(at, Word::from_bytes(&[b"1", &flags[1..]].concat()));
        }
    }
}
