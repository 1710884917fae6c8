//! The kernel's stack: that pops match pushes, and that a caller saves what it still needs.

use xsm_machine::{Register, SP, State, Word};

use super::origins::{Cell, How, Kind, NOWHERE, Origin, Site};
use super::{Checker, Finding};
use crate::kernel::tables::PAGE;

/// SPL programs have R0 to R15.
pub(super) const NAMED: u8 = 16;

#[derive(Clone)]
pub(super) struct Calls {
    /// A cache, by the address that holds the return address. A call that is lost is not checked.
    open: Box<[Call; KEPT]>,
}

/// A prime, so that the same depth in two kernel stacks has two places.
const KEPT: usize = 509;
/// A call's arguments are set within this many words before it.
const ARGUMENTS: Site = 40;

#[derive(Clone, Copy)]
struct Call {
    /// `None` once it has returned.
    top: Option<i32>,
    /// Bit n is set if the caller has a value of its own in Rn.
    own: u16,
    values: [Word; NAMED as usize],
    /// A register that has an argument in place of an address, and where each of them was set.
    unsaved: Option<(Register, Site, Site)>,
}

impl Default for Calls {
    fn default() -> Calls {
        let unused =
            Call { top: None, own: 0, values: [Word::EMPTY; NAMED as usize], unsaved: None };
        Calls { open: Box::new([unused; KEPT]) }
    }
}

impl Calls {
    fn is_open(&self, top: i32) -> bool {
        self.open[top as u32 as usize % KEPT].top == Some(top)
    }
}

impl Checker {
    pub(super) fn call(&mut self, state: State) {
        self.check_whose_stack(state);
        let top = self.stack_top(state).wrapping_add(1);
        self.store(state, top, self.made(Kind::Return), How::Call, true);
        let call = &mut self.calls.open[top as u32 as usize % KEPT];
        (call.top, call.own, call.unsaved) = (Some(top), 0, None);
        let mut arguments = 0;
        for number in 0..NAMED {
            let Origin { kind, visit, .. } = self.core.registers[usize::from(number)].origin;
            let is_own = visit == self.core.visit && kind != Kind::Register && !kind.is_mistaken();
            call.own |= u16::from(is_own) << number;
            call.values[usize::from(number)] = state.register(Register::r(number));
            let overwritten_at = self.core.overwritten[usize::from(number)].1;
            let is_recent = (0..ARGUMENTS).contains(&(self.core.site - overwritten_at));
            arguments |= u16::from(is_own && is_recent) << number;
        }
        for number in (0..NAMED).filter(|number| arguments >> number & 1 == 1) {
            self.mark_argument(state, Register::r(number));
        }
    }

    /// A register that has held a translated address now has an argument.
    #[cold]
    fn mark_argument(&mut self, state: State, register: Register) {
        let (address, overwritten_at) = self.core.overwritten[register.index()];
        let slot = &mut self.core.registers[register.index()];
        // Once that address has been used, a logical one in its place may be meant as it stands.
        let is_done_with = self.core.followed.site == address.site;
        let is_argument = match slot.origin.kind {
            Kind::Plain => true,
            Kind::UserWord | Kind::UserSp => !is_done_with,
            _ => false,
        };
        let follows_push = || {
            (1..ARGUMENTS / 2)
                .any(|back| state.word(overwritten_at - 2 * back).bytes().starts_with(b"PUSH"))
        };
        if is_argument && address.visit == self.core.visit && follows_push() {
            let call = &mut self.calls.open[(state.register(SP).number() + 1) as usize % KEPT];
            call.unsaved = Some((register, address.site, overwritten_at));
        }
    }

    #[cold]
    pub(super) fn report_unsaved(
        &mut self,
        register: Register,
        made_at: Site,
        set_at: Site,
        verb: &str,
    ) {
        self.report_once_on_track(|it| {
            Finding::new(set_at, format!("this overwrites an address in {register}, which is needed after the call"))
                .note_at("that address was worked out at", made_at)
                .note_at(format!("the kernel then {verb} through {register} at"), it.core.site)
                .help(format!("list {register} in the `multipush` before this, and in the `multipop` after the call"))
        });
    }

    pub(super) fn return_from_call(&mut self, state: State) {
        let top = self.stack_top(state);
        let origin = self.cell(top).origin;
        if origin.kind != Kind::Return || state.number(top) != origin.site + 2 {
            return self.check_stray_return(state, top);
        }
        let has_waited = std::mem::replace(&mut self.core.visit, origin.visit) != origin.visit;
        if has_waited {
            self.core.restored = None;
        }
        let call = &mut self.calls.open[top as u32 as usize % KEPT];
        if call.top.take_if(|it| *it == top).is_none() {
            return;
        }
        for register in (0..NAMED).filter(|number| call.own >> number & 1 == 1).map(Register::r) {
            let slot = &mut self.core.registers[register.index()];
            // A result may well be a word that another visit has left in a table.
            let is_result = register == Register::r(0) && slot.written_in == self.core.visit;
            let is_foreign = slot.origin.visit != self.core.visit && !is_result;
            // R0 is a module's result, and so may be any other that it writes and does not use.
            // But not if another file has replaced a value of the caller's that nothing had used yet.
            let is_callers = |site: Site| site / (2 * PAGE) == origin.site / (2 * PAGE);
            let is_wasted = is_callers(slot.wasted) && !is_callers(slot.written_at);
            let is_scratch = register != Register::r(0) && (slot.is_read || is_wasted);
            if call.values[register.index()] != state.register(register)
                && (is_foreign || is_scratch)
            {
                slot.origin.kind = Kind::Leftover { call: origin.site, register };
            }
        }
        if let Some((register, made_at, site)) = call.unsaved
            && call.values[register.index()] == state.register(register)
        {
            let (kind, visit) = (Kind::Argument { register, made_at }, self.core.visit);
            self.core.registers[register.index()].origin = Origin { kind, site, visit };
        }
    }

