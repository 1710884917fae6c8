//! Says where an address is: in which source, function or kernel routine.

use expos::abi;
use expos::disk::Slot;
use frontend::Source;
use xsm_machine::{Frame, Mode, Model, Register, Span, Transfer, TransferKind};

use super::{Compiled, Run};

impl Run {
    /// The compiled program whose code is at `ip`, and the index of that instruction.
    pub(crate) fn compiled_at(&self, mode: Mode, ip: i32) -> Option<(&Compiled, usize)> {
        if self.is_booted() {
            return self.disk_code.at(&self.machine, mode, ip);
        }
        let candidates = match mode {
            Mode::Kernel => &self.kernel_routines[..],
            // With no kernel there is one program, and it stays where it was loaded.
            Mode::User if !self.machine.has_kernel() => &self.user_programs[..],
            Mode::User => {
                std::slice::from_ref(&self.user_programs[self.machine.supervised_at(mode, ip)?])
            }
        };
        candidates.iter().find_map(|compiled| Some((compiled, compiled.program.line_at(ip)?)))
    }

    /// The user's own source that the machine is about to run, and the index of the instruction.
    pub(crate) fn here(&self) -> Option<(&Compiled, usize)> {
        let mode = Some(self.machine.mode())
            .filter(|&mode| mode == self.main_mode() || self.is_booted())?;
        self.compiled_at(mode, self.machine.ip())
    }

    /// The same index, if that source is the main program's.
    pub(crate) fn line_in_main(&self) -> Option<usize> {
        let (compiled, line) = self.here()?;
        std::ptr::eq(compiled, self.main_program()?).then_some(line)
    }

    /// The text that the instruction at `ip` came from: source or assembly.
    pub(crate) fn span_at(&self, mode: Mode, ip: i32) -> Option<(&Source, Span)> {
        if let Some((compiled, line)) = self.compiled_at(mode, ip) {
            return Some((&compiled.source, compiled.program.lines[line].span?));
        }
        self.files.iter().find_map(|file| Some((&file.source, file.span_at(ip)?)))
    }

    pub(crate) fn is_library(&self, mode: Mode, ip: i32) -> bool {
        self.machine.model() == Model::Expos
            && mode == Mode::User
            && (abi::LIBRARY..abi::HEAP).contains(&ip)
            && (!self.is_booted() || self.places().has_library())
    }

    /// The call that entered the library, which is where the program itself is.
    pub(crate) fn library_call(&self) -> Option<Transfer> {
        let enters = |call: &Transfer| {
            call.to == abi::LIBRARY && call.kind == TransferKind::Call(Mode::User)
        };
        self.machine.history().find(enters)
    }

    /// The compiled program that is running at `ip`, and its calls, innermost first.
    pub(crate) fn frames_at(&self, mode: Mode, ip: i32) -> Option<(&Compiled, Vec<Frame<'_>>)> {
        if self.is_booted() {
            let sp = self.machine.sp();
            let in_routine = |(compiled, line)| {
                (compiled, vec![Frame { function: None, line, base: sp, top: sp }])
            };
            return match mode {
                Mode::User => self.places().frames((ip, sp)),
                Mode::Kernel => self.compiled_at(mode, ip).map(in_routine),
            };
        }
        let (mode, ip, sp) = if self.is_library(mode, ip) {
            self.library_call().map(|call| (mode, call.from, call.sp))?
        } else if mode != self.main_mode() && mode == Mode::Kernel {
            // The program is where it was when the kernel was entered.
            let entry =
                self.machine.history().find(|it| !matches!(it.kind, TransferKind::Call(_)))?;
            (Mode::User, entry.from, entry.sp)
        } else {
            (mode, ip, self.machine.sp())
        };
        let (compiled, _) = self.compiled_at(mode, ip)?;
        let frames = compiled.program.frames(ip, sp, |address| self.machine.peek(mode, address));
        Some((compiled, frames))
    }

    pub(crate) fn region(&self, mode: Mode, ip: i32) -> String {
        match (mode, Slot::at(self.machine.hardware(), ip)) {
            (Mode::Kernel, Some(slot)) => slot.to_string(),
            (Mode::Kernel, None) if (0..6).contains(&ip) => "the boot ROM".into(),
            (Mode::Kernel, None) => "no routine".into(),
            (Mode::User, _) if self.is_library(mode, ip) => "the library".into(),
            (Mode::User, _) => "the program".into(),
        }
    }

    pub(crate) fn describe_transfer(&self, transfer: &Transfer) -> String {
        let (what, from, to) = match transfer.kind {
            TransferKind::Call(mode) => ("CALL".into(), mode, mode),
            TransferKind::Iret => ("IRET".into(), Mode::Kernel, Mode::User),
            TransferKind::Int(number) => (format!("INT {number}"), Mode::User, Mode::Kernel),
            TransferKind::Timer => ("timer interrupt".into(), Mode::User, Mode::Kernel),
            TransferKind::Disk => ("disk interrupt".into(), Mode::User, Mode::Kernel),
            TransferKind::Console => ("console interrupt".into(), Mode::User, Mode::Kernel),
            TransferKind::Exception => (self.exception_name(transfer), Mode::User, Mode::Kernel),
        };
        let (source, target) = (self.region(from, transfer.from), self.region(to, transfer.to));
        format!("{what} from {source} at {} to {target} at {}", transfer.from, transfer.to)
    }

    /// The registers describe only the newest exception.
    fn exception_name(&self, transfer: &Transfer) -> String {
        let register = |register| self.machine.register(register).number();
        let kinds = [
            "page fault",
            "illegal instruction",
            "illegal memory",
            "arithmetic",
            "illegal operand",
        ];
        let code = match self.machine.model() {
            Model::Expos => register(Register::EC),
            _ => register(Register::EFR) % 10,
        };
        match kinds.get(code as usize).filter(|_| self.machine.history().next() == Some(*transfer))
        {
            Some(kind) => format!("exception ({kind})"),
            None => "exception".into(),
        }
    }
}
