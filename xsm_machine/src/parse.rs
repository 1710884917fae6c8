//! Reads one instruction from its text.
//!
//! Case and spacing are free. Like the course's machine, it ignores a remark that follows the
//! last operand. Unlike it, it refuses `[R1+2]` rather than read it as `[R1]`.

use std::str::FromStr;

use thiserror::Error;

use crate::{Arithmetic, Comparison, CoreInstruction, Instruction, Operand, Register, Word};

/// Why a text is no instruction.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum ParseError {
    /// It starts with this word.
    #[error("`{0}` is not an instruction")]
    UnknownMnemonic(String),
    /// An operand is missing, or is of the wrong kind.
    #[error("{mnemonic} needs {wanted}, but {found}")]
    BadOperand {
        /// The instruction.
        mnemonic: String,
        /// What it needs, in words.
        wanted: &'static str,
        /// What is there instead, in words.
        found: String,
    },
}

impl FromStr for Instruction {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Instruction, ParseError> {
        use Instruction::*;
        let (mut text, written) = Cursor::after_mnemonic(text);
        let instruction = match text.mnemonic.as_str() {
            "MOV" => Mov(text.destination()?, text.operand("a value", |_| true)?),
            "INR" => Inr(text.register()?),
            "DCR" => Dcr(text.register()?),
            "JMP" => Jmp(text.number()?.into()),
            "JZ" => Jz(text.register()?, text.number()?.into()),
            "JNZ" => Jnz(text.register()?, text.number()?.into()),
            "PUSH" => Push(text.register()?),
            "POP" => Pop(text.register()?),
            "CALL" => Call(text.register_or_number()?),
            "RET" => Ret,
            "INT" => Int(text.number()?),
            "BRKP" => Brkp,
            "NOP" => Nop,
            "IRET" => Iret,
            "HALT" => Halt,
            "BACKUP" => Backup,
            "RESTORE" => Restore,
            "ENCRYPT" => Encrypt(text.register()?),
            "PORT" => Port(text.register()?, text.register()?),
            "LOADI" => Loadi(text.register_or_number()?, text.register_or_number()?),
            "LOAD" => Load(text.disk_operand()?, text.disk_operand()?),
            "STORE" => Store(text.disk_operand()?, text.disk_operand()?),
            "IN" => text.register().map_or(In, InTo),
            "INI" => Ini,
            "OUT" => text.register().map_or(Out, OutFrom),
            "START" => Start,
            "END" | "OVER" => End,
            "SIN" => Sin(text.register()?),
            "SOUT" => Sout(text.register()?),
            "STRCPY" => Strcpy(text.register()?, text.register()?),
            "STRCMP" => Strcmp(text.register()?, text.register()?),
            other => text.operation(other.to_string(), written)?,
        };
        text.end(instruction)
    }
}

impl CoreInstruction {
    /// `None` if the text has none of their mnemonics.
    pub fn parse(text: &str) -> Option<Result<CoreInstruction, ParseError>> {
        let (mut text, _) = Cursor::after_mnemonic(text);
        let is_word = |operand| matches!(operand, Operand::At(_) | Operand::AtAddress(_));
        let instruction = match text.mnemonic.as_str() {
            "TSL" => text.register().and_then(|register| {
                Ok(CoreInstruction::Tsl(register, text.operand("a memory word", is_word)?))
            }),
            "START" => Ok(CoreInstruction::Start),
            "RESET" => Ok(CoreInstruction::Reset),
            _ => return None,
        };
        Some(instruction.and_then(|instruction| text.end(instruction)))
    }
}

/// The part of an instruction's text that is still to be read.
struct Cursor<'a> {
    mnemonic: String,
    rest: &'a str,
}

impl<'a> Cursor<'a> {
    /// With the mnemonic as it is written.
    fn after_mnemonic(text: &'a str) -> (Cursor<'a>, &'a str) {
        let mut cursor = Cursor { mnemonic: String::new(), rest: text.trim() };
        let written = cursor.take_while(|c| c.is_ascii_alphabetic());
        cursor.mnemonic = written.to_ascii_uppercase();
        (cursor, written)
    }

    fn end<T>(&self, instruction: T) -> Result<T, ParseError> {
        match self.rest.trim_start().starts_with(['+', '-', '*', '[', ']']) {
            true => Err(self.error("plain operands")),
            false => Ok(instruction),
        }
    }

    fn operation(&mut self, mnemonic: String, written: &str) -> Result<Instruction, ParseError> {
        if let Some(&operation) = Arithmetic::ALL.iter().find(|a| a.mnemonic() == mnemonic) {
            Ok(Instruction::Arithmetic(operation, self.register()?, self.register_or_number()?))
        } else if let Some(&test) = Comparison::ALL.iter().find(|c| c.mnemonic() == mnemonic) {
            Ok(Instruction::Compare(test, self.register()?, self.register()?))
        } else {
            let rest_of_word = self.take_while(|c| !c.is_whitespace());
            Err(ParseError::UnknownMnemonic(format!("{written}{rest_of_word}")))
        }
    }

    fn register(&mut self) -> Result<Register, ParseError> {
        self.read("a register", |operand| match operand {
            Operand::Register(register) => Some(register),
            _ => None,
        })
    }

