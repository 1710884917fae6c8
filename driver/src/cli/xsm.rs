//! The `xsm` tool: runs an executable as the compiler lab does, or boots a disk as the OS lab does.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, value_parser};
use expos::library;
use xsm_machine::{Machine, Model, Timing, Word};

use super::options::{RunOptions, model_parser, read_library};
use crate::io::{self, AssemblyFile, DiskFile, Error, Result};
use crate::run::Session;

/// The XSM machine: runs an executable (-e), or boots a disk
#[derive(Parser)]
#[command(name = "xsm", version)]
struct Options {
    /// Run this XEXE file, with no kernel
    #[arg(short, value_name = "FILE.xsm", conflicts_with_all = ["disk_file", "timer", "disk", "console", "machine"])]
    executable: Option<PathBuf>,
    /// Link this library instead of the built-in one
    #[arg(short, long, value_name = "FILE", requires = "executable")]
    library: Option<PathBuf>,
    /// Write the built-in library to this file, in the form that the course's tools load
    #[arg(long, value_name = "FILE", exclusive = true)]
    write_library: Option<PathBuf>,
    /// The disk to boot [default: disk.xfs, here or in ../xfs-interface]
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
    /// The generation of the machine
    #[arg(long, default_value = "expos", value_parser = model_parser())]
    machine: Model,
    #[command(flatten)]
    run: RunOptions,
}

/// The `main` of `xsm`.
pub fn main() -> ExitCode {
    let options = Options::parse();
    io::run_tool(|| {
        let mut session = match (&options.write_library, &options.executable) {
            (Some(path), _) => return io::write_file(path, library::built_in_file().as_bytes()),
            (_, Some(path)) => load(path, &options)?,
            _ => boot(&options)?,
        };
        options.run.run(&mut session)?;
        if session.has_halted { io::print("Machine is halting.\n") } else { Ok(()) }
    })
}

fn load(path: &Path, options: &Options) -> Result<Session> {
    let executable = AssemblyFile::executable(io::read_source(path)?)?.with_warnings_shown();
    Ok(Session::for_executable(executable, read_library(options.library.as_deref())?))
}

fn boot(options: &Options) -> Result<Session> {
    let here = Path::new("disk.xfs");
    let beside =
        Some(Path::new("../xfs-interface/disk.xfs")).filter(|path| !here.exists() && path.exists());
    let path = options.disk_file.as_deref().or(beside).unwrap_or(here);
    let file = DiskFile::lock(path, false)?;
    let disk = file.read(options.machine)?;
    if disk.block(0).iter().all(|&word| word == Word::EMPTY) {
        return Err(Error::bad_file(format!(
            "{} has no start-up code; put it there with `xfs-interface load --os FILE`",
            path.display()
        )));
    }
    let timing = Timing { timer: options.timer, disk: options.disk, console: options.console };
    let mut session = Session::new(Machine::boot(disk.clone(), timing));
    session.save_disk_to(file, disk, Vec::new());
    Ok(session)
}
