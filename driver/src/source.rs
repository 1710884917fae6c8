//! Reads a text file however it was saved, and finds lines and columns in it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use xsm_machine::Span;

use crate::failure::reason;
use crate::{Failure, Outcome};

const MAX_BYTES: u64 = 1 << 20;

#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    line_starts: Vec<usize>,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Source {
        let text = plain(text);
        let ends = text.match_indices('\n').map(|(index, _)| index + 1);
        Source { name: name.to_string(), line_starts: [0].into_iter().chain(ends).collect(), text }
    }

    /// Reads a file, or standard input if the path is `-`.
    pub fn read(path: &Path) -> Outcome<Source> {
        let (name, reader) = match path.to_str() {
            Some("-") => ("<stdin>".into(), Ok(Box::new(io::stdin()) as Box<dyn Read>)),
            _ => (path.display().to_string(), File::open(path).map(|file| Box::new(file) as _)),
        };
        let refuse = |why: &str| Failure::BadFile.because(format!("cannot read {name}: {why}"));
        let mut bytes = Vec::new();
        let read = reader.and_then(|reader| reader.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        if read.map_err(|error| refuse(&reason(&error)))? as u64 > MAX_BYTES {
            return Err(refuse("it is too large; the limit is 1 MiB"));
        }
        let (text, ..) = encoding_of(&bytes).decode(&bytes);
        if text.contains('\0') {
            return Err(refuse("it is not a text file"));
        }
        Ok(Source::new(&name, &text))
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn slice(&self, span: Span) -> &str {
        &self.text[span.start()..span.end()]
    }

    /// The line that holds a byte offset, from 1.
    pub(crate) fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    pub(crate) fn line_count(&self) -> usize {
        self.line_starts.len() - usize::from(self.text.ends_with('\n'))
    }

    pub(crate) fn line(&self, number: usize) -> &str {
        let end = self.line_starts.get(number).map_or(self.text.len(), |next| next - 1);
        &self.text[self.line_starts[number - 1]..end]
    }

    pub(crate) fn column(&self, offset: usize) -> usize {
        self.text[self.line_starts[self.line_number(offset) - 1]..offset].chars().count() + 1
    }

    /// `file:line:column`
    pub(crate) fn place(&self, span: Span) -> String {
        format!("{}:{}:{}", self.name, self.line_number(span.start()), self.column(span.start()))
    }
}

/// A byte-order mark decides. Without one, UTF-16 shows by the NUL in its first character.
pub(crate) fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Makes every line end a newline and every kind of space a space, and drops invisible marks.
pub(crate) fn plain(text: &str) -> String {
    let plain_char = |c: char| match c {
        '\r' | '\n' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{1a}' => None,
        _ if c != '\t' && c.is_whitespace() => Some(' '),
        _ => Some(c),
    };
    text.replace("\r\n", "\n").chars().filter_map(plain_char).collect()
}
