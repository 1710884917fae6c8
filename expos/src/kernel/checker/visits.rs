//! A process's visits to the kernel: whose stack a handler uses, and what the process gets back.

use std::collections::BTreeMap;

use xsm_machine::{BP, Cause, Machine, Mode, Register, SP, State, Transfer, TransferKind, Word};

use super::calls::NAMED;
use super::flow::backed_up;
use super::origins::{Cell, How, Kind, NOWHERE, Origin, Site, Slot};
use super::{Checker, Finding, name_of};
use crate::kernel::tables::{Entry, PAGE, Process};

#[derive(Clone, Default)]
pub(super) struct Visits {
    /// By the process's page table.
    open: BTreeMap<i32, Visit>,
    /// The page table at the latest entry.
    latest: i32,
    /// The last `restore` of the running visit, and SP before it.
    pub(super) restored: Option<(Site, i32)>,
    /// The last write to SP before that.
    sp_set_at: Site,
}

/// One entry into the kernel that has not returned.
#[derive(Clone)]
struct Visit {
    number: u32,
    entry: Transfer,
    /// Where the process is to go on.
    back: i32,
    registers: [Word; KEPT],
    /// The first write to each register of which there was no copy.
    lost: [Option<Site>; KEPT],
    /// Its `backup`, and SP after it.
    saved: Option<(Site, i32)>,
}

/// BP and R0 to R15. A kernel in SPL computes in the others before it can save them.
const KEPT: usize = NAMED as usize + 1;

fn kept() -> [Register; KEPT] {
    std::array::from_fn(|index| if index < NAMED.into() { Register::r(index as u8) } else { BP })
}

impl Visit {
    fn cause(&self) -> String {
        match self.entry.kind {
            TransferKind::Timer => "a timer interrupt".into(),
            TransferKind::Disk => "a disk interrupt".into(),
            TransferKind::Console => "a console interrupt".into(),
            TransferKind::Int(number) => format!("INT {number}"),
            _ => "a page fault".into(),
        }
    }

    /// SP when the way back is on top of the stack.
    fn top(&self) -> i32 {
        self.entry.sp.wrapping_add(1)
    }
}

impl Checker {
    pub(super) fn enter_kernel(&mut self, machine: &Machine, entry: Transfer) {
        self.entries = self.entries.wrapping_add(1);
        (self.visit, self.site) = (self.entries, NOWHERE);
        let origin = |kind| Origin { kind, site: NOWHERE, visit: self.entries };
        for register in backed_up() {
            self.registers[register.index()] =
                Slot { origin: origin(Kind::Register), ..Slot::UNSET };
        }
        self.registers[SP.index()] = Slot { origin: origin(Kind::UserSp), ..Slot::UNSET };
        let mut back = entry.from;
        if entry.kind != TransferKind::Exception
            && let Some(top) = machine.locate(Mode::User, machine.sp())
        {
            back = machine.state().number(top);
            let origin = origin(Kind::WayBack);
            self.memory[top as usize] =
                Cell { origin, how: How::Interrupt, written_in: self.visit, ..Cell::UNSET };
        }
        let table = machine.register(Register::PTBR).number();
        (self.visits.latest, self.visits.restored) = (table, None);
        let registers = kept().map(|it| machine.register(it));
        let visit =
            Visit { number: self.visit, entry, back, registers, lost: [None; KEPT], saved: None };
        let is_page_fault =
            machine.last_exception().is_some_and(|it| matches!(it.cause, Cause::PageFault(_)));
        match entry.kind != TransferKind::Exception || is_page_fault {
            true => self.visits.open.insert(table, visit),
            false => self.visits.open.remove(&table),
        };
    }

    /// The latest visit, if the running code still serves it.
    fn fresh_visit(&mut self) -> Option<&mut Visit> {
        self.visits.open.get_mut(&self.visits.latest).filter(|it| it.number == self.visit)
    }

    #[inline(never)]
    pub(super) fn lose_register(&mut self, register: Register) {
        let site = self.site;
        if let Some(index) = kept().iter().position(|&it| it == register)
            && let Some(visit) = self.fresh_visit()
        {
            visit.lost[index].get_or_insert(site);
        }
    }

    pub(super) fn backup(&mut self, state: State) {
        self.push(state, &backed_up());
        let saved = (self.site, state.register(SP).number().wrapping_add(21));
        if let Some(visit) = self.fresh_visit() {
            visit.saved.get_or_insert(saved);
        }
    }

    pub(super) fn restore(&mut self, state: State) {
        let top = self.stack_top(state);
        for (offset, register) in (-20..).zip(backed_up()) {
            let origin = self.cell(top.wrapping_add(offset)).origin;
            self.registers[register.index()] =
                Slot { origin, written_at: self.site, is_read: true };
        }
        self.visits.restored = Some((self.site, top));
        self.visits.sp_set_at = self.registers[SP.index()].written_at;
    }

    /// Whether the process has this address, and it is not the physical one too.
    pub(super) fn is_logical(&self, state: State, address: i32) -> bool {
        let page = address.div_euclid(PAGE);
        let entry = Entry::of(state, state.register(Register::PTBR).number(), page);
        (0..state.register(Register::PTLR).number()).contains(&page)
            && entry.is_valid()
            && entry.frame != page
    }

    #[cold]
    pub(super) fn use_users_stack(&mut self, state: State) {
        let (sp, slot) = (state.register(SP).number(), &mut self.registers[SP.index()]);
        let set_at = slot.written_at;
        slot.origin.kind = Kind::Plain;
        if !self.is_logical(state, sp) {
            return;
        }
        let help = match set_at {
            NOWHERE => {
                "first save SP, and set it to the kernel stack: `SP = user area page * 512 - 1`"
            }
            _ => "give the process's SP back last, just before `ireturn`",
        };
        self.report(
            Finding::new(
                self.site,
                "this uses the process's stack as if its SP were a physical address",
            )
            .note(format!("SP is {sp}, and the kernel's addresses are not translated"))
            .note_at("SP was set to the process's at", set_at)
            .help(help),
        );
        self.is_derailed = true;
    }

