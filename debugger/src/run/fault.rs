//! Explains why a machine has stopped: in the program's own terms if there is source for it,
//! and otherwise by instruction, registers and the calls that led there.

use expos::abi;
use expos::library::Heap;
use frontend::{Diagnostic, Source, count};
use xsm_machine::{
    Cause, CheckKind, Frame, Instruction, Mode, Model, Operand, Register, SP, Stop, TransferKind,
};

use super::values::Values;
use super::wording::{self, labelled};
use super::{Compiled, Run};
use crate::Message;

impl Run {
    /// Says why the machine has stopped, and where.
    pub fn explain(&self, stop: &Stop) -> Message {
        if let (Stop::Exception(fault), true) = (stop, self.is_booted()) {
            return self.explain_exception(fault);
        }
        let mut message = self.explain_stop(stop);
        if *stop != Stop::InputEnded {
            self.add_cores(&mut message.diagnostic);
            self.suggest_checks(&mut message.diagnostic);
        }
        message
    }

    /// Says where the machine is, for a user who has stopped it.
    pub fn explain_interruption(&self) -> Message {
        let mut interrupted = wording::interrupted();
        self.add_cores(&mut interrupted);
        self.suggest_checks(&mut interrupted);
        self.at_next_step(interrupted)
    }

    fn explain_stop(&self, stop: &Stop) -> Message {
        let (Stop::Fault(fault) | Stop::Exception(fault)) = stop else {
            return match stop {
                Stop::InputEnded if self.is_booted() => self.at_reader(self.not_a_fault(stop)),
                _ => self.at_next_step(self.not_a_fault(stop)),
            };
        };
        if let Some(stray) = self.explain_stray() {
            return stray;
        }
        if let Some(message) = self.explain_missing_handler(fault).filter(|_| self.is_booted()) {
            return message;
        }
        let (cause, mode, ip) = (&fault.cause, fault.mode, fault.ip);
        let running = self.frames_at(mode, ip).filter(|_| mode == Mode::User);
        let diagnostic = match &running {
            Some((compiled, _)) => self.in_source_terms(cause, ip, &compiled.source),
            None if mode == Mode::Kernel => {
                Diagnostic::error(format!("kernel fault in {}: {cause}", self.region(mode, ip)))
            }
            None => self.in_common_terms(cause, ip),
        };
        let mut message = self.placed(diagnostic, mode, ip);
        if let (Some(_), Cause::CheckFailed(check, _)) = (&running, cause) {
            message.diagnostic.at(check.subject);
        }
        if running.is_some() && self.is_library(mode, ip) && !self.files.is_empty() {
            self.add_instruction(&mut message.diagnostic, mode, ip);
        }
        if matches!(stop, Stop::Exception(_)) {
            message.diagnostic.note("the kernel ends this process, and the others go on");
        }
        message
    }

    /// Places a diagnostic at the instruction that is about to run.
    pub fn at_next_step(&self, mut diagnostic: Diagnostic) -> Message {
        let (mode, ip) = (self.machine.mode(), self.machine.ip());
        match self.frames_at(mode, ip).filter(|_| self.main_mode() == Mode::User) {
            // Even while a kernel of ours runs, the user wants to know where the program is.
            Some((compiled, frames)) => {
                self.add_source_place(&mut diagnostic, compiled, &frames);
                Message::new(diagnostic, Some(&compiled.source))
            }
            None => self.placed(diagnostic, mode, ip),
        }
    }

    fn placed(&self, mut diagnostic: Diagnostic, mode: Mode, ip: i32) -> Message {
        if let Some(message) = self.placed_in_source(&diagnostic).filter(|_| self.is_booted()) {
            return message;
        }
        let source = match self.frames_at(mode, ip).filter(|_| mode == Mode::User) {
            Some((compiled, frames)) => {
                self.add_source_place(&mut diagnostic, compiled, &frames);
                Some(&compiled.source)
            }
            None => self.add_machine_place(&mut diagnostic, mode, ip),
        };
        Message::new(diagnostic, source)
    }

