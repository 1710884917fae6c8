//! A run for a user: its console, its limit, its trace and its statistics.

use xsm_machine::{Model, Stop, TransferKind};

use super::{Session, wording};
use crate::io::{self, Error, InputStyle, Message, Result, Status, Terminal, signals, tell};

impl Session {
    pub(crate) fn terminal(&self) -> Terminal {
        Terminal::new(match self.machine.model() {
            Model::Expos if !self.is_booted() => InputStyle::Line,
            model => InputStyle::of_kernel(model),
        })
    }

    pub(crate) fn run_at_terminal(&mut self, limit: u64, traces: bool) -> Result {
        let mut terminal = self.terminal();
        let mut outcome = Ok(());
        loop {
            let steps = self.longest_slice().min(limit - self.machine.steps());
            let stop = match traces && steps > 0 {
                true => self.trace_step(&mut terminal),
                false => self.advance(&mut terminal, steps),
            };
            terminal.flush()?;
            io::show_all(&self.take_warnings());
            if terminal.words.is_crowded() {
                let recorded = self.recording.iter().flat_map(|recording| recording.input());
                terminal.words.keep_only(self.machine.words().chain(recorded));
            }
            match stop {
                Stop::Halted => {
                    self.has_halted = true;
                    io::show_all(&self.summary(None));
                    return outcome;
                }
                _ if signals::is_interrupted() => {
                    let mut interrupted = wording::interrupted();
                    self.add_cores(&mut interrupted);
                    self.suggest_checks(&mut interrupted);
                    return Err(self.ending(Status::Interrupted, self.at_next_step(interrupted)));
                }
                Stop::Paused if let Some(why) = self.stuck() => {
                    return Err(self.ending(Status::Fault, why));
                }
                Stop::Paused if self.machine.steps() < limit => {}
                // The kernel ends that process, and the others go on.
                Stop::Exception(_) => {
                    io::show(self.explain(&stop));
                    outcome = Err(Status::Fault.into());
                }
                _ => return Err(self.ending(Status::Fault, self.explain_at(&terminal, &stop))),
            }
        }
    }

    fn ending(&self, status: Status, why: Message) -> Error {
        let summary = self.summary(Some(&why));
        let mut error = Error::new(status, why);
        error.messages.extend(summary);
        error
    }

    /// `explain`, with what the terminal knows about the input.
    pub(crate) fn explain_at(&self, terminal: &Terminal, stop: &Stop) -> Message {
        if let Some(error) = wording::too_long(terminal).filter(|_| *stop == Stop::InputEnded) {
            return self.at_next_step(error);
        }
        let mut message = self.explain(stop);
        if *stop == Stop::InputEnded {
            wording::add_crowded_line(&mut message.diagnostic, terminal);
        }
        message
    }

    fn trace_step(&mut self, terminal: &mut Terminal) -> Stop {
        let (mode, ip, before) = (self.machine.mode(), self.machine.ip(), self.machine.transfers());
        let text = self.machine.text_at(mode, ip).unwrap_or_default();
        let place = self.span_at(mode, ip).map(|(source, span)| {
            format!("{}:{}", source.name(), source.line_number(span.start()))
        });
        let place = place.unwrap_or_else(|| self.region(mode, ip));
        let core = self.machine.core();
        let prefix = if self.machine.hardware().has_two_cores() {
            format!("core {core} ")
        } else {
            String::new()
        };
        tell(format!("{prefix}{ip:5}  {text:26}  {place}"));
        let stop = self.step(terminal).err().unwrap_or(Stop::Paused);
        let transfers = self.machine.cores().nth(core).map_or(before, |it| it.transfers) - before;
        if transfers > 0 {
            self.on_core(core, |it| it.trace_transfers(transfers as usize, &prefix));
        }
        stop
    }

    fn trace_transfers(&self, count: usize, prefix: &str) {
        let transfers: Vec<_> = self.machine.history().take(count).collect();
        for transfer in transfers.iter().rev() {
            if !matches!(transfer.kind, TransferKind::Call(_) | TransferKind::Iret) {
                tell(format!("{prefix}   --  {}", self.describe_transfer(transfer)));
            }
        }
    }

    pub(crate) fn print_statistics(&self) {
        let machine = &self.machine;
        let in_file = self.files.first().map(|file| file.image.words.len().saturating_sub(8) / 2);
        if let Some(length) = self.main_program().map(|main| main.program.lines.len()).or(in_file) {
            tell(format!("instructions: {length}"));
        }
        // The kernel's instructions count only when the kernel is what the user is running.
        let in_kernel = if self.user_programs.is_empty() { 0 } else { machine.steps_in_kernel() };
        tell(format!("executed: {}", machine.steps() - machine.steps_in_library() - in_kernel));
        tell(format!("executed in the library: {}", machine.steps_in_library()));
    }
}
