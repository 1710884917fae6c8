//! Source text, however it was saved, and the lines and columns in it.

use std::io::{self, Read};
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use xsm_machine::Span;

const MAX_BYTES: u64 = 1 << 20;

/// A named text. Copies share it.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    text: Arc<str>,
    line_starts: Arc<[usize]>,
}

impl Source {
    /// Keeps the [`plain`] form of `text`. Messages call it by `name`.
    pub fn new(name: &str, text: &str) -> Source {
        let text = plain(text);
        let ends = text.match_indices('\n').map(|(index, _)| index + 1);
        let line_starts = [0].into_iter().chain(ends).collect();
        Source { name: name.into(), line_starts, text: text.into() }
    }

    /// Decodes a text file's bytes, of which there may be 1 MiB.
    pub fn from_reader(name: &str, reader: impl Read) -> io::Result<Source> {
        let mut bytes = Vec::new();
        if reader.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
            return Err(io::Error::other("it is too large; the limit is 1 MiB"));
        }
        let (text, ..) = encoding_of(&bytes).decode(&bytes);
        if text.contains('\0') {
            return Err(io::Error::other("it is not a text file"));
        }
        Ok(Source::new(name, &text))
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text that spans refer to.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text at `span`.
    pub fn slice(&self, span: Span) -> &str {
        &self.text[span.start()..span.end()]
    }

    /// The line that holds a byte offset, from 1.
    pub fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// How many lines it has.
    pub fn line_count(&self) -> usize {
        self.line_starts.len() - usize::from(self.text.ends_with('\n'))
    }

    /// The text of a line, without its end. The first is 1.
    pub fn line(&self, number: usize) -> &str {
        let end = self.line_starts.get(number).map_or(self.text.len(), |next| next - 1);
        &self.text[self.line_starts[number - 1]..end]
    }

    /// The column of a byte offset, in characters from 1.
    pub fn column(&self, offset: usize) -> usize {
        self.text[self.line_starts[self.line_number(offset) - 1]..offset].chars().count() + 1
    }

    /// `file:line:column`
    pub fn place(&self, span: Span) -> String {
        format!("{}:{}:{}", self.name, self.line_number(span.start()), self.column(span.start()))
    }
}

/// A byte-order mark decides. Without one, UTF-16 shows by the NUL in its first character.
pub fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Makes every line end a newline and every kind of space a space, and drops invisible marks.
pub fn plain(text: &str) -> String {
    let plain_char = |c: char| match c {
        '\r' | '\n' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{1a}' => None,
        _ if c != '\t' && c.is_whitespace() => Some(' '),
        _ => Some(c),
    };
    text.replace("\r\n", "\n").chars().filter_map(plain_char).collect()
}
