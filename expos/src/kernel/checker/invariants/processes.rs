//! The rules about processes, and about the devices and semaphores that they wait for.

use xsm_machine::{Machine, Word};

use super::Tables;
use crate::kernel::tables::{
    DISK_STATUS_TABLE, OPEN_FILE_TABLE, PAGE, PAGE_TABLES, PROCESS_TABLE, Process, SEMAPHORE_TABLE,
    TABLE_SIZE, TERMINAL_STATUS_TABLE,
};

const PARENT: i32 = 2;
const WAITS_FOR: i32 = 5;
const MODE: i32 = 9;
const RESOURCE_TABLE: i32 = 496;
/// The kinds of a resource table's entry.
pub(super) const FILE: i32 = 0;
const SEMAPHORE: i32 = 1;

impl<'a> Tables<'a> {
    pub(super) fn check_running_process(&mut self) {
        let Some(process) = Process::said_to_run(self.state) else { return };
        let mode = self.state.word(process.address_of(MODE));
        let is_in_use =
            process.page_table() == self.state.register(xsm_machine::Register::PTBR).number();
        // A kernel with no user areas has a process table of its own design.
        if mode.number() != 0 && is_in_use && process.user_area().is_some() {
            let fact = format!("{process} goes back to user mode with the mode flag {mode:?}");
            self.breaks(
                "the flag must be 0 again on every way out of the kernel",
                fact,
                [process.address_of(MODE)],
            );
        }
    }

    pub(super) fn check_processes(&mut self, machine: &Machine) {
        let has_wait = || self.checker.code.routine_in(24).is_some();
        let is_on_a_core = |process: Process| {
            machine.cores().any(|core| {
                Process::current(core.state).is_some_and(|it| it.pid() == process.pid())
            })
        };
        for process in Process::live(self.state) {
            let (state, pid) = (process.state_address(), process.pid());
            if process.is_running() && !process.is_daemon() && !is_on_a_core(process) {
                let rule =
                    "only the process that runs may be RUNNING; any other is never chosen again";
                self.breaks(rule, format!("{process} is RUNNING, and another runs"), [state]);
            }
            if self.is_stored(process.address_of(14))
                && process.page_table() != PAGE_TABLES + TABLE_SIZE * pid
            {
                let fact = format!("the page table of {process} is at {}", process.page_table());
                self.breaks(
                    "a process's page table is at PAGE_TABLE_BASE + 20 * PID",
                    fact,
                    [process.address_of(14)],
                );
            }
            let other = |offset| Process::new(self.state, self.number(process.address_of(offset)));
            let (parent, awaited) = (other(PARENT), other(WAITS_FOR));
            if let Some(parent) = parent.filter(|it| pid > 1 && it.has_ended() && has_wait()) {
                let fact = format!("the parent of {process} is still {parent}, which has ended");
                self.breaks(
                    "an orphan's parent is -1",
                    fact,
                    [process.address_of(PARENT), parent.state_address()],
                );
            }
            match process.named_state() {
                Some("WAIT_PROCESS") if let Some(awaited) = awaited.filter(|it| it.has_ended()) => {
                    let fact = format!("{process} still waits for {awaited}, which has ended");
                    self.breaks(
                        "the end of a process wakes those that wait for it",
                        fact,
                        [state, awaited.state_address()],
                    );
                }
                Some("WAIT_TERMINAL")
                    if self.is_stored(TERMINAL_STATUS_TABLE)
                        && self.number(TERMINAL_STATUS_TABLE) == 0 =>
                {
                    let fact = format!("{process} waits for the terminal, which is free");
                    self.breaks(
                        "releasing the terminal wakes all that wait for it",
                        fact,
                        [state, TERMINAL_STATUS_TABLE],
                    );
                }
                _ => {}
            }
        }
        if self.number(DISK_STATUS_TABLE) == 1 && !machine.is_disk_busy() {
            let fact = "the disk is marked busy, and no transfer is under way".into();
            self.breaks("the disk's handler marks it free", fact, [DISK_STATUS_TABLE]);
        }
        if self.number(TERMINAL_STATUS_TABLE) == 1 && !machine.is_console_busy() {
            let fact = "the terminal is marked busy, and nobody is using it".into();
            self.breaks("it is released after each word", fact, [TERMINAL_STATUS_TABLE]);
        }
    }

    /// The addresses of a process's descriptors.
    fn descriptors(process: Process) -> impl Iterator<Item = i32> {
        let table = process.user_area().map(|frame| frame * PAGE + RESOURCE_TABLE);
        table.into_iter().flat_map(|table| (table..table + 16).step_by(2))
    }

