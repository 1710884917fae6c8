//! Files of assembly: executables, libraries and a kernel's routines.

use expos::assembly::{self, Image};
use expos::disk::Slot;
use expos::{abi, xexe};
use frontend::{Report, Source, count};
use xsm_machine::{CoreInstruction, Hardware, Instruction, Model, ParseError, Span};

use crate::Message;

/// A file, or the errors in it.
pub type Assembled = Result<Assembly, Vec<Message>>;

/// A file of assembly, laid out for its place in memory.
#[derive(Clone)]
pub struct Assembly {
    /// Its text.
    pub source: Source,
    /// Its words.
    pub image: Image,
    /// What is doubtful in it.
    pub warnings: Vec<Message>,
    pub(crate) origin: i32,
}

impl Assembly {
    /// An XEXE file.
    pub fn executable(source: Source) -> Assembled {
        Assembly::user_code(source, abi::HEADER, |image, report| {
            let Err(invalid) = xexe::check(&image.words) else { return };
            let (word, help) = match invalid {
                xexe::Invalid::TooLong(words) => {
                    (2048, format!("remove {}", count((words - 2048).div_ceil(2), "instruction")))
                }
                _ => (1, "the first eight lines are usually 0, 2056, 0, 0, 0, 0, 0, 0".into()),
            };
            let span = image.spans.get(word).copied().unwrap_or(Span::new(0, 0));
            report.error(span, invalid).help(help);
        })
    }

    /// A library, for address 0.
    pub fn library(source: Source) -> Assembled {
        Assembly::user_code(source, abi::LIBRARY, |image, report| {
            check_fit(image, Slot::Library, Hardware::EXPOS, report)
        })
    }

    fn user_code(
        source: Source,
        origin: i32,
        check: impl FnOnce(&Image, &mut Report),
    ) -> Assembled {
        Assembly::new(source, Model::Expos, origin, |image, report| {
            if let Some(span) = image.first_label {
                let warning = report.warning(span, "this file still has labels");
                warning
                    .note("they are resolved here, but the course's simulator would refuse them");
            }
            for &span in &image.cut_literals {
                report.warning(span, "a string literal keeps 13 characters, so this one is cut");
            }
            check(image, report);
        })
    }

    /// `check` reports what else is wrong with it.
    pub fn new(
        source: Source,
        model: Model,
        origin: i32,
        check: impl FnOnce(&Image, &mut Report),
    ) -> Assembled {
        let mut report = Report::default();
        let image = assembly::assemble(source.text(), model, origin);
        match &image {
            Ok(image) => {
                check_addresses(image, &source, &mut report);
                check(image, &mut report);
            }
            Err(label) => {
                let known = label.known.iter().map(String::as_str);
                report.error(label.span, label).suggest(&label.name, known);
            }
        }
        let image = report.no_errors().and(image.ok());
        let image = image.ok_or_else(|| Message::all_in(&report, &source))?;
        Ok(Assembly { warnings: Message::all_in(&report, &source), source, image, origin })
    }

    /// The line that the word at `address` came from.
    pub(crate) fn span_at(&self, address: i32) -> Option<Span> {
        self.image.spans.get(usize::try_from(address.checked_sub(self.origin)?).ok()?).copied()
    }

    /// Whether one of its instructions starts at `address`.
    pub(crate) fn has_instruction_at(&self, address: i32) -> bool {
        self.span_at(address).is_some() && self.span_at(address) == self.span_at(address + 1)
    }
}

/// Reports code that is too long for its slot.
pub fn check_fit(image: &Image, slot: Slot, hardware: Hardware, report: &mut Report) {
    let most = slot.placement(hardware).map_or(0, |placement| placement.words);
    if let Some(&span) = image.spans.get(most) {
        let excess =
            (image.words.len() - most).div_ceil(hardware.model().instruction_size() as usize);
        let message = format!("{slot} is too large by {}", count(excess, "instruction"));
        report
            .error(span, message)
            .label("the first that does not fit")
            .note(format!("its slot holds {most} words"));
    }
}

fn parse_error(text: &str) -> Option<ParseError> {
    CoreInstruction::parse(text).map_or_else(|| text.parse::<Instruction>().err(), |it| it.err())
}

/// The roadmap prints each instruction behind its address, and such a line is loaded as that number.
fn check_addresses(image: &Image, source: &Source, report: &mut Report) {
    let has_address = |span: &&Span| {
        let is_address = |c: char| c.is_ascii_digit() || ":.) \t".contains(c);
        let line = source.slice(**span);
        line.starts_with(|c: char| c.is_ascii_digit())
            && parse_error(line.trim_start_matches(is_address)).is_none()
    };
    let mut lines = image.spans.iter().filter(has_address);
    if let Some(&first) = lines.next() {
        let warning = report.warning(first, "this instruction is not loaded");
        warning.label("a line that starts with a digit is one word, and the rest of it is dropped");
        if let others @ 1.. = lines.count() {
            warning.note(format!("the same goes for {}", count(others, "more line")));
        }
        warning.help("write each instruction with no address before it");
    }
}

/// Warns of the first few lines that would fault if the machine came to them.
pub fn check_instructions(image: &Image, model: Model, report: &mut Report) {
    let words: Vec<_> = image.spans.iter().zip(&image.words).collect();
    let wrong = words.chunk_by(|one, other| one.0 == other.0).filter_map(|line| {
        let text: Vec<_> = line.iter().map(|(_, word)| word.to_string()).collect();
        let is_code = line.len() == model.instruction_size() as usize
            && text[0].starts_with(char::is_alphabetic);
        Some((*line[0].0, parse_error(text.join(" ").trim()).filter(|_| is_code)?))
    });
    for (span, error) in wrong.take(3) {
        let warning = report.warning(span, &error).label("the machine faults if it gets here");
        if matches!(error, ParseError::UnknownMnemonic(name) if name.eq_ignore_ascii_case("EXIT"))
            && model == Model::Expos
        {
            warning.help("a program ends with `INT 10`");
        }
    }
}
