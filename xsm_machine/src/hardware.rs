//! A machine's generation, and whether it has NEXSM's second core.

use std::ops::RangeInclusive;

use crate::{Disk, Model, Register};

/// One of the generations with one core, or NEXSM: two eXpOS cores, with more memory and disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hardware {
    model: Model,
    has_two_cores: bool,
}

impl Hardware {
    /// The machine of the OS lab's first 27 stages.
    pub const EXPOS: Hardware = Hardware { model: Model::Expos, has_two_cores: false };
    /// The machine of its last stage.
    pub const NEXSM: Hardware = Hardware { model: Model::Expos, has_two_cores: true };
    /// XSM of 2013.
    pub const XOS: Hardware = Hardware { model: Model::Xos, has_two_cores: false };
    /// ESIM, of 2012.
    pub const ESIM: Hardware = Hardware { model: Model::Esim, has_two_cores: false };
    /// All of them.
    pub const ALL: &[Hardware] = &[Self::EXPOS, Self::NEXSM, Self::XOS, Self::ESIM];

    /// Where NEXSM's secondary core starts.
    pub const SECONDARY_START: i32 = 65536;

    /// The generation of its cores.
    #[inline]
    pub fn model(self) -> Model {
        self.model
    }

    /// Whether it is NEXSM.
    #[inline]
    pub fn has_two_cores(self) -> bool {
        self.has_two_cores
    }

    /// As a message calls it.
    pub fn name(self) -> &'static str {
        if self.has_two_cores { "NEXSM" } else { self.model.name() }
    }

    /// Pages of memory.
    #[inline]
    pub fn pages(self) -> i32 {
        if self.has_two_cores { 144 } else { self.model.pages() }
    }

    /// Blocks of the disk.
    pub fn blocks(self) -> usize {
        if self.has_two_cores { 528 } else { Disk::BLOCKS }
    }

    /// The numbers that `INT` accepts.
    pub fn interrupts(self) -> RangeInclusive<i32> {
        if self.has_two_cores { 4..=19 } else { self.model.interrupts() }
    }

    /// Where `INT number` jumps to.
    pub fn interrupt_handler(self, number: i32) -> i32 {
        match number {
            // The pages after INT 18's are module 0's.
            19 if self.has_two_cores => Self::SECONDARY_START + 1024,
            _ => self.model.interrupt_handler(number),
        }
    }

    /// The registers of one core.
    pub fn registers(self) -> impl Iterator<Item = Register> {
        Register::all().filter(move |&register| self.has_register(register))
    }

    /// Whether a core has this register.
    pub fn has_register(self, register: Register) -> bool {
        self.model.has_register(register) || (self.has_two_cores && register == Register::CORE)
    }
}

impl From<Model> for Hardware {
    fn from(model: Model) -> Hardware {
        Hardware { model, has_two_cores: false }
    }
}
