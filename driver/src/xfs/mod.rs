//! The `xfs-interface` tool: takes commands as arguments, from a script or at a prompt.

mod commands;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use expos::disk;
use xsm_machine::{Disk, Model, Span};

use crate::prompt::{Prompt, Words};
use crate::terminal::{InputStyle, Terminal};
use crate::xsm::model_parser;
use crate::{Diagnostic, Failure, Outcome, Source, disk_file, run_tool};

/// The disk tool: formats a disk, and loads kernels, programs and data onto it
#[derive(Parser)]
#[command(name = "xfs-interface", version, after_help = commands::HELP)]
struct Options {
    /// The disk image
    #[arg(long, value_name = "PATH", default_value = "disk.xfs")]
    disk_file: PathBuf,
    /// The generation of the machine
    #[arg(long, default_value = "expos", value_parser = model_parser())]
    machine: Model,
    /// One command; without it, commands are read from standard input
    #[arg(trailing_var_arg = true)]
    command: Vec<String>,
}

struct Tool {
    path: PathBuf,
    model: Model,
    /// The disk, once a command has needed it, and whether the file is behind.
    disk: Option<Disk>,
    is_changed: bool,
    /// The scripts that are running, outermost first.
    scripts: Vec<PathBuf>,
    has_exited: bool,
}

/// Why a command failed.
enum Problem {
    /// Still to be printed, at the script's line if there is one.
    Error(Box<Diagnostic>, Failure),
    Printed(Failure),
}

impl From<Failure> for Problem {
    fn from(failure: Failure) -> Problem {
        Problem::Printed(failure)
    }
}

impl From<disk::Error> for Problem {
    fn from(error: disk::Error) -> Problem {
        Problem::Error(Diagnostic::error(error).into(), Failure::BadFile)
    }
}

pub fn main() -> ExitCode {
    let Options { disk_file: path, machine: model, command } = Options::parse();
    let mut tool =
        Tool { path, model, disk: None, is_changed: false, scripts: Vec::new(), has_exited: false };
    run_tool(move || match &command[..] {
        [] => tool.converse(),
        words => tool.run_and_save(&words.iter().map(String::as_str).collect::<Vec<_>>()),
    })
}

impl Tool {
    fn converse(&mut self) -> Outcome {
        let (mut prompt, mut piped) = (Prompt::new(), Terminal::new(InputStyle::Line));
        let mut outcome = Ok(());
        while !self.has_exited {
            let line = match &mut prompt {
                Some(prompt) => prompt.read("# ", self.completions()),
                None => piped.read_line(),
            };
            let Some(line) = line else { break };
            match self.run_and_save(&words_of(&line)) {
                Err(Failure::ClosedPipe) => break,
                // At a terminal the user has seen the error and gone on.
                Err(_) if prompt.is_none() => outcome = Err(Failure::BadFile),
                _ => {}
            }
        }
        outcome
    }

    /// The disk in the file, if it can be read. This prints no error.
    fn stored_disk(&self) -> Option<Disk> {
        disk::image::read(&std::fs::read(&self.path).ok()?, self.model).ok()
    }

    fn completions(&self) -> Words {
        let files = self.stored_disk().and_then(|disk| disk::files(&disk).ok()).unwrap_or_default();
        let arguments =
            commands::flags(self.model).into_iter().chain(files.into_iter().map(|file| file.name));
        Words {
            commands: commands::NAMES.map(String::from).into(),
            arguments: arguments.collect(),
            host_files: true,
        }
    }

    /// The file is read afresh for each command, since the machine may have run in between.
    fn run_and_save(&mut self, words: &[&str]) -> Outcome {
        let outcome = self.run_line(words, None);
        match self.disk.take().filter(|_| std::mem::take(&mut self.is_changed)) {
            Some(disk) => disk_file::write(&self.path, &disk).and(outcome),
            None => outcome,
        }
    }

    fn run_line(&mut self, words: &[&str], place: Option<(&Source, Span)>) -> Outcome {
        let (mut diagnostic, outcome) = match self.command(words) {
            Ok(None) => return Ok(()),
            Ok(Some(warning)) => (warning, Ok(())),
            Err(Problem::Error(error, failure)) => (*error, Err(failure)),
            Err(Problem::Printed(failure))
                if failure == Failure::ClosedPipe || place.is_none() || words[0] == "run" =>
            {
                return Err(failure);
            }
            Err(Problem::Printed(failure)) => {
                (Diagnostic::error("so this command has changed nothing"), Err(failure))
            }
        };
        if let Some((_, span)) = place {
            diagnostic.at(span);
        }
        diagnostic.print(place.map(|(source, _)| source));
        outcome
    }

    /// A script goes on after a command that fails, as the course's does.
    fn run_script(&mut self, path: &Path) -> Result<(), Problem> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.into());
        if self.scripts.contains(&identity) {
            let error = Diagnostic::error(format!("{} runs itself", path.display()));
            return Err(Problem::Error(error.into(), Failure::BadFile));
        }
        let source = Source::read(path)?;
        self.scripts.push(identity);
        let (mut start, mut outcome) = (0, Ok(()));
        for line in source.text().split('\n') {
            let span = Span::new(start, start + line.len());
            match self.run_line(&words_of(line), Some((&source, span))) {
                Ok(()) | Err(Failure::ClosedPipe) => {}
                Err(_) => outcome = Err(Failure::BadFile.into()),
            }
            start += line.len() + 1;
            if self.has_exited {
                break;
            }
        }
        self.scripts.pop();
        outcome
    }

    fn disk(&mut self) -> Outcome<&Disk> {
        let disk = self.disk.take().map_or_else(|| disk_file::read(&self.path, self.model), Ok)?;
        Ok(self.disk.insert(disk))
    }

    /// Changes a copy of the disk, and keeps it only if all went well.
    fn change(
        &mut self,
        change: impl FnOnce(&mut Disk) -> Result<(), disk::Error>,
    ) -> Result<(), Problem> {
        let mut copy = self.disk()?.clone();
        change(&mut copy)?;
        (self.disk, self.is_changed) = (Some(copy), true);
        Ok(())
    }
}

/// Splits at spaces, except within double quotes. `#` and `//` start a comment.
fn words_of(line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for (index, part) in line.split('"').enumerate() {
        if index % 2 == 1 {
            words.push(part);
        } else {
            words.extend(part.split_whitespace());
        }
    }
    words.into_iter().take_while(|word| !word.starts_with('#') && *word != "//").collect()
}
