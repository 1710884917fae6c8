//! The disk tool's commands. Their output has the form that the course's tool gives it.

use std::ops::RangeInclusive;
use std::path::Path;

use debugger::assembly::{Assembly, check_fit, check_instructions};
use expos::assembly::Image;
use expos::disk::{self, FileKind, Slot};
use frontend::{Diagnostic, Report};
use xsm_machine::{Disk, Hardware, Model, Word};

use super::Tool;
use super::forms::{self, HELP, NAMES};
use super::words::host_path;
use crate::io::{
    Error, Result, Status, is_same_file, line_files, print, read_disk, read_source, usual_hardware,
    with_warnings_shown, write_file,
};

const NAMED_SLOTS: [(&str, Slot); 11] = [
    ("--os", Slot::StartUp),
    ("--os=primary", Slot::StartUp),
    ("--os=secondary", Slot::SECONDARY),
    ("--exhandler", Slot::ExceptionHandler),
    ("--int=timer", Slot::Timer),
    ("--int=disk", Slot::Disk),
    ("--int=console", Slot::Console),
    ("--init", Slot::Init),
    ("--shell", Slot::Shell),
    ("--idle", Slot::Idle),
    ("--library", Slot::Library),
];

pub(super) fn flags(hardware: Hardware) -> Vec<String> {
    let slots =
        NAMED_SLOTS.iter().map(|(flag, _)| *flag).filter(|flag| slot_on(hardware, flag).is_some());
    let expos_only = ["--module", "--inodeusertable", "--rootfile"]
        .into_iter()
        .filter(|_| hardware.model() == Model::Expos);
    let named = slots.chain(["--exec", "--data"]).chain(expos_only).map(String::from);
    named.chain(hardware.interrupts().map(|number| format!("--int={number}"))).collect()
}

fn slot_named(flag: &str) -> Option<Slot> {
    let numbered = |prefix, slot: fn(i32) -> Slot| {
        flag.strip_prefix(prefix)?.parse().ok().filter(|&number| number >= 0).map(slot)
    };
    let named = NAMED_SLOTS.iter().find(|(name, _)| *name == flag).map(|(_, slot)| *slot);
    named.or(numbered("--int=", Slot::Interrupt)).or(numbered("--module=", Slot::Module))
}

fn slot_on(hardware: Hardware, flag: &str) -> Option<Slot> {
    match flag {
        "--int=0" if hardware == Hardware::ESIM => Some(Slot::Timer),
        "--os=primary" if !hardware.has_two_cores() => None,
        _ => slot_named(flag).filter(|slot| slot.placement(hardware).is_some()),
    }
}

fn usage(message: impl std::fmt::Display, misspelt: &str, known: &[&str]) -> Error {
    let mut error = Diagnostic::error(message);
    error.suggest(misspelt, known.iter().copied()).help("`help` lists the commands");
    Error::new(Status::Usage, error)
}

impl Tool {
    /// Gives a warning, if there is one.
    pub(super) fn command(&mut self, words: &[&str]) -> Result<Option<Diagnostic>> {
        match *words {
            [] => {}
            ["help"] => print(HELP)?,
            ["exit"] => self.has_exited = true,
            ["run", script] => self.run_script(&host_path(script))?,
            ["fdisk"] => self.format()?,
            ["load", "--exec", path] => self.load_file(&host_path(path), "xsm")?,
            ["load", "--data", path] => self.load_file(&host_path(path), "dat")?,
            ["load", "--module", number, path] => {
                self.load_slot(self.slot(&format!("--module={number}"))?, path)?
            }
            ["load", flag, path] if flag.starts_with('-') && flag != "--module" => {
                self.load_slot(self.slot(flag)?, path)?
            }
            ["rm", "--module", number] => {
                self.empty_slot(self.slot(&format!("--module={number}"))?)?
            }
            ["rm", "--exec" | "--data", name] => return self.remove(name),
            ["rm", flag] | ["rm", flag @ "--init", _] if flag.starts_with("--") => {
                self.empty_slot(self.slot(flag)?)?
            }
            ["rm", name] => return self.remove(name),
            ["ls"] => self.list()?,
            ["df"] => self.show_free_list()?,
            ["cat", name] => self.cat(name)?,
            ["export", name] => self.export_here(name)?,
            ["export", name, path] => {
                let blocks = self.ask(|disk| disk::find(disk, name))?.blocks;
                self.export(blocks, path)?;
            }
            ["copy", first, last, path] => {
                self.export(block_range(first, last, self.hardware())?, path)?
            }
            ["dump", "--inodeusertable"] if self.hardware().model() == Model::Expos => {
                self.export(3..=4, "inodeusertable.txt")?
            }
            ["dump", "--rootfile"] if self.hardware().model() == Model::Expos => {
                self.export([5], "rootfile.txt")?
            }
            [name, ..] if NAMES.contains(&name) => {
                let mut error =
                    Diagnostic::error(format!("`{name}` does not take these arguments"));
                error.help(format!("write it so:\n{}", forms::of(name).join("\n")));
                return Err(Error::new(Status::Usage, error));
            }
            [name, ..] => return Err(usage(format!("there is no command `{name}`"), name, &NAMES)),
        }
        Ok(None)
    }

