//! Who holds each lock. A lock is any word that `tsl` has been used on.

use xsm_machine::{Operand, SP, State, Word};

use super::Checker;
use super::origins::{How, Kind, Site};
use crate::kernel::tables::{PAGE, Process};

/// Bit n stands for the nth lock that the kernel has used.
pub(super) type LockSet = u64;

/// Who has taken a lock, and where.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Holder {
    /// The core.
    pub core: usize,
    /// The process that it ran.
    pub pid: Option<i32>,
    /// The address of the `TSL`.
    pub site: i32,
    /// That of the call of its routine.
    pub called_at: Option<i32>,
    /// That of the core's first `IRET` since.
    pub returned_at: Option<i32>,
}

#[derive(Clone, Default)]
pub(super) struct Locks {
    all: Vec<(i32, Option<Holder>)>,
    /// By core.
    held: [LockSet; 2],
}

/// A routine pushes no more words than this before its `tsl`.
const MOST_PUSHED: i32 = 24;

/// Past the last bit, locks share one. That can only hide a race.
fn bit(index: usize) -> LockSet {
    1 << index.min(LockSet::BITS as usize - 1)
}

impl Locks {
    pub(super) fn held_by(&self, core: usize) -> LockSet {
        self.held[core]
    }

    pub(super) fn addresses(&self, set: LockSet) -> impl Iterator<Item = i32> {
        self.all
            .iter()
            .enumerate()
            .filter(move |(index, _)| set & bit(*index) != 0)
            .map(|(_, it)| it.0)
    }

    fn index_of(&self, address: i32) -> Option<usize> {
        self.all.iter().position(|it| it.0 == address)
    }

    fn set_holder(&mut self, index: usize, holder: Option<Holder>) {
        self.all[index].1 = holder;
        self.held = [0, 0];
        for (index, (_, holder)) in self.all.iter().enumerate() {
            holder.iter().for_each(|it| self.held[it.core] |= bit(index));
        }
    }

    /// Notes a store, and says whether it is to a lock.
    pub(super) fn store(&mut self, address: i32, word: Word) -> bool {
        let Some(index) = self.index_of(address) else { return false };
        if word != 1.into() {
            self.set_holder(index, None);
        }
        true
    }

    pub(super) fn leave_kernel(&mut self, core: usize, site: Site) {
        for holder in
            self.all.iter_mut().filter_map(|it| it.1.as_mut()).filter(|it| it.core == core)
        {
            holder.returned_at.get_or_insert(site);
        }
    }
}

impl Checker {
    /// Who has taken the lock at an address with `tsl`, if it has not been released since.
    pub fn holder_of(&self, address: i32) -> Option<Holder> {
        self.locks.all[self.locks.index_of(address)?].1
    }

    pub(super) fn test_and_set(&mut self, state: State, word: Operand) {
        let Some(address) = address_of(state, word) else { return };
        let index = self.locks.index_of(address).unwrap_or_else(|| {
            self.locks.all.push((address, None));
            self.locks.all.len() - 1
        });
        if state.word(address) == 1.into() {
            return;
        }
        let sp = state.register(SP).number();
        let bottom = sp.saturating_sub(MOST_PUSHED).max(sp - sp.rem_euclid(PAGE));
        let mut stack = (bottom..=sp).rev().map(|address| self.cell(address));
        let call =
            stack.find(|it| !matches!(it.how, How::Push(_))).filter(|it| it.how == How::Call);
        let holder = Holder {
            core: self.core.number,
            pid: Process::current(state).filter(|it| it.is_live()).map(Process::pid),
            site: self.core.site,
            called_at: call.map(|it| it.written_at),
            returned_at: None,
        };
        self.locks.set_holder(index, Some(holder));
        self.store(state, address, self.made(Kind::Plain), How::Store, false);
    }
}

/// The address that an operand of the kernel's names, if it names one.
pub(super) fn address_of(state: State, operand: Operand) -> Option<i32> {
    match operand {
        Operand::At(register) => Some(state.register(register).number()),
        Operand::AtAddress(address) => Some(address),
        _ => None,
    }
}
