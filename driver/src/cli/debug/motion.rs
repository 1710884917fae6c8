//! The commands that move through a run, and what is said where they stop.

use debugger::Debugger;
use debugger::debug::{Motion, Stop};
use xsm_machine::Console;

use super::machine_view::next_instruction;
use super::{Answer, Face};
use crate::io::signals::take_interrupt;
use crate::io::{self, Message, NoLine};
use crate::run::explain_input;

/// After this many instructions the output is shown, and Ctrl-C is noticed.
const SLICE: u64 = 10_000;

/// What to say at a stop. `Err` means that the command can go no further.
type Reason = Result<String, String>;

impl Face {
    pub(super) fn start(&mut self) -> Answer {
        self.repeat(Motion::Start, 1)
    }

    pub(super) fn until(&mut self, line: usize) -> Answer {
        self.repeat(Motion::Until(Some(line)), 1)
    }

    pub(super) fn travel(&mut self, command: &str, times: u64) -> Answer {
        let by_statement = match command {
            "step" => return self.repeat(Motion::Steps(times), 1),
            "back" => return self.repeat(Motion::Back(times), 1),
            "continue" => return self.repeat(Motion::Continue, times),
            "reverse" => return self.repeat(Motion::Reverse, times),
            "until" => return self.repeat(Motion::Until(None), 1),
            "run" => {
                self.has_faulted = false;
                return self.repeat(Motion::Restart, 1);
            }
            "line" => Motion::Line,
            "next" => Motion::Next,
            "finish" => Motion::Finish,
            "backline" => Motion::BackLine,
            _ => Motion::BackNext,
        };
        if !self.debugger.has_source() {
            return Err(format!("`{command}` needs source; `step` and `back` go by instruction"));
        }
        self.repeat(by_statement, times)
    }

    fn repeat(&mut self, motion: Motion, times: u64) -> Answer {
        let mut reason = Ok(String::new());
        for _ in 0..times {
            self.debugger.begin(motion)?;
            reason = self.wait_for_stop();
            if reason.is_err() {
                break;
            }
        }
        Ok(self.report(&reason.unwrap_or_else(|ended| ended)))
    }

    fn wait_for_stop(&mut self) -> Reason {
        loop {
            if take_interrupt() {
                return Err("Interrupted.\n".into());
            }
            let stop = self.debugger.resume(SLICE);
            for word in self.debugger.take_output() {
                // The failure shows when the answer is printed.
                self.terminal.write(word).map_err(|_| String::new())?;
            }
            match stop {
                None => {}
                Some(Stop::NeedsInput) => match self.terminal.read() {
                    None if self.terminal.no_line == Some(NoLine::Interrupted) => {
                        take_interrupt();
                        return Err("Interrupted.\n".into());
                    }
                    word => self.debugger.give_input(word),
                },
                Some(stop) => return self.reason_for(stop),
            }
        }
    }

    fn reason_for(&mut self, stop: Stop) -> Reason {
        match stop {
            Stop::Arrived => Ok(String::new()),
            Stop::Breakpoint { place, doubt: None } => Ok(format!("Breakpoint at {place}.\n")),
            Stop::Breakpoint { place, doubt: Some(why) } => {
                Ok(format!("Breakpoint at {place}, whose condition has no value: {why}.\n"))
            }
            Stop::Watch { name, change: (old, new), place } => {
                Ok(format!("Watch point: {name} goes from {old:?} to {new:?}, at {place}.\n"))
            }
            Stop::Start => Err("This is the start of the run.\n".into()),
            Stop::Fault(why) => self.fail(why, ""),
            Stop::Exception(why) => self.fail(why, "The kernel is about to end the process.\n"),
            Stop::InputEnded => self.fail(explain_input(self.debugger.run(), &self.terminal), ""),
            _ => Err(String::new()),
        }
    }

    fn fail(&mut self, why: Message, then: &str) -> Reason {
        // A failure to flush shows when the answer is printed.
        let _ = self.terminal.flush();
        io::show_all(&self.debugger.take_warnings());
        io::show(why);
        self.has_faulted = true;
        Err(then.into())
    }

    fn report(&mut self, reason: &str) -> String {
        if self.debugger.has_halted() {
            return "The run has ended. `back` and `reverse` still work; `exit` leaves.\n".into();
        }
        let line = current_line(&self.debugger).map(|(place, line)| format!("{place}\n{line}"));
        let here = line.unwrap_or_default() + &next_instruction(&self.debugger);
        format!("{reason}{here}{}{}", self.other_core(), self.show_displays())
    }

    /// One line for the core whose turn it is not, if that runs.
    fn other_core(&mut self) -> String {
        if !self.debugger.has_two_running() {
            return String::new();
        }
        self.debugger.on_core(1 - self.debugger.machine().core(), |it| {
            let place = current_line(it).map_or(String::new(), |(place, _)| format!("{place}: "));
            format!("The other core is at {place}{}", next_instruction(it).trim_start())
        })
    }
}

/// Where the running statement is, and its line.
fn current_line(debugger: &Debugger) -> Option<(String, String)> {
    let (at, function) = debugger.current_statement()?;
    let (line, function) = (at.line(), function.map_or(String::new(), |it| format!(", in {it}")));
    Some((
        format!("{}:{line}{function}", at.source.name()),
        format!("{line:5}| {}\n", at.source.line(line)),
    ))
}
