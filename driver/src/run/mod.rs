//! A machine on its way: what is known about its code, and what to say when it goes wrong.

mod at_terminal;
mod booted;
pub(crate) mod evaluation;
mod fault;
mod places;
mod stray;
pub(crate) mod sweep;
pub(crate) mod values;
mod warnings;
mod wording;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use expos::inspector::Inspector;
use expos::kernel::{Checker, Watchdog};
use expos::library::Heap;
use expos::xexe;
use frontend::{ParseStep, Phase, Source, Tree, Unit};
use xsm_machine::{Console, Disk, Machine, Mode, Program, Span, Stop, Word};

use crate::io::line_table::LineTable;
use crate::io::{self, AssemblyFile, DiskFile, Message, Result, Status, line_files};
pub(crate) use booted::{DiskCode, Places};
use stray::Recording;

/// A program with the source that it was compiled from.
pub struct Compiled {
    /// What its spans refer to.
    pub source: Source,
    /// Its instructions and its side table.
    pub program: Program,
    pub(crate) tree: Option<Tree>,
    pub(crate) parse_steps: Vec<ParseStep>,
}

impl Compiled {
    /// Compiles a file that no option bears on, and shows its warnings.
    pub fn build(
        source: Source,
        compile: impl FnOnce(&mut Unit) -> Option<Program>,
    ) -> Result<Compiled> {
        Compiled::up_to(None, source, compile, |_| Ok(()))?.ok_or(Status::BadFile.into())
    }

    /// `Ok(None)` means that an early phase is wanted, and has been given to `show`.
    pub(crate) fn up_to(
        wanted: Option<Phase>,
        source: Source,
        compile: impl FnOnce(&mut Unit) -> Option<Program>,
        show: impl Fn(&str) -> Result,
    ) -> Result<Option<Compiled>> {
        let mut unit = Unit::new(&source);
        unit.wanted = wanted;
        let program = compile(&mut unit);
        let Unit { report, mut listing, tree, parse_steps, .. } = unit;
        // The steps that lead to a syntax error explain it. A file is left as it was.
        if let Some(steps) =
            listing.take_if(|_| wanted == Some(Phase::Parse) && report.no_errors().is_none())
        {
            io::print(steps)?;
        }
        io::show_report(&report, &source)?;
        listing.as_deref().map_or(Ok(()), show)?;
        Ok(program.map(|program| Compiled { source, program, tree, parse_steps }))
    }

    /// Writes `code`, which is this program's, to `output`, and the lines of `source` beside that.
    pub fn save_with_lines(&self, source: &Path, output: &Path, code: &str) -> Result {
        io::write_output(source, output, code)?;
        line_files::save_for_output(
            output,
            code,
            source,
            LineTable::new(&self.source, &self.program),
        );
        Ok(())
    }

    /// `file:line`
    pub(crate) fn line_of(&self, span: Span) -> String {
        format!("{}:{}", self.source.name(), self.source.line_number(span.start()))
    }

    /// The first line of a statement, which stands for a whole `if` or `while`.
    pub(crate) fn head_of(&self, span: Span) -> Span {
        let head = self.source.slice(span).lines().next().unwrap_or_default();
        Span::new(span.start(), span.start() + head.trim_end().len())
    }
}

/// Where the disk is saved, and what is there now.
struct SavedDisk {
    file: DiskFile,
    stored: Disk,
    untouched: Vec<usize>,
}

/// A machine, with all that is known about the code in it.
pub struct Session {
    pub(crate) machine: Machine,
    pub(crate) inspector: Inspector,
    /// In the order in which the machine supervises them.
    user_programs: Vec<Compiled>,
    kernel_routines: Vec<Compiled>,
    /// The executable, if there is one, comes before the library.
    pub(crate) files: Vec<AssemblyFile>,
    pub(crate) disk_code: Arc<DiskCode>,
    pub(crate) checker: Option<Checker>,
    /// With the step at which it is to look next.
    watchdog: Option<(Watchdog, u64)>,
    saved_disk: Option<SavedDisk>,
    recording: Option<Recording>,
    /// Those that are still to be shown, and the kinds and places of all so far.
    pub(crate) warnings: Vec<Message>,
    warned: HashSet<warnings::Key>,
    suspects: Vec<booted::Suspect>,
    /// Why the machine has halted, if the kernel cannot have wanted that.
    wrong_halt: Option<Message>,
    pub(crate) has_halted: bool,
}

