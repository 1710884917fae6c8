//! The last calls and interrupts, kept so that a fault can say what led to it.

use super::Mode;

/// How control has moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TransferKind {
    /// `CALL`, in this mode.
    Call(Mode),
    /// `INT`, with this number.
    Int(u8),
    /// The timer's interrupt.
    Timer,
    /// The disk's interrupt.
    Disk,
    /// The console's interrupt.
    Console,
    /// A fault that the kernel handles.
    Exception,
    /// The return to user mode.
    Iret,
}

/// A call, an interrupt, or the return from an interrupt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer {
    /// Which of them.
    pub kind: TransferKind,
    /// The address that it left.
    pub from: i32,
    /// The address that it went to.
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
