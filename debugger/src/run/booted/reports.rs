//! Explains why a booted machine has stopped.

use expos::disk::Slot;
use expos::kernel::tables::Process;
use frontend::Diagnostic;
use xsm_machine::{Alias, Cause, Fault, Mode, Model, Register, SP, Transfer, TransferKind};

use crate::Message;
use crate::run::{Compiled, Run};

impl Run {
    /// The running process, for a sentence.
    pub(super) fn process_name(&self) -> String {
        let process =
            Process::current(self.machine.state()).filter(|_| self.machine.model() == Model::Expos);
        process.map_or("the process".into(), |it| it.to_string())
    }

    /// Places a diagnostic at the instruction that is about to run, if there is source for it.
    pub(in crate::run) fn placed_in_source(&self, diagnostic: &Diagnostic) -> Option<Message> {
        let (machine, places, mut diagnostic) = (&self.machine, self.places(), diagnostic.clone());
        if machine.mode() == Mode::User {
            let (compiled, frames) = places.frames(places.position()?)?;
            self.add_source_place(&mut diagnostic, compiled, &frames);
            diagnostic.note(format!("this is {}", self.process_name()));
            return Some(Message::new(diagnostic, Some(&compiled.source)));
        }
        // Where there is no instruction, the one that has led there stands for it.
        let arrival = machine.history().next().filter(|it| it.to == machine.ip());
        let is_missing = machine.instruction_at(Mode::Kernel, machine.ip()).is_none();
        let before = match arrival.map(|it| (it.kind, it.from)) {
            Some((TransferKind::Call(_), from)) => Some(from),
            Some(_) => None,
            None => Some(machine.ip().wrapping_sub(machine.model().instruction_size())),
        };
        let mut sites = [machine.ip()].into_iter().chain(before.filter(|_| is_missing));
        let site = sites.find(|&site| places.statement(Mode::Kernel, site).is_some())?;
        let (compiled, span) = places.statement(Mode::Kernel, site)?;
        diagnostic.at(compiled.head_of(span));
        self.add_aliases(&mut diagnostic, site);
        self.add_instruction(&mut diagnostic, Mode::Kernel, machine.ip());
        self.add_origins(&mut diagnostic, site);
        self.add_chain(&mut diagnostic);
        Some(Message::new(diagnostic, Some(&compiled.source)))
    }

    /// The aliases and the registers that the statement at `site` names.
    fn named_at(&self, site: i32) -> Vec<(String, Register)> {
        let Some((Compiled { source, program, .. }, line)) = self.compiled_at(Mode::Kernel, site)
        else {
            return Vec::new();
        };
        // Of an `if` or a `while`, only the condition counts.
        let text = program.lines[line].span.map_or("", |span| source.slice(span));
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        let mut named = Vec::new();
        for word in words.take_while(|&word| word != "then" && word != "do") {
            let alias = program.aliases_at(line).find(|it| it.name == word);
            let meaning = match (alias, Register::named(word).filter(|it| it.name() == word)) {
                (Some(Alias { register, .. }), _) => (format!("{word} ({register})"), *register),
                (None, Some(register)) => (word.to_string(), register),
                _ => continue,
            };
            if !named.contains(&meaning) {
                named.push(meaning);
            }
        }
        named
    }

    pub(super) fn add_aliases(&self, diagnostic: &mut Diagnostic, site: i32) {
        let value = |(name, register)| format!("{name} = {:?}", self.machine.register(register));
        let values: Vec<_> = self.named_at(site).into_iter().map(value).collect();
        if !values.is_empty() {
            diagnostic.note(values.join(", "));
        }
    }

    /// Under `--check-kernel`, says which lines have made what the statement works with.
    fn add_origins(&self, diagnostic: &mut Diagnostic, site: i32) {
        use xsm_machine::Instruction::{Backup, Call, Iret, Pop, Push, Restore, Ret};
        let (Some(checker), places) = (&self.checker, self.places()) else { return };
        let (mut named, mut lines) = (self.named_at(site), vec![places.cite(site)]);
        match self.machine.instruction_at(Mode::Kernel, site) {
            Some(Iret) => {
                named = [SP, Register::PTBR, Register::PTLR].map(|it| (it.to_string(), it)).into()
            }
            Some(Backup | Call(_) | Pop(_) | Push(_) | Restore | Ret) => {
                named = vec![("SP".into(), SP)]
            }
            _ => {}
        }
        let mut origins = Vec::new();
        for (name, register) in named {
            let Some(line) =
                checker.maker_of(register).map(|it| places.cite(it)).filter(|it| *it != lines[0])
            else {
                continue;
            };
            origins.push(format!("{name} at {line}"));
            lines.push(line);
        }
        for (_, address) in
            checker.latest_reads().filter(|&(read, _)| lines.contains(&places.cite(read)))
        {
            let word = self.machine.state().word(address);
            let origin = match checker
                .writer_of(address)
                .filter(|&it| self.machine.physical(it).is_some() && it % 2 == 0)
            {
                Some(writer) => format!("[{address}] = {word:?} at {}", places.cite(writer)),
                None if word == xsm_machine::Word::EMPTY
                    && self.machine.physical(address).is_some() =>
                {
                    format!("[{address}] nowhere: it is still empty")
                }
                None => continue,
            };
            if !origins.contains(&origin) {
                origins.push(origin);
            }
        }
        if !origins.is_empty() {
            diagnostic.note(format!("its values were set:\n{}", origins.join("\n")));
        }
    }

