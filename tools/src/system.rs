//! A disk in memory, with the sources of the code that is put on it.

use std::sync::Arc;

use debugger::{Compiled, DiskCode, LineTable};
use driver::cli::stage::optimize_if_needed;
use driver::io::{self, Error, Lines, Result};
use expos::disk::{self, FileKind, Slot};
use expos::{library, os, xexe};
use frontend::size::as_user_program;
use frontend::{Source, Unit};
use stage7_oexpl::{compile, compile_through_ir};
use xsm_machine::{Disk, Hardware, Program, Word};

/// As long as `xfs-interface` allows.
pub const LONGEST_NAME: usize = 12;

#[derive(Clone)]
pub struct System {
    pub disk: Disk,
    pub lines: Vec<Lines>,
}

/// Compiles as `expl` does.
pub fn compile_program(source: Source) -> Result<Compiled> {
    let pipeline = |unit: &mut Unit| optimize_if_needed(unit, compile, compile_through_ir);
    build(source, |unit| as_user_program(unit, pipeline))
}

fn build(source: Source, compile: impl FnOnce(&mut Unit) -> Option<Program>) -> Result<Compiled> {
    driver::run::Compiled::build(source, compile).map(|it| Compiled::new(it.source, it.program))
}

impl System {
    pub fn on(disk: Disk) -> System {
        System { disk, lines: Vec::new() }
    }

    pub fn formatted(hardware: Hardware) -> System {
        let mut disk = Disk::blank(hardware);
        disk::format(&mut disk);
        System::on(disk)
    }

    /// Fills the slots with our own eXpOS.
    pub fn install(&mut self) -> Result {
        self.store(Slot::Library, &library::built_in());
        let mut slots = os::slots(self.disk.hardware()).into_iter();
        slots.try_for_each(|(slot, (name, text))| self.compile_into(slot, Source::new(name, text)))
    }

    /// The same, but it will run this executable and shut down.
    pub fn install_to_run(&mut self, file: &str) -> Result {
        self.store(Slot::Library, &library::built_in());
        let mut slots = os::slots_to_run(self.disk.hardware(), file).into_iter();
        slots.try_for_each(|(slot, name, text)| self.compile_into(slot, Source::new(name, &text)))
    }

    /// Adds `ls.xsm` and the like, unless the disk has its own.
    pub fn add_utilities(&mut self) -> Result {
        for &(file, (name, text)) in os::UTILITIES {
            if disk::find(&self.disk, file).is_err() {
                self.add_program(file, &compile_program(Source::new(name, text))?)?;
            }
        }
        Ok(())
    }

    pub fn compile_into(&mut self, slot: Slot, source: Source) -> Result {
        if !slot.is_kernel() {
            return compile_program(source).map(|it| self.store_program(slot, &it));
        }
        let compiled = build(source, |unit| spl::compile(unit, self.disk.hardware(), slot))?;
        self.store(slot, &compiled.program.words());
        self.add_lines(slot.flag(), &compiled);
        Ok(())
    }

    pub fn store_program(&mut self, slot: Slot, compiled: &Compiled) {
        self.store(slot, &xexe::words(&compiled.program));
        self.add_lines(slot.flag(), compiled);
    }

    pub fn store(&mut self, slot: Slot, words: &[Word]) {
        slot.placement(self.disk.hardware())
            .expect("the machine has this slot")
            .store(&mut self.disk, words);
    }

    pub fn add_program(&mut self, name: &str, compiled: &Compiled) -> Result {
        let lines = xexe::text(&compiled.program).lines().count();
        self.add_file(name, FileKind::Executable { lines }, &xexe::words(&compiled.program))?;
        self.add_lines(name.into(), compiled);
        Ok(())
    }

    /// Replaces any file of the same name.
    pub fn add_file(&mut self, name: &str, kind: FileKind, words: &[Word]) -> Result {
        let refuse = |why: String| Error::bad_file(format!("cannot put {name} on the disk: {why}"));
        if name.len() > LONGEST_NAME {
            return Err(refuse(format!("a file's name may have {LONGEST_NAME} characters")));
        }
        if disk::find(&self.disk, name).is_ok() {
            disk::remove(&mut self.disk, name).map_err(|error| refuse(error.to_string()))?;
        }
        self.lines.retain(|it| it.0 != name);
        disk::add(&mut self.disk, name, kind, words).map_err(|error| refuse(error.to_string()))
    }

    fn add_lines(&mut self, place: String, Compiled { source, program, .. }: &Compiled) {
        self.lines.push((place, source.name().into(), LineTable::new(source, program)));
    }

    pub fn code(&self) -> Arc<DiskCode> {
        Arc::new(io::code_with(&self.disk, &self.lines))
    }
}