    /// The same by address and registers alone.
    pub(super) fn placed_at_instruction(&self, mut diagnostic: Diagnostic) -> Message {
        let source =
            self.add_machine_place(&mut diagnostic, self.machine.mode(), self.machine.ip());
        Message::new(diagnostic, source)
    }

    fn not_a_fault(&self, stop: &Stop) -> Diagnostic {
        let runs_kernel = self.machine.has_kernel() && self.user_programs.is_empty();
        match stop {
            Stop::InputEnded if runs_kernel => labelled(
                "the kernel waits for input, but the input has ended",
                "nothing is left to read",
            ),
            Stop::InputEnded => wording::input_ended(),
            _ => wording::out_of_steps(self.machine.steps()),
        }
    }

    fn in_source_terms(&self, cause: &Cause, ip: i32, source: &Source) -> Diagnostic {
        let (check, value) = match cause {
            Cause::CheckFailed(check, value) if !value.is_text() => (check, value.number()),
            Cause::TextInArithmetic(text) | Cause::CheckFailed(_, text) => {
                return wording::text_in_arithmetic(*text);
            }
            _ => return self.in_common_terms(cause, ip),
        };
        let subject = source.slice(check.subject).split_whitespace().collect::<Vec<_>>().join(" ");
        match check.kind {
            CheckKind::Index(length) => {
                let (elements, last) = (count(length, "element"), length - 1);
                labelled(
                    format!("index {value} is out of bounds for `{subject}`"),
                    format!("`{subject}` has {elements}, so an index runs from 0 to {last}"),
                )
            }
            CheckKind::Reference if value == abi::NULL => {
                let label = format!("this needs `{subject}` to refer to something");
                let mut error = labelled(format!("`{subject}` is null"), label);
                if let Some(site) = self.inspector.failed_allocation() {
                    let room = match self.inspector.heap() {
                        Heap::Fixed => format!("the heap has {} blocks", abi::BLOCKS),
                        _ => "no free block was large enough".into(),
                    };
                    error.note(format!(
                        "the heap was full at {}, so that gave null",
                        self.place_of(site)
                    ));
                    error.help(format!("{room}; free those that are no longer needed"));
                }
                error
            }
            CheckKind::Reference => {
                let message =
                    format!("the pointer `{subject}` leads outside the heap and the stack");
                let mut error = labelled(message, format!("this comes to address {value}"));
                if (0..abi::HEAP).contains(&value) {
                    error.note(format!("that is null plus {}", value - abi::NULL));
                }
                error
            }
        }
    }

    /// A user-mode fault, as far as it can be told without the side table.
    pub(super) fn in_common_terms(&self, cause: &Cause, ip: i32) -> Diagnostic {
        use Instruction::{Arithmetic, Call, Int, Push};
        let (machine, instruction) = (&self.machine, self.machine.instruction_at(Mode::User, ip));
        let end = if machine.model() == Model::Expos {
            abi::END
        } else {
            4 * machine.model().page_size()
        };
        let pushes = matches!(instruction, Some(Push(_) | Call(_) | Int(_)));
        let mut diagnostic = Diagnostic::error(cause);
        match (cause, instruction) {
            (&Cause::OutOfRange(address), _)
                if address >= end && (pushes || machine.sp() + 1 >= end) =>
            {
                diagnostic = Diagnostic::error("stack overflow");
                diagnostic.label(format!("the stack ends at address {}", end - 1));
                diagnostic.help(
                    "look for a recursion that does not end, or make the global arrays smaller",
                );
            }
            (Cause::DivisionByZero, Some(Arithmetic(operation, left, _))) => {
                diagnostic.label(wording::by_zero(operation, machine.register(left)));
            }
            (Cause::NeedsKernel { .. }, _) => {
                let code = self.library_call().filter(|_| self.is_library(Mode::User, ip));
                if let Some(code) = code.and_then(|call| machine.peek(Mode::User, call.sp - 4)) {
                    diagnostic.label(format!("this calls {code:?}"));
                }
                diagnostic.note("without a kernel there are only Read, Write, Exit and the heap");
                diagnostic.help("`expos-run FILE` runs it on eXpOS");
            }
            (Cause::NoInstruction, _) if self.span_at(Mode::User, ip - 2).is_some() => {
                diagnostic
                    .help("the program has run past its last instruction; end it with INT 10");
            }
            _ => {}
        }
        diagnostic
    }

