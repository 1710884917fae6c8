//! Loads what a `launch` request names.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use debugger::assembly::Assembly;
use debugger::debug::Motion;
use debugger::{Debugger, Run};
use driver::io::{self, DiskFile, Error, Result};
use expos::library;
use frontend::Source;
use serde::Deserialize;
use xsm_machine::{Disk, Hardware, Timing, Word};

use crate::expos_run::{add_program, has_extension};
use crate::system::{System, compile_program};

/// What a program can ask for with no kernel.
const BASIC_SERVICES: [&str; 6] = ["Read", "Write", "Exit", "Heapset", "Alloc", "Free"];
const MOST_TIMER: u32 = 1024;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Launch {
    program: Option<PathBuf>,
    disk: Option<PathBuf>,
    input: Option<PathBuf>,
    #[serde(default)]
    stop_on_entry: bool,
    timer: Option<u32>,
    #[serde(default)]
    check_kernel: bool,
}

/// What is being debugged.
pub struct Debuggee {
    pub debugger: Debugger,
    /// The names by which it knows its source files.
    sources: Vec<String>,
    /// The lines of the input file that are left. `None` if the user is to be asked.
    pub input: Option<VecDeque<String>>,
    /// How it starts, if it is to stop at once.
    pub entry: Option<Motion>,
    pub stops_at_warnings: bool,
    /// The image, and what it held at the start.
    image: Option<Image>,
}

impl Launch {
    pub fn load(&self) -> Result<Debuggee> {
        if self.timer.is_some_and(|it| it > MOST_TIMER) {
            return Err(Error::usage(format!("`timer` is at most {MOST_TIMER}")));
        }
        let input = self.input.as_deref().map(io::read_source).transpose()?;
        let (mut run, sources, entry, image) = match (&self.program, &self.disk) {
            (Some(path), None) if !has_extension(path, "spl") => {
                let source = io::read_source(path)?;
                let names = vec![source.name().into()];
                self.load_program(path, source).map(|(run, entry)| (run, names, entry, None))?
            }
            (Some(routine), None) => self.boot(&disk_for(routine)?)?,
            (None, Some(path)) => self.boot(path)?,
            _ => return Err(Error::usage("`launch` needs either `program` or `disk`")),
        };
        let stops_at_warnings = self.check_kernel && run.is_booted();
        if stops_at_warnings {
            run.check_kernel();
        }
        Ok(Debuggee {
            debugger: Debugger::new(run, u64::MAX),
            sources,
            input: input.map(|it| it.text().lines().map(String::from).collect()),
            entry: self.stop_on_entry.then_some(entry),
            stops_at_warnings,
            image,
        })
    }

    fn timing(&self) -> Timing {
        Timing { timer: self.timer, ..Timing::default() }
    }

    fn load_program(&self, path: &Path, source: Source) -> Result<(Run, Motion)> {
        let is_executable = has_extension(path, "xsm");
        if (is_executable || source.text().contains("exposcall")) && names_a_system_call(&source) {
            let (mut system, name) = (System::formatted(Hardware::EXPOS), source.name().into());
            add_program(&mut system, "program.xsm", path, source)?;
            system.install_to_run("program.xsm")?;
            let mut run = Run::boot(system.disk.clone(), self.timing(), system.code());
            run.report_exceptions(Some(name));
            return Ok((run, Motion::Start));
        }
        Ok(match is_executable {
            true => (
                Run::for_executable(Default::default(), Assembly::executable(source)?, None),
                Motion::Steps(0),
            ),
            false => {
                (Run::for_program(compile_program(source)?, None, Default::default()), Motion::Line)
            }
        })
    }

    fn boot(&self, path: &Path) -> Result<(Run, Vec<String>, Motion, Option<Image>)> {
        let file = DiskFile::lock(path, false)?;
        let disk = file.read_for(None)?;
        if disk.block(0).iter().all(|&word| word == Word::EMPTY) {
            return Err(Error::bad_file(format!(
                "{} has no start-up code; load your kernel first",
                path.display()
            )));
        }
        let lines = io::lines_beside(path, &disk);
        let run = Run::boot(disk.clone(), self.timing(), Arc::new(io::code_with(&disk, &lines)));
        Ok((run, lines.into_iter().map(|it| it.1).collect(), Motion::Line, Some((file, disk))))
    }
}

type Image = (DiskFile, Disk);

fn names_a_system_call(source: &Source) -> bool {
    let codes = library::codes().iter().map(Word::to_string);
    codes
        .filter(|it| !BASIC_SERVICES.contains(&&**it))
        .any(|it| source.text().contains(&format!("\"{it}\"")))
}

/// The image that `xsm` would boot in a routine's folder, or in the nearest above it that has one.
fn disk_for(routine: &Path) -> Result<PathBuf> {
    let folders = routine.ancestors().skip(1);
    let mut images = folders.flat_map(|folder| io::USUAL_IMAGES.map(|it| folder.join(it)));
    images.find(|it| it.is_file()).ok_or_else(|| {
        Error::bad_file(format!(
            "there is no disk.xfs for {}; load your kernel first, or name the image as `disk`",
            routine.display()
        ))
    })
}

impl Debuggee {
    /// The debugger's name for an editor's file.
    pub fn name_of(&self, path: &Path) -> Option<&str> {
        let path = path.canonicalize().ok()?;
        let is_it = |name: &&String| Path::new(name).canonicalize().is_ok_and(|it| it == path);
        self.sources.iter().find(is_it).map(String::as_str)
    }

    /// Saves what the machine has stored on its disk.
    pub fn end(self) -> Result {
        let disk = self.debugger.machine().disk();
        self.image.filter(|it| it.1 != *disk).map_or(Ok(()), |(file, _)| file.write(disk))
    }
}
