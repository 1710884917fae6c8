//! A run for a user: its console, its limit, its trace and its statistics.

use debugger::Run;
use xsm_machine::{Model, Stop};

use super::{Session, explain_input};
use crate::io::{self, Error, InputStyle, Message, Result, Status, Terminal, signals, tell};

pub(crate) fn terminal_for(run: &Run) -> Terminal {
    Terminal::new(match run.machine().model() {
        Model::Expos if !run.is_booted() => InputStyle::Line,
        model => InputStyle::of_kernel(model),
    })
}

impl Session {
    pub(crate) fn run_at_terminal(&mut self, limit: u64, traces: bool) -> Result {
        let (mut terminal, run) = (terminal_for(&self.run), &mut self.run);
        let mut outcome = Ok(());
        loop {
            let steps = run.longest_slice().min(limit - run.machine().steps());
            let stop = match traces && steps > 0 {
                true => trace_step(run, &mut terminal),
                false => run.advance(&mut terminal, steps),
            };
            terminal.flush()?;
            io::show_all(&run.take_warnings());
            if terminal.words.is_crowded() {
                terminal.words.keep_only(run.words());
            }
            match stop {
                Stop::Halted => {
                    self.has_halted = true;
                    io::show_all(&run.summary(None));
                    return outcome;
                }
                _ if signals::is_interrupted() => {
                    return Err(ending(run, Status::Interrupted, run.explain_interruption()));
                }
                Stop::Paused if let Some(why) = run.stuck() => {
                    return Err(ending(run, Status::Fault, why));
                }
                Stop::Paused if run.machine().steps() < limit => {}
                // The kernel ends that process, and the others go on.
                Stop::Exception(_) => {
                    io::show(run.explain(&stop));
                    outcome = Err(Status::Fault.into());
                }
                Stop::InputEnded => {
                    return Err(ending(run, Status::Fault, explain_input(run, &terminal)));
                }
                _ => return Err(ending(run, Status::Fault, run.explain(&stop))),
            }
        }
    }

    pub(crate) fn print_statistics(&self) {
        let statistics = self.run.statistics();
        if let Some(length) = statistics.instructions {
            tell(format!("instructions: {length}"));
        }
        tell(format!("executed: {}", statistics.executed));
        tell(format!("executed in the library: {}", statistics.in_library));
    }
}

fn ending(run: &Run, status: Status, why: Message) -> Error {
    let summary = run.summary(Some(&why));
    let mut error = Error::new(status, why);
    error.messages.extend(summary);
    error
}

fn trace_step(run: &mut Run, terminal: &mut Terminal) -> Stop {
    let (next, machine) = (run.next_instruction(), run.machine());
    let prefix = match machine.hardware().has_two_cores() {
        true => format!("core {} ", machine.core()),
        false => String::new(),
    };
    let (text, place) = (next.text.unwrap_or_default(), next.line.unwrap_or(next.region));
    tell(format!("{prefix}{:5}  {text:26}  {place}", machine.ip()));
    let (stop, entries) = run.step_with_entries(terminal);
    entries.iter().for_each(|entry| tell(format!("{prefix}   --  {entry}")));
    stop
}
