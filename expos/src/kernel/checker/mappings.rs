//! Page tables: what their entries lead to, and the addresses that the kernel makes of them.

use std::collections::{BTreeMap, BTreeSet};

use xsm_machine::{Cause, Machine, Mode, Register, State, Word};

use super::code::{Frame, Load, describe_block, is_blank, slot_with};
use super::origins::{How, NOWHERE, Origin, Site};
use super::{Checker, Finding, name_of};
use crate::abi;
use crate::kernel::tables::{
    Entry, MEMORY_FREE_LIST, PAGE, PAGE_TABLES, PAGES, PROCESS_TABLE, Process, TABLE_SIZE,
};

#[derive(Clone, Default)]
pub(super) struct Mappings {
    /// Each page table as it was last judged, by its address.
    judged: BTreeMap<i32, [Word; TABLE_SIZE as usize]>,
    blamed_frames: BTreeSet<i32>,
}

fn is_stack(page: i32) -> bool {
    page >= abi::STACK / PAGE
}

/// The lab's first programs have their stack at page 2, and their code where the library will be.
fn is_code(entry: Entry) -> bool {
    match entry.page * PAGE {
        ..abi::HEAP => !entry.is_writable(),
        address => (abi::HEADER..abi::STACK).contains(&address),
    }
}

fn valid_entries(state: State, table: i32, pages: i32) -> impl Iterator<Item = Entry> {
    // An entry that nothing has written counts as valid, but a program that keeps off it is right.
    let is_set = move |it: &Entry| it.flags != Word::EMPTY || state.word(it.address) != Word::EMPTY;
    (0..pages.min(PAGES))
        .map(move |page| Entry::of(state, table, page))
        .filter(is_set)
        .filter(|it| it.is_valid())
}

impl Checker {
    pub(super) fn check_page_table(&mut self, machine: &Machine) {
        let (state, table) = (machine.state(), machine.register(Register::PTBR).number());
        let words = std::array::from_fn(|offset| state.word(table.wrapping_add(offset as i32)));
        if self.mappings.judged.get(&table) == Some(&words) {
            return;
        }
        self.mappings.judged.insert(table, words);
        for entry in valid_entries(state, table, state.register(Register::PTLR).number()) {
            if let Some(finding) = self.wrong_entry(state, table, entry) {
                // Fork copies a wrong entry, but that is not its fault.
                if self.mappings.blamed_frames.insert(entry.frame)
                    || !(1..state.hardware().pages()).contains(&entry.frame)
                {
                    self.report_once_on_track(|_| finding);
                }
            } else if is_code(entry) {
                self.take_as_code(machine, table, entry);
            }
        }
    }

