//! What translated code may assume, and where it finds the machine.
//!
//! | The host's | Holds |
//! |---|---|
//! | rbx | the `Core` |
//! | rbp | the memory's words |
//! | r15 | the steps that are left |
//! | rsi, rdi, r8 to r14 | the nine busiest registers |
//! | rax, rcx, rdx | nothing from one instruction to the next, but IP in ecx on the way out |
//! | the top of the stack | the address of the `References` |

use std::mem::offset_of;
use std::ops::Range;

use crate::machine::Mode;
use crate::machine::chunks::WORDS;
use crate::machine::cores::Core;
use crate::machine::history::{Entry, History};
use crate::machine::shortcuts::Shortcuts;
use crate::machine::text_order::{Key, TextOrder};
use crate::machine::writable::{MARGIN, Writable};
use crate::{BP, Model, Register, SP};

/// One of the host's registers, by its number.
pub(super) type Host = u8;

pub(super) const RAX: Host = 0;
pub(super) const RCX: Host = 1;
pub(super) const RDX: Host = 2;
const HOLDERS: [Host; 9] = [6, 7, 8, 9, 10, 11, 12, 13, 14];

pub(super) const IP: i32 = offset_of!(Core, ip) as i32;
pub(super) const HISTORY_COUNT: i32 =
    (offset_of!(Core, history) + offset_of!(History, count)) as i32;
const HISTORY: usize = offset_of!(Core, history) + offset_of!(History, entries);
/// The fields of the history's first entry: kind, from, to and SP.
pub(super) const HISTORY_FIELDS: [i32; 4] = [
    (HISTORY + offset_of!(Entry, kind)) as i32,
    (HISTORY + offset_of!(Entry, from)) as i32,
    (HISTORY + offset_of!(Entry, to)) as i32,
    (HISTORY + offset_of!(Entry, sp)) as i32,
];

pub(super) const PASSES_BORDER: i32 = offset_of!(Core, passes_border) as i32;
pub(super) const LEFT_AT_BORDER: i32 = offset_of!(Core, left_at_border) as i32;
pub(super) const CALL_WORDS: i32 = offset_of!(Core, library_call.words) as i32;
pub(super) const CALL_SP: i32 = offset_of!(Core, library_call.sp) as i32;

const TEXT_ORDER: usize = offset_of!(Core, text_order) + offset_of!(TextOrder, keys);
/// The fields of the first key of a text: its word, and its halves.
pub(super) const KEY_FIELDS: [i32; 2] =
    [(TEXT_ORDER + offset_of!(Key, word)) as i32, (TEXT_ORDER + offset_of!(Key, halves)) as i32];

pub(super) fn in_core(register: u8) -> i32 {
    offset_of!(Core, registers) as i32 + 8 * i32::from(register)
}

/// Why native code has given control back. IP is then at an instruction that has not run.
#[derive(Clone, Copy)]
pub(super) enum Exit {
    /// To a place that it has no link to.
    Jumped,
    /// The instruction needs `step`.
    Unusual,
    /// The block that starts there is longer than the steps that are left.
    TooFewSteps,
}

/// How addresses are translated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Space {
    /// Those below this one are physical, and all can be read.
    Flat(i32),
    /// By the translation cache.
    Paged,
}

impl Space {
    /// No address from this one on can be reached.
    pub(super) fn end(self) -> i32 {
        if let Space::Flat(end) = self { end } else { WORDS as i32 }
    }

    #[inline(always)]
    pub(super) fn of(shortcuts: &Shortcuts) -> Space {
        shortcuts.flat_end.map_or(Space::Paged, Space::Flat)
    }
}

/// All that a chunk's translation depends on, besides its instructions.
pub(super) struct Setting {
    pub(super) model: Model,
    pub(super) mode: Mode,
    pub(super) space: Space,
    /// The physical chunk, and its logical address.
    pub(super) chunk: usize,
    pub(super) start: i32,
    /// The offset of its first instruction.
    pub(super) first: usize,
    /// The addresses that it may jump to without leaving native code.
    pub(super) linked: Range<i32>,
    /// Whether arithmetic on text may be a fault.
    pub(super) refuses_text: bool,
}

impl Setting {
    /// The registers that the host holds, each with its holder. They are the same for all the code of one
    /// mode, so a jump from chunk to chunk moves nothing.
    pub(super) fn held(&self) -> impl Iterator<Item = (u8, Host)> + use<> {
        let (r, s, t) = (Register::r, Register::s, Register::t);
        let busiest = match (self.mode, self.model) {
            (Mode::User, _) => [SP, BP, r(0), r(1), r(2), r(3), r(4), r(5), r(6)],
            // SPL computes in R16 to R19, or in T0 to T3.
            (Mode::Kernel, Model::Expos) => [SP, r(16), r(17), r(18), r(0), r(1), r(2), r(3), r(4)],
            (Mode::Kernel, _) => [SP, t(0), t(1), t(2), s(0), s(1), s(2), s(3), s(4)],
        };
        busiest.map(|register| register.0).into_iter().zip(HOLDERS)
    }

    pub(super) fn holder_of(&self, register: u8) -> Option<Host> {
        self.held().find(|&(held, _)| held == register).map(|(_, host)| host)
    }

    /// Where the `Core` says whether this mode may write to address 0, in a flat space.
    pub(super) fn writable(&self) -> i32 {
        let table = match self.mode {
            Mode::User => offset_of!(Writable, in_user_mode),
            Mode::Kernel => offset_of!(Writable, in_kernel_mode),
        };
        (offset_of!(Core, writable) + table + MARGIN) as i32
    }

    /// Where the `Core` has this mode's map for reads or for writes.
    pub(super) fn map(&self, writes: bool) -> i32 {
        let map = if writes { offset_of!(Shortcuts, write) } else { offset_of!(Shortcuts, read) };
        (offset_of!(Core, shortcuts) + self.mode as usize * size_of::<Shortcuts>() + map) as i32
    }
}