    /// The chain of calls that has led to the running instruction, down to the process's line.
    fn chain(&self) -> Vec<String> {
        let (places, ip) = (self.places(), self.machine.ip());
        let sites = [ip].into_iter().chain(places.current_calls().into_iter().map(|it| it.site));
        let link = |site| match places.line(Mode::Kernel, site) {
            Some(line) => format!("{} at {line}", self.region(Mode::Kernel, site)),
            None => format!("{} at address {site}", self.region(Mode::Kernel, site)),
        };
        sites.map(link).collect()
    }

    pub(super) fn add_chain(&self, diagnostic: &mut Diagnostic) {
        let mut chain = self.chain();
        if let Some(position) = self.places().position() {
            let line =
                self.places().user_line(position).unwrap_or(format!("address {}", position.0));
            chain.push(format!("{} at {line}", self.process_name()));
        }
        if chain.len() > 12 {
            let hidden = 6..chain.len() - 4;
            chain.splice(hidden.clone(), [format!("... {} more calls ...", hidden.len())]);
        }
        if chain.len() > 1 {
            diagnostic.note(format!("the calls, innermost first:\n{}", chain.join("\n")));
        }
    }

    /// The exception that the kernel was last entered for, if the same process still runs.
    fn pending_exception(&self) -> Option<(&Fault, Transfer)> {
        let entry = self.machine.history().find(|it| !matches!(it.kind, TransferKind::Call(_)))?;
        let is_pending = entry.kind == TransferKind::Exception
            && self.places().position() == Some((entry.from, entry.sp));
        self.machine.last_exception().filter(|_| is_pending).map(|fault| (fault, entry))
    }

    /// Places a diagnostic where the process was when it entered the kernel.
    pub(super) fn at_entry(&self, mut diagnostic: Diagnostic, entry: Transfer) -> Message {
        match self.places().frames((entry.from, entry.sp)) {
            Some((compiled, frames)) => {
                self.add_source_place(&mut diagnostic, compiled, &frames);
                Message::new(diagnostic, Some(&compiled.source))
            }
            None => {
                let text = self.machine.text_at(Mode::User, entry.from).filter(|it| !it.is_empty());
                let text = text.map_or(String::new(), |text| format!(", `{text}`,"));
                let region = self.region(Mode::User, entry.from);
                diagnostic.note(format!(
                    "{} is at address {}{text} in {region}",
                    self.process_name(),
                    entry.from
                ));
                diagnostic.into()
            }
        }
    }

    /// For a kernel fault that only means that a process has entered a handler which is not there.
    pub(in crate::run) fn explain_missing_handler(&self, fault: &Fault) -> Option<Message> {
        let is_entry =
            |it: &Transfer| !matches!(it.kind, TransferKind::Call(_)) && it.to == fault.ip;
        let entry = self
            .machine
            .history()
            .next()
            .filter(|it| is_entry(it) && fault.cause == Cause::NoInstruction)?;
        let slot = Slot::at(self.machine.hardware(), fault.ip)?;
        let missing =
            format!("there is no instruction at address {}, where {slot} belongs", fault.ip);
        let mut diagnostic = match self.pending_exception() {
            Some((exception, _)) => {
                let mut diagnostic = self.in_common_terms(&exception.cause, exception.ip);
                diagnostic
                    .note(format!("that is an exception, and the machine stops because {missing}"));
                diagnostic
            }
            None => Diagnostic::error(format!("kernel fault: {missing}")),
        };
        if entry.kind != TransferKind::Exception {
            diagnostic.note(self.describe_transfer(&entry));
        }
        Some(self.at_entry(diagnostic, entry))
    }

    /// A handler that halts the machine says little about the exception that it was given.
    pub(in crate::run) fn warn_of_exception_at_halt(&mut self) {
        let Some((exception, entry)) = self.pending_exception() else { return };
        let places = self.places();
        let handler = places.handler(
            self.machine.ip() - self.machine.model().instruction_size(),
            &places.current_calls(),
        );
        if handler == Some(Slot::ExceptionHandler) {
            let message = format!(
                "the machine halts after an exception in {}: {}",
                self.process_name(),
                exception.cause
            );
            let message = self.at_entry(Diagnostic::warning(message), entry);
            self.wrong_halt = Some(message.clone());
            self.warnings.push(message);
        }
    }

    /// When the input ends, idle is what runs. The process that has asked for it says more.
    pub(in crate::run) fn at_reader(&self, mut diagnostic: Diagnostic) -> Message {
        let reader = Process::with_terminal(self.machine.state())
            .filter(|_| self.machine.model() == Model::Expos);
        let Some(reader) = reader else { return self.placed_at_instruction(diagnostic) };
        let Some((source, span)) = self.places().statement_of(reader) else {
            return self.placed_at_instruction(diagnostic);
        };
        diagnostic.at(span).note(format!("{reader} has asked for it"));
        Message::new(diagnostic, Some(&source))
    }

    pub(in crate::run) fn suggest_checks(&self, diagnostic: &mut Diagnostic) {
        if self.needs_two_cores() {
            diagnostic.help(
                "this code is for NEXSM; pass `--machine nexsm` to `xfs-interface` and `xsm`",
            );
        } else if self.is_booted()
            && self.machine.model() == Model::Expos
            && self.checker.is_none()
            && self.hosted.is_none()
        {
            diagnostic.help("`xsm --check-kernel` looks for the statement that has caused this");
        }
    }
}
