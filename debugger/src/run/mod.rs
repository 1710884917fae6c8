//! A machine on its way: what is known about its code, and what to say when it goes wrong.

mod booted;
mod fault;
mod places;
mod stray;
mod trace;
pub(crate) mod values;
mod warnings;
pub mod wording;

use std::collections::HashSet;
use std::sync::Arc;

use expos::inspector::Inspector;
use expos::kernel::{Checker, Watchdog};
use expos::library::Heap;
use expos::xexe;
use xsm_machine::{Console, Machine, Mode, Stop, Word};

use crate::assembly::Assembly;
use crate::{Compiled, Message};
pub use booted::{DiskCode, ProcessView, Stored};
use stray::Recording;
pub use trace::{Statistics, Traced};

/// A machine, with all that is known about the code in it.
pub struct Run {
    pub(crate) machine: Machine,
    pub(crate) inspector: Inspector,
    /// In the order in which the machine supervises them.
    user_programs: Vec<Compiled>,
    kernel_routines: Vec<Compiled>,
    /// The executable, if there is one, comes before the library.
    pub(crate) files: Vec<Assembly>,
    pub(crate) disk_code: Arc<DiskCode>,
    /// The name of the user's source, if the kernel on the disk is only there to run that.
    pub(crate) hosted: Option<String>,
    pub(crate) checker: Option<Checker>,
    /// With the step at which it is to look next.
    watchdog: Option<(Watchdog, u64)>,
    recording: Option<Recording>,
    /// Those that are still to be shown, and the kinds and places of all so far.
    pub(crate) warnings: Vec<Message>,
    warned: HashSet<warnings::Key>,
    suspects: Vec<booted::Suspect>,
    /// Why the machine has halted, if the kernel cannot have wanted that.
    wrong_halt: Option<Message>,
}

impl Run {
    /// A run that knows nothing yet about the code in `machine`.
    pub fn new(machine: Machine) -> Run {
        Run {
            machine,
            inspector: Inspector::default(),
            user_programs: Vec::new(),
            kernel_routines: Vec::new(),
            files: Vec::new(),
            disk_code: Arc::default(),
            hosted: None,
            checker: None,
            watchdog: None,
            recording: None,
            warnings: Vec::new(),
            warned: HashSet::new(),
            suspects: Vec::new(),
            wrong_halt: None,
        }
    }

    /// The machine, to look at.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// The machine, to be set up before the run starts.
    pub fn machine_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }

    /// Loads an executable, to run with no kernel. With no `library` it gets the built-in one, with this heap.
    pub fn for_executable(heap: Heap, executable: Assembly, library: Option<Assembly>) -> Run {
        let mut run = Run::loaded(&executable.image.words, library, heap);
        run.inspector.expect_assembly(!run.files.is_empty());
        run.files.insert(0, executable);
        run.recording = Some(Recording::from(&run.machine));
        run
    }

    /// The same for an ExpL program.
    pub fn for_program(compiled: Compiled, library: Option<Assembly>, heap: Heap) -> Run {
        let mut run = Run::loaded(&xexe::words(&compiled.program), library, heap);
        if !run.files.is_empty() {
            run.inspector.expect_assembly(true);
        }
        run.add_program(compiled, Mode::User);
        run
    }

    fn loaded(executable: &[Word], library: Option<Assembly>, heap: Heap) -> Run {
        let words = library.as_ref().map_or_else(|| heap.library(), |it| it.image.words.clone());
        let (files, inspector) = (Vec::from_iter(library), Inspector::for_heap(heap));
        Run { files, inspector, ..Run::new(expos::load(executable, &words)) }
    }

    /// Makes a program's source known. Its code must reach memory by other means.
    pub fn add_program(&mut self, compiled: Compiled, mode: Mode) {
        if mode == Mode::User {
            self.machine.supervise(&compiled.program);
            self.user_programs.push(compiled);
        } else {
            self.kernel_routines.push(compiled);
        }
    }

    /// The program that the user named.
    pub(crate) fn main_program(&self) -> Option<&Compiled> {
        self.user_programs.first().or(self.kernel_routines.first())
    }

    /// The mode in which the main program runs.
    pub(crate) fn main_mode(&self) -> Mode {
        if self.user_programs.is_empty() && self.machine.has_kernel() {
            Mode::Kernel
        } else {
            Mode::User
        }
    }

    /// Runs for at most `steps` instructions. It may pause sooner, as it does when there is a warning to show.
    pub fn advance(&mut self, console: &mut dyn Console, steps: u64) -> Stop {
        if self.main_mode() == Mode::Kernel {
            let stop = match &mut self.checker {
                Some(checker) => checker.run(&mut self.machine, console, steps),
                None => self.machine.run(console, steps),
            };
            self.review_kernel(stop == Stop::Halted);
            return match stop {
                Stop::Exception(fault) if self.is_mended(&fault) => Stop::Paused,
                stop => stop,
            };
        }
        let end = self.machine.steps().saturating_add(steps);
        while self.machine.steps() < end && self.warnings.is_empty() {
            let left = end - self.machine.steps();
            let outcome = self.inspector.run_and_write(&mut self.machine, console, left);
            self.word_mistakes();
            if let Err(stop) = outcome {
                return stop;
            }
            if self.machine.steps() < end
                && self.warnings.is_empty()
                && let Err(stop) = self.step(console)
            {
                return stop;
            }
        }
        Stop::Paused
    }

    /// Runs one instruction.
    pub(crate) fn step(&mut self, console: &mut dyn Console) -> std::result::Result<(), Stop> {
        if self.is_booted() {
            let outcome = match &mut self.checker {
                Some(checker) => checker.step(&mut self.machine, console),
                None => self.machine.step(console),
            };
            self.review_kernel(outcome == Err(Stop::Halted));
            return match outcome {
                Err(Stop::Exception(fault)) if self.is_mended(&fault) => Ok(()),
                outcome => outcome,
            };
        }
        let (site, steps) = (self.inspector.site(&self.machine), self.machine.steps());
        let mode = self.machine.mode();
        self.check_strings(site);
        let mut console = warnings::Overheard { console, read: None };
        let outcome = self.inspector.step(&mut self.machine, &mut console);
        if let Some(word) = console.read {
            self.check_input(word, mode, site);
            self.recording.take_if(|recording| !recording.add_input(steps, word));
        }
        self.word_mistakes();
        outcome
    }

    /// Runs until the machine stops, or has run `limit` instructions in all.
    pub fn run_quietly(&mut self, console: &mut dyn Console, limit: u64) -> (Stop, Vec<Message>) {
        let mut warnings = Vec::new();
        loop {
            let stop = self.advance(console, limit.saturating_sub(self.machine.steps()));
            warnings.append(&mut self.warnings);
            if stop != Stop::Paused || self.machine.steps() >= limit {
                return (stop, warnings);
            }
        }
    }

    /// Every word that the run may still need.
    pub fn words(&self) -> impl Iterator<Item = Word> {
        self.machine.words().chain(self.recording.iter().flat_map(Recording::input))
    }

    /// For a machine that is back at its start, and may now get other input.
    pub(crate) fn forget_the_run(&mut self) {
        self.warned.clear();
        (self.suspects, self.wrong_halt) = Default::default();
        self.recording = self.recording.is_some().then(|| Recording::from(&self.machine));
        if self.watchdog.is_some() {
            self.stop_when_stuck();
        }
    }

    /// The warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.warnings)
    }
}
