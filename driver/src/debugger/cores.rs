//! What the debugger shows of NEXSM: both cores, and the locks.

use expos::kernel::tables::{core_name, lock_name};
use frontend::text::table;

use super::{Answer, Debugger};

const LOCKS: std::ops::Range<i32> = 29576..29579;
/// As the course's debugger has them.
const HEADINGS: [&str; 2] = ["PRIMARY_CORE:", "SECONDARY_CORE:"];

impl Debugger<'_> {
    pub(super) fn has_two_running(&self) -> bool {
        self.session.machine.cores().filter(|core| core.is_running).count() == 2
    }

    /// Lets `look` see the machine as if it were this core's turn.
    pub(super) fn on_core<T>(&mut self, core: usize, look: impl FnOnce(&mut Self) -> T) -> T {
        if core == self.session.machine.core() {
            return look(self);
        }
        let view = self.session.machine.seen_from(core);
        let machine = std::mem::replace(&mut self.session.machine, view);
        let seen = look(self);
        self.session.machine = machine;
        seen
    }

    /// Both cores' answers, under their headings. It is an error only if neither has one.
    pub(super) fn for_each_core(&mut self, mut answer: impl FnMut(&mut Self) -> Answer) -> Answer {
        match [0, 1].map(|core| self.on_core(core, &mut answer)) {
            [Err(why), Err(_)] => Err(why),
            answers => {
                let texts = answers.into_iter().map(|it| it.unwrap_or_else(|why| why + "\n"));
                Ok(HEADINGS
                    .iter()
                    .zip(texts)
                    .map(|(heading, text)| format!("{heading}\n{text}"))
                    .collect())
            }
        }
    }

    /// One line for the core whose turn it is not, if that runs.
    pub(super) fn other_core(&mut self) -> String {
        if !self.has_two_running() {
            return String::new();
        }
        self.on_core(1 - self.session.machine.core(), |it| {
            let line = it.current_line().and_then(|it| Some(format!("{}: ", it.lines().next()?)));
            format!(
                "The other core is at {}{}",
                line.unwrap_or_default(),
                it.next_instruction().trim_start()
            )
        })
    }

    /// Only `--check-kernel` knows who holds a lock.
    pub(super) fn locks(&self) -> String {
        let row = |address: i32| {
            let holder =
                self.session.checker.as_ref().and_then(|it| it.holder_of(address)).map(|it| {
                    let place = self.session.places().cite(it.called_at.unwrap_or(it.site));
                    format!("taken by {} at {place}", core_name(it.core))
                });
            let word = self.session.machine.state().word(address);
            vec![format!("{}:", lock_name(address)), word.to_string(), holder.unwrap_or_default()]
        };
        table(&LOCKS.map(row).collect::<Vec<_>>())
    }
}
