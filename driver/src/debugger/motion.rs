//! Moving through a run, in both directions, and the breakpoints and watches that stop it.

use xsm_machine::{Disk, Instruction, Mode, Register, Stop, Word};

use super::{Answer, Debugger, Lab, number};
use crate::diagnostics::closest;
use crate::terminal::take_interrupt;

pub(super) struct Breakpoint {
    name: String,
    mode: Option<Mode>,
    address: i32,
}

pub(super) struct Watch {
    name: String,
    /// Physical addresses.
    words: Vec<i32>,
}

/// Where a command means to stop.
#[derive(Clone, Copy)]
enum Goal {
    Steps(u64),
    /// Only at a breakpoint or a watch.
    Event,
    Statement,
    /// A statement of this process, with SP no higher than this: not one inside a call.
    StatementWithin(Word, i32),
    /// This process's own code, with SP below this.
    Return(Word, i32),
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
            None => (0..Disk::BLOCKS).flat_map(|block| disk.block(block)).any(is_brkp),
        };
        let reason = match session.main_program() {
            _ if has_brkp => self.forward(Goal::Event),
            Some(_) if !self.is_at_statement() => self.forward(Goal::Statement),
            _ => Ok(String::new()),
        };
        self.report(reason.unwrap_or_else(|ended| ended))
    }

    pub(super) fn travel(&mut self, command: &str, times: u64) -> Answer {
        let steps = self.session.machine.steps();
        if matches!(command, "line" | "next" | "finish" | "backline")
            && self.session.main_program().is_none()
        {
            return Err(format!("`{command}` needs source; `step` and `back` go by instruction"));
        }
        if command == "back" {
            self.timeline.rewind(&mut self.session.machine, steps.saturating_sub(times));
            return Ok(self.report(if times >= steps {
                "This is the start of the run.\n".into()
            } else {
                String::new()
            }));
        }
        let mut reason = Ok(String::new());
        for _ in 0..if command == "step" { 1 } else { times } {
            reason = match command {
                "step" => self.forward(Goal::Steps(steps.saturating_add(times))),
                "continue" => self.forward(Goal::Event),
                "line" => self.forward(Goal::Statement),
                "next" => self.forward(self.next_statement_here()),
                "finish" => self.forward(self.return_from_here()?),
                "backline" => self.backward(Goal::Statement),
                _ => self.backward(Goal::Event),
            };
            if reason.is_err() {
                break;
            }
        }
        Ok(self.report(reason.unwrap_or_else(|ended| ended)))
    }

    /// Tells processes apart.
    fn process(&self) -> Word {
        self.session.machine.register(if self.lab == Lab::Esim {
            Register::PID
        } else {
            Register::PTBR
        })
    }

    fn next_statement_here(&self) -> Goal {
        let Some((frame, function)) =
            self.frames().ok().and_then(|(_, frames)| Some((frames[0], frames[0].function?)))
        else {
            return Goal::Statement;
        };
        let locals: i64 = function.locals.iter().map(|local| local.shape.size()).sum();
        Goal::StatementWithin(self.process(), frame.top.max(frame.base + locals as i32))
    }

    fn return_from_here(&self) -> Result<Goal, String> {
        let (_, frames) = self.frames()?;
        frames[0]
            .function
            .map(|_| Goal::Return(self.process(), frames[0].base - 1))
            .ok_or("this is not inside a function".into())
    }

    fn is_at_statement(&self) -> bool {
        self.session
            .here()
            .is_some_and(|(compiled, line)| compiled.program.lines[line].starts_statement)
    }

    fn has_reached(&self, goal: Goal) -> bool {
        let machine = &self.session.machine;
        match goal {
            Goal::Steps(steps) => machine.steps() >= steps,
            Goal::Event => false,
            Goal::Statement => self.is_at_statement(),
            Goal::StatementWithin(process, top) => {
                self.process() == process && machine.sp() <= top && self.is_at_statement()
            }
            Goal::Return(process, slot) => {
                self.process() == process && machine.sp() < slot && self.session.here().is_some()
            }
        }
    }

    /// Runs one instruction. Gives what to say if that is a place to stop at.
    fn advance(&mut self, goal: Goal) -> Result<Option<String>, Stop> {
        let (mode, ip) = (self.session.machine.mode(), self.session.machine.ip());
        let is_brkp = self.session.machine.instruction_at(mode, ip) == Some(Instruction::Brkp);
        let watched = self.watches.iter().flat_map(|watch| &watch.words);
        let before: Vec<_> =
            watched.map(|&address| self.session.machine.physical(address)).collect();
        self.timeline.step(&mut self.session.machine)?;

        let machine = &self.session.machine;
        let at = || {
            self.session
                .span_at(mode, ip)
                .map_or(format!("address {ip}"), |(source, span)| source.place(span))
        };
        let watched = self
            .watches
            .iter()
            .flat_map(|watch| watch.words.iter().map(move |&address| (watch, address)));
        if let Some(((watch, address), old)) =
            watched.zip(before).find(|((_, address), _)| machine.written().contains(address))
        {
            let [old, new] =
                [old, machine.physical(address)].map(|word| word.unwrap_or(Word::EMPTY));
            let part = if watch.words.len() > 1 {
                format!(" (word {})", address - watch.words[0])
            } else {
                String::new()
            };
            return Ok(Some(format!(
                "Watch point: {}{part} goes from {old:?} to {new:?}, at {}.\n",
                watch.name,
                at()
            )));
        }
        let is_here = |it: &&Breakpoint| {
            let in_main = || {
                self.session
                    .here()
                    .zip(self.session.main_program())
                    .is_some_and(|((here, _), main)| std::ptr::eq(here, main))
            };
            it.address == machine.ip()
                && it.mode.is_none_or(|mode| mode == machine.mode() && in_main())
        };
        Ok(match self.breakpoints.iter().find(is_here) {
            _ if is_brkp => Some(format!("Breakpoint at {}.\n", at())),
            Some(breakpoint) => Some(format!("Breakpoint at {}.\n", breakpoint.name)),
            None => self.has_reached(goal).then(String::new),
        })
    }

    /// `Err` says why it can go no further.
    fn forward(&mut self, goal: Goal) -> Answer {
        loop {
            let steps = self.session.machine.steps();
            let outcome = match () {
                () if self.halts_at == Some(steps) => Err(Stop::Halted),
                () if steps >= self.max_steps => Err(Stop::Paused),
                () if take_interrupt() => return Err("Interrupted.\n".into()),
                () => self.advance(goal),
            };
            match outcome {
                Ok(None) => {}
                Ok(Some(reason)) => return Ok(reason),
                Err(Stop::OutputClosed) => return Err(String::new()),
                Err(Stop::Halted) => {
                    self.halts_at = Some(self.session.machine.steps());
                    return Err(String::new());
                }
                Err(stop) => {
                    // A failure to flush shows when the answer is printed.
                    let _ = self.timeline.console().flush();
                    self.session.explain(&stop).print();
                    self.has_faulted = true;
                    if let Stop::Exception(_) = stop {
                        return Err("The kernel is about to end the process.\n".into());
                    }
                    return Err(String::new());
                }
            }
        }
    }

    /// Replays ever earlier stretches of the run, until one has a place to stop at.
    fn backward(&mut self, goal: Goal) -> Answer {
        let now = self.session.machine.steps();
        let mut end = now.saturating_sub(1);
        while end > 0 {
            let (start, mut last) = (self.timeline.snapshot_before(end), None);
            self.timeline.rewind(&mut self.session.machine, start);
            for steps in start + 1..=end {
                if let Ok(Some(reason)) = self.advance(goal) {
                    last = Some((steps, reason));
                }
                if take_interrupt() {
                    return Err("Interrupted.\n".into());
                }
            }
            if let Some((steps, reason)) = last {
                self.timeline.rewind(&mut self.session.machine, steps);
                return Ok(reason);
            }
            end = start;
        }
        self.timeline.rewind(&mut self.session.machine, 0);
        Err("This is the start of the run.\n".into())
    }

    fn report(&self, reason: String) -> String {
        if self.halts_at == Some(self.session.machine.steps()) {
            return "The run has ended. `back` and `reverse` still work; `exit` leaves.\n".into();
        }
        reason + &self.current_line().unwrap_or_default() + &self.next_instruction()
    }

    pub(super) fn list_breakpoints(&self) -> String {
        let line = |it: &Breakpoint| format!("Breakpoint at {}, address {}\n", it.name, it.address);
        if self.breakpoints.is_empty() {
            "There are no breakpoints.\n".into()
        } else {
            self.breakpoints.iter().map(line).collect()
        }
    }

    pub(super) fn set_breakpoint(&mut self, place: &str) -> Answer {
        let breakpoint = match (place.strip_prefix('*'), self.session.main_program()) {
            (None, Some(main)) => {
                let (program, source) = (&main.program, &main.source);
                let statements =
                    (0..program.lines.len()).filter(|&index| program.lines[index].starts_statement);
                let mut statements = statements.filter_map(|index| {
                    Some((source.line_number(program.lines[index].span?.start()), index))
                });
                // `area` finds the method `Shape.area`.
                let is_named = |name: &str| name == place || name.rsplit('.').next() == Some(place);
                let found = match (
                    place.parse::<usize>(),
                    program.functions.iter().find(|it| is_named(&it.name)),
                ) {
                    (Ok(wanted), _) => statements
                        .filter(|(line, _)| *line >= wanted)
                        .min()
                        .ok_or(format!("there is no statement from line {wanted} on")),
                    (_, Some(function)) => statements
                        .find(|(_, index)| function.lines.contains(index))
                        .ok_or(format!("`{place}` has no statement")),
                    _ => Err(
                        match closest(place, program.functions.iter().map(|it| it.name.as_str())) {
                            Some(near) => {
                                format!("there is no function `{place}`; did you mean `{near}`?")
                            }
                            None => format!("there is no function `{place}`"),
                        },
                    ),
                };
                let (line, index) = found?;
                Breakpoint {
                    name: format!("{}:{line}", source.name()),
                    mode: Some(self.session.main_mode()),
                    address: program.address_of(index),
                }
            }
            (address, _) => {
                let address = number(address.unwrap_or(place))?;
                self.word_at(self.address_mode(), address)?;
                Breakpoint { name: format!("address {address}"), mode: None, address }
            }
        };
        let answer = format!("Breakpoint set at {}.\n", breakpoint.name);
        self.breakpoints.push(breakpoint);
        Ok(answer)
    }

    pub(super) fn set_watch(&mut self, what: &str) -> Answer {
        let (mode, start, size, name) = match what.parse() {
            Ok(address) => (self.address_mode(), address, 1, format!("[{address}]")),
            Err(_) => self.locate_variable(what).map(|(address, shape)| {
                (Mode::User, address, shape.size() as i32, what.to_string())
            })?,
        };
        let locate = |index| {
            self.session
                .machine
                .locate(mode, start.wrapping_add(index))
                .ok_or(format!("there is no word at address {start}"))
        };
        self.watches.push(Watch {
            name: name.clone(),
            words: (0..size).map(locate).collect::<Result<_, _>>()?,
        });
        Ok(format!("Watch point added at {name}.\n"))
    }
}