    /// The descriptors of the live processes that are not free, each with its address.
    pub(super) fn descriptors_in_use(&self) -> Vec<(Process<'a>, i32)> {
        let all = Process::live(self.state)
            .flat_map(|it| Tables::descriptors(it).map(move |at| (it, at)));
        all.filter(|&(_, at)| [FILE.into(), SEMAPHORE.into()].contains(&self.state.word(at)))
            .collect()
    }

    /// Those of them that name this entry of a table.
    pub(super) fn users_of(
        &self,
        all: &[(Process<'a>, i32)],
        kind: i32,
        index: i32,
    ) -> Vec<(Process<'a>, i32)> {
        let names_it = |at: i32| self.state.word(at + 1) == index.into() && self.number(at) == kind;
        all.iter().copied().filter(|it| names_it(it.1)).collect()
    }

    /// The words that say how many users something has. A process that has just ended may have been one.
    pub(super) fn evidence(&self, count: i32, users: &[(Process, i32)]) -> Vec<i32> {
        [count].into_iter().chain(users.iter().map(|it| it.1)).chain(self.last_ending()).collect()
    }

    /// The state of the process that has ended last, if one has since the last look.
    pub(super) fn last_ending(&self) -> Option<i32> {
        let states =
            (0..16).map(|pid| PROCESS_TABLE + 16 * pid + 4).filter(|&at| self.number(at) == 4);
        let may_end = ["Exit", "an exception", "Logout"]
            .iter()
            .any(|it| self.checker.invariants.causes.contains(it));
        states.max_by_key(|&at| self.checker.cell(at).written_in).filter(|_| may_end)
    }

    pub(super) fn check_resources(&mut self, all: &[(Process<'a>, i32)]) {
        // Login has no use for its table. An empty word is 0, which means an open file.
        let has_files = self.is_kept(OPEN_FILE_TABLE, 32, 4);
        for process in
            Process::live(self.state).filter(|it| has_files && it.pid() > 1 && !it.is_daemon())
        {
            if let Some(at) =
                Tables::descriptors(process).find(|&at| self.state.word(at) == Word::EMPTY)
            {
                let (rule, fact) = (
                    "a free descriptor is -1; an empty one counts as an open file, and is closed when the process ends",
                    format!("the resource table of {process} has never been set"),
                );
                // Fork copies the table, so this is said only of the first process.
                if self.checker.invariants.broken.iter().all(|it| it.0 != rule) {
                    self.breaks(rule, fact, [process.user_area_address(), at]);
                }
            }
        }
        if !self.is_kept(SEMAPHORE_TABLE + 1, 32, 4) {
            return;
        }
        let waiting =
            Process::live(self.state).filter(|it| it.named_state() == Some("WAIT_SEMAPHORE"));
        let waiting: Vec<_> = waiting.collect();
        for index in 0..32 {
            let (entry, users) =
                (SEMAPHORE_TABLE + 4 * index, self.users_of(all, SEMAPHORE, index));
            let (holder, count) = (self.number(entry), self.number(entry + 1));
            let waiter = waiting.iter().find(|it| self.number(it.address_of(WAITS_FOR)) == index);
            if count.max(0) != users.len() as i32 {
                let fact = format!(
                    "semaphore {index} has the count {count}, and {} for it",
                    descriptors(users.len())
                );
                self.breaks(
                    "a semaphore's count is the number of descriptors for it",
                    fact,
                    self.evidence(entry + 1, &users),
                );
            } else if count > 0 && holder != -1 && users.iter().all(|it| it.0.pid() != holder) {
                let fact = format!(
                    "semaphore {index} is locked by {holder}, which has no descriptor for it"
                );
                self.breaks(
                    "a semaphore is held by one of its users, or else its holder is -1",
                    fact,
                    [entry, entry + 1],
                );
            } else if let Some(waiter) = waiter.filter(|_| holder == -1) {
                let fact = format!("{waiter} waits for semaphore {index}, which is free");
                self.breaks(
                    "unlocking a semaphore wakes all that wait for it",
                    fact,
                    [waiter.state_address(), entry],
                );
            }
        }
    }
}

pub(super) fn descriptors(count: usize) -> String {
    match count {
        0 => "there is no descriptor".into(),
        1 => "there is 1 descriptor".into(),
        _ => format!("there are {count} descriptors"),
    }
}
