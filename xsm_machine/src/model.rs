//! The three generations of the machine: their sizes, registers and entry points.

use std::ops::RangeInclusive;

use crate::{BP, Instruction, Operand, Register, SP, Word};

/// A generation of the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// XSM as the eXpOS lab and the compiler lab use it.
    Expos,
    /// XSM of 2013, which runs XOS.
    Xos,
    /// ESIM, of 2012.
    Esim,
}

impl Model {
    /// The name of its operating system or its simulator.
    pub fn name(self) -> &'static str {
        match self {
            Model::Expos => "eXpOS",
            Model::Xos => "XOS",
            Model::Esim => "ESIM",
        }
    }

    /// Words in a page, and in a disk block.
    #[inline]
    pub fn page_size(self) -> i32 {
        if self == Model::Esim { 256 } else { 512 }
    }

    #[inline]
    pub(crate) fn pages(self) -> i32 {
        if self == Model::Expos { 128 } else { 64 }
    }

    /// Words in an instruction.
    pub fn instruction_size(self) -> i32 {
        if self == Model::Esim { 1 } else { 2 }
    }

    /// Characters that a string literal keeps. On eXpOS it shares a word with its quotes.
    pub fn literal_length(self) -> usize {
        if self == Model::Expos { Word::CAPACITY - 2 } else { Word::CAPACITY }
    }

    /// How many of R0, R1, … there are.
    pub(crate) fn general_registers(self) -> u8 {
        if self == Model::Expos { 20 } else { 8 }
    }

    /// The numbers that `INT` accepts.
    pub fn interrupts(self) -> RangeInclusive<i32> {
        if self == Model::Expos { 4..=18 } else { 1..=7 }
    }

    /// Where `INT number` jumps to.
    pub fn interrupt_handler(self, number: i32) -> i32 {
        match self {
            Model::Expos => 1024 * (number + 1),
            Model::Xos => 512 * (9 + 2 * number),
            Model::Esim => 256 * (56 + number),
        }
    }

    pub(crate) fn timer_handler(self) -> i32 {
        self.interrupt_handler(if self == Model::Expos { 1 } else { 0 })
    }

    /// ESIM has none: any fault stops it.
    pub fn exception_handler(self) -> Option<i32> {
        match self {
            Model::Expos => Some(1024),
            Model::Xos => Some(3584),
            Model::Esim => None,
        }
    }

    /// Its registers.
    pub fn registers(self) -> impl Iterator<Item = Register> {
        Register::all().filter(move |&register| self.has_register(register))
    }

    /// Whether it has this register.
    pub fn has_register(self, register: Register) -> bool {
        use Register as R;
        let within = |first: Register, last: Register| (first..=last).contains(&register);
        register.0 < self.general_registers()
            || match self {
                Model::Expos => within(R::P0, R::EMA),
                Model::Xos => within(BP, R::PTLR) || within(R::s(0), R::EFR),
                Model::Esim => {
                    within(BP, R::IP)
                        || within(R::s(0), R::s(7))
                        || within(R::t(0), R::t(3))
                        || register == R::PID
                }
            }
    }

    /// Whether a program may use this register in user mode.
    pub fn is_user_register(self, register: Register) -> bool {
        register.0 < self.general_registers() || register == SP || register == BP
    }

    /// Whether it has this instruction, with these kinds of operand.
    pub fn has_instruction(self, instruction: Instruction) -> bool {
        use Instruction::*;
        let indexed = |operand| matches!(operand, Operand::Indexed(..));
        match instruction {
            Backup | Restore | Encrypt(_) | Port(..) | Loadi(..) | In | Ini | Out => {
                self == Model::Expos
            }
            Start | End | InTo(_) | OutFrom(_) => self != Model::Expos,
            Sin(_) | Sout(_) | Strcpy(..) | Strcmp(..) => self == Model::Esim,
            Mov(to, from) if indexed(to) || indexed(from) => self != Model::Expos,
            Load(a, b) | Store(a, b) if a.is_memory() || b.is_memory() => self == Model::Esim,
            _ => true,
        }
    }

    /// The words that hold one line of assembly, split as the course's loader splits it:
    /// `MOV R0, 5` becomes `MOV R0,` and `5`.
    pub fn encode(self, line: &str) -> Vec<Word> {
        if self == Model::Esim {
            return vec![line.into()];
        }
        let (mnemonic, operands) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let (first, second) = match operands.split_once(',') {
            Some((left, right)) => ([mnemonic, " ", left.trim(), ","].concat(), right.trim()),
            None => ([mnemonic, " ", operands.trim()].concat(), ""),
        };
        // XOS has literals too long to share a word with their quotes. Then the opening quote
        // ends the first word, and the second word is the text alone.
        match second.strip_prefix('"').filter(|_| second.len() > Word::CAPACITY) {
            Some(text) => vec![format!("{first}\"").as_str().into(), text.trim_matches('"').into()],
            None => vec![first.trim_end().into(), second.into()],
        }
    }

    /// The line of assembly that `encode` made these words from.
    pub(crate) fn decode(self, first: Word, second: Word) -> String {
        let (first, second) = (first.bytes(), second.bytes());
        let text = |parts: &[&[u8]]| String::from_utf8_lossy(&parts.concat()).into_owned();
        match self {
            Model::Esim => text(&[&first]),
            _ if first.ends_with(b",\"") => text(&[&first, &second, b"\""]),
            _ => text(&[&first, b" ", &second]).trim().to_string(),
        }
    }
}
