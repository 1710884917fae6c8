//! The breakpoints and watches that stop a run.

use std::path::Path;

use xsm_machine::{Mode, Word};

use super::{Answer, Debugger, Expression, Stop, did_you_mean};
use crate::Compiled;
use crate::assembly::Assembly;

/// A place where the run stops.
#[non_exhaustive]
pub struct Breakpoint {
    /// Breakpoints and watches are numbered together, as in gdb.
    pub number: i32,
    /// A method's name may stand for several.
    pub places: Vec<Place>,
    /// What must hold there.
    pub condition: Option<Expression>,
    /// Whether it goes once it has stopped the run.
    pub is_temporary: bool,
}

/// One instruction of a breakpoint.
pub struct Place {
    /// `file:line`, or else its address in words.
    pub name: String,
    /// Where it belongs.
    pub address: i32,
    /// The source's name, and the index of its instruction. Other code uses the same addresses.
    in_source: Option<(String, usize)>,
}

/// Words whose writing stops the run.
pub struct Watch {
    /// As a breakpoint's.
    pub number: i32,
    /// The variable, or the address in brackets.
    pub name: String,
    /// Physical addresses.
    words: Vec<i32>,
}

impl Debugger {
    /// Those that are set.
    pub fn breakpoints(&self) -> &[Breakpoint] {
        &self.breakpoints
    }

    /// Likewise.
    pub fn watches(&self) -> &[Watch] {
        &self.watches
    }

    /// Removes breakpoints and watches by their numbers.
    pub fn delete(&mut self, numbers: &[i32]) -> Answer<()> {
        let known: Vec<_> = self
            .breakpoints
            .iter()
            .map(|it| it.number)
            .chain(self.watches.iter().map(|it| it.number))
            .collect();
        if let Some(unknown) = numbers.iter().find(|it| !known.contains(it)) {
            return Err(format!(
                "there is no breakpoint {unknown}; `info breakpoints` has their numbers"
            ));
        }
        self.breakpoints.retain(|it| !numbers.contains(&it.number));
        self.watches.retain(|it| !numbers.contains(&it.number));
        Ok(())
    }

    /// `place` is `[FILE:]LINE`, `[FILE:]FUNCTION` or `*ADDRESS`. If it is empty, it is where the run is.
    pub fn set_breakpoint(
        &mut self,
        place: &str,
        condition: Option<Expression>,
        is_temporary: bool,
    ) -> Answer<&Breakpoint> {
        let places = match (place.trim(), self.selected_line()) {
            ("", Some((source, line))) => self.places_at(&format!("{}:{line}", source.name()))?,
            ("", None) => self.places_at(&format!("*{}", self.run.machine.ip()))?,
            (place, _) => self.places_at(place)?,
        };
        self.stops_set += 1;
        self.breakpoints.push(Breakpoint {
            number: self.stops_set,
            places,
            condition,
            is_temporary,
        });
        Ok(&self.breakpoints[self.breakpoints.len() - 1])
    }

    /// Sets a breakpoint for the start of the run, which takes none of the user's numbers.
    pub(super) fn stop_at_main(&mut self) -> bool {
        let Ok(places) = self.places_at("main") else { return false };
        self.breakpoints.push(Breakpoint {
            number: 0,
            places,
            condition: None,
            is_temporary: true,
        });
        true
    }

    fn places_at(&self, place: &str) -> Result<Vec<Place>, String> {
        let (file, within) =
            place.rsplit_once(':').map_or((None, place), |(file, it)| (Some(file), it));
        if let Some(executable) = self.run.files.iter().find(|it| Some(it.source.name()) == file) {
            return instruction_of(executable, within).map(|place| vec![place]);
        }
        let hosted = self.run.hosted.as_deref().filter(|_| !place.starts_with('*'));
        let programs = match file.or(hosted) {
            Some(file) => self.programs_from(file)?,
            None => Vec::from_iter(self.run.main_program().filter(|_| !place.starts_with('*'))),
        };
        let mut places: Vec<Place> = Vec::new();
        for program in &programs {
            for (line, index) in statements_at(program, within)? {
                let (file, address) = (program.source.name(), program.program.address_of(index));
                let in_source = Some((file.to_string(), index));
                // One file may be in several slots.
                if places.iter().all(|it| it.in_source != in_source) {
                    places.push(Place { name: format!("{file}:{line}"), address, in_source });
                }
            }
        }
        if programs.is_empty() {
            let text = place.strip_prefix('*').unwrap_or(place);
            let address = text.parse().map_err(|_| format!("`{text}` is not a number"))?;
            let word = self.run.machine.peek(self.address_mode(), address);
            word.ok_or(format!("there is no word at address {address}"))?;
            places.push(Place { name: format!("address {address}"), address, in_source: None });
        }
        Ok(places)
    }

