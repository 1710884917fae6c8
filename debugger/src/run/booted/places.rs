//! Where the kernel and each process stand, read from their stacks.

use expos::abi;
use expos::disk::Slot;
use expos::kernel::Checker;
use expos::kernel::tables::{PAGE, PAGES, Process};
use frontend::Source;
use xsm_machine::{
    CoreView, Frame, Instruction, Machine, Mode, Model, Operand, Register, Span, TransferKind, Word,
};

use super::DiskCode;
use crate::Compiled;

/// A machine, with the sources of its code.
#[derive(Clone, Copy)]
pub(crate) struct Places<'a> {
    pub(crate) machine: &'a Machine,
    pub(crate) code: &'a DiskCode,
    pub(crate) checker: Option<&'a Checker>,
}

/// One of the kernel's calls that has not returned.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    /// The address of the `CALL`.
    pub(crate) site: i32,
    /// SP once it has returned.
    pub(crate) sp: i32,
}

/// A process's IP and SP.
pub(crate) type Position = (i32, i32);

const SCHEDULER: Slot = Slot::Module(5);
/// The library pushes no more words than this.
const LIBRARY_DEPTH: i32 = 32;

impl<'a> Places<'a> {
    pub(crate) fn statement(self, mode: Mode, address: i32) -> Option<(&'a Compiled, Span)> {
        // The checker knows a routine even when the bug has overwritten it.
        let is_loaded =
            mode == Mode::Kernel && self.checker.is_some_and(|it| it.has_loaded(address));
        let known = self.code.routine_at(address).filter(|_| is_loaded);
        let (compiled, line) = known.or_else(|| self.code.at(self.machine, mode, address))?;
        Some((compiled, compiled.program.lines[line].span?))
    }

    /// `file:line`
    pub(crate) fn line(self, mode: Mode, address: i32) -> Option<String> {
        self.statement(mode, address).map(|(compiled, span)| compiled.line_of(span))
    }

    /// The same for an instruction of the kernel, or else its address and its routine.
    pub(crate) fn cite(self, address: i32) -> String {
        self.line(Mode::Kernel, address).unwrap_or_else(|| match self.routine(address) {
            Some(slot) => format!("address {address}, in {slot}"),
            None => format!("address {address}"),
        })
    }

    /// The lab's first programs start at address 0 themselves, and have no library.
    pub(crate) fn has_library(self) -> bool {
        let init = Slot::Init.placement(Model::Expos).map_or(0, |at| at.blocks.start);
        let words = &self.machine.disk().block(init)[..LIBRARY_DEPTH as usize];
        let is_init = words[0] != Word::EMPTY
            && (0..).zip(words).all(|(at, &word)| self.machine.peek(Mode::User, at) == Some(word));
        self.machine.register(Register::PTLR).number() > abi::HEADER / PAGE && !is_init
    }

    fn routine(self, address: i32) -> Option<Slot> {
        Slot::at(self.machine.hardware(), address)
    }

    /// The calls that have led to the kernel's instruction at `ip`, innermost first.
    ///
    /// A word on the stack counts only if a call of the routine above it stands before that address.
    pub(crate) fn calls(self, ip: i32, sp: i32) -> Vec<Call> {
        let (mut calls, mut inner) = (Vec::new(), self.routine(ip));
        let page = self.machine.model().page_size();
        for address in (sp - sp.rem_euclid(page)..=sp).rev() {
            let Some(word) = self.machine.physical(address) else { break };
            let site = word.number().wrapping_sub(self.machine.model().instruction_size());
            if let Some(Instruction::Call(Operand::Number(to))) =
                self.machine.instruction_at(Mode::Kernel, site)
                && (self.routine(to) == inner || calls.is_empty() && to == ip)
            {
                calls.push(Call { site, sp: address - 1 });
                inner = self.routine(site);
            }
        }
        calls
    }

    /// Those of the running code.
    pub(crate) fn current_calls(self) -> Vec<Call> {
        self.calls(self.machine.ip(), self.machine.sp())
    }

    /// The handler that the running code works for.
    pub(crate) fn handler(self, ip: i32, calls: &[Call]) -> Option<Slot> {
        self.routine(calls.last().map_or(ip, |call| call.site))
    }

    /// Where the running process is, also while the kernel works for it.
    pub(crate) fn position(self) -> Option<Position> {
        let machine = self.machine;
        if machine.mode() == Mode::User {
            return Some((machine.ip(), machine.sp()));
        }
        let switches = |to| self.routine(to) == Some(SCHEDULER);
        match machine
            .history()
            .find(|it| !matches!(it.kind, TransferKind::Call(_)) || switches(it.to))
        {
            Some(it) if it.kind == TransferKind::Iret => None,
            Some(it) if !matches!(it.kind, TransferKind::Call(_)) => Some((it.from, it.sp)),
            // The scheduler may be halfway from one process to another.
            _ if switches(machine.ip()) || machine.model() != Model::Expos => None,
            _ => self.saved_position(
                Process::current(machine.state())?,
                self.handler(machine.ip(), &self.current_calls()),
            ),
        }
    }

