//! What the design's tables must say whenever no process is half way through changing them.
//!
//! They are looked at when the kernel returns to user mode. A rule applies only if this kernel has
//! written the table that it is about, since each stage of the roadmap keeps only some of them.

mod files;
mod memory;
mod processes;

use std::collections::BTreeSet;
use std::ops::Range;

use xsm_machine::{Machine, Mode, State, TransferKind};

use super::origins::{How, NOWHERE};
use super::{Checker, Finding, SystemCall};
use crate::kernel::tables::{
    BUFFER_TABLE, DISK_FREE_LIST, DISK_MAP_TABLE, DISK_STATUS_TABLE, FILE_STATUS_TABLE,
    INODE_TABLE, MEMORY_FREE_LIST, OPEN_FILE_TABLE, PAGE, PAGE_TABLES, Process, ROOT_FILE,
    SEMAPHORE_TABLE, SYSTEM_STATUS_TABLE, describe_word,
};

const PAGING_STATUS: i32 = SYSTEM_STATUS_TABLE + 5;
/// The calls that neither take nor give back a frame or a descriptor.
const HARMLESS: [&str; 9] =
    ["Read", "Write", "Seek", "Getpid", "Getppid", "Wait", "Signal", "SemLock", "SemUnLock"];
const MEMORY_WORDS: [Range<i32>; 5] = [
    MEMORY_FREE_LIST..FILE_STATUS_TABLE,
    SYSTEM_STATUS_TABLE + 2..PAGING_STATUS,
    PAGE_TABLES..BUFFER_TABLE,
    DISK_MAP_TABLE..INODE_TABLE,
    DISK_FREE_LIST + 256..ROOT_FILE,
];
const FILE_WORDS: [Range<i32>; 5] = [
    OPEN_FILE_TABLE..SEMAPHORE_TABLE,
    FILE_STATUS_TABLE..DISK_STATUS_TABLE,
    BUFFER_TABLE..DISK_MAP_TABLE,
    INODE_TABLE..DISK_FREE_LIST + 256,
    ROOT_FILE..ROOT_FILE + PAGE,
];

#[derive(Clone, Default)]
pub(super) struct Invariants {
    /// Whether more has happened since the last look than a switch of processes.
    has_changed: bool,
    /// Whether the rules about memory, and those about files, can have been broken since then. A look at them is slow.
    has_changed_memory: bool,
    has_changed_files: bool,
    /// What the kernel has been entered for since then.
    causes: BTreeSet<&'static str>,
    /// Whether Logout or Shutdown has killed processes, which the design does not count properly.
    has_killed: bool,
    /// Each rule and first word that was broken at the last look. It is not reported again.
    broken: BTreeSet<(&'static str, i32)>,
}

impl Invariants {
    #[inline]
    pub(super) fn note_store(&mut self, address: i32) {
        if address >= OPEN_FILE_TABLE && !Process::CURRENT_PIDS.contains(&address) {
            self.has_changed = true;
            self.has_changed_memory |= MEMORY_WORDS.iter().any(|it| it.contains(&address));
            self.has_changed_files |= FILE_WORDS.iter().any(|it| it.contains(&address));
        }
    }

    pub(super) fn enter(&mut self, kind: TransferKind, call: Option<SystemCall>) {
        let cause =
            call.map(|it| it.name).or((kind == TransferKind::Exception).then_some("an exception"));
        self.has_changed |= cause.is_some();
        // Such a call can break a rule by a store that it leaves out.
        let may_change_all = cause.is_some_and(|it| !HARMLESS.contains(&it));
        self.has_changed_memory |= may_change_all;
        self.has_changed_files |= may_change_all;
        self.has_killed |= matches!(cause, Some("Logout" | "Shutdown"));
        self.causes.extend(cause);
    }
}

/// A rule that does not hold.
struct Broken {
    rule: &'static str,
    /// What is so instead.
    fact: String,
    /// The words that disagree.
    words: Vec<i32>,
}

/// The tables, with what is known of who has written them.
struct Tables<'a> {
    checker: &'a Checker,
    state: State<'a>,
    broken: Vec<Broken>,
}

