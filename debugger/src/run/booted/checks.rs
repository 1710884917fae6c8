//! Puts what `--check-kernel` finds into words.

use expos::kernel::tables::{Process, core_name, lock_name};
use expos::kernel::{Finding, Spin, Stuck, Watchdog};
use frontend::Diagnostic;
use xsm_machine::{Mode, Register};

use super::summary::Suspect;
use crate::Message;
use crate::run::Run;
use crate::run::warnings::Kind;

impl Run {
    /// Places a diagnostic at one of the kernel's instructions.
    pub fn at_site(&self, mut diagnostic: Diagnostic, site: i32) -> Message {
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
                let (entry, text) = (finding.entry, finding.message.clone());
                let message = self.word_finding(finding, &place);
                let place = message.line().unwrap_or(place);
                let table = self.machine.register(Register::PTBR);
                self.suspects.push(Suspect { entry, table, place, text });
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

    /// Why the machine can never go on, if it is being watched for that and it is so.
    pub fn stuck(&mut self) -> Option<Message> {
        let (watchdog, due) =
            self.watchdog.as_mut().filter(|(_, due)| self.machine.steps() >= *due)?;
        *due = self.machine.steps() + Watchdog::INTERVAL;
        Some(match watchdog.look(&self.machine)? {
            Stuck::Loop { core, start } => self.on_core(core, |it| it.explain_loop(start)),
            Stuck::Lock(spin) => self.explain_spin(spin),
            _ => self.explain_deadlock(),
        })
    }

    /// A holder that never gets to its release is in a loop, and that is the mistake.
    fn explain_spin(&self, spin: Spin) -> Message {
        let other = 1 - spin.core;
        let holder = self.checker.as_ref().map(|it| it.holder_of(spin.lock));
        let may_hold = holder.is_none_or(|it| it.is_some_and(|holder| holder.core == other));
        let Some(start) = may_hold.then(|| Watchdog::loop_of(&self.machine, other)).flatten()
        else {
            return self.on_core(spin.core, |it| it.explain_lock(spin));
        };
        let mut message = self.on_core(other, |it| it.explain_loop(start));
        let (waiter, lock) = (core_name(spin.core), lock_name(spin.lock));
        message.diagnostic.note(format!("meanwhile {waiter} waits for {lock}"));
        if let Some(holder) = holder.flatten() {
            let place = self.places().cite(holder.called_at.unwrap_or(holder.site));
            message.diagnostic.note(format!("this core took {lock} at {place}"));
        }
        message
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
        if self.hosted.is_some() {
            return self.explain_hosted_deadlock();
        }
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
