//! A process's visits to the kernel: what it comes with, and whose stack the handler uses.

use xsm_machine::{
    BP, Cause, CoreView, Fault, Machine, Mode, Register, SP, State, Transfer, TransferKind, Word,
};

use super::calls::NAMED;
use super::flow::backed_up;
use super::origins::{Cell, How, Kind, NOWHERE, Origin, Site, Slot};
use super::{Checker, Finding, SystemCall};
use crate::kernel::tables::{Entry, PAGE, Process};

/// One entry into the kernel that has not returned.
#[derive(Clone)]
pub(super) struct Visit {
    pub(super) number: u32,
    pub(super) entry: Transfer,
    pub(super) call: Option<SystemCall>,
    /// Where the process is to go on.
    pub(super) back: i32,
    /// For a page fault, the address.
    pub(super) missing: Option<i32>,
    pub(super) registers: [Word; KEPT],
    /// The first write to each register of which there was no copy.
    pub(super) lost: [Option<Site>; KEPT],
    /// Its `backup`, and SP after it.
    pub(super) saved: Option<(Site, i32)>,
    /// The last write to SP before that.
    pub(super) stack_set_at: Site,
}

/// BP and R0 to R15. A kernel in SPL computes in the others before it can save them.
const KEPT: usize = NAMED as usize + 1;

pub(super) fn kept() -> [Register; KEPT] {
    std::array::from_fn(|index| if index < NAMED.into() { Register::r(index as u8) } else { BP })
}

/// Visits are told apart by their page tables, which fails while two cores use one.
pub(super) fn is_on_both_cores(machine: &Machine) -> bool {
    let has_table = |core: &CoreView| {
        core.is_running && core.state.register(Register::PTBR) == machine.register(Register::PTBR)
    };
    machine.hardware().has_two_cores() && machine.cores().filter(has_table).count() == 2
}

impl Visit {
    pub(super) fn cause(&self) -> String {
        match self.entry.kind {
            TransferKind::Timer => "a timer interrupt".into(),
            TransferKind::Disk => "a disk interrupt".into(),
            TransferKind::Console => "a console interrupt".into(),
            TransferKind::Int(number) => format!("INT {number}"),
            _ => "a page fault".into(),
        }
    }

    /// SP when the way back is on top of the stack.
    pub(super) fn top(&self) -> i32 {
        self.entry.sp.wrapping_add(1)
    }
}

impl Checker {
    pub(super) fn enter_kernel(&mut self, machine: &Machine, entry: Transfer) {
        self.entries = self.entries.wrapping_add(1);
        (self.core.visit, self.core.site) = (self.entries, NOWHERE);
        let origin = |kind| Origin { kind, site: NOWHERE, visit: self.entries };
        for register in backed_up() {
            self.core.registers[register.index()] =
                Slot { origin: origin(Kind::Register), ..Slot::UNSET };
        }
        self.core.registers[SP.index()] = Slot { origin: origin(Kind::UserSp), ..Slot::UNSET };
        if let Some(races) = &mut self.races {
            races.enter_kernel(self.core.number);
        }
        let mut back = entry.from;
        if entry.kind != TransferKind::Exception
            && let Some(top) = machine.locate(Mode::User, machine.sp())
        {
            back = machine.state().number(top);
            let origin = origin(Kind::WayBack(back as u16));
            self.memory[top as usize] =
                Cell { origin, how: How::Interrupt, written_in: self.core.visit, ..Cell::UNSET };
        }
        let table = machine.register(Register::PTBR).number();
        (self.core.latest, self.core.restored) = (table, None);
        let registers = kept().map(|it| machine.register(it));
        let missing =
            match machine.last_exception().filter(|_| entry.kind == TransferKind::Exception) {
                Some(&Fault { cause: Cause::PageFault(address), .. }) => Some(address),
                _ => None,
            };
        let (number, lost) = (self.core.visit, [None; KEPT]);
        let call = match entry.kind {
            TransferKind::Int(interrupt) => SystemCall::entering(self, machine, interrupt.into()),
            _ => None,
        };
        self.system_calls.iter_mut().for_each(|calls| calls.extend(call));
        self.invariants.enter(entry.kind, call);
        let visit = Visit {
            number,
            entry,
            call,
            back,
            missing,
            registers,
            lost,
            saved: None,
            stack_set_at: NOWHERE,
        };
        // After any other exception the process is ended.
        let comes_back = entry.kind != TransferKind::Exception || missing.is_some();
        *self.visits.entry(table).or_default() =
            (comes_back && !is_on_both_cores(machine)).then_some(visit);
    }