    fn slot(&self, flag: &str) -> Result<Slot> {
        let hardware = self.hardware();
        slot_on(hardware, flag).ok_or_else(|| {
            let message = format!("the {} disk has no slot `{flag}`", hardware.name());
            if hardware == Hardware::EXPOS && slot_on(Hardware::NEXSM, flag).is_some() {
                let mut error = Diagnostic::error(message);
                error
                    .help("that slot is NEXSM's; `--machine nexsm` makes this disk one of its own");
                return Error::new(Status::Usage, error);
            }
            let flags = flags(hardware);
            let known = flags.iter().map(String::as_str).filter(|_| slot_named(flag).is_none());
            usage(message, flag, &known.collect::<Vec<_>>())
        })
    }

    fn format(&mut self) -> Result {
        // Formatting is the way out of a damaged image, so it starts afresh from one.
        self.lock(true)?;
        if let Err(error) = self.disk() {
            if usual_hardware(&self.path).has_two_cores() && read_disk(&self.path, None).is_ok() {
                return Err(error);
            }
            self.disk = Some(Disk::blank(self.hardware()));
        }
        self.change(|disk| {
            disk::format(disk);
            Ok(())
        })?;
        print(format!("Formatting Complete. \"{}\" created.\n", self.path.display()))
    }

    fn load_slot(&mut self, slot: Slot, path: &str) -> Result {
        let (hardware, model) = (self.hardware(), self.hardware().model());
        let placement = slot.placement(hardware).expect("`slot` has checked");
        let path = host_path(path);
        let source = read_source(&path)?;
        let file = Assembly::new(source, model, placement.origin, |image, report| {
            check_fit(image, slot, hardware, report);
            check_words(image, model, report);
            check_instructions(image, model, report);
        })
        .map(with_warnings_shown)?;
        self.change(|disk| {
            placement.store(disk, &file.image.words);
            Ok(())
        })?;
        self.loaded.push((slot.flag(), line_files::of_output(&path, &file.source)));
        Ok(())
    }

    fn empty_slot(&mut self, slot: Slot) -> Result {
        let placement = slot.placement(self.hardware()).expect("`slot` has checked");
        self.change(|disk| {
            placement.store(disk, &[]);
            Ok(())
        })
    }

    fn load_file(&mut self, path: &Path, extension: &str) -> Result {
        let (model, name) =
            (self.hardware().model(), path.file_name().unwrap_or_default().to_string_lossy());
        let most = if model == Model::Esim { Word::CAPACITY } else { 12 };
        if name.len() > most {
            return Err(Error::bad_file(format!(
                "the name `{name}` has {} characters, and a file's may have {most}",
                name.len()
            )));
        }
        if model != Model::Esim && !name.ends_with(&format!(".{extension}")) {
            return Err(Error::bad_file(format!("the name `{name}` must end in `.{extension}`")));
        }
        let source = read_source(path)?;
        let (kind, words) = if extension == "dat" {
            (FileKind::Data, disk::data_words(source.text(), model))
        } else {
            let origin = Slot::Init.placement(model).map_or(0, |init| init.origin);
            let file = Assembly::new(source.clone(), model, origin, |image, report| {
                check_words(image, model, report);
                check_instructions(image, model, report);
            })
            .map(with_warnings_shown)?;
            (FileKind::Executable { lines: file.source.line_count() }, file.image.words)
        };
        self.change(|disk| disk::add(disk, &name, kind, &words))?;
        self.loaded.push((name.into(), line_files::of_output(path, &source)));
        Ok(())
    }

