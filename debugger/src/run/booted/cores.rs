//! What a report says about NEXSM's two cores, and about the locks between them.

use expos::kernel::Spin;
use expos::kernel::tables::{core_name, lock_name};
use frontend::Diagnostic;
use xsm_machine::{CoreInstruction, Hardware, Instruction, Mode, Register};

use crate::Message;
use crate::run::Run;

impl Run {
    /// Lets `look` see the run as if it were this core's turn.
    pub(crate) fn on_core<T>(&self, core: usize, look: impl FnOnce(&Run) -> T) -> T {
        if core == self.machine.core() { look(self) } else { look(&self.seen_from(core)) }
    }

    /// A copy in which it is. It is for looking at, and not for running.
    pub(crate) fn seen_from(&self, core: usize) -> Run {
        let (disk_code, mut checker) = (self.disk_code.clone(), self.checker.clone());
        checker.iter_mut().for_each(|it| it.turn_to(core));
        Run { disk_code, checker, ..Run::new(self.machine.seen_from(core)) }
    }

    /// Where this core is, innermost first.
    fn whereabouts(&self) -> String {
        let (places, ip) = (self.places(), self.machine.ip());
        if self.machine.mode() == Mode::User {
            let line = places.position().and_then(|it| places.user_line(it));
            return format!(
                "runs {}, at {}",
                self.process_name(),
                line.unwrap_or(format!("address {ip}"))
            );
        }
        let sites = [ip].into_iter().chain(places.current_calls().into_iter().map(|it| it.site));
        format!("is at {}", sites.map(|site| places.cite(site)).collect::<Vec<_>>().join(", from "))
    }

    /// Says which core a report is about, and where the other one is.
    pub(in crate::run) fn add_cores(&self, diagnostic: &mut Diagnostic) {
        let Some(other) = self.machine.cores().find(|it| it.number != self.machine.core()) else {
            return;
        };
        let whereabouts = match other.is_running {
            true => self.on_core(other.number, Run::whereabouts),
            false => "is not running".into(),
        };
        let (this, other) = (core_name(self.machine.core()), core_name(other.number));
        diagnostic.note(format!("this is on {this}; {other} {whereabouts}"));
    }

    /// Whether a kernel on one core is at an instruction that makes sense only on NEXSM.
    pub(super) fn needs_two_cores(&self) -> bool {
        use xsm_machine::Operand::Number;
        let (machine, ip) = (&self.machine, self.machine.ip());
        let is_its_own = match machine.instruction_at(Mode::Kernel, ip) {
            Some(Instruction::Loadi(Number(128..144), Number(512..528))) => true,
            Some(instruction) if instruction.registers().any(|it| it == Register::CORE) => true,
            _ => machine
                .text_at(Mode::Kernel, ip)
                .is_some_and(|it| matches!(CoreInstruction::parse(&it), Some(Ok(_)))),
        };
        machine.hardware() == Hardware::EXPOS && machine.mode() == Mode::Kernel && is_its_own
    }

    /// For the core that waits.
    pub(super) fn explain_lock(&self, spin: Spin) -> Message {
        let (places, lock, waiter) = (self.places(), lock_name(spin.lock), core_name(spin.core));
        let checker = self.checker.as_ref();
        let Some(holder) = checker.and_then(|it| it.holder_of(spin.lock)) else {
            let mut error =
                Diagnostic::error(format!("{lock} is never released, and {waiter} waits for it"));
            if let Some(writer) = checker.and_then(|it| it.writer_of(spin.lock)) {
                error.note(format!(
                    "no `tsl` has taken it; it was set to 1 at {}",
                    places.cite(writer)
                ));
                error.help("a lock that is free holds 0");
            }
            self.add_chain(&mut error);
            self.add_cores(&mut error);
            return self.at_site(error, spin.site);
        };
        let owner = core_name(holder.core);
        let mut error = Diagnostic::error(match holder.core == spin.core {
            true => format!("{lock} is never released: {owner} holds it, and waits for it again"),
            false => {
                format!("{lock} is never released: {owner} holds it, and {waiter} waits for it")
            }
        });
        let process = holder.pid.map_or(String::new(), |pid| format!(", for process {pid}"));
        error.label(format!("{owner} took it here{process}"));
        if holder.called_at.is_some() {
            error.note(format!("the `tsl` is at {}", places.cite(holder.site)));
        }
        if let Some(site) = holder.returned_at {
            error.note(format!("that core then went back to user mode at {}", places.cite(site)));
        }
        for core in self.machine.cores() {
            let name = core_name(core.number);
            let whereabouts = self.on_core(core.number, Run::whereabouts);
            error.note(match Spin::of(&self.machine, core.number) {
                _ if !core.is_running => format!("{name} is not running"),
                Some(it) => format!("{name} {whereabouts}, and waits for {}", lock_name(it.lock)),
                None => format!("{name} {whereabouts}"),
            });
        }
        let other_lock = Spin::of(&self.machine, holder.core).filter(|it| it.lock != spin.lock);
        error.help(match other_lock.and_then(|it| checker?.holder_of(it.lock)) {
            Some(other) if other.core != holder.core => {
                "each core has the lock that the other wants; take them in one order everywhere"
            }
            _ => {
                "release it on every way out: before `ireturn`, and before a call of the scheduler"
            }
        });
        self.at_site(error, holder.called_at.unwrap_or(holder.site))
    }
}
