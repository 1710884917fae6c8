//! The `xfs-interface` tool: takes commands as arguments, from a script or at a prompt.

mod commands;
mod forms;
mod words;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use expos::disk;
use frontend::{Diagnostic, Source};
use xsm_machine::{Disk, Hardware, Span};

use super::options::hardware_parser;
use crate::io::line_files::{self, Entry};
use crate::io::{self, DiskFile, Error, InputStyle, Message, Result, Status, Terminal, Words};

/// The disk tool: formats a disk, and loads kernels, programs and data onto it
#[derive(Parser)]
#[command(name = "xfs-interface", version, after_help = forms::HELP)]
struct Options {
    /// The disk image
    #[arg(long, value_name = "PATH", default_value = "disk.xfs")]
    disk_file: PathBuf,
    /// The machine [default: expos, or nexsm for one of its images]
    #[arg(long, value_parser = hardware_parser())]
    machine: Option<Hardware>,
    /// One command; without it, commands are read from standard input
    #[arg(trailing_var_arg = true)]
    command: Vec<String>,
}

struct Tool {
    path: PathBuf,
    /// What `--machine` says.
    machine: Option<Hardware>,
    /// The disk, once a command has needed it.
    disk: Option<Disk>,
    /// The image, from when a command first tries to change the disk.
    file: Option<DiskFile>,
    is_changed: bool,
    /// The slots and files that have been loaded since, each with its lines if it has any.
    loaded: Vec<(String, Option<Entry>)>,
    /// The scripts that are running, outermost first.
    scripts: Vec<PathBuf>,
    has_exited: bool,
}

/// The `main` of `xfs-interface`.
pub fn main() -> ExitCode {
    let Options { disk_file: path, machine, command } = super::parse();
    let (disk, file, is_changed, loaded, scripts, has_exited) = Default::default();
    let mut tool = Tool { path, machine, disk, file, is_changed, loaded, scripts, has_exited };
    io::run_tool(
        move || if command.is_empty() { tool.converse() } else { tool.run_and_save(&command) },
    )
}

impl Tool {
    fn converse(&mut self) -> Result {
        let mut terminal = Terminal::new(InputStyle::Line).with_prompt();
        let mut outcome = Ok(());
        while !self.has_exited
            && let Some(line) = terminal.read_command("# ", || self.completions())?
        {
            if let Some(command) = forms::behind_prompt(&line) {
                let mut warning =
                    Diagnostic::warning("`#` starts a comment, so this line does nothing");
                warning.help(format!("the roadmap's `#` is the prompt; type only `{command}`"));
                io::show(warning);
            }
            let Err(error) = self.run_and_save(&words::split(&line)) else { continue };
            io::show_all(&error.messages);
            match error.status {
                Status::ClosedPipe => break,
                // At a terminal the user has seen the error and gone on.
                _ if terminal.is_interactive() => {}
                _ => outcome = Err(Status::BadFile.into()),
            }
        }
        outcome
    }

    fn completions(&self) -> Words {
        let disk = io::read_disk(&self.path, self.machine).ok();
        let files = disk.and_then(|disk| disk::files(&disk).ok()).unwrap_or_default();
        let arguments = commands::flags(self.hardware())
            .into_iter()
            .chain(files.into_iter().map(|file| file.name));
        Words {
            commands: forms::NAMES.map(String::from).into(),
            arguments: arguments.collect(),
            host_files: true,
        }
    }

    /// The image is read and locked afresh for each command, so the machine can run in between.
    fn run_and_save(&mut self, words: &[String]) -> Result {
        let outcome = self.run_line(words, None);
        let loaded = std::mem::take(&mut self.loaded);
        match (self.file.take(), self.disk.take(), std::mem::take(&mut self.is_changed)) {
            (Some(file), Some(disk), true) => {
                // The lock ends when the image is replaced, so the lines go first.
                let old_lines = line_files::save_for_disk(&self.path, &disk, loaded);
                let written = file.write(&disk);
                written.inspect_err(|_| line_files::put_back(&self.path, old_lines)).and(outcome)
            }
            _ => outcome,
        }
    }

    /// What a command has to say is placed at the script's line, if there is one.
    fn run_line(&mut self, words: &[String], place: Option<(&Source, Span)>) -> Result {
        let placed = |mut diagnostic: Diagnostic| {
            if let Some((_, span)) = place {
                diagnostic.at(span);
            }
            Message::new(diagnostic, place.map(|(source, _)| source))
        };
        let mut error = match self.command(&words.iter().map(String::as_str).collect::<Vec<_>>()) {
            Ok(warning) => {
                warning.map(placed).into_iter().for_each(io::show);
                return Ok(());
            }
            Err(error) => error,
        };
        match error.messages.pop() {
            Some(Message { diagnostic, source: None, .. }) => {
                error.messages.push(placed(diagnostic))
            }
            Some(in_another_file) => {
                error.messages.push(in_another_file);
                let unchanged = Diagnostic::error("so this command has changed nothing");
                error.messages.extend(place.map(|_| placed(unchanged)));
            }
            None => {}
        }
        Err(error)
    }

    /// A script goes on after a command that fails, as the course's does.
    fn run_script(&mut self, path: &Path) -> Result {
        let identity = path.canonicalize().unwrap_or_else(|_| path.into());
        if self.scripts.contains(&identity) {
            return Err(Error::bad_file(format!("{} runs itself", path.display())));
        }
        let source = io::read_source(path)?;
        self.scripts.push(identity);
        let (mut start, mut outcome) = (0, Ok(()));
        for line in source.text().split('\n') {
            let span = Span::new(start, start + line.len());
            if let Err(error) = self.run_line(&words::split(line), Some((&source, span)))
                && error.status != Status::ClosedPipe
            {
                io::show_all(&error.messages);
                outcome = Err(Status::BadFile.into());
            }
            start += line.len() + 1;
            if self.has_exited {
                break;
            }
        }
        self.scripts.pop();
        outcome
    }

    fn hardware(&self) -> Hardware {
        let known = self.disk.as_ref().map(Disk::hardware).or(self.machine);
        known.unwrap_or_else(|| io::usual_hardware(&self.path))
    }

    /// Asks the file system something, on a copy of the disk.
    fn ask<T>(
        &mut self,
        question: impl FnOnce(&mut Disk) -> std::result::Result<T, disk::Error>,
    ) -> Result<T> {
        Ok(question(&mut self.disk()?.clone())?)
    }

    fn disk(&mut self) -> Result<&Disk> {
        let disk = match (self.disk.take(), &self.file) {
            (Some(disk), _) => disk,
            (None, Some(file)) => file.read_for(self.machine)?,
            (None, None) => io::read_disk(&self.path, self.machine)?,
        };
        Ok(self.disk.insert(disk))
    }

    /// What has been read without the lock may be out of date, so it is dropped.
    fn lock(&mut self, creates: bool) -> Result {
        if self.file.is_none() {
            (self.file, self.disk) = (Some(DiskFile::lock(&self.path, creates)?), None);
        }
        Ok(())
    }

    /// Changes a copy of the disk, and keeps it only if all went well.
    fn change(
        &mut self,
        change: impl FnOnce(&mut Disk) -> std::result::Result<(), disk::Error>,
    ) -> Result {
        self.lock(false)?;
        let copy = self.ask(|disk| change(disk).map(|()| disk.clone()))?;
        (self.disk, self.is_changed) = (Some(copy), true);
        Ok(())
    }
}
