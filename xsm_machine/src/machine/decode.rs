//! Fetches an instruction: parses its words the first time, and checks that it is legal.

use super::memory::{CHUNK, Decoded, WORDS};
use super::paging::Access;
use super::{Cause, Machine, Mode};
use crate::{Check, CheckKind, Instruction, Line, Model, Operand, Program, Register, Use, Word};

/// A program whose run-time checks are in force.
pub(super) struct Supervised {
    origin: i32,
    words: Vec<Word>,
    lines: Vec<Decoded>,
}

impl Supervised {
    pub(super) fn new(program: &Program) -> Supervised {
        let line = |line: &Line| Decoded {
            instruction: line.instruction,
            checks: line.checks.clone(),
            compares_text: line.span.and_then(|it| program.use_at(it)) == Some(Use::ComparesText),
        };
        let lines = program.lines.iter().map(line).collect();
        Supervised { origin: program.origin, words: program.words(), lines }
    }
}

impl Machine {
    /// The instruction at IP, once it has passed its checks.
    pub(super) fn fetch(&mut self) -> Result<Instruction, Cause> {
        let address = self.translate(self.mode, self.ip, Access::Fetch)?;
        if let Some(decoded) = self.memory.decoded(address, self.mode) {
            return self.checked(decoded);
        }
        let instruction = self.decode(address)?;
        let decoded = match self.supervised_line() {
            Some(line) => Decoded { instruction, ..line.clone() },
            None => Decoded { instruction, checks: Vec::new(), compares_text: false },
        };
        let outcome = self.checked(&decoded);
        if address % CHUNK + self.model.instruction_size() as usize <= CHUNK {
            if !self.memory.has_code(address) {
                // From now on every write to the chunk must go through `Memory::write`.
                self.shortcuts.iter_mut().for_each(|shortcuts| shortcuts.forget_writes());
            }
            self.memory.remember(address, self.mode, decoded);
        }
        outcome
    }

    fn checked(&self, decoded: &Decoded) -> Result<Instruction, Cause> {
        let failure = |&check: &Check| Some(Cause::CheckFailed(check, self.failing_value(check)?));
        decoded.checks.iter().find_map(failure).map_or(Ok(decoded.instruction), Err)
    }

    fn failing_value(&self, check: Check) -> Option<Word> {
        let word = self.register(check.register);
        let value = word.number().wrapping_add(check.offset);
        let passes = match check.kind {
            _ if word.is_text() => return Some(word),
            CheckKind::Index(length) => (0..length).contains(&value),
            CheckKind::Reference if !self.limits_references => value >= 0,
            CheckKind::Reference => self.references.get(value as usize) == Some(&true),
        };
        (!passes).then_some(value.into())
    }

    pub(super) fn text_in_memory(&self, address: usize) -> String {
        self.model.decode(self.memory.read(address), self.memory.read((address + 1) % WORDS))
    }

    fn decode(&self, address: usize) -> Result<Instruction, Cause> {
        use Instruction::*;
        if self.memory.read(address) == Word::EMPTY {
            return Err(Cause::NoInstruction);
        }
        let instruction = self.text_in_memory(address).parse().map_err(Cause::Malformed)?;
        if !self.model.has_instruction(instruction) {
            return Err(Cause::NotOnThisMachine);
        }
        let privileged = matches!(instruction, Iret | Halt | Backup | Restore | Encrypt(_))
            || matches!(instruction, Port(..) | Loadi(..) | Load(..) | Store(..) | In | Ini | Out);
        if privileged && self.mode == Mode::User {
            return Err(Cause::Privileged);
        }
        match instruction.registers().find(|&register| !self.may_use(register, instruction)) {
            Some(register) => Err(Cause::ForbiddenRegister(register)),
            None => Ok(instruction),
        }
    }

    fn may_use(&self, register: Register, instruction: Instruction) -> bool {
        let only_read = match instruction {
            Instruction::Mov(to, from) => {
                from == register.into() && to.register() != Some(register)
            }
            Instruction::Push(_) | Instruction::OutFrom(_) => true,
            Instruction::Arithmetic(_, left, _) | Instruction::Compare(_, left, _) => {
                left != register
            }
            _ => false,
        };
        let jumps = matches!(instruction, Instruction::Mov(Operand::Register(Register::IP), _));
        match register {
            _ if self.mode == Mode::User => self.model.is_user_register(register),
            _ if !self.model.has_register(register) => false,
            Register::IP if self.model == Model::Expos => false,
            Register::IP => only_read || (jumps && self.model == Model::Esim),
            Register::EFR => only_read,
            _ => true,
        }
    }

    fn supervised_line(&self) -> Option<&Decoded> {
        let program = &self.supervised[self.supervised_at(self.mode, self.ip)?];
        program.lines.get(((self.ip - program.origin) / self.model.instruction_size()) as usize)
    }

    /// Which program, in the order given to `supervise`, has its code at `address`.
    ///
    /// A kernel may put a program anywhere, so it is recognized by the words of its page.
    pub fn supervised_at(&self, mode: Mode, address: i32) -> Option<usize> {
        let physical = self.locate(mode, address).filter(|_| mode == Mode::User)?;
        let size = self.model.page_size();
        self.supervised.iter().position(|program| {
            let end = program.origin + program.words.len() as i32;
            let page = address - address % size;
            (program.origin..end).contains(&address)
                && (page.max(program.origin)..end.min(page + size)).all(|logical| {
                    let in_memory = self.memory.read((physical + logical - address) as usize);
                    in_memory == program.words[(logical - program.origin) as usize]
                })
        })
    }
}