    /// Scripts remove a file before they load it, whether or not it is there.
    fn remove(&mut self, name: &str) -> Result<Option<Diagnostic>> {
        let mut warning = None;
        self.change(|disk| match disk::remove(disk, name) {
            Err(error @ (disk::Error::NoSuchFile(_) | disk::Error::Protected(_))) => {
                warning = Some(Diagnostic::warning(error));
                Ok(())
            }
            outcome => outcome,
        })?;
        Ok(warning)
    }

    fn list(&mut self) -> Result {
        let (files, model) = (self.ask(|disk| disk::files(disk))?, self.hardware().model());
        let line = |file: &disk::File| match model {
            Model::Expos => format!("Filename: {} \t Filesize {}\n", file.name, file.size),
            _ => format!("Filename: {}   Filesize: {}\n", file.name, file.size),
        };
        let text: String = files.iter().map(line).collect();
        print(if files.is_empty() { "The disk contains no files.\n" } else { &text })
    }

    fn cat(&mut self, name: &str) -> Result {
        let blocks = self.ask(|disk| disk::find(disk, name))?.blocks;
        let end = if self.hardware().model() == Model::Expos { "\t" } else { "   " };
        let words = self.words_of(blocks)?.into_iter().filter(|&word| word != Word::EMPTY);
        print(words.map(|word| format!("{word}{end}\n")).collect::<String>())
    }

    fn show_free_list(&mut self) -> Result {
        self.ask(|disk| disk::files(disk))?;
        let list = disk::free_list(self.disk()?);
        let row = |(block, word)| format!("{block} \t - \t {word}  \n");
        let rows: String = list.iter().enumerate().map(row).collect();
        let (free, all) =
            (list.iter().filter(|word| word.number() == 0).count(), self.hardware().blocks());
        print(format!("{rows}\nNo of Free Blocks = {free}\nTotal no of Blocks = {all}\n"))
    }

    fn words_of(&mut self, blocks: impl IntoIterator<Item = usize>) -> Result<Vec<Word>> {
        let disk = self.disk()?;
        Ok(blocks.into_iter().flat_map(|block| disk.block(block)).copied().collect())
    }

    /// A program may have made the file, so its name is not trusted to be a plain one. And a file of
    /// that name here is likely to be the original.
    fn export_here(&mut self, name: &str) -> Result {
        let blocks = self.ask(|disk| disk::find(disk, name))?.blocks;
        let is_plain = Path::new(name).file_name().is_some_and(|it| it == name);
        let problem = match Path::new(name).symlink_metadata() {
            _ if !is_plain => format!("`{name}` cannot be the name of a file in this folder"),
            Ok(_) => format!("this folder has a file {name} already"),
            Err(_) => return self.export(blocks, &format!("./{name}")),
        };
        let mut error = Diagnostic::error(problem);
        error.help(format!("say where it is to go: `export {name} PATH`"));
        Err(Error::new(Status::BadFile, error))
    }

    fn export(&mut self, blocks: impl IntoIterator<Item = usize>, path: &str) -> Result {
        let path = host_path(path);
        if is_same_file(&path, &self.path) {
            return Err(Error::bad_file(format!("{} is the disk itself", path.display())));
        }
        let lines =
            self.words_of(blocks)?.into_iter().flat_map(|word| [&word.bytes()[..], b"\n"].concat());
        write_file(&path, &lines.collect::<Vec<_>>())
    }
}

fn block_range(first: &str, last: &str, hardware: Hardware) -> Result<RangeInclusive<usize>> {
    let highest = hardware.blocks() - 1;
    match (first.parse(), last.parse()) {
        (Ok(first), Ok(last)) if first <= last && last <= highest => Ok(first..=last),
        _ => Err(usage(
            format!("`copy` needs two block numbers from 0 to {highest}, the lower first"),
            "",
            &[],
        )),
    }
}

/// Reports a line with a part that no word of the disk can hold.
fn check_words(image: &Image, model: Model, report: &mut Report) {
    let most = disk::image::bytes_per_word(model) - 1;
    for (word, &span) in
        image.words.iter().zip(&image.spans).filter(|(word, _)| word.bytes().len() > most)
    {
        report
            .error(span, format!("{word:?} does not fit in a word"))
            .note(format!("a word holds {most} characters"));
    }
}
