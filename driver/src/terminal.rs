//! The machine's console on standard input and output, and Ctrl-C.

use std::collections::VecDeque;
use std::io::{self, BufWriter, Read, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use encoding_rs::{Decoder, UTF_16BE, UTF_16LE};
use xsm_machine::{Console, OutputClosed, Word};

use crate::output::output_failure;
use crate::source::{encoding_of, plain};
use crate::{Diagnostic, Failure, Outcome};

/// How lines of input become words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum InputStyle {
    /// A line is one word. Spaces round a number are ignored.
    Line,
    /// As eXpOS's console: 15 bytes at a time, so the rest of a line feeds the next read.
    Pieces,
    /// As XOS's console: the first blank-delimited token of the next line that has one.
    Token,
}

static CATCHES_CTRL_C: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on Ctrl-C and a request to terminate only set a flag, so that work can be saved.
pub(crate) fn catch_ctrl_c() {
    if ctrlc::set_handler(|| INTERRUPTED.store(true, Ordering::Relaxed)).is_ok() {
        CATCHES_CTRL_C.store(true, Ordering::Relaxed);
    }
}

/// Whether Ctrl-C has been pressed since the last call.
pub(crate) fn take_interrupt() -> bool {
    INTERRUPTED.load(Ordering::Relaxed) && INTERRUPTED.swap(false, Ordering::Relaxed)
}

pub(crate) struct Terminal {
    style: InputStyle,
    output: BufWriter<Stdout>,
    failure: Option<Failure>,
    /// Input that has arrived, in UTF-8 or in a single-byte encoding.
    input: VecDeque<u8>,
    /// `Some` once the first bytes have shown whether a decoder is needed.
    utf16: Option<Option<Decoder>>,
    /// A read that Ctrl-C cut short, and that is still under way.
    reading: Option<mpsc::Receiver<Vec<u8>>>,
    after_carriage_return: bool,
    pieces: VecDeque<Word>,
    warned_of_long_line: bool,
}

/// Input with no line ends must not fill memory.
const MAX_LINE_BYTES: usize = 1 << 16;

impl Terminal {
    pub(crate) fn new(style: InputStyle) -> Terminal {
        Terminal {
            style,
            output: BufWriter::new(io::stdout()),
            failure: None,
            input: VecDeque::new(),
            utf16: None,
            reading: None,
            after_carriage_return: false,
            pieces: VecDeque::new(),
            warned_of_long_line: false,
        }
    }

    pub(crate) fn flush(&mut self) -> Outcome {
        if self.failure.is_none() {
            self.failure = self.output.flush().err().map(output_failure);
        }
        self.failure.map_or(Ok(()), Err)
    }

    /// The next line, however it ends.
    pub(crate) fn read_line(&mut self) -> Option<String> {
        let mut line = Vec::new();
        while line.len() < MAX_LINE_BYTES {
            let Some(byte) = self.next_byte() else {
                (!line.is_empty()).then_some(())?;
                break;
            };
            match (std::mem::replace(&mut self.after_carriage_return, byte == b'\r'), byte) {
                (true, b'\n') => {}
                (_, b'\n' | b'\r') => break,
                (_, 0) => {}
                _ => line.push(byte),
            }
        }
        Some(plain(&encoding_of(&line).decode(&line).0))
    }

    fn next_byte(&mut self) -> Option<u8> {
        while self.input.is_empty() {
            // A failure shows at the next write.
            let _ = self.flush();
            let bytes = self.wait_for_input().filter(|bytes| !bytes.is_empty())?;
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
        self.input.pop_front()
    }

    /// `None` if Ctrl-C comes first. It does not end a read, so the read has its own thread.
    fn wait_for_input(&mut self) -> Option<Vec<u8>> {
        let read = || {
            let mut bytes = vec![0; 8192];
            let length = io::stdin().read(&mut bytes).unwrap_or(0);
            bytes.truncate(length);
            bytes
        };
        if !CATCHES_CTRL_C.load(Ordering::Relaxed) {
            return Some(read());
        }
        let receiver = self.reading.take().unwrap_or_else(|| {
            let (sender, receiver) = mpsc::channel();
            std::thread::spawn(move || sender.send(read()));
            receiver
        });
        while !INTERRUPTED.load(Ordering::Relaxed) {
            match receiver.recv_timeout(Duration::from_millis(20)) {
                Err(RecvTimeoutError::Timeout) => {}
                received => return received.ok(),
            }
        }
        self.reading = Some(receiver);
        None
    }

    fn cut_to_a_word(&mut self, text: &str) -> Word {
        let kept = &text[..text.floor_char_boundary(Word::CAPACITY)];
        if kept != text && !std::mem::replace(&mut self.warned_of_long_line, true) {
            Diagnostic::warning(format!(
                "a word holds 15 characters, so the input is cut to {kept:?}"
            ))
            .print(None);
        }
        kept.into()
    }
}

impl Console for Terminal {
    fn read(&mut self) -> Option<Word> {
        while self.pieces.is_empty() {
            let line = self.read_line()?;
            match self.style {
                InputStyle::Line => {
                    let is_number = line.trim().parse::<i64>().is_ok();
                    return Some(self.cut_to_a_word(if is_number { line.trim() } else { &line }));
                }
                InputStyle::Token => {
                    if let Some(token) = line.split_whitespace().next() {
                        return Some(self.cut_to_a_word(token));
                    }
                }
                InputStyle::Pieces => {
                    self.pieces
                        .extend(line.as_bytes().chunks(Word::CAPACITY).map(Word::from_bytes));
                    self.pieces.extend((line.len() % Word::CAPACITY == 0).then_some(Word::EMPTY));
                }
            }
        }
        self.pieces.pop_front()
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        if self.failure.is_none() {
            let written =
                self.output.write_all(&word.bytes()).and_then(|()| self.output.write_all(b"\n"));
            self.failure = written.err().map(output_failure);
        }
        if self.failure.is_some() { Err(OutputClosed) } else { Ok(()) }
    }
}
