//! The breakpoints and watches that stop a run.

use xsm_machine::{Mode, Word};

use super::{Answer, Debugger, did_you_mean, number};
use crate::run::Compiled;

pub(super) struct Breakpoint {
    name: String,
    address: i32,
    /// Whether it holds only while the main program runs. Other processes use the same addresses.
    is_in_source: bool,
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
        let mut breakpoints = Vec::new();
        match (place.strip_prefix('*'), self.session.main_program()) {
            (None, Some(main)) => {
                for (line, index) in statements_at(main, place)? {
                    let name = format!("{}:{line}", main.source.name());
                    let address = main.program.address_of(index);
                    breakpoints.push(Breakpoint { name, address, is_in_source: true });
                }
            }
            (address, _) => {
                let address = number(address.unwrap_or(place))?;
                self.word_at(self.address_mode(), address)?;
                let name = format!("address {address}");
                breakpoints.push(Breakpoint { name, address, is_in_source: false });
            }
        }
        let answer =
            breakpoints.iter().map(|it| format!("Breakpoint set at {}.\n", it.name)).collect();
        self.breakpoints.extend(breakpoints);
        Ok(answer)
    }

    /// The name of a breakpoint at the instruction that is about to run.
    pub(super) fn breakpoint_here(&self) -> Option<&str> {
        let is_here = |it: &&Breakpoint| {
            it.address == self.session.machine.ip()
                && (!it.is_in_source || self.session.line_in_main().is_some())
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
