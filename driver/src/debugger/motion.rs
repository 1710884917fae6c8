//! Moving through a run, in both directions.

use xsm_machine::{Instruction, Mode, Register, Stop, TransferKind, Word};

use super::{Answer, Debugger, Lab};
use crate::io::signals::take_interrupt;
use crate::io::{self, Message, NoLine};

const AT_START: &str = "This is the start of the run.\n";

/// Where a command means to stop.
#[derive(Clone, Copy)]
enum Goal {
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
    /// The kernel's instruction at this address, with this SP.
    Resume(i32, i32),
    /// User mode, in this process.
    UserMode(Word),
    /// User mode, on this core.
    AnyProcess(usize),
}

impl Debugger<'_> {
    /// Runs to the first `breakpoint;` or BRKP. If there is none, stops at the start.
    pub(super) fn start(&mut self) -> String {
        let is_brkp =
            |word: &Word| word.is_text() && word.bytes().trim_ascii().eq_ignore_ascii_case(b"BRKP");
        let (session, disk) = (&*self.session, self.session.machine.disk());
        let has_brkp = match session.main_program() {
            Some(main) => {
                main.program.lines.iter().any(|line| line.instruction == Instruction::Brkp)
            }
            None if self.lab == Lab::Compiler => {
                session.files.iter().flat_map(|file| &file.image.words).any(is_brkp)
            }
            None => disk.words().any(is_brkp),
        };
        let reason = match session.main_program() {
            _ if has_brkp => self.forward(Goal::Event),
            Some(_) if !self.is_at_statement() => self.forward(self.any_statement()),
            _ => Ok(String::new()),
        };
        self.report(&reason.unwrap_or_else(|ended| ended))
    }

    pub(super) fn travel(&mut self, command: &str, times: u64) -> Answer {
        let steps = self.session.machine.steps();
        if matches!(command, "line" | "next" | "finish" | "backline") && !self.has_source() {
            return Err(format!("`{command}` needs source; `step` and `back` go by instruction"));
        }
        if command == "back" {
            self.timeline.rewind(self.session, steps.saturating_sub(times));
            return Ok(self.report(if times >= steps { AT_START } else { "" }));
        }
        let mut reason = Ok(String::new());
        for _ in 0..if command == "step" { 1 } else { times } {
            reason = match command {
                "step" => self.forward(Goal::Steps(steps.saturating_add(times))),
                "continue" => self.forward(Goal::Event),
                "line" => self.forward(self.statement_nearby(true)),
                "next" if self.is_in_booted_kernel() => self.next_in_kernel(),
                "finish" if self.is_in_booted_kernel() => self.forward(self.return_in_kernel()),
                "next" => self.forward(self.next_statement_here()),
                "finish" => self.forward(self.return_from_here()?),
                "backline" => self.backward(self.statement_nearby(false)),
                _ => self.backward(Goal::Event),
            };
            if reason.is_err() {
                break;
            }
        }
        Ok(self.report(&reason.unwrap_or_else(|ended| ended)))
    }

    /// Tells processes apart.
    fn process(&self) -> Word {
        let register = if self.lab == Lab::Esim { Register::PID } else { Register::PTBR };
        self.session.machine.register(register)
    }

    fn is_in_booted_kernel(&self) -> bool {
        self.session.is_booted() && self.session.machine.mode() == Mode::Kernel
    }

    fn any_statement(&self) -> Goal {
        Goal::Statement(self.session.machine.core())
    }

    /// An interrupt comes every few instructions, so stepping through a program passes over those.
    fn statement_nearby(&self, enters_kernel: bool) -> Goal {
        let is_in_program =
            self.session.is_booted() && !self.is_in_booted_kernel() && self.frames().is_ok();
        if is_in_program {
            Goal::OwnStatement(self.process(), enters_kernel)
        } else {
            self.any_statement()
        }
    }

    /// In SPL a call is a statement of its own.
    fn next_in_kernel(&mut self) -> Answer {
        let machine = &self.session.machine;
        if let Some(Instruction::Call(_)) = machine.instruction_at(Mode::Kernel, machine.ip()) {
            let reason = self.forward(Goal::Resume(
                machine.ip() + machine.model().instruction_size(),
                machine.sp(),
            ))?;
            if !reason.is_empty() || self.is_at_statement() {
                return Ok(reason);
            }
        }
        self.forward(self.any_statement())
    }

    fn return_in_kernel(&self) -> Goal {
        match self.session.places().current_calls().first() {
            Some(call) => {
                Goal::Resume(call.site + self.session.machine.model().instruction_size(), call.sp)
            }
            None if self.session.places().position().is_some() => Goal::UserMode(self.process()),
            None => Goal::AnyProcess(self.session.machine.core()),
        }
    }

    fn next_statement_here(&self) -> Goal {
        let Ok((_, frames)) = self.frames() else { return self.any_statement() };
        let frame = frames[0];
        let Some(function) = frame.function else { return self.statement_nearby(false) };
        let locals: i64 = function.locals.iter().map(|local| local.shape.size()).sum();
        Goal::StatementWithin(self.process(), frame.top.max(frame.base + locals as i32))
    }

    fn return_from_here(&self) -> Result<Goal, String> {
        let (_, frames) = self.frames()?;
        frames[0].function.ok_or("this is not inside a function")?;
        Ok(Goal::Return(self.process(), frames[0].base - 1))
    }

    fn is_at_statement(&self) -> bool {
        self.session
            .here()
            .is_some_and(|(compiled, line)| compiled.program.lines[line].starts_statement)
    }

    fn has_reached(&self, goal: Goal) -> bool {
        let machine = &self.session.machine;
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
                is_in(process) && machine.sp() < slot && self.session.here().is_some()
            }
            Goal::OwnStatement(process, enters_kernel) => {
                let is_called = || {
                    matches!(machine.history().next().map(|it| it.kind), Some(TransferKind::Int(_)))
                };
                (is_in(process) || (enters_kernel && self.process() == process && is_called()))
                    && self.is_at_statement()
            }
            Goal::Resume(ip, sp) => {
                (machine.mode(), machine.ip(), machine.sp()) == (Mode::Kernel, ip, sp)
            }
            Goal::UserMode(process) => machine.mode() == Mode::User && is_in(process),
            Goal::AnyProcess(core) => is_on(core) && machine.mode() == Mode::User,
        }
    }

    /// Runs one instruction. Gives what to say if that is a place to stop at.
    fn advance(&mut self, goal: Goal) -> Result<Option<String>, Stop> {
        let (mode, ip) = (self.session.machine.mode(), self.session.machine.ip());
        let is_brkp = self.session.machine.instruction_at(mode, ip) == Some(Instruction::Brkp);
        let (core, before) = (self.session.machine.core(), self.watched_words());
        self.timeline.step(self.session)?;

        let place = || {
            let place = self.session.on_core(core, |it| match it.span_at(mode, ip) {
                Some((source, span)) => source.place(span),
                None => format!("address {ip}"),
            });
            if self.lab == Lab::Nexsm { format!("{place}, on core {core}") } else { place }
        };
        Ok(if let Some(change) = self.watched_change(&before) {
            Some(format!("Watch point: {change}, at {}.\n", place()))
        } else if is_brkp {
            Some(format!("Breakpoint at {}.\n", place()))
        } else if let Some(name) = self.breakpoint_here() {
            Some(format!("Breakpoint at {name}.\n"))
        } else {
            self.has_reached(goal).then(String::new)
        })
    }

    /// `Err` says why it can go no further.
    fn forward(&mut self, goal: Goal) -> Answer {
        loop {
            let steps = self.session.machine.steps();
            let outcome = if self.halts_at == Some(steps) {
                Err(Stop::Halted)
            } else if steps >= self.max_steps {
                Err(Stop::Paused)
            } else if take_interrupt() {
                return Err("Interrupted.\n".into());
            } else {
                self.advance(goal)
            };
            match outcome {
                Ok(None) if let Some(why) = self.session.stuck() => {
                    self.show_failure(why);
                    return Err(String::new());
                }
                Ok(None) => {}
                Ok(Some(reason)) => return Ok(reason),
                Err(Stop::InputEnded)
                    if self.timeline.console().no_line == Some(NoLine::Interrupted) =>
                {
                    take_interrupt();
                    self.timeline.retry_read(self.session, steps);
                    return Err("Interrupted.\n".into());
                }
                Err(Stop::OutputClosed) => return Err(String::new()),
                Err(Stop::Halted) => {
                    self.halts_at = Some(self.session.machine.steps());
                    return Err(String::new());
                }
                Err(stop) => {
                    let why = self.session.explain_at(self.timeline.console(), &stop);
                    self.show_failure(why);
                    if let Stop::Exception(_) = stop {
                        return Err("The kernel is about to end the process.\n".into());
                    }
                    return Err(String::new());
                }
            }
        }
    }

    fn show_failure(&mut self, why: Message) {
        // A failure to flush shows when the answer is printed.
        let _ = self.timeline.console().flush();
        io::show_all(&self.session.take_warnings());
        io::show(why);
        self.has_faulted = true;
    }

    /// Replays ever earlier stretches of the run, until one has a place to stop at.
    fn backward(&mut self, goal: Goal) -> Answer {
        let now = self.session.machine.steps();
        let mut end = now.saturating_sub(1);
        while end > 0 {
            let (start, mut last) = (self.timeline.snapshot_before(end), None);
            self.timeline.rewind(self.session, start);
            for steps in start + 1..=end {
                if let Ok(Some(reason)) = self.advance(goal) {
                    last = Some((steps, reason));
                }
                if take_interrupt() {
                    return Err("Interrupted.\n".into());
                }
            }
            if let Some((steps, reason)) = last {
                self.timeline.rewind(self.session, steps);
                return Ok(reason);
            }
            end = start;
        }
        self.timeline.rewind(self.session, 0);
        Err(AT_START.into())
    }

    fn report(&mut self, reason: &str) -> String {
        if self.halts_at == Some(self.session.machine.steps()) {
            return "The run has ended. `back` and `reverse` still work; `exit` leaves.\n".into();
        }
        let here = self.current_line().unwrap_or_default() + &self.next_instruction();
        format!("{reason}{here}{}", self.other_core())
    }
}
