//! The `xsm` tool: runs an executable as the compiler lab does, or boots a disk as the OS lab does.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, value_parser};
use expos::assembly::{self, Image};
use expos::disk::Slot;
use expos::{abi, library, xexe};
use xsm_machine::{Machine, Model, Span, Timing, Word};

use crate::output::print;
use crate::run::{AssemblyFile, RunOptions, Session};
use crate::{Failure, Outcome, Report, Source, count, disk_file, run_tool, write_file};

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

pub(crate) fn model_parser() -> impl TypedValueParser<Value = Model> {
    PossibleValuesParser::new(["expos", "xos", "esim"]).map(|name| match name.as_str() {
        "expos" => Model::Expos,
        "xos" => Model::Xos,
        _ => Model::Esim,
    })
}

pub fn main() -> ExitCode {
    let options = Options::parse();
    run_tool(|| match (&options.write_library, &options.executable) {
        (Some(path), _) => write_file(path, library::built_in_file().as_bytes()),
        (_, Some(path)) => run_executable(path, &options),
        _ => boot(&options),
    })
}

fn run_executable(path: &Path, options: &Options) -> Outcome {
    let executable = read_user_code(path, abi::HEADER, |image, report| {
        let Err(invalid) = xexe::check(&image.words) else { return };
        let (word, help) = match invalid {
            xexe::Invalid::TooLong(words) => {
                (2048, format!("remove {}", count((words - 2048).div_ceil(2), "instruction")))
            }
            _ => (1, "the first eight lines are usually 0, 2056, 0, 0, 0, 0, 0, 0".into()),
        };
        report.error(image.spans.get(word).copied().unwrap_or(Span::new(0, 0)), invalid).help(help);
    })?;
    let library = options.library.as_deref().map(read_library).transpose()?;
    let words = library.as_ref().map_or_else(library::built_in, |file| file.image.words.clone());
    let mut session = Session::new(expos::load(&executable.image.words, &words));
    session.files.extend([executable].into_iter().chain(library));
    session.run(&options.run)?;
    announce_halt(&session)
}

fn boot(options: &Options) -> Outcome {
    let here = Path::new("disk.xfs");
    let beside =
        Some(Path::new("../xfs-interface/disk.xfs")).filter(|path| !here.exists() && path.exists());
    let path = options.disk_file.as_deref().or(beside).unwrap_or(here);
    let disk = disk_file::read(path, options.machine)?;
    if disk.block(0).iter().all(|&word| word == Word::EMPTY) {
        let message = format!(
            "{} has no start-up code; put it there with `xfs-interface load --os FILE`",
            path.display()
        );
        return Err(Failure::BadFile.because(message));
    }
    let timing = Timing { timer: options.timer, disk: options.disk, console: options.console };
    let mut session = Session::new(Machine::boot(disk.clone(), timing));
    session.keep_disk_in(path, disk, Vec::new());
    session.run(&options.run)?;
    announce_halt(&session)
}

fn announce_halt(session: &Session) -> Outcome {
    if session.has_halted { print("Machine is halting.\n") } else { Ok(()) }
}

pub(crate) fn read_library(path: &Path) -> Outcome<AssemblyFile> {
    read_user_code(path, abi::LIBRARY, |image, report| {
        check_fit(image, Slot::Library, Model::Expos, report)
    })
}

fn read_user_code(
    path: &Path,
    origin: i32,
    check: impl FnOnce(&Image, &mut Report),
) -> Outcome<AssemblyFile> {
    read_assembly(path, Model::Expos, origin, |image, report| {
        if let Some(span) = image.first_label {
            let warning = report.warning(span, "this file still has labels");
            warning.note("they are resolved here, but the course's simulator would refuse them");
        }
        for &span in &image.cut_literals {
            report.warning(span, "a string literal keeps 13 characters, so this one is cut");
        }
        check(image, report);
    })
}

/// Reads and lays out a file of assembly, and prints what `check` finds wrong with it.
pub(crate) fn read_assembly(
    path: &Path,
    model: Model,
    origin: i32,
    check: impl FnOnce(&Image, &mut Report),
) -> Outcome<AssemblyFile> {
    let (source, mut report) = (Source::read(path)?, Report::default());
    let image = assembly::assemble(source.text(), model, origin);
    match &image {
        Ok(image) => check(image, &mut report),
        Err(label) => {
            report
                .error(label.span, label)
                .suggest(&label.name, label.known.iter().map(String::as_str));
        }
    }
    report.print(&source);
    let image = report.no_errors().and(image.ok()).ok_or(Failure::BadFile)?;
    Ok(AssemblyFile { source, image, origin })
}

/// Reports code that is too long for its slot.
pub(crate) fn check_fit(image: &Image, slot: Slot, model: Model, report: &mut Report) {
    let most = slot.placement(model).map_or(0, |placement| placement.words);
    if let Some(&span) = image.spans.get(most) {
        let excess = (image.words.len() - most).div_ceil(model.instruction_size() as usize);
        let message = format!("{slot} is too large by {}", count(excess, "instruction"));
        report
            .error(span, message)
            .label("the first that does not fit")
            .note(format!("its slot holds {most} words"));
    }
}
