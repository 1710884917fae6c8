//! Tests guesses of the form "the compiler reads this as that", with our own compiler.
//!
//! A guess rewrites programs. It holds if no program that passes would then print anything else,
//! and it explains a failure if the rewritten program prints just what the student's executable does.

use regex::Regex;

use super::Finding;
use crate::check::execution::{Ending, Reference};
use crate::check::programs::Program;
use crate::check::suite::Test;

/// Those of one row may stand in for each other.
const ALIKE: [&[&str]; 4] = [
    &["<", ">", "<=", ">=", "==", "!="],
    &["+", "-", "*", "/", "%"],
    &["AND", "OR"],
    &["break", "continue"],
];
const NOTHING: &str = "if (1 < 0) then write(0); endif";
/// The word, its pattern, what takes its place, and what that means.
const OTHERS: [(&str, &str, &str, &str); 9] = [
    (
        "if",
        r"if (\([^;]*?\)) then",
        "if (NOT $1) then",
        "takes the `then` part when its condition is false",
    ),
    (
        "if",
        r"\b(if|while) (\([^;]*?\)) (then|do)",
        "$1 (NOT $2) $3",
        "and `while` take a true condition for false",
    ),
    ("if", r"if (\([^;]*?\)) then", "if (0 < 1) then", "always takes the `then` part"),
    ("NOT", "NOT", "", "has no effect"),
    ("break", "break", NOTHING, "has no effect"),
    ("continue", "continue", NOTHING, "has no effect"),
    ("until", "until (.*?);", "until (NOT $1);", "goes round again while its condition is true"),
    (
        "while",
        r"while (\([^;]*\));",
        "while (NOT $1);",
        "after `do` goes round again while its condition is false",
    ),
    ("else", "else", "", "has no effect: its statements run with those after `then`"),
];

pub struct Misreading {
    pub word: &'static str,
    pattern: Regex,
    replacement: String,
    title: String,
}

impl Misreading {
    pub fn all() -> Vec<Misreading> {
        let guess = |word, pattern: &str, replacement: &str, meaning: &str| Misreading {
            word,
            pattern: Regex::new(pattern).expect("the pattern is right"),
            replacement: replacement.into(),
            title: format!("`{word}` {meaning}"),
        };
        let pairs =
            ALIKE.iter().flat_map(|row| row.iter().flat_map(|a| row.iter().map(move |b| (*a, *b))));
        let swap = |(word, other): (&'static str, &str)| {
            // The programs have spaces round an operator, and none after a sign or a pointer's star.
            let pattern = format!(" {}([ ;])", regex::escape(word));
            guess(word, &pattern, &format!(" {other}$1"), &format!("does what `{other}` should do"))
        };
        let others = OTHERS.map(|(word, pattern, new, meaning)| guess(word, pattern, new, meaning));
        pairs.filter(|(a, b)| a != b).map(swap).chain(others).collect()
    }

    /// Whether the rewritten program does what the student's executable does. `None` if it does not tell.
    pub fn predicts(&self, test: &Test) -> Option<bool> {
        let (program, run) = (&test.program, test.trial.as_ref()?.run()?);
        if program.ill_formed.is_some() || !self.pattern.is_match(&program.short) {
            return None;
        }
        let short = self.pattern.replace_all(&program.short, &self.replacement).into();
        let (output, ending) =
            Reference::of(&Program { short, ..program.clone() })?.run(&program.input);
        (ending != Ending::Fault).then(|| output == run.output && ending == run.ending)
    }

    pub fn finding(&self) -> Finding {
        let (word, title) = (self.word, &self.title);
        let seen = format!(
            "The guess that {title} predicts this output exactly, and fits every program that passes."
        );
        let advice = format!(
            "In your compiler {title}. Follow `{word}` from its token, through its node, to its code."
        );
        Finding { is_misreading: true, ..Finding::proved(title, seen, &advice) }
    }
}
