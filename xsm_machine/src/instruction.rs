//! The instruction type, and how it is written. `parse.rs` reads it back.

use std::cmp::Ordering;
use std::fmt::{self, Write};

use crate::{Register, Word};

/// A place in a program whose address is not known yet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(pub(crate) usize);

/// What an instruction works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// `R0`
    Register(Register),
    /// `5`
    Number(i32),
    /// `"text"`
    Text(Word),
    /// `[R0]`
    At(Register),
    /// `[4096]`
    AtAddress(i32),
    /// `[4096]R0`, on the older machines only.
    Indexed(i32, Register),
    /// Becomes a number when the program is laid out.
    Label(Label),
}

/// An operation that leaves its result in its first operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    /// `ADD`
    Add,
    /// `SUB`
    Sub,
    /// `MUL`
    Mul,
    /// `DIV`
    Div,
    /// `MOD`
    Mod,
}

/// A test that leaves 1 or 0 in its first operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `LT`
    Lt,
    /// `GT`
    Gt,
    /// `EQ`
    Eq,
    /// `NE`
    Ne,
    /// `GE`
    Ge,
    /// `LE`
    Le,
}

/// An instruction of any of the machines. `Model::has_instruction` says which has which.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// Copies the second operand to the first.
    Mov(Operand, Operand),
    /// Computes into the register.
    Arithmetic(Arithmetic, Register, Operand),
    /// Adds 1.
    Inr(Register),
    /// Subtracts 1.
    Dcr(Register),
    /// Compares into the first register.
    Compare(Comparison, Register, Register),
    /// Jumps.
    Jmp(Operand),
    /// Jumps if the register holds 0.
    Jz(Register, Operand),
    /// Jumps unless it holds 0.
    Jnz(Register, Operand),
    /// Raises SP, then stores there.
    Push(Register),
    /// Loads from SP, then lowers it.
    Pop(Register),
    /// Pushes the return address, and jumps.
    Call(Operand),
    /// Pops the address to go on at.
    Ret,
    /// Pushes the return address, and enters the kernel's handler with this number.
    Int(i32),
    /// Stops the debugger.
    Brkp,
    /// Does nothing.
    Nop,

    // For kernels.
    /// Returns to user mode, at the address on the user's stack.
    Iret,
    /// Stops the machine.
    Halt,
    /// Pushes BP and R0 to R19.
    Backup,
    /// Pops them.
    Restore,
    /// Replaces a word with the sum of its bytes.
    Encrypt(Register),
    /// Copies to or from a port.
    Port(Register, Register),
    /// Loads a page from a block at once.
    Loadi(Operand, Operand),
    /// The same, but on the eXpOS machine it ends with an interrupt.
    Load(Operand, Operand),
    /// The page comes first on the eXpOS machine, and the block on the older two.
    Store(Operand, Operand),
    /// Starts the console, which interrupts once it has a word in P0.
    In,
    /// Reads a word into P0 at once.
    Ini,
    /// Prints P1.
    Out,

    // On the older machines only.
    /// Marks the start of a program, and does nothing.
    Start,
    /// Stops the machine, from either mode.
    End,
    /// Reads a word into a register.
    InTo(Register),
    /// Prints a register.
    OutFrom(Register),
    /// Reads a word to the address in the register.
    Sin(Register),
    /// Prints the word at that address.
    Sout(Register),
    /// Copies the word at the second address to the first.
    Strcpy(Register, Register),
    /// Compares the words at two addresses as text, and leaves -1, 0 or 1 in the first register.
    Strcmp(Register, Register),
}

impl Arithmetic {
    /// Every operation.
    pub const ALL: [Arithmetic; 5] = [Self::Add, Self::Sub, Self::Mul, Self::Div, Self::Mod];

    /// Wraps at 32 bits and truncates toward zero. `None` is a division by zero.
    #[inline]
    pub fn apply(self, left: i32, right: i32) -> Option<i32> {
        match self {
            Self::Add => Some(left.wrapping_add(right)),
            Self::Sub => Some(left.wrapping_sub(right)),
            Self::Mul => Some(left.wrapping_mul(right)),
            Self::Div => (right != 0).then(|| left.wrapping_div(right)),
            Self::Mod => (right != 0).then(|| left.wrapping_rem(right)),
        }
    }

    pub(crate) fn mnemonic(self) -> &'static str {
        ["ADD", "SUB", "MUL", "DIV", "MOD"][self as usize]
    }

    /// The operator that the course's languages write for it.
    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%"][self as usize]
    }
}

impl Comparison {
    /// Every comparison.
    pub const ALL: [Comparison; 6] = [Self::Lt, Self::Gt, Self::Eq, Self::Ne, Self::Ge, Self::Le];

    /// Whether it is true of two values in this order.
    #[inline]
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Lt => order.is_lt(),
            Self::Gt => order.is_gt(),
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Ge => order.is_ge(),
            Self::Le => order.is_le(),
        }
    }

    /// The comparison that holds exactly when this one does not.
    pub fn negated(self) -> Comparison {
        [Self::Ge, Self::Le, Self::Ne, Self::Eq, Self::Lt, Self::Gt][self as usize]
    }

    /// The comparison that gives the same answer with its operands exchanged.
    pub fn mirrored(self) -> Comparison {
        [Self::Gt, Self::Lt, Self::Eq, Self::Ne, Self::Le, Self::Ge][self as usize]
    }

    pub(crate) fn mnemonic(self) -> &'static str {
        ["LT", "GT", "EQ", "NE", "GE", "LE"][self as usize]
    }

    /// The operator that the course's languages write for it.
    pub fn symbol(self) -> &'static str {
        ["<", ">", "==", "!=", ">=", "<="][self as usize]
    }
}