    fn number(&mut self) -> Result<i32, ParseError> {
        self.read("a number", |operand| match operand {
            Operand::Number(number) => Some(number),
            _ => None,
        })
    }

    fn register_or_number(&mut self) -> Result<Operand, ParseError> {
        let fits = |operand| matches!(operand, Operand::Register(_) | Operand::Number(_));
        self.operand("a register or a number", fits)
    }

    fn disk_operand(&mut self) -> Result<Operand, ParseError> {
        self.operand("a register or a number", |operand| !matches!(operand, Operand::Text(_)))
    }

    fn destination(&mut self) -> Result<Operand, ParseError> {
        let fits = |operand| !matches!(operand, Operand::Number(_) | Operand::Text(_));
        self.operand("a register or a memory word to copy into", fits)
    }

    fn operand(
        &mut self,
        wanted: &'static str,
        fits: impl Fn(Operand) -> bool,
    ) -> Result<Operand, ParseError> {
        self.read(wanted, |operand| fits(operand).then_some(operand))
    }

    /// Reads the next operand, if `select` accepts it. Otherwise nothing is consumed.
    fn read<T>(
        &mut self,
        wanted: &'static str,
        select: impl Fn(Operand) -> Option<T>,
    ) -> Result<T, ParseError> {
        self.take_while(|c| c.is_whitespace() || c == ',');
        let start = self.rest;
        self.any_operand().and_then(select).ok_or_else(|| {
            self.rest = start;
            self.error(wanted)
        })
    }

    fn any_operand(&mut self) -> Option<Operand> {
        if self.skip('"') {
            let text = self.take_while(|c| c != '"');
            self.skip('"');
            return Some(Operand::Text(text.into()));
        }
        if !self.skip('[') {
            return self.atom();
        }
        let inner = self.atom()?;
        self.take_while(char::is_whitespace);
        self.skip(']').then_some(())?;
        let indexed = self.rest.starts_with(|c: char| c.is_ascii_alphanumeric());
        match (inner, if indexed { Some(self.atom()?) } else { None }) {
            (Operand::Register(register), None) => Some(Operand::At(register)),
            (Operand::Number(address), None) => Some(Operand::AtAddress(address)),
            (Operand::Number(base), Some(Operand::Register(index))) => {
                Some(Operand::Indexed(base, index))
            }
            (Operand::Number(base), Some(Operand::Number(index))) => {
                Some(Operand::AtAddress(base.wrapping_add(index)))
            }
            _ => None,
        }
    }

    /// A register or a number.
    fn atom(&mut self) -> Option<Operand> {
        self.take_while(char::is_whitespace);
        let start = self.rest;
        let signed = self.skip('-') || self.skip('+');
        let name = self.take_while(|c| c.is_ascii_alphanumeric() || c == '_');
        let written = &start[..start.len() - self.rest.len()];
        if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit()) {
            Some(Word::from(written).number().into())
        } else {
            Register::named(name).filter(|_| !signed).map(Operand::Register)
        }
    }

    fn skip(&mut self, wanted: char) -> bool {
        self.rest.strip_prefix(wanted).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let length = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn error(&self, wanted: &'static str) -> ParseError {
        let found = match self.rest.split(',').next().unwrap_or_default().trim() {
            "" => "the operand is missing".to_string(),
            operand if is_past_r19(operand) => {
                format!("finds `{operand}`; the registers end at R19")
            }
            operand => format!("finds `{operand}`"),
        };
        ParseError::BadOperand { mnemonic: self.mnemonic.clone(), wanted, found }
    }
}

/// `R20` or `[R20]`, which is what a compiler writes once it has run out of registers.
fn is_past_r19(operand: &str) -> bool {
    let number = operand.trim_matches(['[', ']', ' ']).strip_prefix(['R', 'r']);
    number.is_some_and(|number| number.parse::<u32>().is_ok_and(|number| number >= 20))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> String {
        text.parse::<Instruction>().map_or_else(|error| error.to_string(), |ok| ok.to_string())
    }

    #[test]
    fn spacing_case_and_remarks_are_free() {
        assert_eq!(read("  mov [ r1 ] ,-5 // five"), "MOV [R1], -5");
        assert_eq!(read("MOV R0,\"a, b; [c]\""), "MOV R0, \"a, b; [c]\"");
        assert_eq!(read("RET;"), "RET");
        assert_eq!(read("MOV [512]S3 [100]4"), "MOV [512]S3, [104]");
    }

    #[test]
    fn errors_name_the_operand() {
        assert_eq!(read("EQ R0, 1"), "EQ needs a register, but finds `1`");
        assert_eq!(read("MOV R0, [R1+2]"), "MOV needs a value, but finds `[R1+2]`");
        assert_eq!(read("MOV R0, BP+2"), "MOV needs plain operands, but finds `+2`");
        assert_eq!(read("PUSH"), "PUSH needs a register, but the operand is missing");
        assert_eq!(
            read("PUSH R20"),
            "PUSH needs a register, but finds `R20`; the registers end at R19"
        );
        assert_eq!(read("MOVE R0, 1"), "`MOVE` is not an instruction");
    }
}
