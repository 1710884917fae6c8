//! The fixed places on a disk that hold the kernel's routines and the first programs.

use std::fmt;
use std::ops::Range;

use xsm_machine::{Disk, Hardware, Model, Word};

use crate::abi;

/// What a place on the disk is kept for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    /// The code that the machine boots.
    StartUp,
    /// The handler of faults in user mode.
    ExceptionHandler,
    /// The timer's interrupt handler.
    Timer,
    /// The disk's interrupt handler.
    Disk,
    /// The console's interrupt handler.
    Console,
    /// The handler of `INT n`.
    Interrupt(i32),
    /// A module of the kernel, by its number.
    Module(i32),
    /// The first program.
    Init,
    /// The shell.
    Shell,
    /// The program that runs when no other can.
    Idle,
    /// The library that every process shares.
    Library,
}

/// Where a slot is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placement {
    /// On the disk.
    pub blocks: Range<usize>,
    /// The address at which the code runs: physical for the kernel, logical for a program.
    pub origin: i32,
    /// How many words fit.
    pub words: usize,
}

impl Slot {
    /// The start-up code of NEXSM's secondary core. This enum is released and cannot grow, so code
    /// that knows no such slot sees a module that no machine has.
    pub const SECONDARY: Slot = Slot::Module(-1);

    /// `None` if this machine has no such slot.
    pub fn placement(self, hardware: impl Into<Hardware>) -> Option<Placement> {
        let hardware: Hardware = hardware.into();
        let (model, has_two_cores) = (hardware.model(), hardware.has_two_cores());
        let handler = |number| hardware.interrupt_handler(number);
        let (first, count, origin) = match (model, self) {
            (_, Slot::StartUp) => (0, 1, model.page_size()),
            (_, Slot::Interrupt(n)) if !hardware.interrupts().contains(&n) => return None,
            (_, Slot::SECONDARY) if has_two_cores => (512, 2, Hardware::SECONDARY_START),
            (_, Slot::Interrupt(19)) => (514, 2, handler(19)),
            (_, Slot::Module(n @ 8..=11)) if has_two_cores => {
                (516 + 2 * (n - 8), 2, 67584 + 1024 * (n - 8))
            }
            (Model::Expos, Slot::Init) => (7, 2, abi::HEADER),
            (Model::Expos, Slot::Shell) => (9, 2, abi::HEADER),
            (Model::Expos, Slot::Idle) => (11, 2, abi::HEADER),
            (Model::Expos, Slot::Library) => (13, 2, abi::LIBRARY),
            (Model::Expos, Slot::ExceptionHandler) => (15, 2, handler(0)),
            (Model::Expos, Slot::Timer) => (17, 2, handler(1)),
            (Model::Expos, Slot::Disk) => (19, 2, handler(2)),
            (Model::Expos, Slot::Console) => (21, 2, handler(3)),
            (Model::Expos, Slot::Interrupt(n)) => (15 + 2 * n, 2, handler(n)),
            (Model::Expos, Slot::Module(n @ 0..=7)) => (53 + 2 * n, 2, 20480 + 1024 * n),
            (Model::Xos, Slot::ExceptionHandler) => (1, 2, model.exception_handler()?),
            (Model::Xos, Slot::Timer) => (3, 2, handler(0)),
            (Model::Xos, Slot::Interrupt(n)) => (3 + 2 * n, 2, handler(n)),
            (Model::Xos, Slot::Init) => (21, 3, 0),
            (Model::Esim, Slot::Timer) => (1, 1, handler(0)),
            (Model::Esim, Slot::Interrupt(n)) => (1 + n, 1, handler(n)),
            (Model::Esim, Slot::Init) => (14, 2, 0),
            _ => return None,
        };
        let blocks = first as usize..(first + count) as usize;
        Some(Placement { blocks, origin, words: (count * model.page_size()) as usize })
    }

    /// The kernel routine that lies at a physical address, if it was loaded to its usual place.
    pub fn at(hardware: impl Into<Hardware>, address: i32) -> Option<Slot> {
        let holds = |at: &Placement| (at.origin..at.origin + at.words as i32).contains(&address);
        Slot::all(hardware).find(|(slot, at)| slot.is_kernel() && holds(at)).map(|(slot, _)| slot)
    }

    /// The slots that a machine has, each with its place.
    pub fn all(hardware: impl Into<Hardware>) -> impl Iterator<Item = (Slot, Placement)> {
        let hardware: Hardware = hardware.into();
        let fixed = [
            Slot::StartUp,
            Slot::SECONDARY,
            Slot::ExceptionHandler,
            Slot::Timer,
            Slot::Disk,
            Slot::Console,
        ];
        let numbered = hardware.interrupts().map(Slot::Interrupt).chain((0..12).map(Slot::Module));
        let programs = [Slot::Init, Slot::Shell, Slot::Idle, Slot::Library];
        let slots = fixed.into_iter().chain(numbered).chain(programs);
        slots.filter_map(move |slot| Some((slot, slot.placement(hardware)?)))
    }

    /// Whether its code runs in kernel mode.
    pub fn is_kernel(self) -> bool {
        !matches!(self, Slot::Init | Slot::Shell | Slot::Idle | Slot::Library)
    }

    /// What the disk tool's `load` calls it.
    pub fn flag(self) -> String {
        match self {
            Slot::StartUp => "--os".into(),
            Slot::SECONDARY => "--os=secondary".into(),
            Slot::ExceptionHandler => "--exhandler".into(),
            Slot::Timer => "--int=timer".into(),
            Slot::Disk => "--int=disk".into(),
            Slot::Console => "--int=console".into(),
            Slot::Interrupt(number) => format!("--int={number}"),
            Slot::Module(number) => format!("--module {number}"),
            Slot::Init => "--init".into(),
            Slot::Shell => "--shell".into(),
            Slot::Idle => "--idle".into(),
            Slot::Library => "--library".into(),
        }
    }
}

impl Placement {
    /// Replaces all that the slot holds. The words must fit.
    pub fn store(&self, disk: &mut Disk, words: &[Word]) {
        assert!(words.len() <= self.words, "the caller checks that the code fits");
        super::fill(disk, self.blocks.clone(), words);
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Slot::StartUp => write!(f, "the start-up code"),
            Slot::SECONDARY => write!(f, "the secondary's start-up code"),
            Slot::ExceptionHandler => write!(f, "the exception handler"),
            Slot::Timer => write!(f, "the timer handler"),
            Slot::Disk => write!(f, "the disk handler"),
            Slot::Console => write!(f, "the console handler"),
            Slot::Interrupt(number) => write!(f, "the INT {number} handler"),
            Slot::Module(number) => write!(f, "module {number}"),
            Slot::Init => write!(f, "the init program"),
            Slot::Shell => write!(f, "the shell"),
            Slot::Idle => write!(f, "the idle program"),
            Slot::Library => write!(f, "the library"),
        }
    }
}