    pub(super) fn leave_kernel(&mut self, machine: &Machine) {
        let (state, sp) = (machine.state(), machine.sp());
        let table = state.register(Register::PTBR).number();
        let (Some(visit), Some(top)) =
            (self.visits.open.remove(&table), machine.locate(Mode::User, sp))
        else {
            return;
        };
        let is_way_back = |address: i32| {
            let origin = self.cell(address).origin;
            (origin.kind, origin.visit, state.number(address))
                == (Kind::WayBack, visit.number, visit.back)
        };
        let finding = match visit.entry.kind {
            // Nothing is pushed for an exception, so it is told by where the process goes on.
            TransferKind::Exception
                if state.number(top) == visit.back && self.visit == visit.number =>
            {
                self.changed_sp(state, &visit).or_else(|| self.changed_register(state, &visit))
            }
            TransferKind::Exception => None,
            TransferKind::Int(_) if is_way_back(top) => self.changed_sp(state, &visit),
            _ if is_way_back(top) => {
                self.changed_sp(state, &visit).or_else(|| self.changed_register(state, &visit))
            }
            // The kernel has made a new start for the process, or for another in its place.
            _ if self.is_prepared(top, &visit) => None,
            _ if machine.locate(Mode::User, visit.top()).is_some_and(is_way_back) => {
                self.changed_sp(state, &visit)
            }
            _ => None,
        };
        if let Some(finding) = finding {
            self.report_once_on_track(|_| finding);
        }
    }

    /// Whether the kernel has stored this word for an `ireturn`. No result of a call is one.
    fn is_prepared(&self, address: i32, visit: &Visit) -> bool {
        let cell = self.cell(address);
        let is_result =
            self.visit == visit.number && matches!(visit.entry.kind, TransferKind::Int(_));
        match cell.how {
            How::Store => !is_result || cell.origin.kind == Kind::UserWord || address % PAGE == 0,
            how => how == How::Disk,
        }
    }

    fn changed_sp(&self, state: State, visit: &Visit) -> Option<Finding> {
        let (sp, slot) = (state.register(SP).number(), self.registers[SP.index()]);
        if sp == visit.top() {
            return None;
        }
        let table = state.register(Register::PTBR).number();
        let (who, cause) = (name_of(state, table), visit.cause());
        let site = if slot.written_at == NOWHERE { self.site } else { slot.written_at };
        let finding = Finding::new(site, format!("after {cause}, {who} goes on with another SP"))
            .note(format!("SP is {sp} at `ireturn`, and the return address is at {}", visit.top()))
            .note_at("that value comes from", slot.origin.site);
        Some(
            self.wrong_table(state, finding.clone())
                .unwrap_or_else(|| self.with_sp_inputs(finding)),
        )
    }

    /// Another explanation for a process that gets what is not its own.
    fn wrong_table(&self, state: State, symptom: Finding) -> Option<Finding> {
        let (meant, actual) = (Process::said_to_run(state)?, Process::current(state)?);
        if !meant.is_live() || meant.page_table() == actual.page_table() {
            return None;
        }
        let message = format!(
            "this returns to {actual}'s page table, but the current PID is {}",
            meant.pid()
        );
        let finding = Finding::new(self.site, message)
            .note(format!("so {}", symptom.message))
            .note_at("PTBR was last set at", self.registers[Register::PTBR.index()].written_at)
            .note_at("the current PID was last set at", self.cell(Process::CURRENT_PID).written_at);
        Some(finding.help("the scheduler must set both for the process that it chooses"))
    }

    /// Adds who has written the words that SP was last worked out from.
    pub(super) fn with_sp_inputs(&self, mut finding: Finding) -> Finding {
        let set_at = i32::from(self.registers[SP.index()].written_at);
        let is_near = |&(site, address): &(i32, i32)| {
            (set_at - 16..=set_at).contains(&site) && address != Process::CURRENT_PID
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
        let written_at = self.registers[register.index()].written_at;
        let finding = match (visit.lost[index], visit.saved, self.visits.restored) {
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
                Finding::new(self.site, "this returns to the process without a `restore`")
                    .note_at("the `backup` is at", backup)
                    .help("put `restore;` before SP is set to the process's")
            }
            (None, Some(saved), Some(restored)) if restored.0 == written_at => {
                self.wrong_restore(register, saved, restored)
            }
            _ => {
                let site = if written_at == NOWHERE { self.site } else { written_at };
                Finding::new(site, format!("this changes {register}, and nothing puts it back"))
                    .help("name no register between `restore;` and `ireturn;`")
            }
        };
        let mut finding = finding;
        finding.notes.insert(0, (effect.clone(), None));
        Some(self.wrong_table(state, Finding::new(self.site, effect)).unwrap_or(finding))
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
                if (1..21).contains(&sp.wrapping_sub(top)) && on_top.written_in == self.visit =>
            {
                match on_top.uncovered_by {
                    NOWHERE => Finding::new(on_top.written_at, "nothing pops what this pushes"),
                    pop => Finding::new(pop, "this pops fewer words than were pushed"),
                }
                .note_at("so other words than `backup`'s are on top at", restore)
            }
            _ => Finding::new(restore, "this does not pop what `backup` has pushed")
                .note_at(format!("SP is {sp}, and was {top} after the `backup` at"), backup)
                .note_at("SP was last set at", self.visits.sp_set_at),
        }
    }
}
