//! What a program or an executable is made of, so that those that fail can be told from those that pass.

use std::collections::BTreeSet;

use super::layout;
use super::programs::Program;

pub type Constructs = BTreeSet<String>;

/// A lexer may take all from the first quote of a program, or of a line, to the last.
pub const TWO_STRINGS: [&str; 2] = ["two strings", "two strings in a line"];

pub fn is_name(token: &str) -> bool {
    token.starts_with(char::is_alphabetic) && !layout::KEYWORDS.split(' ').any(|it| it == token)
}

fn kind(token: &str) -> &str {
    match token.as_bytes() {
        [b'0'..=b'9', ..] => "0",
        [b'"', ..] => "\"",
        [b'/', b'/' | b'*', ..] => &token[..2],
        _ if is_name(token) => "name",
        _ => token,
    }
}

pub fn pair(first: &str, second: &str) -> String {
    format!("{} {}", kind(first), kind(second))
}

/// Each run of up to `longest` items.
fn runs(items: &[&str], longest: usize) -> Constructs {
    (1..=longest).flat_map(|length| items.windows(length)).map(|it| it.join(" ")).collect()
}

fn of_text(program: &Program, longest: usize) -> Constructs {
    let text = layout::program(&program.short, program.first, 8);
    runs(&layout::tokens(&text).map(kind).collect::<Vec<_>>(), longest)
}

/// Its keywords and symbols, alone and in short runs.
pub fn of_program(program: &Program) -> Constructs {
    let has_two = |text: &str| text.matches('"').count() >= 4;
    let found = [has_two(&program.short), program.short.split(';').any(has_two)];
    let pairs = TWO_STRINGS.into_iter().zip(found).filter(|it| it.1).map(|it| it.0.to_string());
    of_text(program, 4).into_iter().chain(pairs).collect()
}

pub fn of_tokens(program: &Program) -> Constructs {
    of_text(program, 1)
}

pub fn of_statement(text: &str) -> Constructs {
    layout::tokens(text).map(|token| kind(token).into()).collect()
}

/// Whether each of its tokens, and each two that stand together, are among these.
pub fn are_known(program: &Program, known: &Constructs) -> bool {
    of_text(program, 2).is_subset(known)
}

/// Its instructions without their numbers, alone and in short runs.
pub fn of_executable(text: &str) -> Constructs {
    let plain = text.replace(|c: char| c.is_ascii_digit() || c == ' ', "");
    runs(&plain.lines().collect::<Vec<_>>(), 3)
}