    pub(super) fn add_source_place(
        &self,
        diagnostic: &mut Diagnostic,
        compiled: &Compiled,
        frames: &[Frame],
    ) {
        let Compiled { source, program, .. } = compiled;
        // Code that many statements share has no span, so its caller stands for it.
        let mut placed = frames
            .iter()
            .filter_map(|frame| Some((frame, program.lines[frame.line].span?)))
            .peekable();
        if let Some((_, span)) = placed.peek() {
            diagnostic.at(*span);
        }
        let values = Values { machine: &self.machine, program };
        let placed = placed.filter(|(frame, _)| frame.function.is_some());
        let mut calls: Vec<_> = placed
            .map(|(frame, span)| format!("{} at {}", values.call(frame), source.place(span)))
            .collect();
        if calls.len() > 10 {
            let hidden = 5..calls.len() - 3;
            calls.splice(hidden.clone(), [format!("... {} more calls ...", hidden.len())]);
        }
        if !calls.is_empty() {
            diagnostic.note(format!("the calls, innermost first:\n{}", calls.join("\n")));
        }
    }

    fn add_machine_place(
        &self,
        diagnostic: &mut Diagnostic,
        mode: Mode,
        ip: i32,
    ) -> Option<&Source> {
        let call = self.library_call().filter(|_| self.is_library(mode, ip)).map(|call| call.from);
        let last = self.machine.history().next().map(|transfer| transfer.from);
        let near = [Some(ip), call, ip.checked_sub(2), last];
        let mut near = near.into_iter().flatten().filter(|_| !self.is_booted());
        let place = near.find_map(|address| self.span_at(mode, address));
        if let Some((_, span)) = place {
            diagnostic.at(span);
        }
        self.add_instruction(diagnostic, mode, ip);
        // A kernel's story starts where it was last entered; its users' calls add little.
        let relevant = |kind| !self.machine.has_kernel() || kind != TransferKind::Call(Mode::User);
        let transfers = self.machine.history().filter(|transfer| relevant(transfer.kind)).take(8);
        let transfers: Vec<_> =
            transfers.map(|transfer| self.describe_transfer(&transfer)).collect();
        if !transfers.is_empty() {
            let lines = transfers.join("\n");
            diagnostic.note(format!("the last calls and interrupts, newest first:\n{lines}"));
        }
        place.map(|(source, _)| source)
    }

    pub(super) fn add_instruction(&self, diagnostic: &mut Diagnostic, mode: Mode, ip: i32) {
        use Instruction::*;
        let place = format!("at address {ip}, in {}", self.region(mode, ip));
        match self.machine.text_at(mode, ip).filter(|text| !text.is_empty()) {
            Some(text) => diagnostic.note(format!("the instruction is `{text}`, {place}")),
            None => diagnostic.note(format!("the machine is {place}")),
        };
        let Some(instruction) = self.machine.instruction_at(mode, ip) else { return };
        let mut registers: Vec<_> =
            instruction.parts().1.into_iter().filter_map(Operand::register).collect();
        match instruction {
            Push(_) | Pop(_) | Call(_) | Ret | Int(_) | Backup | Restore => registers.push(SP),
            Iret if self.machine.model() == Model::Esim => registers.extend([SP, Register::PID]),
            Iret => registers.extend([SP, Register::PTBR, Register::PTLR]),
            _ => {}
        }
        registers.dedup();
        let shown: Vec<_> =
            registers.iter().map(|&r| format!("{r} = {:?}", self.machine.register(r))).collect();
        if !shown.is_empty() {
            diagnostic.note(shown.join(", "));
        }
    }
}