    /// The latest visit, if the running code still serves it.
    fn fresh_visit(&mut self) -> Option<&mut Visit> {
        self.visits.get_mut(&self.core.latest)?.as_mut().filter(|it| it.number == self.core.visit)
    }

    #[inline(never)]
    pub(super) fn lose_register(&mut self, register: Register) {
        let site = self.core.site;
        if let Some(index) = kept().iter().position(|&it| it == register)
            && let Some(visit) = self.fresh_visit()
        {
            visit.lost[index].get_or_insert(site);
        }
    }

    pub(super) fn backup(&mut self, state: State) {
        self.check_whose_stack(state);
        self.push(state, &backed_up());
        let saved = (self.core.site, state.register(SP).number().wrapping_add(21));
        let set_at = self.core.registers[SP.index()].written_at;
        if let Some(visit) = self.fresh_visit().filter(|it| it.saved.is_none()) {
            (visit.saved, visit.stack_set_at) = (Some(saved), set_at);
        }
    }

    /// For the first `backup` or call after SP has been set: is the stack another process's too?
    pub(super) fn check_whose_stack(&mut self, state: State) {
        let slot = &mut self.core.registers[SP.index()];
        if std::mem::replace(&mut slot.is_read, true) || self.entries == 0 {
            return;
        }
        let (set_at, frame) = (slot.written_at, state.register(SP).number().wrapping_add(1) / PAGE);
        let Some(own) = Process::said_to_run(state) else { return };
        if own.user_area().is_some_and(|it| it != frame) {
            self.core.outside_user_area = Some((set_at, frame));
        }
        let is_other = |it: &Process| {
            it.user_area() == Some(frame)
                && it.pid() != own.pid()
                && it.is_under_way()
                && it.page_table() != state.register(Register::PTBR).number()
        };
        let Some(other) = Process::live(state).find(is_other) else { return };
        let [own_at, other_at] =
            [own, other].map(|it| self.cell(it.user_area_address()).written_at);
        let finding = match own.user_area() == Some(frame) {
            true => Finding::new(
                own_at,
                format!(
                    "this gives {own} frame {frame} for its kernel stack, which is {other}'s too"
                ),
            ),
            false => Finding::new(
                set_at,
                format!("this puts the stack of {own} in frame {frame}, which is {other}'s"),
            ),
        };
        if finding.site != NOWHERE {
            self.derail(finding.note_at(format!("{other} got that frame at"), other_at));
        }
    }

    pub(super) fn restore(&mut self, state: State) {
        let top = self.stack_top(state);
        for (offset, register) in (-20..).zip(backed_up()) {
            let origin = self.cell(top.wrapping_add(offset)).origin;
            self.core.registers[register.index()] = Slot {
                origin,
                written_at: self.core.site,
                written_in: self.core.visit,
                is_read: true,
                wasted: NOWHERE,
            };
        }
        self.core.restored = Some((self.core.site, top));
        self.core.sp_set_at = self.core.registers[SP.index()].written_at;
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
        let (sp, slot) = (state.register(SP).number(), &mut self.core.registers[SP.index()]);
        let set_at = slot.written_at;
        slot.origin.kind = Kind::Plain;
        // The roadmap's first Exit calls the scheduler so. That process never comes back, and nothing is in that page yet.
        let is_exit = self.fresh_visit().is_some_and(|it| it.entry.kind == TransferKind::Int(10));
        let is_harmless = is_exit
            && self.code.frames.get((sp / PAGE) as usize).is_some_and(|it| it.load.is_none());
        if !self.is_logical(state, sp) || is_harmless {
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
                self.core.site,
                "this uses the process's stack as if its SP were a physical address",
            )
            .note(format!("SP is {sp}, and the kernel's addresses are not translated"))
            .note_at("SP was set to the process's at", set_at)
            .help(help),
        );
        self.derailed_at.get_or_insert(self.core.site);
    }
}