impl Operand {
    /// The register that the operand reads, for its value or for an address.
    pub fn register(self) -> Option<Register> {
        match self {
            Self::Register(register) | Self::At(register) | Self::Indexed(_, register) => {
                Some(register)
            }
            _ => None,
        }
    }

    /// Whether it names a word of memory.
    pub fn is_memory(self) -> bool {
        matches!(self, Self::At(_) | Self::AtAddress(_) | Self::Indexed(..))
    }
}

impl Instruction {
    /// The mnemonic and the operands, as they are written.
    pub fn parts(self) -> (&'static str, Vec<Operand>) {
        use Instruction::*;
        match self {
            Mov(to, from) => ("MOV", vec![to, from]),
            Arithmetic(operation, left, right) => (operation.mnemonic(), vec![left.into(), right]),
            Inr(register) => ("INR", vec![register.into()]),
            Dcr(register) => ("DCR", vec![register.into()]),
            Compare(test, left, right) => (test.mnemonic(), vec![left.into(), right.into()]),
            Jmp(target) => ("JMP", vec![target]),
            Jz(register, target) => ("JZ", vec![register.into(), target]),
            Jnz(register, target) => ("JNZ", vec![register.into(), target]),
            Push(register) => ("PUSH", vec![register.into()]),
            Pop(register) => ("POP", vec![register.into()]),
            Call(target) => ("CALL", vec![target]),
            Ret => ("RET", vec![]),
            Int(number) => ("INT", vec![number.into()]),
            Brkp => ("BRKP", vec![]),
            Nop => ("NOP", vec![]),
            Iret => ("IRET", vec![]),
            Halt => ("HALT", vec![]),
            Backup => ("BACKUP", vec![]),
            Restore => ("RESTORE", vec![]),
            Encrypt(register) => ("ENCRYPT", vec![register.into()]),
            Port(to, from) => ("PORT", vec![to.into(), from.into()]),
            Loadi(page, block) => ("LOADI", vec![page, block]),
            Load(page, block) => ("LOAD", vec![page, block]),
            Store(first, second) => ("STORE", vec![first, second]),
            In => ("IN", vec![]),
            Ini => ("INI", vec![]),
            Out => ("OUT", vec![]),
            Start => ("START", vec![]),
            End => ("END", vec![]),
            InTo(register) => ("IN", vec![register.into()]),
            OutFrom(register) => ("OUT", vec![register.into()]),
            Sin(address) => ("SIN", vec![address.into()]),
            Sout(address) => ("SOUT", vec![address.into()]),
            Strcpy(to, from) => ("STRCPY", vec![to.into(), from.into()]),
            Strcmp(left, right) => ("STRCMP", vec![left.into(), right.into()]),
        }
    }

    /// The registers that the operands name.
    pub fn registers(self) -> impl Iterator<Item = Register> {
        self.parts().1.into_iter().filter_map(Operand::register)
    }

    /// The operand that may be a label: a jump's target, or the value that `MOV` copies.
    pub fn target_mut(&mut self) -> Option<&mut Operand> {
        use Instruction::*;
        match self {
            Jmp(target) | Jz(_, target) | Jnz(_, target) | Call(target) | Mov(_, target) => {
                Some(target)
            }
            _ => None,
        }
    }

    /// The label that it uses, if it uses one.
    pub fn label(mut self) -> Option<Label> {
        match self.target_mut() {
            Some(&mut Operand::Label(label)) => Some(label),
            _ => None,
        }
    }

    /// Whether the next instruction can follow this one.
    pub fn falls_through(self) -> bool {
        !matches!(self, Self::Jmp(_) | Self::Ret | Self::Iret | Self::Halt | Self::End)
    }

    /// The instruction's text, with each label written as `name` gives it.
    pub(crate) fn text(self, name: impl Fn(Label) -> String) -> String {
        let (mnemonic, operands) = self.parts();
        let mut text = String::with_capacity(32) + mnemonic;
        for (separator, operand) in [" ", ", "].into_iter().zip(operands) {
            text += separator;
            match operand {
                Operand::Label(label) => text += &name(label),
                Operand::Register(register) => text += register.name(),
                _ => write!(text, "{operand}").expect("a string takes any text"),
            }
        }
        text
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.text(|label| Operand::Label(label).to_string()))
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Register(register) => write!(f, "{register}"),
            Self::Number(number) => write!(f, "{number}"),
            Self::Text(text) => write!(f, "\"{text}\""),
            Self::At(register) => write!(f, "[{register}]"),
            Self::AtAddress(address) => write!(f, "[{address}]"),
            Self::Indexed(base, index) => write!(f, "[{base}]{index}"),
            Self::Label(Label(number)) => write!(f, "L{number}"),
        }
    }
}

impl From<Register> for Operand {
    fn from(register: Register) -> Operand {
        Operand::Register(register)
    }
}

impl From<i32> for Operand {
    fn from(number: i32) -> Operand {
        Operand::Number(number)
    }
}

impl From<&str> for Operand {
    fn from(text: &str) -> Operand {
        Operand::Text(text.into())
    }
}

impl From<Word> for Operand {
    fn from(word: Word) -> Operand {
        if word == word.number().into() { word.number().into() } else { Operand::Text(word) }
    }
}

impl From<Label> for Operand {
    fn from(label: Label) -> Operand {
        Operand::Label(label)
    }
}
