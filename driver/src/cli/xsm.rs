//! The `xsm` tool: runs an executable as the compiler lab does, or boots a disk as the OS lab does.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::{ArgGroup, Parser, value_parser};
use debugger::Run;
use debugger::assembly::Assembly;
use expos::library::Heap;
use xsm_machine::{Disk, Hardware, Model, Timing, Word};

use super::options::{RunOptions, hardware_parser, heap_parser, read_library};
use crate::io::{self, DiskFile, Error, Result, with_warnings_shown};
use crate::run::Session;
use crate::run::sweep::Sweep;

/// The XSM machine: runs an executable (-e), or boots a disk
#[derive(Parser)]
#[command(name = "xsm", version, group = ArgGroup::new("no_disk").args(["executable", "write_library"]))]
struct Options {
    /// Run this XEXE file, with no kernel
    #[arg(short, value_name = "FILE.xsm", conflicts_with_all = ["disk_file", "timer", "disk", "console", "machine", "check_kernel", "sweep_timer", "interleave"])]
    executable: Option<PathBuf>,
    /// Link this library instead of the built-in one
    #[arg(short, long, value_name = "FILE", requires = "executable")]
    library: Option<PathBuf>,
    /// Write the built-in library to this file, in the form that the course's tools load
    #[arg(long, value_name = "FILE", conflicts_with_all = ["executable", "disk_file", "timer", "disk", "console", "machine", "check_kernel", "sweep_timer", "interleave", "stats", "max_steps", "trace", "debug"])]
    write_library: Option<PathBuf>,
    /// The built-in library's allocator, for -e and --write-library [default: fixed]
    #[arg(long, value_parser = heap_parser(), requires = "no_disk", conflicts_with = "library")]
    heap: Option<Heap>,
    /// The disk to boot [default: disk.xfs, here, in ../xfs-interface or in ../nexfs-interface]
    #[arg(long, value_name = "PATH")]
    disk_file: Option<PathBuf>,
    /// User instructions between timer interrupts; 0 turns the timer off
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u32).range(0..=1024))]
    timer: Option<u32>,
    /// User instructions that a disk transfer takes
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(20..=1024))]
    disk: Option<u32>,
    /// User instructions that console input takes
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(20..=1024))]
    console: Option<u32>,
    /// The machine [default: expos, or nexsm for one of its images]
    #[arg(long, value_parser = hardware_parser())]
    machine: Option<Hardware>,
    /// Give NEXSM's cores turns of random length; the same seed gives the same run
    #[arg(long, value_name = "SEED")]
    interleave: Option<u64>,
    /// Warn at the kernel's statement that does harm, and stop a machine that can never go on
    #[arg(long)]
    check_kernel: bool,
    /// Boot a copy of the disk with each timer value from A to B, and compare the boots
    #[arg(long, value_name = "A..B", value_parser = timer_range, conflicts_with_all = ["timer", "debug", "trace", "stats"])]
    sweep_timer: Option<RangeInclusive<u32>>,
    #[command(flatten)]
    run: RunOptions,
}

fn timer_range(text: &str) -> std::result::Result<RangeInclusive<u32>, &'static str> {
    match text.split_once("..").map(|(first, last)| (first.parse(), last.parse())) {
        Some((Ok(first), Ok(last))) if first <= last && last <= 1024 => Ok(first..=last),
        _ => Err("expected two numbers from 0 to 1024, the lower first, such as 5..40"),
    }
}

/// The `main` of `xsm`.
pub fn main() -> ExitCode {
    let options: Options = super::parse();
    io::run_tool(|| {
        let mut session = match (&options.write_library, &options.executable) {
            (Some(path), _) => {
                return io::write_file(
                    path,
                    options.heap.unwrap_or_default().library_file().as_bytes(),
                );
            }
            (_, Some(path)) => load(path, &options)?,
            _ if options.check_kernel
                && options.machine.is_some_and(|it| it.model() != Model::Expos) =>
            {
                return Err(Error::usage("`--check-kernel` knows only eXpOS kernels"));
            }
            _ if let Some(timers) = options.sweep_timer.clone() => {
                return sweep(&options)?.run(timers);
            }
            _ => boot(&options)?,
        };
        options.run.run(&mut session)?;
        if session.has_halted { io::print("Machine is halting.\n") } else { Ok(()) }
    })
}

fn load(path: &Path, options: &Options) -> Result<Session> {
    let executable = with_warnings_shown(Assembly::executable(io::read_source(path)?)?);
    let library = read_library(options.library.as_deref())?;
    Ok(Run::for_executable(options.heap.unwrap_or_default(), executable, library).into())
}

fn boot(options: &Options) -> Result<Session> {
    let path = options.image();
    let file = DiskFile::lock(path, false)?;
    let disk = options.bootable(file.read_for(options.machine)?)?;
    let code = Arc::new(io::code_with(&disk, &io::lines_beside(path, &disk)));
    let mut run = Run::boot(disk.clone(), options.timing(), code);
    run.machine_mut().interleave(options.interleave);
    if options.check_kernel {
        run.check_kernel();
    }
    let mut session = Session::from(run);
    session.save_disk_to(file, disk, Vec::new());
    Ok(session)
}

fn sweep(options: &Options) -> Result<Sweep> {
    let path = options.image();
    let disk = options.bootable(io::read_disk(path, options.machine)?)?;
    let (code, limit) =
        (Arc::new(io::code_with(&disk, &io::lines_beside(path, &disk))), options.run.max_steps);
    let flags = [
        options.disk_file.as_ref().map(|it| format!(" --disk-file {}", it.display())),
        options.disk.map(|it| format!(" --disk {it}")),
        options.console.map(|it| format!(" --console {it}")),
        options
            .machine
            .filter(|&it| it != Hardware::EXPOS)
            .map(|it| format!(" --machine {}", it.name().to_lowercase())),
        options.interleave.map(|it| format!(" --interleave {it}")),
        limit.map(|it| format!(" --max-steps {it}")),
        // Without it, a boot that hangs would not stop.
        (disk.model() == Model::Expos).then(|| " --check-kernel".into()),
    ];
    let (flags, checks_kernel) = (flags.into_iter().flatten().collect(), options.check_kernel);
    let (timing, seed, engine) = (options.timing(), options.interleave, options.run.engine());
    Ok(Sweep { disk, code, timing, seed, engine, limit, checks_kernel, flags })
}

impl Options {
    fn bootable(&self, disk: Disk) -> Result<Disk> {
        let (path, hardware) = (self.image().display(), disk.hardware());
        if self.interleave.is_some() && !hardware.has_two_cores() {
            return Err(Error::usage(format!(
                "`--interleave` needs two cores, and {path} is for {}",
                hardware.name()
            )));
        }
        if disk.block(0).iter().all(|&word| word == Word::EMPTY) {
            let slot = if hardware.has_two_cores() { "--os=primary" } else { "--os" };
            return Err(Error::bad_file(format!(
                "{path} has no start-up code; put it there with `xfs-interface load {slot} FILE`"
            )));
        }
        Ok(disk)
    }

    fn image(&self) -> &Path {
        self.disk_file.as_deref().unwrap_or_else(|| io::usual_image(self.machine))
    }

    fn timing(&self) -> Timing {
        Timing { timer: self.timer, disk: self.disk, console: self.console }
    }
}