    /// The position that `handler` has saved in the process table. The page table must be in use.
    fn saved_position(self, process: Process, handler: Option<Slot>) -> Option<Position> {
        let (top, back) =
            (process.user_sp(), self.machine.peek(Mode::User, process.user_sp())?.number());
        let before = self.machine.instruction_at(Mode::User, back.wrapping_sub(2));
        match handler {
            // Nothing is pushed for an exception.
            Some(Slot::ExceptionHandler) => None,
            Some(Slot::Interrupt(number)) => {
                (before == Some(Instruction::Int(number))).then(|| (back - 2, top - 1))
            }
            _ => Some((back, top - 1)),
        }
    }

    /// The program that is at a position, and its calls, innermost first.
    pub(crate) fn frames(self, (ip, sp): Position) -> Option<(&'a Compiled, Vec<Frame<'a>>)> {
        let read = |address| self.machine.peek(Mode::User, address);
        let library_call = |top: i32| {
            let site = read(top)?.number().wrapping_sub(2);
            let call = Instruction::Call(abi::LIBRARY.into());
            (self.machine.instruction_at(Mode::User, site) == Some(call)).then_some((site, top - 1))
        };
        let (ip, sp) = match ip {
            abi::LIBRARY..abi::HEAP => {
                (sp.saturating_sub(LIBRARY_DEPTH)..=sp).rev().find_map(library_call)?
            }
            _ => (ip, sp),
        };
        let (compiled, _) = self.code.at(self.machine, Mode::User, ip)?;
        Some((compiled, compiled.program.frames(ip, sp, read)))
    }

    /// `file:line` for a position.
    pub(crate) fn user_line(self, position: Position) -> Option<String> {
        let (compiled, frames) = self.frames(position)?;
        frames
            .iter()
            .find_map(|it| compiled.program.lines[it.line].span)
            .map(|span| compiled.line_of(span))
    }

    /// The core that runs a process.
    pub(crate) fn core_of(self, process: Process) -> Option<usize> {
        let runs_it = |core: &CoreView| {
            core.is_running
                && Process::current(core.state).is_some_and(|it| it.pid() == process.pid())
        };
        self.machine.cores().find(runs_it).map(|core| core.number)
    }

    fn is_running(self, process: Process) -> bool {
        self.core_of(process) == Some(self.machine.core())
    }

    /// The machine as the other core sees it, if that one runs a process.
    fn on_other_core(self, process: Process) -> Option<Machine> {
        let core = self.core_of(process).filter(|&core| core != self.machine.core())?;
        Some(self.machine.seen_from(core))
    }

    /// The kernel's instructions that a process is at, innermost first.
    pub(crate) fn in_kernel(self, process: Process) -> Vec<i32> {
        if let Some(machine) = &self.on_other_core(process) {
            return Places { machine, ..self }.in_kernel(process);
        }
        let sites = |calls: Vec<Call>| calls.into_iter().map(|call| call.site);
        let scheduler = SCHEDULER.placement(Model::Expos).map_or(0, |at| at.origin);
        match process.kernel_sp() {
            _ if self.is_running(process) && self.machine.mode() == Mode::User => Vec::new(),
            _ if self.is_running(process) => {
                [self.machine.ip()].into_iter().chain(sites(self.current_calls())).collect()
            }
            Some(sp) if process.state() != "CREATED" => sites(self.calls(scheduler, sp)).collect(),
            _ => Vec::new(),
        }
    }

    /// A copy of the machine in which user addresses are a process's, and that process's position.
    /// Its pages that are on the disk are read from there.
    pub(crate) fn view_of(self, process: Process) -> (Machine, Option<Position>) {
        if let Some(machine) = &self.on_other_core(process) {
            return Places { machine, ..self }.view_of(process);
        }
        let (mut view, table) = (self.machine.clone(), process.page_table());
        view.set_register(Register::PTBR, table.into());
        view.set_register(Register::PTLR, PAGES.into());
        for page in 0..PAGES {
            if view.locate(Mode::User, page * PAGE).is_none()
                && view.physical(table.saturating_add(2 * PAGES)).is_some()
                && let Some(block) = process.block_of(page)
            {
                // The copy never runs, so it can spare the frames of the first handlers.
                view.fill((page + 1) * PAGE, self.machine.disk().block(block));
                view.fill(table + 2 * page, &[(page + 1).into(), "0100".into()]);
            }
        }
        let handler = self.in_kernel(process).last().and_then(|&site| self.routine(site));
        let running = self.position().filter(|_| self.is_running(process));
        let position =
            running.or_else(|| Places { machine: &view, ..self }.saved_position(process, handler));
        (view, position)
    }

    /// The statement of its program that a process is at.
    pub(crate) fn statement_of(self, process: Process) -> Option<(Source, Span)> {
        let (view, position) = self.view_of(process);
        let (compiled, frames) = Places { machine: &view, ..self }.frames(position?)?;
        let span = frames.iter().find_map(|it| compiled.program.lines[it.line].span)?;
        Some((compiled.source.clone(), span))
    }

    /// Where a process stands: in the kernel, innermost first, and then in its program.
    pub(crate) fn standing(self, process: Process) -> Vec<String> {
        let (view, position) = self.view_of(process);
        let in_program = position.map(|position| {
            let is_in_library = position.0 < abi::HEAP && self.has_library();
            let part = if is_in_library { "the library" } else { "its program" };
            let line = Places { machine: &view, ..self }.user_line(position);
            line.unwrap_or_else(|| format!("address {} of {part}", position.0))
        });
        self.in_kernel(process).into_iter().map(|site| self.cite(site)).chain(in_program).collect()
    }
}
