//! A prompt with line editing, history and completion, for the disk tool and the debugger.

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::DefaultHistory;
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Context, Editor, Helper};

use super::lines::NoLine;
use super::signals;

pub(super) struct Prompt(Editor<Words, DefaultHistory>);

/// What Tab offers.
#[derive(Clone, Default)]
pub(crate) struct Words {
    /// For the first word of a line,
    pub(crate) commands: Vec<String>,
    /// and for the others.
    pub(crate) arguments: Vec<String>,
    pub(crate) host_files: bool,
}

impl Prompt {
    pub(super) fn new() -> Option<Prompt> {
        // Pasted lines are to be taken one by one, as if they were typed.
        let config = Config::builder().bracketed_paste(false).auto_add_history(true);
        let editor = Editor::with_config(config.completion_type(CompletionType::List).build());
        signals::catch_termination();
        editor.ok().map(Prompt)
    }

    pub(super) fn read(&mut self, prompt: &str, words: Words) -> Result<String, NoLine> {
        self.0.set_helper(Some(words));
        let line = signals::at_prompt(|| self.0.readline(prompt)).ok_or(NoLine::Interrupted)?;
        line.map(|line| frontend::source::plain(&line)).map_err(|error| match error {
            ReadlineError::Interrupted => NoLine::Interrupted,
            _ => NoLine::Ended,
        })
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
            // A path with a space in it starts before the last word does.
            if from != start {
                return Ok((from, files));
            }
            pairs.extend(files);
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
