//! Fetches an instruction: parses its words the first time, and checks that it is legal.

use super::chunks::{CHUNK, WORDS};
use super::op::Decoded;
use super::paging::Access;
use super::{Cause, Machine, Mode};
use crate::{
    Check, CheckKind, CoreInstruction, Instruction, Line, Model, Operand, Program, Register, Use,
    Word,
};

/// An instruction, and the one of NEXSM's that it stands for, if any.
pub(super) type Parsed = (Instruction, Option<CoreInstruction>);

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
            of_cores: None,
            checks: line.checks.clone(),
            compares_text: line.span.and_then(|it| program.use_at(it)) == Some(Use::ComparesText),
        };
        let lines = program.lines.iter().map(line).collect();
        Supervised { origin: program.origin, words: program.words(), lines }
    }
}

impl Machine {
    /// The instruction at IP, once it has passed its checks.
    pub(super) fn fetch(&mut self) -> Result<Parsed, Cause> {
        let address = self.translate(self.core.mode, self.core.ip, Access::Fetch)?;
        if let Some(decoded) = self.memory.decoded(address, self.core.mode) {
            return self.checked(decoded);
        }
        let decoded = self.decode(address, self.core.ip)?;
        let outcome = self.checked(&decoded);
        self.remember(address, decoded);
        outcome
    }

    pub(super) fn remember(&mut self, address: usize, decoded: Decoded) {
        if address % CHUNK + self.model().instruction_size() as usize <= CHUNK {
            if !self.memory.has_code(address) {
                // From now on every write to the chunk must go through `Memory::write`.
                self.forget_writes_to(address / CHUNK);
            }
            self.memory.remember(address, self.core.mode, decoded);
        }
    }

    #[inline(always)]
    fn checked(&self, decoded: &Decoded) -> Result<Parsed, Cause> {
        let failure = |&check: &Check| Some(Cause::CheckFailed(check, self.failing_value(check)?));
        let parsed = (decoded.instruction, decoded.of_cores);
        decoded.checks.iter().find_map(failure).map_or(Ok(parsed), Err)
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
        self.model().decode(self.memory.read(address), self.memory.read((address + 1) % WORDS))
    }

    pub(super) fn parse(&self, address: usize) -> Result<Parsed, Cause> {
        let text = self.text_in_memory(address);
        if let Some(parsed) =
            self.hardware.has_two_cores().then(|| CoreInstruction::parse(&text)).flatten()
        {
            return parsed.map(|it| (it.on_registers(), Some(it))).map_err(Cause::Malformed);
        }
        text.parse().map(|instruction| (instruction, None)).map_err(|error| {
            match CoreInstruction::parse(&text) {
                Some(Ok(_)) => Cause::NotOnThisMachine,
                _ => Cause::Malformed(error),
            }
        })
    }

    /// The instruction at a physical address, which the running code sees at `ip`.
    pub(super) fn decode(&self, address: usize, ip: i32) -> Result<Decoded, Cause> {
        use Instruction::*;
        if self.memory.read(address) == Word::EMPTY {
            return Err(Cause::NoInstruction);
        }
        let (instruction, of_cores) = self.parse(address)?;
        if !self.model().has_instruction(instruction) {
            return Err(Cause::NotOnThisMachine);
        }
        let privileged = matches!(instruction, Iret | Halt | Backup | Restore | Encrypt(_))
            || matches!(instruction, Port(..) | Loadi(..) | Load(..) | Store(..) | In | Ini | Out);
        if (privileged || of_cores.is_some()) && self.core.mode == Mode::User {
            return Err(Cause::Privileged);
        }
        if let Some(register) = instruction.registers().find(|&it| !self.may_use(it, instruction)) {
            return Err(Cause::ForbiddenRegister(register));
        }
        Ok(match self.supervised_line(ip) {
            Some(line) => Decoded { instruction, ..line.clone() },
            None => Decoded { instruction, of_cores, checks: Vec::new(), compares_text: false },
        })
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
            Register::CORE => self.hardware.has_two_cores() && !writes(instruction, register),
            _ if self.core.mode == Mode::User => self.model().is_user_register(register),
            _ if !self.hardware.has_register(register) => false,
            Register::IP if self.model() == Model::Expos => false,
            Register::IP => only_read || (jumps && self.model() == Model::Esim),
            Register::EFR => only_read,
            _ => true,
        }
    }

    fn supervised_line(&self, ip: i32) -> Option<&Decoded> {
        let program = &self.supervised[self.supervised_at(self.core.mode, ip)?];
        program.lines.get(((ip - program.origin) / self.model().instruction_size()) as usize)
    }

    /// Which program, in the order given to `supervise`, has its code at `address`.
    ///
    /// A kernel may put a program anywhere, so it is recognized by the words of its page.
    pub fn supervised_at(&self, mode: Mode, address: i32) -> Option<usize> {
        let physical = self.locate(mode, address).filter(|_| mode == Mode::User)?;
        let size = self.model().page_size();
        self.supervised.iter().position(|program| {
            let end = program.origin + program.words.len() as i32;
            let page = address - address % size;
            let (first, last) = (page.max(program.origin), end.min(page + size));
            let words = |all, start: i32| {
                <[Word]>::get(all, start as usize..(start + last - first) as usize)
            };
            (program.origin..end).contains(&address)
                && words(&self.memory.words[..], physical + first - address)
                    == words(&program.words, first - program.origin)
        })
    }
}

/// Whether an instruction of the eXpOS machine names `register` as the place for its result.
fn writes(instruction: Instruction, register: Register) -> bool {
    use Instruction::*;
    match instruction {
        Mov(Operand::Register(to), _)
        | Port(to, _)
        | Arithmetic(_, to, _)
        | Compare(_, to, _)
        | Inr(to)
        | Dcr(to)
        | Pop(to)
        | Encrypt(to) => to == register,
        _ => false,
    }
}
