//! The registers of all the machines. `Hardware` says which of them a machine has.

use std::fmt;

/// A register of any of the machines.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(pub(crate) u8);

#[rustfmt::skip]
const NAMES: [&str; 56] = [
    "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7", "R8", "R9",
    "R10", "R11", "R12", "R13", "R14", "R15", "R16", "R17", "R18", "R19",
    "P0", "P1", "P2", "P3", "BP", "SP", "IP", "PTBR", "PTLR", "EIP", "EC", "EPN", "EMA",
    "S0", "S1", "S2", "S3", "S4", "S5", "S6", "S7",
    "S8", "S9", "S10", "S11", "S12", "S13", "S14", "S15",
    "T0", "T1", "T2", "T3", "EFR", "PID", "CORE",
];

/// The base of the current frame.
pub const BP: Register = Register(24);
/// The address of the last word pushed.
pub const SP: Register = Register(25);

impl Register {
    /// The port that console input arrives in.
    pub const P0: Register = Register(20);
    /// The port that `OUT` prints.
    pub const P1: Register = Register(21);
    /// The address of the instruction being run.
    pub const IP: Register = Register(26);
    /// Where the page table starts.
    pub const PTBR: Register = Register(27);
    /// How many entries the page table has.
    pub const PTLR: Register = Register(28);
    pub(crate) const EIP: Register = Register(29);
    /// The cause of the last exception, on eXpOS.
    pub const EC: Register = Register(30);
    pub(crate) const EPN: Register = Register(31);
    pub(crate) const EMA: Register = Register(32);
    /// The address, page and cause of the last exception, on XOS.
    pub const EFR: Register = Register(53);
    /// The running process, on ESIM.
    pub const PID: Register = Register(54);
    /// On NEXSM, 0 on the primary core and 1 on the secondary. It can only be read.
    pub const CORE: Register = Register(55);

    /// R0 to R19.
    #[inline]
    pub const fn r(number: u8) -> Register {
        assert!(number < 20);
        Register(number)
    }

    /// S0 to S15, the kernel's registers on the older machines.
    pub(crate) const fn s(number: u8) -> Register {
        assert!(number < 16);
        Register(33 + number)
    }

    /// T0 to T3, the compiler's temporaries on the older machines.
    pub const fn t(number: u8) -> Register {
        assert!(number < 4);
        Register(49 + number)
    }

    /// The register with this name, in either case.
    pub fn named(name: &str) -> Option<Register> {
        Register::all().find(|register| register.name().eq_ignore_ascii_case(name))
    }

    /// As assembly spells it.
    pub fn name(self) -> &'static str {
        NAMES[usize::from(self.0)]
    }

    /// Its place among all registers, below 64. R0 to R19 come first.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// Whether it is one of P0 to P3.
    pub fn is_port(self) -> bool {
        (Register::P0..BP).contains(&self)
    }

    pub(crate) fn all() -> impl Iterator<Item = Register> {
        (0..NAMES.len() as u8).map(Register)
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Register {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(self.name())
    }
}
