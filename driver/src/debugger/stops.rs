//! The breakpoints and watches that stop a run.

use std::path::Path;

use xsm_machine::{Mode, Word};

use super::{Answer, Debugger, did_you_mean, number};
use crate::run::Compiled;

pub(super) struct Breakpoint {
    name: String,
    address: i32,
    /// The source's name, and the index of its instruction. Other code uses the same addresses.
    in_source: Option<(String, usize)>,
}

pub(super) struct Watch {
    name: String,
    /// Physical addresses.
    words: Vec<i32>,
}

impl Debugger<'_> {
    pub(super) fn list_breakpoints(&self) -> String {
        if self.breakpoints.is_empty() {
            return "There are no breakpoints.\n".into();
        }
        let line = |it: &Breakpoint| format!("Breakpoint at {}, address {}\n", it.name, it.address);
        self.breakpoints.iter().map(line).collect()
    }

    pub(super) fn set_breakpoint(&mut self, place: &str) -> Answer {
        let (file, within) =
            place.rsplit_once(':').map_or((None, place), |(file, it)| (Some(file), it));
        let programs = match file {
            Some(file) => self.programs_from(file)?,
            None => Vec::from_iter(self.session.main_program().filter(|_| !place.starts_with('*'))),
        };
        let mut breakpoints: Vec<Breakpoint> = Vec::new();
        for program in &programs {
            for (line, index) in statements_at(program, within)? {
                let (file, address) = (program.source.name(), program.program.address_of(index));
                let in_source = Some((file.to_string(), index));
                // One file may be in several slots.
                if breakpoints.iter().all(|it| it.in_source != in_source) {
                    breakpoints.push(Breakpoint {
                        name: format!("{file}:{line}"),
                        address,
                        in_source,
                    });
                }
            }
        }
        if programs.is_empty() {
            let address = number(place.strip_prefix('*').unwrap_or(place))?;
            self.word_at(self.address_mode(), address)?;
            breakpoints.push(Breakpoint {
                name: format!("address {address}"),
                address,
                in_source: None,
            });
        }
        let answer =
            breakpoints.iter().map(|it| format!("Breakpoint set at {}.\n", it.name)).collect();
        self.breakpoints.extend(breakpoints);
        Ok(answer)
    }

    /// The code that has been compiled from the one source whose path ends in `file`.
    fn programs_from(&self, file: &str) -> Result<Vec<&Compiled>, String> {
        let on_disk = self.session.disk_code.all().map(|(_, it)| it);
        let all: Vec<_> = self.session.main_program().into_iter().chain(on_disk).collect();
        let is_exact = all.iter().any(|it| it.source.name() == file);
        let is_meant = |it: &&Compiled| {
            it.source.name() == file || (!is_exact && Path::new(it.source.name()).ends_with(file))
        };
        let found: Vec<_> = all.iter().copied().filter(is_meant).collect();
        match found.iter().find(|it| it.source.name() != found[0].source.name()) {
            Some(other) => Err(format!(
                "`{file}` could be {} or {}",
                found[0].source.name(),
                other.source.name()
            )),
            None if all.is_empty() => {
                Err("there is no source here; compile it with `spl` or `expl`, and load it again"
                    .into())
            }
            None if found.is_empty() => {
                let known =
                    all.iter().filter_map(|it| Path::new(it.source.name()).file_name()?.to_str());
                Err(format!("there is no source `{file}`{}", did_you_mean(file, known)))
            }
            None => Ok(found),
        }
    }

    /// The name of a breakpoint at the instruction that is about to run.
    pub(super) fn breakpoint_here(&self) -> Option<&str> {
        let (ip, page) = (self.session.machine.ip(), self.session.machine.model().page_size());
        let is_here = |it: &&Breakpoint| match &it.in_source {
            // A routine may have been loaded into any page.
            Some((file, index)) => {
                it.address % page == ip % page
                    && self
                        .session
                        .here()
                        .is_some_and(|(here, line)| here.source.name() == file && line == *index)
            }
            None => it.address == ip,
        };
        self.breakpoints.iter().find(is_here).map(|it| it.name.as_str())
    }

    pub(super) fn set_watch(&mut self, what: &str) -> Answer {
        let (mode, start, size, name) = match what.parse() {
            Ok(address) => (self.address_mode(), address, 1, format!("[{address}]")),
            Err(_) => {
                let (address, shape) = self.locate_variable(what)?;
                (Mode::User, address, shape.size() as i32, what.to_string())
            }
        };
        let locate = |index| self.session.machine.locate(mode, start.wrapping_add(index));
        let words: Option<_> = (0..size).map(locate).collect();
        let words = words.ok_or(format!("there is no word at address {start}"))?;
        let answer = format!("Watch point added at {name}.\n");
        self.watches.push(Watch { name, words });
        Ok(answer)
    }

    /// Each watched word's watch, and its physical address.
    fn watched(&self) -> impl Iterator<Item = (&Watch, i32)> {
        self.watches.iter().flat_map(|watch| watch.words.iter().map(move |&at| (watch, at)))
    }

    fn word_in_memory(&self, address: i32) -> Word {
        self.session.machine.physical(address).unwrap_or(Word::EMPTY)
    }

    pub(super) fn watched_words(&self) -> Vec<Word> {
        self.watched().map(|(_, address)| self.word_in_memory(address)).collect()
    }

    /// Describes the watched word that the last step wrote, given the `watched_words` before it.
    pub(super) fn watched_change(&self, before: &[Word]) -> Option<String> {
        let written = self.session.machine.written();
        let ((watch, address), old) =
            self.watched().zip(before).find(|((_, address), _)| written.contains(address))?;
        let name = match watch.words.iter().position(|&other| other == address) {
            Some(index) if watch.words.len() > 1 => format!("{} (word {index})", watch.name),
            _ => watch.name.clone(),
        };
        Some(format!("{name} goes from {old:?} to {:?}", self.word_in_memory(address)))
    }
}

/// The first statement from a line on, or the first of each function with a name: its line in the
/// source, and the index of its first instruction.
fn statements_at(main: &Compiled, place: &str) -> Result<Vec<(usize, usize)>, String> {
    let Compiled { program, source, .. } = main;
    let statement = |index: usize| {
        let span = program.lines[index].span.filter(|_| program.lines[index].starts_statement)?;
        Some((source.line_number(span.start()), index))
    };
    if let Ok(wanted) = place.parse::<usize>() {
        let statements = (0..program.lines.len()).filter_map(statement);
        let first = statements.filter(|&(line, _)| line >= wanted).min();
        return Ok(vec![first.ok_or(format!("there is no statement from line {wanted} on"))?]);
    }
    // `area` and `Shape.area` both find the method `Shape.area` and its overload `Shape.area.2`.
    let is_named = |label: &str| {
        let is_overload = |(_, last): &(&str, &str)| last.parse::<u32>().is_ok();
        let name = label.rsplit_once('.').filter(is_overload).map_or(label, |(name, _)| name);
        label == place || name == place || name.rsplit('.').next() == Some(place)
    };
    let functions = program.functions.iter().filter(|function| is_named(&function.name));
    let found: Vec<_> = functions.filter_map(|it| it.lines.clone().find_map(statement)).collect();
    if found.is_empty() {
        let known = program.functions.iter().map(|function| function.name.as_str());
        return Err(format!("there is no function `{place}`{}", did_you_mean(place, known)));
    }
    Ok(found)
}