impl Tables<'_> {
    fn number(&self, address: i32) -> i32 {
        self.state.number(address)
    }

    fn is_stored(&self, address: i32) -> bool {
        self.checker.cell(address).how == How::Store
    }

    /// Whether the kernel has filled in one word of a table's first and last entries, as a loop at boot does.
    fn is_kept(&self, first: i32, entries: i32, size: i32) -> bool {
        self.is_stored(first) && self.is_stored(first + (entries - 1) * size)
    }

    fn breaks(&mut self, rule: &'static str, fact: String, words: impl IntoIterator<Item = i32>) {
        self.broken.push(Broken { rule, fact, words: words.into_iter().collect() });
    }
}

impl Checker {
    /// At an `ireturn` that is right in itself.
    pub(super) fn check_tables(&mut self, machine: &Machine) {
        let mut tables = Tables { checker: self, state: machine.state(), broken: Vec::new() };
        tables.check_running_process();
        let is_full_look = self.invariants.has_changed && self.is_at_rest(machine);
        if is_full_look {
            tables.check_processes(machine);
            if self.invariants.has_changed_memory {
                tables.check_memory();
            }
            let descriptors = tables.descriptors_in_use();
            tables.check_resources(&descriptors);
            if self.invariants.has_changed_files {
                tables.check_files(&descriptors);
            }
        }
        let broken = tables.broken;
        // One mistake often breaks a rule for several entries.
        let is_new = |it: &&Broken| !self.invariants.broken.contains(&(it.rule, it.words[0]));
        let mut rules = BTreeSet::new();
        let new = broken.iter().filter(is_new).filter(|it| rules.insert(it.rule));
        for finding in new.map(|it| self.describe(it)).collect::<Vec<_>>() {
            self.report_once_on_track(|_| finding);
        }
        self.invariants.broken.extend(broken.iter().map(|it| (it.rule, it.words[0])));
        if is_full_look {
            let it = &mut self.invariants;
            (it.has_changed, it.has_changed_memory, it.has_changed_files) = (false, false, false);
            it.causes.clear();
        }
    }

    fn is_at_rest(&self, machine: &Machine) -> bool {
        let is_busy = |process: Process| {
            self.visits.get(&process.page_table()).and_then(Option::as_ref).is_some_and(|visit| {
                match visit.entry.kind {
                    // That visit was of an earlier process with this PID.
                    _ if process.named_state() == Some("CREATED") => false,
                    TransferKind::Timer | TransferKind::Disk | TransferKind::Console => false,
                    _ => !visit.call.is_some_and(|call| call.only_waits()),
                }
            })
        };
        let is_in_kernel =
            |core: xsm_machine::CoreView| core.is_running && core.mode == Mode::Kernel;
        machine.cores().filter(|&core| is_in_kernel(core)).count() == 1
            && machine.state().number(PAGING_STATUS) == 0
            && !Process::live(machine.state()).any(is_busy)
    }

    /// The latest store is named. If a store is missing instead, that one is its nearest neighbour.
    fn describe(&self, broken: &Broken) -> Finding {
        let stored =
            broken.words.iter().map(|&at| (at, self.cell(at))).filter(|it| it.1.how == How::Store);
        let mut stored: Vec<_> = stored.collect();
        stored.sort_by_key(|(_, cell)| std::cmp::Reverse(cell.written_in));
        let site = stored.first().map_or(self.core.site, |(_, cell)| cell.written_at);
        let mut finding = Finding::new(site, &broken.fact).note(broken.rule);
        finding = match Vec::from_iter(self.invariants.causes.iter().copied())[..] {
            _ if self.entries == 0 => {
                finding.note("it is so from the start, when the first process runs")
            }
            [] => finding,
            ref causes => finding.note(format!("it has become so during {}", causes.join(" or "))),
        };
        for (index, (address, cell)) in stored.iter().enumerate().take(4) {
            let word = describe_word(*address);
            finding = match index {
                0 => finding.note(format!("this line has last written {word}")),
                _ => finding.note_at(format!("{word} was last written at"), cell.written_at),
            };
        }
        if let Some(&unset) = broken.words.iter().find(|&&at| self.cell(at).written_at == NOWHERE) {
            finding = finding.note(format!("nothing has ever written {}", describe_word(unset)));
        }
        finding
    }
}
