//! Judges each `ireturn`: a process must go on where it was, and with what it had.

use xsm_machine::{Machine, Mode, Register, SP, State, TransferKind, Word};

use super::flow::backed_up;
use super::origins::{How, NOWHERE, Site};
use super::visits::{Visit, is_on_both_cores, kept};
use super::{Checker, Finding, name_of};
use crate::abi;
use crate::kernel::tables::{Entry, PAGE, Process};

/// The entry point in the header of the running program.
fn entry_point(machine: &Machine) -> Option<i32> {
    let word = machine.peek(Mode::User, abi::HEADER + 1).filter(|it| !it.is_text())?;
    Some(word.number()).filter(|it| (abi::CODE..abi::STACK).contains(it))
}

impl Checker {
    pub(super) fn leave_kernel(&mut self, machine: &Machine) {
        let visit =
            self.visits.get_mut(&machine.register(Register::PTBR).number()).and_then(Option::take);
        let visit = visit.filter(|_| !is_on_both_cores(machine));
        if let Some(finding) = self.wrong_table(machine.state()) {
            return self.derail(finding);
        }
        let finding = visit.as_ref().and_then(|visit| self.wrong_return(machine, visit));
        if let Some(finding) = finding.or_else(|| self.wrong_start(machine)) {
            return self.report_once_on_track(|_| finding);
        }
        if let Some(visit) = &visit
            && visit.number == self.core.visit
            && machine.peek(Mode::User, machine.sp()) == Some(visit.back.into())
        {
            if let Some(call) = visit.call.filter(|_| machine.sp() == visit.top()) {
                self.end_system_call(machine, visit, call);
            }
            // The process goes on as it should, so the kernel has found its way again.
            self.derailed_at = None;
        }
        self.check_tables(machine);
    }

    /// The visit for which the machine has pushed the word at a physical address.
    fn way_back_at(&self, state: State, address: i32) -> Option<u32> {
        let origin = self.cell(address).origin;
        origin.kind.is_way_back(state.word(address)).then_some(origin.visit)
    }

    fn wrong_return(&self, machine: &Machine, visit: &Visit) -> Option<Finding> {
        let (state, top) = (machine.state(), machine.locate(Mode::User, machine.sp()));
        let is_way_back =
            |at: Option<i32>| at.and_then(|at| self.way_back_at(state, at)) == Some(visit.number);
        let changed =
            || self.changed_sp(state, visit).or_else(|| self.changed_register(state, visit));
        match visit.entry.kind {
            // Nothing is pushed for an exception, so it is told by where the process goes on.
            TransferKind::Exception if self.core.visit != visit.number => None,
            TransferKind::Exception if state.number(top?) != visit.back => None,
            TransferKind::Exception => changed().or_else(|| self.unmended(state, visit)),
            TransferKind::Int(_) if is_way_back(top) => self.changed_sp(state, visit),
            _ if is_way_back(top) => changed(),
            // Exec starts the process afresh, with whatever entry point the file has.
            TransferKind::Int(9) if top.is_some() => None,
            _ if top.is_some_and(|top| self.is_new_start(machine, top, visit)) => None,
            _ if is_way_back(machine.locate(Mode::User, visit.top())) => {
                self.changed_sp(state, visit)
            }
            _ => None,
        }
    }

    /// Whether the kernel starts the process afresh, or another in its place, or sends it elsewhere.
    fn is_new_start(&self, machine: &Machine, top: i32, visit: &Visit) -> bool {
        let (state, cell) = (machine.state(), self.cell(top));
        let is_start = state.number(top) == entry_point(machine).unwrap_or(abi::CODE)
            || self.way_back_at(state, top).is_some();
        let may_start = self.core.visit != visit.number || cell.written_in == self.core.visit;
        let is_diverted = cell.written_in == self.core.visit && machine.sp() > visit.top();
        cell.how == How::Store && ((is_start && may_start) || is_diverted)
    }

