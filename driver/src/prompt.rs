//! A prompt with line editing, history and completion, for the disk tool and the debugger.

use std::io::{self, IsTerminal};

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::DefaultHistory;
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Context, Editor, Helper};

pub(crate) struct Prompt(Editor<Words, DefaultHistory>);

/// What Tab offers.
pub(crate) struct Words {
    /// For the first word of a line,
    pub(crate) commands: Vec<String>,
    /// and for the others.
    pub(crate) arguments: Vec<String>,
    pub(crate) host_files: bool,
}

impl Prompt {
    /// `None` if standard input is not a terminal.
    pub(crate) fn new() -> Option<Prompt> {
        let config =
            Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
        io::stdin().is_terminal().then(|| Editor::with_config(config).ok().map(Prompt))?
    }

    /// `None` at the end of input. Ctrl-C drops the line.
    pub(crate) fn read(&mut self, prompt: &str, words: Words) -> Option<String> {
        self.0.set_helper(Some(words));
        loop {
            match self.0.readline(prompt) {
                Err(ReadlineError::Interrupted) => {}
                line => return line.ok(),
            }
        }
    }
}

impl Completer for Words {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let start = line[..position].rfind(' ').map_or(0, |space| space + 1);
        let is_first = line[..start].trim().is_empty();
        let known = if is_first { &self.commands } else { &self.arguments };
        let matching = known.iter().filter(|word| word.starts_with(&line[start..position]));
        let mut pairs: Vec<_> = matching
            .map(|word| Pair { display: word.clone(), replacement: format!("{word} ") })
            .collect();
        if self.host_files && !is_first {
            let (from, files) = FilenameCompleter::new().complete_path(line, position)?;
            pairs.extend(files.into_iter().filter(|_| from == start));
        }
        Ok((start, pairs))
    }
}

impl Hinter for Words {
    type Hint = String;
}

impl Highlighter for Words {}
impl Validator for Words {}
impl Helper for Words {}
