//! The machine's console, and the tools' commands, on standard input and output.

use std::collections::VecDeque;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use frontend::Diagnostic;
use xsm_machine::{Console, InputWords, Model, OutputClosed, Word};

use super::error::{Error, Result, Status};
use super::lines::{Lines, NoLine};
use super::output::{self, output_error};
use super::prompt::{Prompt, Words};
use super::signals;

/// How lines of input become words.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum InputStyle {
    /// A line is one word. Spaces round it are ignored.
    Line,
    /// As eXpOS's console: 15 bytes at a time, so the rest of a line feeds the next read.
    Pieces,
    /// As XOS's console: the first blank-delimited token of the next line that has one.
    Token,
}

impl InputStyle {
    /// That of a booted disk.
    pub(crate) fn of_kernel(model: Model) -> InputStyle {
        match model {
            Model::Expos => InputStyle::Pieces,
            Model::Xos => InputStyle::Token,
            Model::Esim => InputStyle::Line,
        }
    }
}

const INPUT_PROMPT: &str = "input> ";

pub(crate) struct Terminal {
    style: InputStyle,
    output: BufWriter<Stdout>,
    failure: Option<Error>,
    lines: Lines,
    /// It keeps what is typed ahead, so once there is one, all input comes through it.
    prompt: Option<Prompt>,
    is_interactive: bool,
    pub(crate) words: InputWords,
    pieces: VecDeque<Vec<u8>>,
    warned_of_long_line: bool,
    /// Why the last read gave nothing.
    pub(crate) no_line: Option<NoLine>,
    /// The last line that seemed to hold several values, of which a read takes only one.
    pub(crate) crowded_line: Option<String>,
}

impl Terminal {
    pub(crate) fn new(style: InputStyle) -> Terminal {
        Terminal {
            style,
            output: BufWriter::new(io::stdout()),
            failure: None,
            lines: Lines::default(),
            prompt: None,
            is_interactive: io::stdin().is_terminal(),
            words: InputWords::default(),
            pieces: VecDeque::new(),
            warned_of_long_line: false,
            no_line: None,
            crowded_line: None,
        }
    }

    /// Whether a person types the input.
    pub(crate) fn is_interactive(&self) -> bool {
        self.is_interactive
    }

    /// Gives a person line editing, history and completion.
    pub(crate) fn with_prompt(self) -> Terminal {
        Terminal { prompt: self.is_interactive.then(Prompt::new).flatten(), ..self }
    }

    pub(crate) fn flush(&mut self) -> Result {
        if self.failure.is_none() {
            self.failure = self.output.flush().err().map(output_error);
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// The next command, or `None` at the end of input. At a prompt, Ctrl-C drops the line.
    pub(crate) fn read_command(
        &mut self,
        text: &str,
        completions: impl Fn() -> Words,
    ) -> Result<Option<String>> {
        self.flush()?;
        loop {
            let line = match &mut self.prompt {
                Some(prompt) => prompt.read(text, completions()),
                None => self.lines.next(),
            };
            match line {
                Ok(line) => return Ok(Some(line)),
                Err(NoLine::Ended) => return Ok(None),
                Err(NoLine::TooLong) => return Err(Error::bad_file(Self::TOO_LONG)),
                Err(NoLine::Interrupted) if self.prompt.is_some() && !signals::is_terminated() => {}
                Err(NoLine::Interrupted) => return Err(Status::Interrupted.into()),
            }
        }
    }

    pub(crate) const TOO_LONG: &str = "a line of input is longer than 1 MiB";

    fn read_line(&mut self) -> Option<String> {
        if self.is_interactive || !self.lines.has_line() {
            // A failure shows at the next write.
            let _ = self.flush();
        }
        let line = match &mut self.prompt {
            Some(prompt) => prompt.read(INPUT_PROMPT, Words::default()),
            None if self.is_interactive && io::stderr().is_terminal() => {
                let _ = write!(io::stderr(), "{INPUT_PROMPT}");
                self.lines.next().inspect_err(|_| output::tell(""))
            }
            None => self.lines.next(),
        };
        self.no_line = line.as_ref().err().copied();
        let line = line.ok()?;
        if line.trim().contains([' ', '\t', ',']) {
            self.crowded_line = Some(line.trim().chars().take(40).collect());
        }
        Some(line)
    }

    fn cut_to_a_word(&mut self, text: &str) -> Word {
        let kept = &text[..text.floor_char_boundary(Word::CAPACITY)];
        if kept != text && !std::mem::replace(&mut self.warned_of_long_line, true) {
            let message = format!("a word holds 15 characters, so the input is cut to {kept:?}");
            output::show(Diagnostic::warning(message));
        }
        self.words.word(kept.as_bytes())
    }
}

impl Console for Terminal {
    fn read(&mut self) -> Option<Word> {
        loop {
            if let Some(piece) = self.pieces.pop_front() {
                return Some(self.words.word(&piece));
            }
            let line = self.read_line()?;
            let text = match self.style {
                InputStyle::Line => Some(line.trim()),
                InputStyle::Token => line.split_whitespace().next(),
                InputStyle::Pieces => {
                    self.pieces.extend(line.as_bytes().chunks(Word::CAPACITY).map(Vec::from));
                    self.pieces.extend((line.len() % Word::CAPACITY == 0).then(Vec::new));
                    None
                }
            };
            if let Some(text) = text {
                return Some(self.cut_to_a_word(text));
            }
        }
    }

    fn write(&mut self, word: Word) -> std::result::Result<(), OutputClosed> {
        if self.failure.is_none() {
            let written = match word == word.number().into() {
                true => self.output.write_all(itoa::Buffer::new().format(word.number()).as_bytes()),
                false => self.output.write_all(&word.bytes()),
            };
            let written = written.and_then(|()| self.output.write_all(b"\n"));
            self.failure = written.err().map(output_error);
        }
        if self.failure.is_some() { Err(OutputClosed) } else { Ok(()) }
    }
}