    /// An `ireturn` to a word that neither the machine has pushed nor the kernel can have meant.
    fn wrong_start(&self, machine: &Machine) -> Option<Finding> {
        let (state, sp, table) =
            (machine.state(), machine.sp(), machine.register(Register::PTBR).number());
        let top = machine.locate(Mode::User, sp)?;
        let (word, cell) = (state.word(top), self.cell(top));
        // The kernel has copied the entry point from a header that is not there.
        if word == Word::EMPTY
            && cell.how == How::Store
            && machine.peek(Mode::User, abi::HEADER) == Some(word)
        {
            let who = name_of(state, table);
            let finding =
                self.missing_code(machine, Entry::of(state, table, abi::HEADER / PAGE), &who);
            return finding.map(|it| it.note(format!("so {who} has no entry point")));
        }
        let is_code = [abi::LIBRARY..abi::HEAP, abi::CODE..abi::STACK]
            .iter()
            .any(|it| it.contains(&word.number()));
        let is_eip = machine.last_exception().is_some_and(|it| word == it.ip.into());
        if self.way_back_at(state, top).is_some()
            || is_eip
            || (is_code && word.number() != abi::LIBRARY)
        {
            return None;
        }
        let (entry, who) = (entry_point(machine)?, name_of(state, table));
        let starts = format!("so {who} goes on at {word:?}; its entry point is {entry}");
        let holds_entry = |&at: &i32| machine.peek(Mode::User, at) == Some(entry.into());
        let set_at = self.core.registers[SP.index()].written_at;
        Some(match [sp - 1, sp + 1].into_iter().find(holds_entry) {
            Some(at) if set_at != NOWHERE => {
                let finding = Finding::new(
                    set_at,
                    format!("this sets SP to {sp}, but the entry point is at {at}"),
                );
                self.with_sp_inputs(finding.note(starts))
            }
            _ if cell.how == How::Store
                && word != Word::EMPTY
                && (cell.written_in == self.core.visit || sp == abi::STACK) =>
            {
                Finding::new(
                    cell.written_at,
                    format!("this puts {word:?} where `ireturn` takes its address from"),
                )
                .note(starts)
            }
            _ => Finding::new(
                self.core.site,
                format!("this finds no address to go on at, with SP = {sp}"),
            )
            .note(starts)
            .note_at("SP was last set at", set_at)
            .help(
                "the top of the process's stack must hold its entry point, or its return address",
            ),
        })
    }

    /// A page fault that will come again at once.
    fn unmended(&self, state: State, visit: &Visit) -> Option<Finding> {
        let table = state.register(Register::PTBR).number();
        let entry = Entry::of(state, table, visit.missing? / PAGE);
        let (flags, who) = (self.cell(entry.address.wrapping_add(1)), name_of(state, table));
        let again = format!("so {who} has the same page fault again");
        match flags.written_in.cmp(&visit.number) {
            _ if entry.is_valid() => None,
            std::cmp::Ordering::Equal => {
                let message = format!(
                    "this leaves page {} invalid, with the flags {:?}",
                    entry.page, entry.flags
                );
                Some(
                    Finding::new(flags.written_at, message)
                        .note(again)
                        .help("the second flag says that a page is valid"),
                )
            }
            std::cmp::Ordering::Less if visit.number == self.entries => Some(
                Finding::new(
                    self.core.site,
                    format!("this returns while page {} is still invalid", entry.page),
                )
                .note(again),
            ),
            // It may have been swapped out again during a wait.
            _ => None,
        }
    }

    fn changed_sp(&self, state: State, visit: &Visit) -> Option<Finding> {
        let (sp, slot) = (state.register(SP).number(), self.core.registers[SP.index()]);
        if sp == visit.top() {
            return None;
        }
        let table = state.register(Register::PTBR).number();
        let (who, cause) = (name_of(state, table), visit.cause());
        if Process::current(state).and_then(Process::user_area) == Some(sp.wrapping_add(1) / PAGE) {
            let finding =
                Finding::new(self.core.site, "this returns to the process with the kernel's SP");
            return Some(
                finding
                    .note_at("SP was last set at", slot.written_at)
                    .help("first set SP to what it was on entry"),
            );
        }
        let site = if slot.written_at == NOWHERE { self.core.site } else { slot.written_at };
        let finding = Finding::new(site, format!("after {cause}, {who} goes on with another SP"))
            .note(format!("SP is {sp} at `ireturn`, and the return address is at {}", visit.top()))
            .note_at("that value comes from", slot.origin.site)
            .note_at("the kernel was entered at", visit.entry.to);
        Some(self.with_sp_inputs(finding))
    }

    /// The handlers find a process by the current PID, and the machine by PTBR.
    fn wrong_table(&self, state: State) -> Option<Finding> {
        let (meant, pid) =
            (Process::said_to_run(state)?, self.cell(Process::current_pid_address(state)));
        let table = state.register(Register::PTBR).number();
        if meant.page_table() == table || !meant.is_live() || pid.how != How::Store {
            return None;
        }
        let actual = Process::current(state).filter(|it| it.is_live())?;
        let table_set_at = self.core.registers[Register::PTBR.index()].written_at;
        let site = match (meant.is_running(), actual.is_running()) {
            (true, false) => table_set_at,
            (false, true) => pid.written_at,
            _ => self.core.site,
        };
        let message = format!("{actual} goes on while the current PID is {}", meant.pid());
        let finding = Finding::new(site, message)
            .note_at("PTBR was last set at", table_set_at)
            .note_at("the current PID was last set at", pid.written_at)
            .note_at("the `ireturn` is at", self.core.site);
        Some(finding.help("the scheduler must set both for the process that it chooses"))
    }

