//! `expos-run`: runs a program on our own eXpOS, or boots that to its login.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, value_parser};
use debugger::Run;
use debugger::assembly::Assembly;
use driver::cli::RunOptions;
use driver::io::{self, DiskFile, Error, Result};
use driver::run::Session;
use expos::disk::{self, FileKind, Slot};
use frontend::Source;
use xsm_machine::{Disk, Hardware, Model, Timing};

use crate::system::{LONGEST_NAME, System, compile_program};

/// Runs an ExpL program on eXpOS, with all its system calls
#[derive(Parser)]
#[command(name = "expos-run", version)]
struct Options {
    /// An ExpL source or an executable; with none, the system boots to its login
    file: Option<PathBuf>,
    /// Put this file on the disk too; NAME.expl is compiled to NAME.xsm
    #[arg(long, value_name = "FILE")]
    with: Vec<PathBuf>,
    /// Keep the files and the users in this image, which is made if it is missing
    #[arg(long, value_name = "PATH")]
    disk_file: Option<PathBuf>,
    /// Write the system's disk to this new file, and do not run
    #[arg(long, value_name = "PATH", conflicts_with_all = ["disk_file", "timer", "interleave", "check_kernel", "debug", "trace", "stats", "max_steps"])]
    write_disk: Option<PathBuf>,
    /// One core or two [default: expos, or nexsm for one of its images]
    #[arg(long, value_parser = PossibleValuesParser::new(["expos", "nexsm"]).map(|it| if it == "nexsm" { Hardware::NEXSM } else { Hardware::EXPOS }))]
    machine: Option<Hardware>,
    /// User instructions between timer interrupts; 0 turns the timer off
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u32).range(0..=1024))]
    timer: Option<u32>,
    /// Give the two cores turns of random length; the same seed gives the same run
    #[arg(long, value_name = "SEED")]
    interleave: Option<u64>,
    /// Run the kernel under the checks of `xsm --check-kernel`
    #[arg(long)]
    check_kernel: bool,
    #[command(flatten)]
    run: RunOptions,
}

/// The `main` of `expos-run`.
pub fn main() -> ExitCode {
    let options: Options = driver::cli::parse_for_compiler();
    io::run_tool(|| options.carry_out())
}

impl Options {
    fn carry_out(&self) -> Result {
        if let Some(path) = &self.write_disk {
            let mut system = self.whole_system()?;
            self.add_files(&mut system)?;
            return io::create_disk(path, &system.disk, &system.lines);
        }
        let stored = self.disk_file.as_deref().map(|path| self.open(path)).transpose()?;
        let mut system = match &stored {
            Some((_, disk)) => System::on(disk.clone()),
            None => System::formatted(self.machine.unwrap_or(Hardware::EXPOS)),
        };
        let hardware = system.disk.hardware();
        if self.interleave.is_some() && !hardware.has_two_cores() {
            return Err(Error::usage("`--interleave` needs `--machine nexsm`"));
        }
        let main = self.add_files(&mut system)?;
        match &main {
            Some((file, _)) => {
                check_password(&system.disk).and_then(|()| system.install_to_run(file))?
            }
            None => system.install().and_then(|()| system.add_utilities())?,
        }

        let timing = Timing { timer: self.timer, ..Timing::default() };
        let mut run = Run::boot(system.disk.clone(), timing, system.code());
        run.machine_mut().interleave(self.interleave);
        run.report_exceptions(main.map(|(_, source)| source));
        if self.check_kernel {
            run.check_kernel()
        } else {
            run.stop_when_stuck()
        }
        let mut session = Session::from(run);
        if let Some((file, disk)) = stored {
            // Our kernel is there only for the run.
            let slots = Slot::all(hardware).flat_map(|(_, placement)| placement.blocks);
            session.save_disk_to(file, disk, slots.collect());
        }
        self.run.run(&mut session)
    }

    fn whole_system(&self) -> Result<System> {
        let mut system = System::formatted(self.machine.unwrap_or(Hardware::EXPOS));
        system.install()?;
        system.add_utilities()?;
        Ok(system)
    }

    fn open(&self, path: &Path) -> Result<(DiskFile, Disk)> {
        if !path.exists() {
            let system = self.whole_system()?;
            io::create_disk(path, &system.disk, &system.lines)?;
        }
        let file = DiskFile::lock(path, false)?;
        let disk = file.read_for(self.machine)?;
        let refuse =
            |why| Error::bad_file(format!("{} is no use as an eXpOS disk: {why}", path.display()));
        disk::files(&disk).map_err(refuse)?;
        Ok((file, disk))
    }

    /// Gives the main program's name on the disk, and that of its source.
    fn add_files(&self, system: &mut System) -> Result<Option<(String, String)>> {
        for path in &self.with {
            let is_program = has_extension(path, "expl") || has_extension(path, "xsm");
            let name = if is_program { path.with_extension("xsm") } else { path.clone() };
            let (name, source) =
                (name.file_name().unwrap_or_default().to_string_lossy(), io::read_source(path)?);
            match is_program {
                true => add_program(system, &name, path, source)?,
                false => system.add_file(
                    &name,
                    FileKind::Data,
                    &disk::data_words(source.text(), Model::Expos),
                )?,
            }
        }
        let Some(path) = &self.file else { return Ok(None) };
        // The name goes into the shell's source.
        let is_plain =
            |name: &str| name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
        let name = path
            .with_extension("xsm")
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let name =
            if name.len() <= LONGEST_NAME && is_plain(&name) { name } else { "program.xsm".into() };
        let source = io::read_source(path)?;
        let source_name = source.name().into();
        add_program(system, &name, path, source)?;
        Ok(Some((name, source_name)))
    }
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension))
}

pub(crate) fn add_program(system: &mut System, name: &str, path: &Path, source: Source) -> Result {
    if !has_extension(path, "xsm") {
        return system.add_program(name, &compile_program(source)?);
    }
    let file = Assembly::executable(source)?;
    file.warnings.into_iter().for_each(io::show);
    system.add_file(
        name,
        FileKind::Executable { lines: file.source.line_count() },
        &file.image.words,
    )
}

/// Root's is the second entry of the user table, which starts at word 448 of block 4.
fn check_password(disk: &Disk) -> Result {
    let encrypted: i32 = b"root".iter().map(|&byte| i32::from(byte)).sum();
    if disk.block(4)[451] == encrypted.into() {
        return Ok(());
    }
    Err(Error::bad_file(
        "root's password on this disk is not `root`; give the program with `--with`, log in and type its name",
    ))
}