    fn wrong_entry(&self, state: State, table: i32, entry: Entry) -> Option<Finding> {
        let Entry { address, page, frame, flags } = entry;
        let (fault, other) = self.what_is_in(state, entry)?;
        let who = name_of(state, table);
        let (of_frame, of_flags) = (self.cell(address), self.cell(address.wrapping_add(1)));
        let message = format!("this maps page {page} of {who} to frame {frame}, {fault}");
        let finding = if frame == -1
            && of_flags.how != How::Unset
            && of_flags.written_in >= of_frame.written_in
        {
            let finding = Finding::new(
                of_flags.written_at,
                format!("this makes page {page} of {who} valid, but its frame is -1"),
            );
            match flags.bytes().len() {
                4 => finding.help(r#"a page with no frame needs the flags "0000""#),
                _ => finding.help(format!(
                    r#"the flags are {flags:?}; write them as text in quotes, such as "0000""#
                )),
            }
        } else if of_frame.how == How::Unset {
            Finding::new(
                of_flags.written_at,
                format!("this makes page {page} of {who} valid, but nothing has set its frame"),
            )
        } else {
            Finding::new(of_frame.written_at, message)
                .note_at("that number comes from", of_frame.origin.site)
                .note_at(
                    "the entry is valid by the flags from",
                    if frame == -1 { of_flags.written_at } else { NOWHERE },
                )
        };
        let count = MEMORY_FREE_LIST.wrapping_add(frame);
        let finding = match other {
            NOWHERE => finding,
            _ => finding
                .note_at("it was given that use at", other)
                .note_at(
                    format!("the memory free list has {:?} for it, from", state.word(count)),
                    if state.number(count) > 0 { NOWHERE } else { self.cell(count).written_at },
                )
                .help(format!("while frame {frame} is in use, the memory free list must say so")),
        };
        Some(finding).filter(|it| it.site != NOWHERE)
    }

    /// Why the entry's frame is not for this process, and the write that has given it away.
    fn what_is_in(&self, state: State, entry: Entry) -> Option<(String, Site)> {
        let frame = entry.frame;
        let holds = |table: i32| {
            frame == table / PAGE
                && self.memory[(frame * PAGE) as usize..][..PAGE as usize]
                    .iter()
                    .any(|it| it.how == How::Store)
        };
        let fault = match self.code.routine_in(frame) {
            _ if !(0..state.hardware().pages()).contains(&frame) => {
                "which is outside memory".into()
            }
            _ if frame == 0 => "which holds the boot ROM".into(),
            Some(slot) => format!("which holds {slot}"),
            None if [PROCESS_TABLE, MEMORY_FREE_LIST, PAGE_TABLES].into_iter().any(holds)
                || self.holds_disk_tables(frame) =>
            {
                "which holds the kernel's tables".into()
            }
            None => return self.other_owner(state, entry),
        };
        Some((fault, NOWHERE))
    }

    /// The inode table, the disk free list and the root file are at the end of the kernel's pages.
    fn holds_disk_tables(&self, frame: i32) -> bool {
        let load = self.code.frames[frame as usize].load;
        (59..=62).contains(&frame) && load.is_some_and(|it| (2..=5).contains(&it.block))
    }

    /// Processes share code and a heap, but never a stack.
    fn other_owner(&self, state: State, entry: Entry) -> Option<(String, Site)> {
        Process::live(state).find_map(|process| {
            if process.user_area() == Some(entry.frame) {
                let written_at = self.cell(process.user_area_address()).written_at;
                return Some((format!("which holds the kernel stack of {process}"), written_at));
            }
            let is_newer = |other: &Entry| {
                self.cell(other.address).written_in > self.cell(entry.address).written_in
            };
            let other = valid_entries(state, process.page_table(), PAGES).find(|other| {
                other.frame == entry.frame
                    && other.address != entry.address
                    && (is_stack(entry.page) || is_stack(other.page))
                    && self.mappings.judged.contains_key(&process.page_table())
                    && !is_newer(other)
            })?;
            let what = format!("which is page {} of {process} too", other.page);
            Some((what, self.cell(other.address).written_at))
        })
    }

    fn take_as_code(&mut self, machine: &Machine, table: i32, entry: Entry) {
        let state = machine.state();
        let Some(frame) = self.code.frames.get_mut(entry.frame as usize) else { return };
        let Some(load) = frame.load.filter(|_| frame.stores <= Frame::FEW_STORES) else { return };
        frame.code_of = Some(entry.address);
        let is_misplaced = match slot_with(load.block) {
            // A program's second block has no header, and the library's has no entry.
            Some(slot) if !slot.is_kernel() => {
                slot_with(load.block - 1) == Some(slot)
                    && [abi::LIBRARY, abi::HEADER].contains(&(entry.page * PAGE))
            }
            slot => slot.is_some(),
        };
        if is_misplaced && !is_blank(machine.disk().block(load.block)) {
            let finding = self.wrong_block(entry, load, "", &name_of(state, table));
            self.report_once_on_track(|_| finding);
        } else if let Some((site, address)) = frame.first_store.take() {
            let message = format!(
                "this stores into the code of {}, at address {address}",
                name_of(state, table)
            );
            let note = format!("frame {} becomes its page {} at", entry.frame, entry.page);
            self.report_once_on_track(|it| {
                Finding::new(site, message).note_at(note, it.cell(entry.address).written_at)
            });
        }
    }

    /// The process that runs the code in a frame.
    pub(super) fn process_with_code_in(&self, state: State, frame: i32) -> Option<String> {
        let address = self.code.frames[frame as usize].code_of?;
        let entry = Entry::of(state, address, 0);
        let table = self.mappings.judged.range(..=address).next_back().map(|(&table, _)| table)?;
        let has_ended = Process::with_table(state, table).is_some_and(Process::has_ended);
        (entry.frame == frame && entry.is_valid() && !has_ended).then(|| name_of(state, table))
    }

    /// `address` has been made of what the entry at `at` held.
    pub(super) fn check_kept_address(
        &mut self,
        state: State,
        at: i32,
        address: i32,
        origin: Origin,
        verb: &str,
    ) {
        let frame = address / PAGE;
        // The frame has gone if another visit has changed the entry while this one waited.
        if state.number(at) == frame
            || origin.visit != self.core.visit
            || self.cell(at).written_in == self.core.visit
        {
            return;
        }
        self.report_once_on_track(|it| {
            let entries = |process: Process| {
                valid_entries(state, process.page_table(), PAGES).any(|it| it.frame == frame)
            };
            let now = match Process::live(state)
                .find(|&it| entries(it) || it.user_area() == Some(frame))
            {
                Some(owner) => format!("frame {frame} now belongs to {owner}"),
                None => format!("frame {frame} is now in no page table"),
            };
            Finding::new(
                it.core.site,
                format!("this {verb} through a physical address that was kept across a wait"),
            )
            .note_at(format!("the address, {address}, was worked out at"), origin.site)
            .note_at("meanwhile that page-table entry was changed at", it.cell(at).written_at)
            .note(now)
            .help("keep the logical address, and translate it after the wait")
        });
    }

    /// A process has faulted. That is its own doing, unless its page table is not as it must be.
    pub(super) fn check_exception(&mut self, machine: &Machine) {
        let (Some(fault), state) = (machine.last_exception(), machine.state()) else { return };
        let (table, pages) =
            (state.register(Register::PTBR).number(), state.register(Register::PTLR).number());
        let who = name_of(state, table);
        let finding = match fault.cause {
            Cause::ReadOnly(address)
                if abi::DATA.iter().any(|it| it.contains(&address)) && pages == PAGES =>
            {
                let entry = Entry::of(state, table, address / PAGE);
                let message = format!(
                    "this makes page {} of {who} read-only, with the flags {:?}",
                    entry.page, entry.flags
                );
                Some(
                    Finding::new(self.cell(entry.address + 1).written_at, message)
                        .note(format!(
                            "the process has now stored at address {address}, and got an exception"
                        ))
                        .help(r#"the heap and the stack need the flags "0110", in quotes"#),
                )
            }
            Cause::NoInstruction | Cause::Malformed(_) | Cause::Privileged => {
                // A program that jumps past its own end finds an empty page too.
                let entry = Entry::of(state, table, fault.ip / PAGE);
                let is_entered = [abi::LIBRARY, abi::HEADER].contains(&(entry.page * PAGE))
                    || fault.ip % PAGE == 0;
                let is_unloaded =
                    self.code.frames.get(entry.frame as usize).is_some_and(|it| it.load.is_none());
                let finding =
                    self.missing_code(machine, entry, &who).filter(|_| is_entered || is_unloaded);
                finding.map(|it| {
                    it.note("the process has now run into that page, and got an exception")
                })
            }
            _ => None,
        };
        if let Some(finding) = finding.filter(|it| it.site != NOWHERE) {
            self.report_once_on_track(|_| finding);
        }
    }

    fn wrong_block(&self, entry: Entry, load: Load, remark: &str, who: &str) -> Finding {
        let Entry { page, frame, address, .. } = entry;
        Finding::new(
            load.site,
            format!("this loads frame {frame} from {}{remark}", describe_block(load.block)),
        )
        .note_at(
            format!("that frame becomes page {page} of {who} at"),
            self.cell(address).written_at,
        )
    }

    /// Why a page of code is empty, if it is.
    pub(super) fn missing_code(
        &self,
        machine: &Machine,
        entry: Entry,
        who: &str,
    ) -> Option<Finding> {
        let Entry { page, frame, address, .. } = entry;
        let it = self.code.frames.get(frame as usize).filter(|_| is_code(entry))?;
        let mapped_at = self.cell(address).written_at;
        let finding = match it.load {
            None if machine.peek(Mode::User, page * PAGE) == Some(Word::EMPTY) => Finding::new(
                mapped_at,
                format!("this maps page {page} of {who} to frame {frame}, which was never loaded"),
            ),
            Some(load) if is_blank(machine.disk().block(load.block)) => {
                self.wrong_block(entry, load, ", which is empty", who)
            }
            _ => return None,
        };
        Some(finding)
    }
}