impl Session {
    /// A session that knows nothing yet about the code in `machine`.
    pub fn new(machine: Machine) -> Session {
        Session {
            machine,
            inspector: Inspector::default(),
            user_programs: Vec::new(),
            kernel_routines: Vec::new(),
            files: Vec::new(),
            disk_code: Arc::default(),
            checker: None,
            watchdog: None,
            saved_disk: None,
            recording: None,
            warnings: Vec::new(),
            warned: HashSet::new(),
            suspects: Vec::new(),
            wrong_halt: None,
            has_halted: false,
        }
    }

    /// Loads an executable, to run with no kernel. With no `library` it gets the built-in one.
    pub fn for_executable(executable: AssemblyFile, library: Option<AssemblyFile>) -> Session {
        Session::for_executable_on(Heap::default(), executable, library)
    }

    /// The same, with this allocator in the built-in library.
    pub(crate) fn for_executable_on(
        heap: Heap,
        executable: AssemblyFile,
        library: Option<AssemblyFile>,
    ) -> Session {
        let mut session = Session::loaded(&executable.image.words, library, heap);
        session.inspector.expect_assembly(!session.files.is_empty());
        session.files.insert(0, executable);
        session.recording = Some(Recording::from(&session.machine));
        session
    }

    /// The same for an ExpL program.
    pub(crate) fn for_program(
        compiled: Compiled,
        library: Option<AssemblyFile>,
        heap: Heap,
    ) -> Session {
        let mut session = Session::loaded(&xexe::words(&compiled.program), library, heap);
        if !session.files.is_empty() {
            session.inspector.expect_assembly(true);
        }
        session.add_program(compiled, Mode::User);
        session
    }

    fn loaded(executable: &[Word], library: Option<AssemblyFile>, heap: Heap) -> Session {
        let words = library.as_ref().map_or_else(|| heap.library(), |it| it.image.words.clone());
        let (files, inspector) = (Vec::from_iter(library), Inspector::for_heap(heap));
        Session { files, inspector, ..Session::new(expos::load(executable, &words)) }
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

    /// Has the disk saved to `file` when the run ends, however it ends. `stored` is what the file
    /// holds now, and the `untouched` blocks stay as they are there.
    pub fn save_disk_to(&mut self, file: DiskFile, stored: Disk, untouched: Vec<usize>) {
        file.warn_if_read_only();
        self.saved_disk = Some(SavedDisk { file, stored, untouched });
    }

    pub(crate) fn saves_disk(&self) -> bool {
        self.saved_disk.is_some()
    }

    pub(crate) fn save_disk(&mut self) -> Result {
        let Some(SavedDisk { file, stored, untouched }) = self.saved_disk.take() else {
            return Ok(());
        };
        let mut disk = self.machine.disk().clone();
        for block in untouched {
            disk.block_mut(block).copy_from_slice(stored.block(block));
        }
        if disk == stored { Ok(()) } else { file.write(&disk) }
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

    /// Runs for at most `steps` instructions. It also pauses when there is a warning to show.
    pub(crate) fn advance(&mut self, console: &mut dyn Console, steps: u64) -> Stop {
        if self.main_mode() == Mode::Kernel {
            let stop = match &mut self.checker {
                Some(checker) => checker.run(&mut self.machine, console, steps),
                None => self.machine.run(console, steps),
            };
            self.review_kernel(stop == Stop::Halted);
            return stop;
        }
        let end = self.machine.steps().saturating_add(steps);
        while self.machine.steps() < end && self.warnings.is_empty() {
            let left = end - self.machine.steps();
            self.inspector.run_ordinary(&mut self.machine, left);
            self.word_mistakes();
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
            return outcome;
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

    /// For a machine that is back at its start, and may now get other input.
    pub(crate) fn forget_the_run(&mut self) {
        self.warned.clear();
        (self.suspects, self.wrong_halt) = Default::default();
        self.recording = self.recording.is_some().then(|| Recording::from(&self.machine));
        if self.watchdog.is_some() {
            self.stop_when_stuck();
        }
    }

    pub(crate) fn take_warnings(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.warnings)
    }
}
