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

pub(super) const KEPT: usize = 64;
/// There is room for as many again, since a core that has run ahead may take its calls back.
pub(super) const ROOM: usize = 2 * KEPT;

/// A transfer as plain numbers, which translated code can write.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    pub(super) kind: u32,
    pub(super) from: i32,
    pub(super) to: i32,
    pub(super) sp: i32,
}

/// An entry's kind is an index into these, or their count plus the number of an `INT`.
const KINDS: [TransferKind; 7] = {
    use TransferKind::*;
    [Call(Mode::User), Call(Mode::Kernel), Timer, Disk, Console, Exception, Iret]
};

impl Entry {
    #[inline(always)]
    pub(super) fn code_of(kind: TransferKind) -> u32 {
        match kind {
            TransferKind::Call(mode) => mode as u32,
            TransferKind::Timer => 2,
            TransferKind::Disk => 3,
            TransferKind::Console => 4,
            TransferKind::Exception => 5,
            TransferKind::Iret => 6,
            TransferKind::Int(number) => KINDS.len() as u32 + u32::from(number),
        }
    }

    fn transfer(self) -> Transfer {
        let Entry { kind, from, to, sp } = self;
        let interrupt = || TransferKind::Int((kind as usize - KINDS.len()) as u8);
        Transfer { kind: KINDS.get(kind as usize).copied().unwrap_or_else(interrupt), from, to, sp }
    }
}

/// A ring: each new entry takes the place of the oldest.
#[derive(Clone)]
pub(super) struct History {
    pub(super) entries: [Entry; ROOM],
    pub(super) count: u64,
}

impl History {
    pub(super) fn new() -> History {
        History { entries: [Entry::default(); ROOM], count: 0 }
    }

    #[inline(always)]
    pub(super) fn record(&mut self, Transfer { kind, from, to, sp }: Transfer) {
        self.entries[self.count as usize % ROOM] =
            Entry { kind: Entry::code_of(kind), from, to, sp };
        self.count += 1;
    }

    pub(super) fn newest_first(&self) -> impl Iterator<Item = Transfer> {
        (0..self.count)
            .rev()
            .take(KEPT)
            .map(|number| self.entries[number as usize % ROOM].transfer())
    }
}
