//! What is known about one failure, and the kinds of failure.

use crate::check::constructs::{self, Constructs};
use crate::check::layout;
use crate::check::suite::Test;
use crate::check::verdict::{Problem, Verdict};

const TYPES: [&str; 7] = ["int", "integer", "str", "string", "bool", "boolean", "null"];

#[derive(Clone, Default)]
pub struct Finding {
    /// Failures with the same key have the same cause.
    pub key: Option<String>,
    /// The words that the compiler takes for others, if that explains it.
    pub misread: Option<&'static str>,
    /// The tokens of the statement at which the executable parts from ours.
    pub statement: Option<Constructs>,
    /// The cause in a few words.
    pub title: Option<String>,
    pub seen: String,
    /// Empty unless what was seen proves it.
    pub advice: String,
}

impl Finding {
    pub fn seen(seen: String) -> Finding {
        Finding { seen, ..Finding::default() }
    }

    pub fn proved(title: &str, seen: String, advice: &str) -> Finding {
        let (key, title) = (Some(title.into()), Some(title.into()));
        Finding { key, title, advice: advice.into(), ..Finding::seen(seen) }
    }

    pub fn is_proved(&self) -> bool {
        self.key.is_some() && !self.advice.is_empty()
    }
}

/// The kinds of failure, in the order of the report. A student cannot see the first alone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    WrongCode,
    Crash,
    Hang,
    Refusal,
    Acceptance,
}

pub fn kind(test: &Test) -> Option<Kind> {
    let Verdict::Failed(problem) = test.verdict else { return None };
    Some(match problem {
        Problem::Crashes => Kind::Crash,
        Problem::Hangs | Problem::EatsMemory => Kind::Hang,
        Problem::Refuses => Kind::Refusal,
        Problem::Accepts => Kind::Acceptance,
        _ => Kind::WrongCode,
    })
}

/// The words of the last thing that the compiler has said, without those that differ from program to program.
pub fn complaint(test: &Test) -> Option<String> {
    let names = layout::tokens(&test.trial.as_ref()?.text).filter(|it| constructs::is_name(it));
    let names: Vec<_> = names.map(str::to_lowercase).collect();
    let error = test.said.iter().rfind(|it| it.to_lowercase().contains("error"));
    let said = error.or(test.said.last()).map_or(String::new(), |it| it.to_lowercase());
    let words = said.split(|c: char| !c.is_alphanumeric()).filter(|word| {
        word.len() > 2
            && !word.contains(|c: char| c.is_ascii_digit())
            && !names.iter().any(|it| it == word)
            && !TYPES.contains(word)
    });
    Some(words.collect::<Vec<_>>().join(" "))
}

/// Whether a compiler may say this for many reasons.
pub fn is_vague(complaint: &str) -> bool {
    let usual =
        "error yyerror syntax parse parsing type types mismatch invalid line near token unexpected";
    complaint.split(' ').all(|word| word.is_empty() || usual.split(' ').any(|it| it == word))
}

/// A message of our machine's, without its numbers and all but the first word of what it quotes.
pub fn without_particulars(message: &str) -> String {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => part.to_string(),
        _ => part.split([' ', '_']).next().unwrap_or_default().to_string(),
    };
    message
        .split('`')
        .enumerate()
        .map(part)
        .collect::<String>()
        .replace(|c: char| c.is_ascii_digit(), "")
}
