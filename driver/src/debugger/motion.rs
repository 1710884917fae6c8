//! Moving through a run, in both directions.

use xsm_machine::{Instruction, Mode, Stop, Word};

use super::goals::Goal;
use super::{Answer, Debugger, Lab};
use crate::io::signals::take_interrupt;
use crate::io::{self, Message, NoLine};

const AT_START: &str = "This is the start of the run.\n";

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
        self.selected = 0;
        if matches!(command, "line" | "next" | "finish" | "backline" | "reverse-next")
            && !self.has_source()
        {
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
                "next" => self.next(),
                "finish" if self.is_in_booted_kernel() => self.forward(self.return_in_kernel()),
                "reverse-next" if self.is_in_booted_kernel() => {
                    self.backward(self.statement_of_routine())
                }
                "reverse-next" => self.backward(self.next_statement_here()),
                "finish" => self.forward(self.return_from_here()?),
                "backline" => self.backward(self.statement_nearby(false)),
                _ => self.backward(Goal::Event),
            };
            self.use_up_breakpoints();
            if reason.is_err() {
                break;
            }
        }
        Ok(self.report(&reason.unwrap_or_else(|ended| ended)))
    }

    /// Starts the run afresh, and goes to the first breakpoint. It reads its input anew.
    pub(super) fn run_again(&mut self) -> Answer {
        self.timeline.restart(self.session);
        (self.halts_at, self.has_faulted, self.selected) = (None, false, 0);
        let Some(reason) = self.breakpoint_here() else { return self.travel("continue", 1) };
        self.use_up_breakpoints();
        Ok(self.report(&reason))
    }

    /// Goes over statements until the line is `wanted`, or else a later one than now, or the function returns.
    pub(super) fn until(&mut self, wanted: Option<usize>) -> Answer {
        self.selected = 0;
        let position = |it: &Self| {
            let (source, line) = it.selected_line()?;
            Some((source.name().to_string(), it.calls().map_or(0, |calls| calls.len()), line))
        };
        let (file, depth, start) =
            position(self).ok_or("`until` needs source; `step` goes by instruction")?;
        let is_on_its_way = |(now_in, now_at, line): (String, usize, usize)| {
            // A line further up is reached only by going round a loop.
            let is_short = wanted.map_or(line <= start, |wanted| {
                line < wanted || (wanted <= start && line != wanted)
            });
            now_in == file && now_at >= depth && is_short
        };
        let mut reason = self.next();
        while reason.as_deref() == Ok("") && position(self).is_some_and(is_on_its_way) {
            reason = self.next();
        }
        self.use_up_breakpoints();
        Ok(self.report(&reason.unwrap_or_else(|ended| ended)))
    }

    fn next(&mut self) -> Answer {
        if self.is_in_booted_kernel() {
            self.next_in_kernel()
        } else {
            self.forward(self.next_statement_here())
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
        } else if let Some(reason) = self.breakpoint_here() {
            Some(reason)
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
        format!("{reason}{here}{}{}", self.other_core(), self.show_displays())
    }
}
