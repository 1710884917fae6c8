//! The command line of `apl`: compiles, builds a disk, boots it and runs.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use driver::cli::compiler::CompileOptions;
use driver::io::{self, DiskFile, Error, Result};
use driver::run::{Compiled, Session};
use expos::disk::{self, FileKind, Slot};
use frontend::size::as_user_program;
use xsm_machine::{Disk, Machine, Mode, Model, Timing, Word};

use crate::{compile, kernels};

/// Compiles an APL program and runs it on XOS, or an APSIL program (.apsil) on ESIM
#[derive(Parser)]
#[command(name = "apl", version)]
struct Options {
    #[command(flatten)]
    common: CompileOptions,
    /// Put another file on the disk: a program for Exec (.apl, .apsil, .xsm, .esim), or data
    #[arg(long, value_name = "FILE", conflicts_with = "output")]
    with: Vec<PathBuf>,
    /// Keep the disk's files in this image between runs
    #[arg(long, value_name = "PATH", conflicts_with = "output")]
    disk_file: Option<PathBuf>,
}

/// The `main` of the tool.
pub fn main() -> ExitCode {
    let options: Options = driver::cli::parse_for_compiler();
    io::run_tool(|| options.carry_out())
}

impl Options {
    fn carry_out(&self) -> Result {
        let Some(init) = self.common.build(|unit| as_user_program(unit, compile))? else {
            return Ok(());
        };
        if let Some(path) = self.common.executable_path() {
            let text: String =
                init.program.resolved().map(|instruction| format!("{instruction}\n")).collect();
            return self.common.save(path, &init.program, &text);
        }
        let model = init.program.model;
        let file = self.disk_file.as_deref().map(|path| DiskFile::lock(path, true)).transpose()?;
        let stored = match self.disk_file.as_deref().zip(file.as_ref()) {
            Some((path, file)) => read_disk(file, path, model)?,
            None => None,
        };
        let mut disk = stored.clone().unwrap_or_else(|| {
            let mut disk = Disk::blank(model);
            disk::format(&mut disk);
            disk
        });

        let mut programs = vec![(Slot::Init, init)];
        programs.extend(kernels::compile(model)?);
        let mut slot_blocks = Vec::new();
        for (slot, compiled) in &programs {
            let placement = slot.placement(model).expect("the machine has this slot");
            placement.store(&mut disk, &compiled.program.words());
            slot_blocks.extend(placement.blocks);
        }
        let others: Vec<_> =
            self.with.iter().map(|path| add_file(&mut disk, path)).collect::<Result<_>>()?;

        // A disk that has some other kernel keeps it: ours is there only for the run.
        let has_other_kernel =
            |old: &Disk| old.block(0) != disk.block(0) && old.block(0)[0] != Word::EMPTY;
        let untouched =
            if stored.as_ref().is_some_and(has_other_kernel) { slot_blocks } else { Vec::new() };
        let mut session = Session::new(Machine::boot(disk, Timing::default()));
        for (slot, compiled) in programs {
            let mode = if slot == Slot::Init { Mode::User } else { Mode::Kernel };
            session.add_program(compiled, mode);
        }
        others.into_iter().flatten().for_each(|compiled| session.add_program(compiled, Mode::User));
        if let Some(file) = file {
            session.save_disk_to(file, stored.unwrap_or_else(|| Disk::blank(model)), untouched);
        }
        self.common.launch(&mut session)
    }
}

/// `None` if the image is new.
fn read_disk(file: &DiskFile, path: &Path, model: Model) -> Result<Option<Disk>> {
    let disk = file.read(model)?;
    if disk == Disk::blank(model) {
        return Ok(None);
    }
    let refuse = |error| {
        Error::bad_file(format!(
            "{} is no use as an {} disk: {error}",
            path.display(),
            model.name()
        ))
    };
    disk::files(&disk).map_err(refuse)?;
    Ok(Some(disk))
}

/// Replaces any file of the same name. Gives the program, if the file is one's source.
fn add_file(disk: &mut Disk, path: &Path) -> Result<Option<Compiled>> {
    let (model, source) = (disk.model(), io::read_source(path)?);
    let refuse = |why: &dyn std::fmt::Display| {
        Error::bad_file(format!("cannot put {} on the disk: {why}", path.display()))
    };
    let executable = FileKind::Executable { lines: 0 };
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let (name, kind, words, compiled) = match extension.to_str() {
        Some("apl" | "apsil") => {
            let compiled = Compiled::build(source, |unit| as_user_program(unit, compile))?;
            if compiled.program.model != model {
                return Err(refuse(&"APL and APSIL run on different machines"));
            }
            let name = path.with_extension(if model == Model::Esim { "esim" } else { "xsm" });
            (name, executable, compiled.program.words(), Some(compiled))
        }
        Some("xsm" | "esim") => {
            let image = expos::assembly::assemble(source.text(), model, 0)
                .map_err(|error| refuse(&error))?;
            (path.into(), executable, image.words, None)
        }
        _ => (path.into(), FileKind::Data, disk::data_words(source.text(), model), None),
    };
    let name = name.file_name().unwrap_or_default().to_string_lossy();
    if name.len() > Word::CAPACITY {
        return Err(refuse(&format!(
            "the name `{name}` has more than {} characters",
            Word::CAPACITY
        )));
    }
    if disk::find(disk, &name).is_ok() {
        disk::remove(disk, &name).map_err(|error| refuse(&error))?;
    }
    disk::add(disk, &name, kind, &words).map_err(|error| refuse(&error))?;
    Ok(compiled)
}
