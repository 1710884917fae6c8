//! A booted disk: a student's kernel and its processes, at the level of their source.
//!
//! `code.rs` recognizes what is in memory, `places.rs` finds where the kernel and each process
//! stand, and `reports.rs`, `checks.rs` and `ends.rs` put what goes wrong into words. `cores.rs` adds
//! what there is to say when there are two cores, and `summary.rs` the last word. `hosted.rs` is for
//! a user who has written only the program.

mod checks;
mod code;
mod cores;
mod ends;
mod hosted;
mod places;
mod processes;
mod reports;
mod summary;

use std::sync::Arc;

use expos::kernel::{Checker, Watchdog};
use xsm_machine::{Disk, Machine, Timing};

use super::Run;
use super::warnings::Kind;
pub use code::{DiskCode, Stored};
use places::Places;
pub use processes::ProcessView;
pub(super) use summary::Suspect;

impl Run {
    /// A machine at power-on, with the sources of the code on its disk.
    pub fn boot(disk: Disk, timing: Timing, code: Arc<DiskCode>) -> Run {
        Run { disk_code: code, ..Run::new(Machine::boot(disk, timing)) }
    }

    /// Turns on all that `--check-kernel` does.
    pub fn check_kernel(&mut self) {
        self.checker = Some(Checker::default());
        self.stop_when_stuck();
    }

    /// Has `stuck` look for a machine that can never go on.
    pub fn stop_when_stuck(&mut self) {
        self.watchdog = Some((Watchdog::default(), Watchdog::INTERVAL));
    }

    /// Whether all its code is the user's, and comes from the disk.
    pub fn is_booted(&self) -> bool {
        self.machine.has_kernel() && self.main_program().is_none()
    }

    /// Adds the warnings that the last steps call for.
    pub(super) fn review_kernel(&mut self, has_halted: bool) {
        self.word_findings();
        if has_halted && self.warned.insert((Kind::Kernel("the halt".into()), None)) {
            self.warn_of_exception_at_halt();
            self.warn_of_running_off_the_end();
        }
    }

    /// A good number of steps after which to show the output, heed the user and ask `stuck`.
    pub fn longest_slice(&self) -> u64 {
        if self.watchdog.is_some() { Watchdog::INTERVAL } else { 1_000_000 }
    }

    pub(crate) fn places(&self) -> Places<'_> {
        Places { machine: &self.machine, code: &self.disk_code, checker: self.checker.as_ref() }
    }
}
