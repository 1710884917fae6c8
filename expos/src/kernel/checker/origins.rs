//! What the checker keeps beside each register and each word of memory.

use xsm_machine::{Register, Word};

/// The address of one of the kernel's instructions.
pub(super) type Site = i32;
/// Beyond any memory, and odd, as no instruction's address is.
pub(super) const NOWHERE: Site = 999_999;

/// Where a value came from. A copy of the value has the same origin.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) kind: Kind,
    /// The instruction that worked it out.
    pub(super) site: Site,
    /// The entry into the kernel that this served.
    pub(super) visit: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Plain,
    /// It was in a register of the process when the kernel was entered.
    Register,
    /// The address at which the process goes on, as the machine has pushed it.
    WayBack(u16),
    /// The return address of one of the kernel's calls.
    Return,
    /// A word of the process's memory, unchanged.
    UserWord,
    /// The process's SP, or that plus an offset.
    UserSp,
    /// This frame's number as the page-table entry at this address had it, or an address made of it.
    Frame {
        entry: i32,
        frame: u8,
    },
    /// The flags of a page-table entry.
    Flags,
    /// Those flags, multiplied as a frame's number is.
    FlagsAsFrame,
    /// What the routine that was called here has left in this register, in place of the caller's.
    Leftover {
        call: Site,
        register: Register,
    },
    /// What the caller has put in this register for a call, over a translated address.
    Argument {
        register: Register,
        /// The instruction that worked out that address.
        made_at: Site,
    },
    /// What this register has popped here, in place of the word that it had pushed.
    Misplaced {
        pop: Site,
        register: Register,
    },
}

impl Kind {
    /// The checker does not see a process's stores, so the word must be compared too.
    #[inline]
    pub(super) fn is_way_back(self, word: Word) -> bool {
        matches!(self, Kind::WayBack(address) if word == i32::from(address).into())
    }

    /// Whether the kernel takes the value for another one.
    #[inline]
    pub(super) fn is_mistaken(self) -> bool {
        matches!(self, Kind::Leftover { .. } | Kind::Misplaced { .. })
    }
}

/// A register.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) origin: Origin,
    pub(super) written_at: Site,
    pub(super) written_in: u32,
    /// Whether it has been used since.
    pub(super) is_read: bool,
    /// The write before, if nothing has ever used that one's value.
    pub(super) wasted: Site,
}

/// A word of memory.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) origin: Origin,
    pub(super) how: How,
    pub(super) written_at: Site,
    pub(super) written_in: u32,
    /// The pop of the word that was pushed along with it, and next.
    pub(super) uncovered_by: Site,
}

/// What has written a word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum How {
    Unset,
    Store,
    Push(Register),
    Call,
    Interrupt,
    Disk,
}

impl Origin {
    pub(super) const UNSET: Origin = Origin { kind: Kind::Plain, site: NOWHERE, visit: 0 };
}

impl Slot {
    pub(super) const UNSET: Slot = Slot {
        origin: Origin::UNSET,
        written_at: NOWHERE,
        written_in: 0,
        is_read: false,
        wasted: NOWHERE,
    };
}

impl Cell {
    pub(super) const UNSET: Cell = Cell {
        origin: Origin::UNSET,
        how: How::Unset,
        written_at: NOWHERE,
        written_in: 0,
        uncovered_by: NOWHERE,
    };
}
