//! Finds the `JMP`, `CALL` or `RET` that led an executable astray.
//!
//! The fault comes where the machine lands, which says little. To note every jump and every write
//! would slow each run, so only a run that has faulted is played again, with the same input.

use expos::abi;
use frontend::Diagnostic;
use xsm_machine::{Console, Instruction, Machine, Mode, Operand, OutputClosed, Word};

use super::Run;
use crate::Message;

/// The last steps of the run are looked at one by one.
const WATCHED_STEPS: u64 = 2_000_000;
/// A run with more input is not kept.
const MOST_INPUT: usize = 1 << 16;

/// All that it takes to play a run again.
pub(super) struct Recording {
    start: Machine,
    /// Each word, after the step that read it.
    input: Vec<(u64, Word)>,
}

impl Recording {
    pub(super) fn from(start: &Machine) -> Recording {
        Recording { start: start.clone(), input: Vec::new() }
    }

    /// Gives whether there was room. The debugger may come to the same step twice.
    pub(super) fn add_input(&mut self, step: u64, word: Word) -> bool {
        if self.input.last().is_none_or(|&(last, _)| last < step) {
            self.input.push((step, word));
        }
        self.input.len() <= MOST_INPUT
    }

    pub(super) fn input(&self) -> impl Iterator<Item = Word> {
        self.input.iter().map(|&(_, word)| word)
    }
}

struct Replayed<I>(I);

impl<I: Iterator<Item = Word>> Console for Replayed<I> {
    fn read(&mut self) -> Option<Word> {
        self.0.next()
    }

    fn write(&mut self, _: Word) -> Result<(), OutputClosed> {
        Ok(())
    }
}

struct Stray {
    instruction: Instruction,
    from: i32,
    to: i32,
    /// SP before it, the word there, and the instruction that wrote that word.
    sp: i32,
    top: Word,
    writer: Option<i32>,
}

impl Run {
    /// Plays the run again. `look` sees the machine before each of the last steps, and the address
    /// of the instruction that last wrote each word.
    fn replay(&self, mut look: impl FnMut(&Machine, &[Option<i32>])) -> Option<()> {
        let recording = self.recording.as_ref()?;
        let (mut machine, mut console) = (recording.start.clone(), Replayed(recording.input()));
        expos::run(&mut machine, &mut console, self.machine.steps().saturating_sub(WATCHED_STEPS));
        let mut writers = vec![None; abi::END as usize];
        loop {
            look(&machine, &writers);
            let ip = machine.ip();
            if machine.steps() >= self.machine.steps()
                || expos::step(&mut machine, &mut console).is_err()
            {
                return Some(());
            }
            machine.written().iter().for_each(|&address| writers[address as usize] = Some(ip));
        }
    }

    /// The jump after which the executable's own code never ran again.
    fn find_stray(&self) -> Option<Stray> {
        use Instruction::{Call, Jmp, Jnz, Jz, Ret};
        let (mut last, mut stray) = (None::<Stray>, None);
        self.replay(|machine, writers| {
            let (ip, sp) = (machine.ip(), machine.sp());
            if self.files[0].has_instruction_at(ip) {
                stray = None;
            } else if let Some(jump) = last.take().filter(|jump| !self.may_lead_to(jump, ip)) {
                stray.get_or_insert(Stray { to: ip, ..jump });
            }
            last = match machine.instruction_at(Mode::User, ip) {
                Some(instruction @ (Jmp(_) | Jz(..) | Jnz(..) | Call(_) | Ret)) => {
                    let top = machine.peek(Mode::User, sp).unwrap_or(Word::EMPTY);
                    let writer = writers.get(sp as usize).copied().flatten();
                    Some(Stray { instruction, from: ip, to: ip, sp, top, writer })
                }
                _ => None,
            };
        })?;
        stray
    }

    /// Whether a jump has a right to lead to an address where the executable has no instruction.
    fn may_lead_to(&self, jump: &Stray, to: i32) -> bool {
        let is_not_taken = matches!(jump.instruction, Instruction::Jz(..) | Instruction::Jnz(..))
            && to == jump.from + 2;
        let is_in_library = match self.files.get(1) {
            Some(library) => library.has_instruction_at(to),
            None => self.is_library(Mode::User, to),
        };
        let is_call = matches!(jump.instruction, Instruction::Call(_)) && to == abi::LIBRARY;
        is_not_taken || is_in_library && (is_call || self.is_library(Mode::User, jump.from))
    }

    /// Explains a fault by the jump that led to it, if one did.
    pub(super) fn explain_stray(&self) -> Option<Message> {
        let Stray { instruction, from, to, sp, top, writer } = self.find_stray()?;
        let (mnemonic, code) = (instruction.parts().0, &self.files[0]);
        let end = code.origin + code.image.words.len() as i32;
        let there = match to {
            abi::LIBRARY..abi::HEAP => "in the library",
            abi::HEAP..abi::HEADER => "in the heap",
            abi::HEADER..abi::CODE => "in the header",
            _ if (abi::CODE..end).contains(&to) => "in the middle of an instruction",
            abi::CODE..abi::STACK => "past the last instruction",
            abi::STACK..abi::END => "in the stack",
            _ => "outside the address space",
        };
        let mut error =
            Diagnostic::error(format!("{mnemonic} goes to address {to}, which is {there}"));
        if instruction == Instruction::Ret {
            error.note(format!("SP = {sp}, and the word there is {top:?}"));
            match writer {
                Some(writer) => {
                    let text = self.machine.text_at(Mode::User, writer).unwrap_or_default();
                    error.note(format!("`{text}` at {} put it there", self.place_of([writer; 2])))
                }
                None if top == Word::EMPTY => error.note("nothing has ever been written there"),
                None => &mut error,
            };
            error.help("before RET, pop all that has been pushed since the CALL");
        } else if to == end {
            error.help("end the program with INT 10");
        } else {
            error.note(format!(
                "the instructions are at every second address from {} to {}",
                abi::CODE,
                end - 2
            ));
        }
        let place = self.span_of([from, self.inspector.site(&self.machine)[0]]);
        if let Some((_, span)) = place {
            error.at(span);
        }
        Some(Message::new(error, place.map(|(source, _)| source)))
    }

    /// The first time that the executable's own code has loaded a word that nothing had written.
    pub fn explain_unwritten_read(&self) -> Option<Message> {
        let mut found = None;
        self.replay(|machine, writers| {
            let Some(Instruction::Mov(_, from)) = machine.instruction_at(Mode::User, machine.ip())
            else {
                return;
            };
            let address = match from {
                Operand::At(register) => machine.register(register).number(),
                Operand::AtAddress(address) => address,
                _ => return,
            };
            let is_unwritten = machine.peek(Mode::User, address) == Some(Word::EMPTY)
                && writers.get(address as usize) == Some(&None);
            if is_unwritten && self.files[0].has_instruction_at(machine.ip()) {
                found.get_or_insert((machine.ip(), address));
            }
        })?;
        let (ip, address) = found?;
        let (source, span) = self.span_at(Mode::User, ip)?;
        let message = format!("this reads the word at address {address}, which was never written");
        Some(Message::new(Diagnostic::warning(message).at(span).clone(), Some(source)))
    }
}