    /// Adds who has written the words that SP was last worked out from.
    pub(super) fn with_sp_inputs(&self, mut finding: Finding) -> Finding {
        let set_at = self.core.registers[SP.index()].written_at;
        let is_near = |&(site, address): &(i32, i32)| {
            (set_at - 16..=set_at).contains(&site) && !Process::CURRENT_PIDS.contains(&address)
        };
        for (_, address) in self.latest_reads().filter(is_near) {
            let text = format!("SP is worked out from the word at {address}, which was written at");
            finding = finding.note_at(text, self.cell(address).written_at);
        }
        finding
    }

    fn changed_register(&self, state: State, visit: &Visit) -> Option<Finding> {
        let changed = kept()
            .into_iter()
            .enumerate()
            .filter(|&(index, it)| state.register(it) != visit.registers[index]);
        let (index, register) =
            changed.min_by_key(|&(index, _)| visit.lost[index].unwrap_or(NOWHERE))?;
        let (before, now) = (visit.registers[index], state.register(register));
        let who = name_of(state, state.register(Register::PTBR).number());
        let effect = format!(
            "after {}, {who} goes on with {register} = {now:?}; it had {before:?}",
            visit.cause()
        );
        let written_at = self.core.registers[register.index()].written_at;
        let mut finding = match (visit.lost[index], visit.saved, self.core.restored) {
            (Some(write), None, Some((restore, _))) => Finding::new(
                write,
                format!("this changes {register}, and no `backup` has saved it"),
            )
            .note_at("there is a `restore` at", restore)
            .help("put `backup;` straight after the switch to the kernel stack"),
            (Some(write), Some((backup, _)), _) => {
                Finding::new(write, format!("this changes {register} before `backup` has saved it"))
                    .note_at("the `backup` is at", backup)
                    .help("name no register before `backup;`")
            }
            (Some(write), None, None) => {
                Finding::new(write, format!("this changes {register}, and nothing has saved it"))
                    .help("put `backup;` before it, and `restore;` before `ireturn;`")
            }
            (None, Some((backup, _)), None) => {
                Finding::new(self.core.site, "this returns to the process without a `restore`")
                    .note_at("the `backup` is at", backup)
                    .help("put `restore;` before SP is set to the process's")
            }
            (None, Some(saved), Some(restored)) if restored.0 == written_at => {
                match Process::current(state).and_then(Process::user_area) {
                    Some(frame) if saved.1 / PAGE != frame && restored.1 / PAGE == frame => {
                        Finding::new(
                            visit.stack_set_at,
                            format!(
                                "this puts the kernel stack in frame {}, not in the user area page",
                                saved.1 / PAGE
                            ),
                        )
                        .note_at(format!("so `restore` looks in frame {frame}, at"), restored.0)
                    }
                    _ => self.wrong_restore(register, saved, restored),
                }
            }
            _ => {
                let site = if written_at == NOWHERE { self.core.site } else { written_at };
                Finding::new(site, format!("this changes {register}, and nothing puts it back"))
                    .help("name no register between `restore;` and `ireturn;`")
            }
        };
        finding.notes.insert(0, (effect, None));
        Some(finding)
    }

    /// Each pair is an instruction, and SP while the registers are on the stack.
    fn wrong_restore(
        &self,
        register: Register,
        saved: (Site, i32),
        restored: (Site, i32),
    ) -> Finding {
        let ((backup, top), (restore, sp)) = (saved, restored);
        let offset = backed_up().iter().position(|&it| it == register).unwrap_or(0) as i32 - 20;
        let (copy, on_top) = (self.cell(top.wrapping_add(offset)), self.cell(sp));
        match on_top.how {
            _ if sp == top && copy.how != How::Disk => Finding::new(
                copy.written_at,
                format!("this overwrites the {register} that `backup` has saved"),
            )
            .note_at("that `backup` is at", backup)
            .note(format!("its copy was at address {}", top + offset))
            .help("each process needs a kernel stack of its own"),
            How::Push(_)
                if (1..21).contains(&sp.wrapping_sub(top))
                    && on_top.written_in == self.core.visit =>
            {
                match on_top.uncovered_by {
                    NOWHERE => Finding::new(on_top.written_at, "nothing pops what this pushes"),
                    pop => Finding::new(pop, "this pops fewer words than were pushed"),
                }
                .note_at("so other words than `backup`'s are on top at", restore)
            }
            _ => Finding::new(restore, "this does not pop what `backup` has pushed")
                .note_at(format!("SP is {sp}, and was {top} after the `backup` at"), backup)
                .note_at("SP was last set at", self.core.sp_set_at),
        }
    }
}
