//! Puts what `--check-kernel` finds into words.

use expos::disk::Slot;
use expos::kernel::tables::Process;
use expos::kernel::{Finding, Stuck, Watchdog};
use frontend::Diagnostic;
use xsm_machine::Mode;

use crate::io::Message;
use crate::run::Session;
use crate::run::warnings::Kind;

impl Session {
    /// Places a diagnostic at one of the kernel's instructions.
    pub(super) fn at_site(&self, mut diagnostic: Diagnostic, site: i32) -> Message {
        let Some((compiled, span)) = self.places().statement(Mode::Kernel, site) else {
            let text = self.machine.text_at(Mode::Kernel, site).unwrap_or_default();
            diagnostic
                .note(format!("the instruction is `{text}`, at {}", self.places().cite(site)));
            return diagnostic.into();
        };
        diagnostic.at(compiled.head_of(span));
        Message::new(diagnostic, Some(&compiled.source))
    }

    pub(in crate::run) fn word_findings(&mut self) {
        for finding in self.checker.as_mut().map(|it| it.take_findings()).unwrap_or_default() {
            let place = self.places().cite(finding.site);
            if self.warned.insert((Kind::Kernel(place.clone()), None)) {
                let message = self.word_finding(finding, &place);
                self.warnings.push(message);
            }
        }
    }

    fn word_finding(&self, finding: Finding, place: &str) -> Message {
        let mut warning = Diagnostic::warning(&finding.message);
        for (text, site) in finding.notes {
            match site.map(|site| self.places().cite(site)) {
                Some(other) if other == place => continue,
                Some(other) => warning.note(format!("{text} {other}")),
                None => warning.note(text),
            };
        }
        if let Some(help) = finding.help {
            warning.help(help);
        }
        if finding.mode == Mode::Kernel {
            return self.at_site(warning, finding.site);
        }
        self.on_core(finding.core, |it| match it.machine.history().next() {
            Some(entry) => it.at_entry(warning, entry),
            None => it.at_site(warning, finding.site),
        })
    }

    /// The compiler ends a file with a `HALT` that the source does not have.
    pub(in crate::run) fn warn_of_running_off_the_end(&mut self) {
        let site = self.machine.ip() - self.machine.model().instruction_size();
        let Some((compiled, line)) =
            self.compiled_at(Mode::Kernel, site).filter(|_| self.checker.is_some())
        else {
            return;
        };
        // A kernel may well mean to stop at the end of the others.
        let word = match Slot::at(self.machine.hardware(), site) {
            None
            | Some(
                Slot::StartUp | Slot::SECONDARY | Slot::ExceptionHandler | Slot::Interrupt(10 | 15),
            ) => {
                return;
            }
            Some(Slot::Module(_)) => "return",
            Some(_) => "ireturn",
        };
        if compiled.program.lines[line].span.is_some() || line == 0 {
            return;
        }
        let (source, text) = (&compiled.source, compiled.source.text().trim_end());
        let mut warning = Diagnostic::warning(format!(
            "the kernel runs past the end of {}, and that halts the machine",
            source.name()
        ));
        let last = compiled
            .program
            .lines
            .iter()
            .filter_map(|it| it.span)
            .map(|it| it.end())
            .max()
            .unwrap_or(text.len());
        let start = text[..last.min(text.len())].rfind('\n').map_or(0, |at| at + 1);
        warning
            .at(xsm_machine::Span::new(start, last))
            .help(format!("every way through it must end in `{word};`"));
        let message = Message::new(warning, Some(source));
        self.warnings.push(message);
    }

    /// Why the machine can never go on, if it is being watched for that and it is so.
    pub(crate) fn stuck(&mut self) -> Option<Message> {
        let (watchdog, due) =
            self.watchdog.as_mut().filter(|(_, due)| self.machine.steps() >= *due)?;
        *due = self.machine.steps() + Watchdog::INTERVAL;
        Some(match watchdog.look(&self.machine)? {
            Stuck::Loop { core, start } => self.on_core(core, |it| it.explain_loop(start)),
            Stuck::Lock(spin) => self.on_core(spin.core, |it| it.explain_lock(spin)),
            _ => self.explain_deadlock(),
        })
    }

    fn explain_loop(&self, start: i32) -> Message {
        let mut error = Diagnostic::error("the kernel is in a loop that can never end");
        error.label("nothing that it tests changes from one round to the next");
        self.add_aliases(&mut error, start);
        if self.machine.is_disk_busy() || self.machine.is_console_busy() {
            error.note("a device is busy, but its interrupt can come only in user mode");
        }
        self.add_chain(&mut error);
        self.add_cores(&mut error);
        let mut message = self.at_site(error, start);
        // What is missing is somewhere in the loop's body, so all of it is shown.
        if let Some((_, whole)) = self.places().statement(Mode::Kernel, start) {
            message.diagnostic.at(whole);
        }
        message
    }

    fn explain_deadlock(&self) -> Message {
        let places = self.places();
        let stuck: Vec<_> =
            Process::live(self.machine.state()).filter(|it| !it.is_daemon()).collect();
        let writer = |address| self.checker.as_ref()?.writer_of(address);
        let mut error = Diagnostic::error(match stuck.is_empty() {
            true => "every process has ended, and idle runs in a loop for ever",
            false => "deadlock: only idle runs, and nothing can change that",
        });
        for &process in &stuck {
            let mut lines = vec![match process.wait() {
                Some(wait) => format!("{process} waits for {}", wait.what),
                None if process.is_swapped_out() => format!(
                    "{process} is {} and swapped out, and is never swapped in",
                    process.state()
                ),
                None => {
                    format!("{process} is {}, but the scheduler never chooses it", process.state())
                }
            }];
            lines.extend(
                writer(process.state_address())
                    .map(|it| format!("it became {} at {}", process.state(), places.cite(it))),
            );
            lines.extend(
                process
                    .wait()
                    .and_then(|it| writer(it.lock?))
                    .map(|it| format!("that lock was last written at {}", places.cite(it))),
            );
            let standing = places.standing(process);
            lines.extend(
                (!standing.is_empty())
                    .then(|| format!("it stands at {}", standing.join(", from "))),
            );
            error.note(lines.join("\n"));
        }
        self.add_cores(&mut error);
        // The others only wait for this one.
        let first = stuck.iter().min_by_key(|it| {
            it.wait().and_then(|wait| wait.holder).is_some_and(|pid| pid != it.pid())
        });
        match first.and_then(|&it| Some((it, *places.in_kernel(it).first()?))) {
            Some((process, site)) => {
                error.label(format!("{process} has not run since this"));
                self.at_site(error, site)
            }
            None => error.into(),
        }
    }
}
