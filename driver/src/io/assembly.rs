//! Files of assembly: executables, libraries and a kernel's routines.

use expos::assembly::{self, Image};
use expos::disk::Slot;
use expos::{abi, xexe};
use frontend::{Report, Source, count};
use xsm_machine::{Hardware, Model, Span};

use super::error::{Error, Message, Result};
use super::output::show_all;

/// A file of assembly, laid out for its place in memory.
#[derive(Clone)]
pub struct AssemblyFile {
    pub(crate) source: Source,
    pub(crate) image: Image,
    pub(crate) origin: i32,
    warnings: Vec<Message>,
}

impl AssemblyFile {
    /// An XEXE file.
    pub fn executable(source: Source) -> Result<AssemblyFile> {
        AssemblyFile::user_code(source, abi::HEADER, |image, report| {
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
    pub fn library(source: Source) -> Result<AssemblyFile> {
        AssemblyFile::user_code(source, abi::LIBRARY, |image, report| {
            check_fit(image, Slot::Library, Hardware::EXPOS, report)
        })
    }

    fn user_code(
        source: Source,
        origin: i32,
        check: impl FnOnce(&Image, &mut Report),
    ) -> Result<AssemblyFile> {
        AssemblyFile::new(source, Model::Expos, origin, |image, report| {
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
    pub(crate) fn new(
        source: Source,
        model: Model,
        origin: i32,
        check: impl FnOnce(&Image, &mut Report),
    ) -> Result<AssemblyFile> {
        let mut report = Report::default();
        let image = assembly::assemble(source.text(), model, origin);
        match &image {
            Ok(image) => check(image, &mut report),
            Err(label) => {
                let known = label.known.iter().map(String::as_str);
                report.error(label.span, label).suggest(&label.name, known);
            }
        }
        let image = report.no_errors().and(image.ok());
        let image = image.ok_or_else(|| Error::in_source(&report, &source))?;
        Ok(AssemblyFile { warnings: Message::all_in(&report, &source), source, image, origin })
    }

    /// Shows the warnings about it.
    pub(crate) fn with_warnings_shown(self) -> AssemblyFile {
        show_all(&self.warnings);
        self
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
pub(crate) fn check_fit(image: &Image, slot: Slot, hardware: Hardware, report: &mut Report) {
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
