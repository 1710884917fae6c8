//! Standard input, a line at a time, however it is encoded and however its lines end.

use std::collections::VecDeque;
use std::io::{self, Read};

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};
use frontend::source::{encoding_of, plain};

use super::signals;

/// Input that has no line ends must neither fill memory nor be waited for for ever.
const MAX_LINE_BYTES: usize = 1 << 20;

/// Why a read gives nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NoLine {
    Ended,
    Interrupted,
    TooLong,
}

#[derive(Default)]
pub(super) struct Lines {
    /// What has arrived, in UTF-8 or in a single-byte encoding.
    input: VecDeque<u8>,
    /// `Some` once the first bytes have shown whether a decoder is needed.
    utf16: Option<Option<Decoder>>,
    after_carriage_return: bool,
}

impl Lines {
    /// Whether the next line can be had without waiting.
    pub(super) fn has_line(&self) -> bool {
        let skipped = usize::from(self.after_carriage_return);
        self.input.iter().skip(skipped).any(|byte| matches!(byte, b'\n' | b'\r'))
    }

    pub(super) fn next(&mut self) -> Result<String, NoLine> {
        let mut line = Vec::new();
        for _ in 0..=MAX_LINE_BYTES {
            let byte = match self.next_byte() {
                Err(NoLine::Ended) if !line.is_empty() => b'\n',
                byte => byte?,
            };
            match (std::mem::replace(&mut self.after_carriage_return, byte == b'\r'), byte) {
                (true, b'\n') | (_, 0) => {}
                (_, b'\n' | b'\r') => return Ok(plain(&encoding_of(&line).decode(&line).0)),
                _ => line.push(byte),
            }
        }
        Err(NoLine::TooLong)
    }

    fn next_byte(&mut self) -> Result<u8, NoLine> {
        loop {
            if let Some(byte) = self.input.pop_front() {
                return Ok(byte);
            }
            let bytes = read()?;
            let decoder = self.utf16.get_or_insert_with(|| {
                let encoding = encoding_of(&bytes);
                [UTF_16LE, UTF_16BE].contains(&encoding).then(|| encoding.new_decoder())
            });
            match decoder {
                Some(decoder) => {
                    let mut text = String::with_capacity(3 * bytes.len() + 8);
                    let _ = decoder.decode_to_string(&bytes, &mut text, false);
                    self.input.extend(text.bytes());
                }
                None => self.input.extend(bytes),
            }
        }
    }
}

fn read() -> Result<Vec<u8>, NoLine> {
    let mut bytes = vec![0; 1 << 16];
    let length =
        if signals::wait_for_input() { io::stdin().read(&mut bytes).unwrap_or(0) } else { 0 };
    bytes.truncate(length);
    match length {
        0 if signals::is_interrupted() => Err(NoLine::Interrupted),
        0 => Err(NoLine::Ended),
        _ => Ok(bytes),
    }
}
