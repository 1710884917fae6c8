//! Runs the student's command on one program, and finds the executable that it has written.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex, MutexGuard, OnceLock, PoisonError, RwLock};
use std::time::Duration;

use driver::io::{Error, Result, Status, signals};
use expos::abi;
use frontend::Source;
use frontend::text::reason;
use regex::Regex;
use xsm_machine::Model;

use super::limits::{self, Exit, Limits, MOST_PRINTED};
use super::scratch::Scratch;

const SOURCE: &str = "program.expl";
const OUTPUT: &str = "program.xsm";

pub struct Compiler {
    command: String,
    timeout: Duration,
    is_sanitized: AtomicBool,
    /// The copies that no command is running in.
    idle: Mutex<Vec<Scratch>>,
    /// A process that starts while a file is being copied holds that file open for a moment, and
    /// then the system refuses to execute it. So copying and starting take turns.
    copying: RwLock<()>,
    /// Where the command has been seen to write executables. An old one there must not be found,
    /// either by us or by a second program that translates labels.
    written: Mutex<BTreeSet<PathBuf>>,
    /// Which of them is the finished one, once that is known.
    pub output_name: OnceLock<String>,
}

#[derive(Clone)]
pub struct Compilation {
    pub exit: Exit,
    pub printed: String,
    pub executable: Option<Source>,
}

impl Compiler {
    pub fn new(command: &str, timeout: Duration) -> Result<Compiler> {
        Scratch::clear_abandoned();
        let (is_sanitized, copying, written, output_name) = Default::default();
        let idle = Mutex::new(vec![new_scratch()?]);
        Ok(Compiler {
            command: command.into(),
            timeout,
            is_sanitized,
            idle,
            copying,
            written,
            output_name,
        })
    }

    pub fn command(&self) -> &str {
        &self.command
    }

    /// Some compilers also evaluate the program, as the course's exercises ask, and so need its `input`.
    pub fn compile(&self, program: &str, input: &[String]) -> Result<Compilation> {
        self.run(None, program, input)
    }

    /// The same by way of a shell script, whose argument is a file that holds the command.
    pub fn compile_under(
        &self,
        script: &str,
        program: &str,
        input: &[String],
    ) -> Result<Compilation> {
        self.run(Some(script), program, input)
    }

    fn run(&self, script: Option<&str>, program: &str, input: &[String]) -> Result<Compilation> {
        let idle = lock(&self.idle).pop();
        let mut scratch = idle.map_or_else(|| self.while_copying(new_scratch), Ok)?;
        let compilation = self.compile_in(&mut scratch, script, program, input);
        lock(&self.idle).push(scratch);
        if signals::is_interrupted() {
            return Err(Status::Interrupted.into());
        }
        compilation
            .map_err(|error| Error::bad_file(format!("cannot run the command: {}", reason(&error))))
    }

    fn while_copying<T>(&self, work: impl FnOnce() -> T) -> T {
        let _turn = self.copying.read().unwrap_or_else(PoisonError::into_inner);
        work()
    }

    fn compile_in(
        &self,
        scratch: &mut Scratch,
        script: Option<&str>,
        program: &str,
        input: &[String],
    ) -> io::Result<Compilation> {
        let [source, output] = [SOURCE, OUTPUT].map(|name| scratch.folder().join(name));
        let stale: Vec<_> =
            lock(&self.written).iter().cloned().chain([SOURCE, OUTPUT].map(Into::into)).collect();
        stale.iter().try_for_each(|path| scratch.remove(path))?;
        fs::write(&source, program)?;
        let (log, mut line) = (scratch.beside("printed"), self.command_line(&source, &output));
        if let Some(script) = script {
            let [outer, inner] = ["script", "command"].map(|name| scratch.beside(name));
            fs::write(&outer, script)?;
            fs::write(&inner, line)?;
            line = format!("sh {} {}", quoted(&outer), quoted(&inner));
        }
        let words = scratch.beside("input");
        fs::write(&words, input.iter().map(|word| format!("{word}\n")).collect::<String>())?;
        let typed = if self.command.contains("{source}") { words } else { source };
        let limits = Limits { time: self.timeout, is_sanitized: self.is_sanitized.load(Relaxed) };
        let mut shell = limits.shell(&line, &typed, &log)?;
        let child = {
            let _turn = self.copying.write().unwrap_or_else(PoisonError::into_inner);
            shell.current_dir(scratch.folder()).spawn()?
        };
        let exit = limits.wait(child, &log)?;

        let mut printed = Vec::new();
        File::open(&log)?.take(MOST_PRINTED).read_to_end(&mut printed)?;
        // The copy's path means nothing to the student, and differs from run to run.
        let folder = scratch.folder().join("").display().to_string();
        let mut printed = String::from_utf8_lossy(&printed).replace(&folder, "");
        let mut executable = self.take_executable(scratch)?;
        if executable.is_none() && !self.command.contains("{output}") {
            executable = take_printed_executable(&mut printed);
        }
        if !limits.is_sanitized && limits::has_stopped_a_sanitizer(&printed) {
            self.is_sanitized.store(true, Relaxed);
            return self.compile_in(scratch, script, program, input);
        }
        Ok(Compilation { exit, printed, executable })
    }