    /// The code that has been compiled from the one source whose path ends in `file`.
    fn programs_from(&self, file: &str) -> Result<Vec<&Compiled>, String> {
        let on_disk = self.run.disk_code.all().map(|(_, it)| it);
        let all: Vec<_> = self.run.main_program().into_iter().chain(on_disk).collect();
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

    fn is_here(&self, place: &Place) -> bool {
        let (ip, page) = (self.run.machine.ip(), self.run.machine.model().page_size());
        match &place.in_source {
            // A routine may have been loaded into any page.
            Some((file, index)) => {
                place.address % page == ip % page
                    && self
                        .run
                        .here()
                        .is_some_and(|(here, line)| here.source.name() == file && line == *index)
            }
            None => place.address == ip,
        }
    }

    /// Whether a breakpoint stops the run before this instruction. One whose condition has no value does.
    fn hit(&self, breakpoint: &Breakpoint) -> Option<Stop> {
        let place = breakpoint.places.iter().find(|it| self.is_here(it))?.name.clone();
        let holds = breakpoint.condition.as_ref().map_or(Ok(true), |it| self.holds(it));
        (holds != Ok(false)).then(|| Stop::Breakpoint { place, doubt: holds.err() })
    }

    pub(super) fn breakpoint_here(&self) -> Option<Stop> {
        self.breakpoints.iter().find_map(|it| self.hit(it))
    }

    /// Removes the temporary breakpoints that the run has stopped at.
    pub(super) fn use_up_breakpoints(&mut self) {
        let mut all = std::mem::take(&mut self.breakpoints);
        all.retain(|it| !it.is_temporary || self.hit(it).is_none());
        self.breakpoints = all;
    }

    /// `what` is an address, or a variable or a part of one.
    pub fn set_watch(&mut self, what: &str) -> Answer<&Watch> {
        let (mode, start, size, name) = match what.parse() {
            Ok(address) => (self.address_mode(), address, 1, format!("[{address}]")),
            Err(_) => {
                let (address, shape) = self.locate(&what.parse()?)?;
                (Mode::User, address, shape.size() as i32, what.to_string())
            }
        };
        let locate = |index| self.run.machine.locate(mode, start.wrapping_add(index));
        let words: Option<_> = (0..size).map(locate).collect();
        let words = words.ok_or(format!("there is no word at address {start}"))?;
        self.stops_set += 1;
        self.watches.push(Watch { number: self.stops_set, name, words });
        Ok(&self.watches[self.watches.len() - 1])
    }

    /// Each watched word's watch, and its physical address.
    fn watched(&self) -> impl Iterator<Item = (&Watch, i32)> {
        self.watches.iter().flat_map(|watch| watch.words.iter().map(move |&at| (watch, at)))
    }

    fn word_in_memory(&self, address: i32) -> Word {
        self.run.machine.physical(address).unwrap_or(Word::EMPTY)
    }

    pub(super) fn watched_words(&self) -> Vec<Word> {
        self.watched().map(|(_, address)| self.word_in_memory(address)).collect()
    }

    /// The watched word that the last step wrote and its two values, given the `watched_words` before it.
    pub(super) fn watched_change(&self, before: &[Word]) -> Option<(String, (Word, Word))> {
        let written = self.run.machine.written();
        let ((watch, address), old) =
            self.watched().zip(before).find(|((_, address), _)| written.contains(address))?;
        let name = match watch.words.iter().position(|&other| other == address) {
            Some(index) if watch.words.len() > 1 => format!("{} (word {index})", watch.name),
            _ => watch.name.clone(),
        };
        Some((name, (*old, self.word_in_memory(address))))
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

/// The first instruction of a file of assembly at this line or after it.
fn instruction_of(file: &Assembly, line: &str) -> Result<Place, String> {
    let wanted: usize = line.parse().map_err(|_| format!("`{line}` is not a number"))?;
    let line_at = |address| Some(file.source.line_number(file.span_at(address)?.start()));
    let mut addresses =
        (file.origin..).take(file.image.words.len()).filter(|&it| file.has_instruction_at(it));
    let found = addresses.find_map(|it| Some((it, line_at(it).filter(|&line| line >= wanted)?)));
    let (address, line) = found.ok_or(format!("there is no instruction from line {wanted} on"))?;
    Ok(Place { name: format!("{}:{line}", file.source.name()), address, in_source: None })
}
