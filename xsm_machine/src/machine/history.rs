//! The last calls and interrupts, kept so that a fault can say what led to it.

use super::Mode;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferKind {
    Call(Mode),
    Int(u8),
    Timer,
    Disk,
    Console,
    Exception,
    Iret,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    pub kind: TransferKind,
    pub from: i32,
    pub to: i32,
    /// SP just before.
    pub sp: i32,
}

const KEPT: usize = 64;

/// A ring: each new entry takes the place of the oldest.
#[derive(Clone)]
pub(super) struct History {
    entries: [Transfer; KEPT],
    count: u64,
}

impl History {
    pub(super) fn new() -> History {
        let unused = Transfer { kind: TransferKind::Iret, from: 0, to: 0, sp: 0 };
        History { entries: [unused; KEPT], count: 0 }
    }

    #[inline]
    pub(super) fn record(&mut self, transfer: Transfer) {
        self.entries[self.count as usize % KEPT] = transfer;
        self.count += 1;
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    pub(super) fn newest_first(&self) -> impl Iterator<Item = Transfer> {
        (0..self.count).rev().take(KEPT).map(|number| self.entries[number as usize % KEPT])
    }
}