    fn command_line(&self, source: &Path, output: &Path) -> String {
        let mut line = self.command.clone();
        for (name, path) in [("{source}", source), ("{output}", output)] {
            let (quoted, path) = (quoted(path), path.display().to_string());
            // A plain path needs no quotes, and so is right inside any that the user has written.
            if path.chars().all(|c| c.is_ascii_alphanumeric() || "/._-".contains(c)) {
                line = line.replace(name, &path);
            } else {
                let bare =
                    line.replace(&format!("'{name}'"), name).replace(&format!("\"{name}\""), name);
                line = bare.replace(name, &quoted);
            }
        }
        line
    }

    /// Of the files that have been written, the likeliest: one with no labels left, then the newest.
    fn take_executable(&self, scratch: &mut Scratch) -> io::Result<Option<Source>> {
        let wanted = if self.command.contains("{output}") {
            Some(OUTPUT)
        } else {
            self.output_name.get().map(String::as_str)
        };
        let mut found = Vec::new();
        self.while_copying(|| {
            scratch.restore(|path, whole, time| {
                let name = path.display().to_string();
                let Ok(file) = File::open(whole).and_then(|file| Source::from_reader(&name, file))
                else {
                    return;
                };
                let is_executable = has_header(file.text()) && name != SOURCE;
                lock(&self.written).extend(is_executable.then(|| path.to_path_buf()));
                if wanted.map_or(is_executable, |wanted| wanted == name) {
                    found.push(((!has_labels(&file), time, name.ends_with(".xsm")), file));
                }
            })
        })?;
        Ok(found.into_iter().max_by_key(|(likelihood, _)| *likelihood).map(|(_, file)| file))
    }
}

fn quoted(path: &Path) -> String {
    let path = path.display().to_string();
    if cfg!(unix) { format!("'{}'", path.replace('\'', r"'\''")) } else { format!("\"{path}\"") }
}

/// Cuts an executable out of what a command has printed: its header, and the lines of code after that.
fn take_printed_executable(printed: &mut String) -> Option<Source> {
    static EXECUTABLE: LazyLock<Regex> = LazyLock::new(|| {
        let header = r"0\s*\n\s*\w+\s*\n(?:\s*\d+\s*\n){6}";
        let line = r"\s*(?:\w+:|(?:\w+:)?\s*[A-Z]{2,4}(?:[ \t].*)?)[ \t\r]*(?:\n|\z)";
        Regex::new(&format!("(?m)^{header}(?:{line})+")).expect("the pattern is right")
    });
    let found = EXECUTABLE.find_iter(printed).last()?.range();
    Some(Source::new("standard output", printed.drain(found).as_str()))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn new_scratch() -> Result<Scratch> {
    let copy = std::env::current_dir().and_then(|folder| Scratch::copy_of(&folder));
    copy.map_err(|error| Error::bad_file(format!("cannot copy this folder: {}", reason(&error))))
}

/// The magic number 0, then an entry point or the label that is to become one.
pub fn has_header(text: &str) -> bool {
    let mut lines = text.split_whitespace();
    let is_entry = |entry: &str| {
        entry.parse().map_or(true, |entry| (abi::HEADER..abi::STACK).contains(&entry))
    };
    lines.next() == Some("0") && lines.next().is_some_and(is_entry)
}

pub fn has_labels(file: &Source) -> bool {
    let image = expos::assembly::assemble(file.text(), Model::Expos, abi::HEADER);
    image.map_or(true, |image| image.first_label.is_some())
}
