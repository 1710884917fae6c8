//! A run for a user: its console, its disk's file, and what is printed about it.

mod at_terminal;
pub(crate) mod evaluation;
mod no_input;
pub(crate) mod sweep;

use std::path::Path;

use debugger::assembly::Assembly;
use debugger::{LineTable, Run};
use expos::library::Heap;
use frontend::{ParseStep, Phase, Source, Tree, Unit};
use xsm_machine::{Disk, Machine, Mode, Program};

use crate::io::{self, DiskFile, Result, Status, line_files};
pub(crate) use at_terminal::terminal_for;
pub(crate) use no_input::explain_input;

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
}

/// Where the disk is saved, and what is there now.
struct SavedDisk {
    file: DiskFile,
    stored: Disk,
    untouched: Vec<usize>,
}

/// A run, with what a tool keeps round it.
pub struct Session {
    pub(crate) run: Run,
    /// The main program's tree and its parser's steps, for `--emit html`.
    pub(crate) parsed: Option<(Option<Tree>, Vec<ParseStep>)>,
    saved_disk: Option<SavedDisk>,
    pub(crate) has_halted: bool,
}

impl From<Run> for Session {
    fn from(run: Run) -> Session {
        Session { run, parsed: None, saved_disk: None, has_halted: false }
    }
}

impl Session {
    /// A session that knows nothing yet about the code in `machine`.
    pub fn new(machine: Machine) -> Session {
        Run::new(machine).into()
    }

    /// An ExpL program, to run with no kernel.
    pub(crate) fn for_program(
        compiled: Compiled,
        library: Option<Assembly>,
        heap: Heap,
    ) -> Session {
        let Compiled { source, program, tree, parse_steps } = compiled;
        let run = Run::for_program(debugger::Compiled::new(source, program), library, heap);
        Session { parsed: Some((tree, parse_steps)), ..run.into() }
    }

    /// Makes a program's source known. Its code must reach memory by other means. The first is the main one.
    pub fn add_program(&mut self, compiled: Compiled, mode: Mode) {
        let Compiled { source, program, tree, parse_steps } = compiled;
        self.parsed.get_or_insert((tree, parse_steps));
        self.run.add_program(debugger::Compiled::new(source, program), mode);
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
        let mut disk = self.run.machine().disk().clone();
        for block in untouched {
            disk.block_mut(block).copy_from_slice(stored.block(block));
        }
        if disk == stored { Ok(()) } else { file.write(&disk) }
    }
}
