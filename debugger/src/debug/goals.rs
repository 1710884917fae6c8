//! Where each command means to stop, and whether the run is there.

use xsm_machine::{Mode, Model, Register, TransferKind, Word};

use super::Debugger;

#[derive(Clone, Copy)]
pub(super) enum Goal {
    Steps(u64),
    /// Only at a breakpoint or a watch.
    Event,
    /// A statement on this core.
    Statement(usize),
    /// A statement of this process, with SP no higher than this: not one inside a call.
    StatementWithin(Word, i32),
    /// This process's own code, with SP below this.
    Return(Word, i32),
    /// A statement of this process's program, or with `true` also of a system call that it makes.
    OwnStatement(Word, bool),
    /// A statement of the kernel for this process, inside no more calls than this.
    KernelStatement(Word, usize),
    /// The kernel's instruction at this address, with this SP.
    Resume(i32, i32),
    /// User mode, in this process.
    UserMode(Word),
    /// User mode, on this core.
    AnyProcess(usize),
}

impl Debugger {
    pub(super) fn statement_of_routine(&self) -> Goal {
        Goal::KernelStatement(self.process(), self.run.places().current_calls().len())
    }

    /// Tells processes apart.
    fn process(&self) -> Word {
        let register =
            if self.machine().model() == Model::Esim { Register::PID } else { Register::PTBR };
        self.run.machine.register(register)
    }

    pub(super) fn is_in_booted_kernel(&self) -> bool {
        self.run.is_booted() && self.run.machine.mode() == Mode::Kernel
    }

    pub(super) fn any_statement(&self) -> Goal {
        Goal::Statement(self.run.machine.core())
    }

    /// An interrupt comes every few instructions, so stepping through a program passes over those.
    pub(super) fn statement_nearby(&self, enters_kernel: bool) -> Goal {
        let is_in_program =
            self.run.is_booted() && !self.is_in_booted_kernel() && self.frames().is_ok();
        if is_in_program {
            Goal::OwnStatement(self.process(), enters_kernel)
        } else {
            self.any_statement()
        }
    }

    pub(super) fn return_in_kernel(&self) -> Goal {
        match self.run.places().current_calls().first() {
            Some(call) => {
                Goal::Resume(call.site + self.run.machine.model().instruction_size(), call.sp)
            }
            None if self.run.places().position().is_some() => Goal::UserMode(self.process()),
            None => Goal::AnyProcess(self.run.machine.core()),
        }
    }

    pub(super) fn next_statement_here(&self) -> Goal {
        let Ok((_, frames)) = self.frames() else { return self.any_statement() };
        let frame = frames[0];
        let Some(function) = frame.function else { return self.statement_nearby(false) };
        let locals: i64 = function.locals.iter().map(|local| local.shape.size()).sum();
        Goal::StatementWithin(self.process(), frame.top.max(frame.base + locals as i32))
    }

    pub(super) fn return_from_here(&self) -> Result<Goal, String> {
        let (_, frames) = self.frames()?;
        frames[0].function.ok_or("this is not inside a function")?;
        Ok(Goal::Return(self.process(), frames[0].base - 1))
    }

    pub(super) fn is_at_statement(&self) -> bool {
        self.run
            .here()
            .is_some_and(|(compiled, line)| compiled.program.lines[line].starts_statement)
    }

    pub(super) fn has_reached(&self, goal: Goal) -> bool {
        let machine = &self.run.machine;
        let is_in = |process| self.process() == process && !self.is_in_booted_kernel();
        // Once a core has been stopped, the other stands in for it.
        let is_on = |core| machine.core() == core || !self.has_two_running();
        match goal {
            Goal::Steps(steps) => machine.steps() >= steps,
            Goal::Event => false,
            Goal::Statement(core) => is_on(core) && self.is_at_statement(),
            Goal::StatementWithin(process, top) => {
                is_in(process) && machine.sp() <= top && self.is_at_statement()
            }
            Goal::Return(process, slot) => {
                is_in(process) && machine.sp() < slot && self.run.here().is_some()
            }
            Goal::OwnStatement(process, enters_kernel) => {
                let is_called = || {
                    matches!(machine.history().next().map(|it| it.kind), Some(TransferKind::Int(_)))
                };
                (is_in(process) || (enters_kernel && self.process() == process && is_called()))
                    && self.is_at_statement()
            }
            Goal::KernelStatement(process, calls) => {
                self.process() == process
                    && self.is_at_statement()
                    && (machine.mode() == Mode::User
                        || self.run.places().current_calls().len() <= calls)
            }
            Goal::Resume(ip, sp) => {
                (machine.mode(), machine.ip(), machine.sp()) == (Mode::Kernel, ip, sp)
            }
            Goal::UserMode(process) => machine.mode() == Mode::User && is_in(process),
            Goal::AnyProcess(core) => is_on(core) && machine.mode() == Mode::User,
        }
    }
}
