//! NEXSM's two cores, and the locks between them.

use super::Debugger;

impl Debugger {
    /// Whether both cores run.
    pub fn has_two_running(&self) -> bool {
        self.run.machine.cores().filter(|core| core.is_running).count() == 2
    }

    /// Lets `look` see the machine as if it were this core's turn.
    pub fn on_core<T>(&mut self, core: usize, look: impl FnOnce(&mut Self) -> T) -> T {
        if core == self.run.machine.core() {
            return look(self);
        }
        let view = self.run.machine.seen_from(core);
        let machine = std::mem::replace(&mut self.run.machine, view);
        let seen = look(self);
        self.run.machine = machine;
        seen
    }

    /// The core that holds the lock at an address, and where it took it. Only `--check-kernel` knows.
    pub fn holder_of(&self, address: i32) -> Option<(usize, String)> {
        let holder = self.run.checker.as_ref()?.holder_of(address)?;
        Some((holder.core, self.run.places().cite(holder.called_at.unwrap_or(holder.site))))
    }
}
