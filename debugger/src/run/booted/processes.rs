//! What a booted machine's processes are doing.

use expos::kernel::SystemCall;
use expos::kernel::tables::Process;

use crate::Run;

/// One of eXpOS's processes.
#[non_exhaustive]
pub struct ProcessView {
    /// Its place in the process table.
    pub pid: i32,
    /// The core that runs it.
    pub core: Option<usize>,
    /// `None` if the kernel keeps no states yet.
    pub state: Option<String>,
    /// Whether its pages are on the disk.
    pub is_swapped_out: bool,
    /// In words, with whoever has it.
    pub waits_for: Option<String>,
    /// In the kernel, innermost first, and then in its program.
    pub stands_at: Vec<String>,
}

impl Run {
    /// Those that the process table has.
    pub fn processes(&self) -> Vec<ProcessView> {
        let places = self.places();
        let view = |process: Process| ProcessView {
            pid: process.pid(),
            core: places.core_of(process),
            state: process.is_live().then(|| process.state()),
            is_swapped_out: process.is_swapped_out(),
            waits_for: process.wait().map(|wait| wait.what),
            stands_at: places.standing(process),
        };
        Process::known(places.machine.state()).map(view).collect()
    }

    /// Under the kernel's checks, the system calls that have started or returned since this was last asked.
    pub fn take_system_calls(&mut self) -> Vec<SystemCall> {
        self.checker.as_mut().map(|it| it.take_system_calls()).unwrap_or_default()
    }

    /// `file:line` for one of the kernel's instructions, or else its address and its routine.
    pub fn cite(&self, site: i32) -> String {
        self.places().cite(site)
    }
}
