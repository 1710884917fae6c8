//! Converts between a compiler's offsets and an editor's positions.
//!
//! A compiler sees the text's plain form, with one kind of line end and no invisible marks, and counts
//! bytes. An editor counts lines of the text as it is, and UTF-16 units within them.

use frontend::source::plain;
use lsp_types::{Position, Range};
use xsm_machine::Span;

/// The position of each byte of the plain form, and of its end.
pub(super) struct Positions(Vec<Position>);

/// Each character with its offset and its position, and then the end. The CR of a CRLF stands for both.
fn characters(text: &str) -> impl Iterator<Item = (usize, Option<char>, Position)> {
    let all = text.char_indices().filter(|&(at, c)| !(c == '\n' && text[..at].ends_with('\r')));
    let all = all.map(|(at, c)| (at, Some(c))).chain([(text.len(), None)]);
    all.scan(Position::default(), |next, (at, c)| {
        let position = *next;
        *next = match c {
            Some('\r' | '\n') => Position::new(position.line + 1, 0),
            _ => Position::new(
                position.line,
                position.character + c.map_or(0, char::len_utf16) as u32,
            ),
        };
        Some((at, c, position))
    })
}

/// The offset of a position in the editor's own text. Past the end of a line, that is its end.
pub(super) fn offset_in(text: &str, position: Position) -> usize {
    characters(text).take_while(|it| it.2 <= position).last().map_or(0, |it| it.0)
}

impl Positions {
    pub(super) fn new(text: &str) -> Positions {
        let mut positions = Vec::with_capacity(text.len() + 1);
        for (_, c, position) in characters(text) {
            let bytes = match c {
                None | Some(' '..='~' | '\n') => 1,
                Some(other) => plain(other.encode_utf8(&mut [0; 4])).len(),
            };
            positions.extend(std::iter::repeat_n(position, bytes));
        }
        Positions(positions)
    }

    pub(super) fn range(&self, span: Span) -> Range {
        let [start, end] = [span.start(), span.end()].map(|at| self.0[at.min(self.0.len() - 1)]);
        Range { start, end }
    }

    /// The offset in the plain form of the character at a position.
    pub(super) fn offset(&self, position: Position) -> usize {
        let at_or_before = self.0[self.0.partition_point(|&it| it <= position).saturating_sub(1)];
        self.0.partition_point(|&it| it < at_or_before)
    }
}