    #[cold]
    fn check_stray_return(&mut self, state: State, top: i32) {
        let (word, cell) = (state.word(top), self.cell(top));
        // A kernel may start a routine by pushing its address.
        if self.code.starts_routine(word.number()) {
            return;
        }
        let goes = format!("so the kernel takes {word:?} for a return address, at");
        let popped = self.core.popped_return.filter(|&(_, visit)| visit == self.core.visit);
        let sp = self.core.registers[SP.index()];
        let was_called = |address| {
            self.calls.is_open(address) && self.cell(address).written_in == self.core.visit
        };
        let finding = match (cell.how, popped) {
            (_, Some((pop, _))) => Finding::new(pop, "this pops a return address")
                .note_at(goes, self.core.site)
                .help("a `multipop` must list what its `multipush` lists"),
            (How::Push(register), _)
                if cell.written_in == self.core.visit
                    && (top - top % PAGE..top).any(was_called) =>
            {
                match cell.uncovered_by {
                    NOWHERE => Finding::new(
                        cell.written_at,
                        format!("nothing pops the {register} that this pushes"),
                    ),
                    pop => Finding::new(pop, "this pops fewer words than were pushed")
                        .note_at("they were pushed at", cell.written_at),
                }
                .note_at(goes, self.core.site)
                .help("a `multipop` must list what its `multipush` lists")
            }
            (How::Store, _) if self.calls.is_open(top) => {
                Finding::new(cell.written_at, format!("this overwrites a return address, at {top}"))
                    .note_at(goes, self.core.site)
            }
            _ if let Some((set_at, frame)) = self
                .core
                .outside_user_area
                .filter(|it| self.calls.is_open(it.1 * PAGE + top % PAGE)) =>
            {
                Finding::new(
                    set_at,
                    format!(
                        "this puts the kernel stack in frame {frame}, not in the user area page"
                    ),
                )
                .note_at(goes, self.core.site)
            }
            _ => self.with_sp_inputs(
                Finding::new(
                    self.core.site,
                    format!("this returns to {word:?}, which no call has pushed"),
                )
                .note_at(format!("SP is {top}; it was last set at"), sp.written_at),
            ),
        };
        self.derail(finding);
    }

    #[inline(always)]
    pub(super) fn pop(&mut self, state: State, register: Register) {
        let top = self.stack_top(state);
        let cell = self.cell(top);
        let origin = match cell.how == How::Push(register) {
            true => cell.origin,
            false => self.pop_another(state, register, top),
        };
        if let Some(under) = self.memory.get_mut(top.wrapping_sub(1) as usize)
            && under.written_at.wrapping_add(2) == cell.written_at
        {
            under.uncovered_by = self.core.site;
        }
        if register != SP {
            self.set(register, origin);
            self.core.registers[register.index() % 64].is_read = true;
        }
    }

    /// The origin of a word that goes into another register than it came from.
    #[cold]
    fn pop_another(&mut self, state: State, register: Register, top: i32) -> Origin {
        let cell = self.cell(top);
        if cell.how == How::Call {
            self.core.popped_return = Some((self.core.site, self.core.visit));
        }
        // Moving a word this way is fine, unless the register's own was pushed along with it.
        let is_beside = |&distance: &i32| {
            let other = self.cell(top.wrapping_add(distance));
            other.how == How::Push(register)
                && other.written_in == cell.written_in
                && other.written_at - cell.written_at == 2 * distance
                && state.word(top + distance) != state.word(top)
        };
        match (-20..=20).find(is_beside) {
            Some(_) => self.made(Kind::Misplaced { pop: self.core.site, register }),
            None => cell.origin,
        }
    }

    #[cold]
    pub(super) fn report_mistaken(&mut self, state: State, origin: Origin) {
        let sp = state.register(SP).number();
        let is_still_pushed = |register, call: Site| {
            let is_it = |cell: Cell| {
                cell.how == How::Push(register)
                    && cell.written_in == self.core.visit
                    && cell.written_at < call
                    && call - cell.written_at < 100
            };
            state.word(call + 2).bytes().starts_with(b"POP")
                && (0..20).any(|depth| is_it(self.cell(sp.wrapping_add(depth))))
        };
        let finding = match origin.kind {
            Kind::Leftover { call, register } if is_still_pushed(register, call) => Finding::new(
                call + 2,
                format!("this does not pop {register}, which was pushed for the call"),
            )
            .note_at("the value that the call leaves in it is relied on at", self.core.site)
            .help("a `multipop` must list what its `multipush` lists"),
            Kind::Leftover { call, register } if !self.blamed.contains(&call) => Finding::new(
                call,
                format!("this call changes {register}, which is needed afterwards"),
            )
            .note_at("the value that it leaves is relied on at", self.core.site)
            .help(format!(
                "list {register} in a `multipush` before the call and a `multipop` after it"
            )),
            Kind::Misplaced { pop, register } if !self.blamed.contains(&pop) => Finding::new(
                pop,
                format!("this gives {register} another word than the one it pushed"),
            )
            .note_at("that word is relied on at", self.core.site)
            .help("a `multipop` must list what its `multipush` lists, in the same order"),
            _ => return,
        };
        self.report_once_on_track(|_| finding);
    }
}
