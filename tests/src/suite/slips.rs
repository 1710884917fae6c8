//! One slip of the hand should give one error, on the right line.
//!
//! Each token of the stages' examples is deleted, doubled, and swapped with the next.
//! `cargo test slips -- --nocapture` prints the shares, and each slip that does worse.

use std::ops::Range;

use tests::compile;

use crate::{STAGES, examples};

fn tokens(text: &str) -> Vec<Range<usize>> {
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let length = match first {
            _ if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            '"' => rest[1..].find('"').unwrap() + 2,
            '<' | '>' | '=' | '!' if rest[1..].starts_with('=') => 2,
            _ => rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()).max(1),
        };
        if !first.is_whitespace() && !rest.starts_with("//") {
            tokens.push(at..at + length);
        }
        at += length;
    }
    tokens
}

/// The text after each kind of slip at one token.
fn slips(text: &str, token: Range<usize>, next: Range<usize>) -> [String; 3] {
    let (before, word, after) = (&text[..token.start], &text[token.clone()], &text[token.end..]);
    let (gap, other, rest) = (&text[token.end..next.start], &text[next.clone()], &text[next.end..]);
    // Two words must not run together, and a line keeps its indentation.
    let pad = if before.ends_with([' ', '\n']) { "" } else { " " };
    [
        format!("{before}{}{after}", " ".repeat(word.len())),
        format!("{before}{word} {word}{after}"),
        format!("{before}{pad}{other} {gap} {word} {rest}"),
    ]
}

/// The word that the token closes. If that is missing, the opening word's line is right too.
fn opener(text: &str, tokens: &[Range<usize>], index: usize) -> Option<usize> {
    let closer = &text[tokens[index].clone()];
    let opener = match closer {
        "}" => "{",
        "end" => "begin",
        _ => closer.strip_prefix("end")?,
    };
    let mut depth = 0;
    (0..=index).rev().find(|&index| {
        let word = &text[tokens[index].clone()];
        depth += i32::from(word == closer) - i32::from(word == opener);
        depth == 0
    })
}

fn lines_of_errors(errors: &str) -> Vec<usize> {
    let line = |error: &str| error.split_once("--> slip:")?.1.split(':').next()?.parse().ok();
    errors
        .split("\n\n")
        .filter(|it| it.trim_start().starts_with("error"))
        .filter_map(line)
        .collect()
}

#[test]
fn most_slips_give_one_error_on_their_line() {
    let (mut refused, mut right) = ([0; 3], [0; 3]);
    for (package, compiler) in &STAGES[1..] {
        for (path, text, _) in examples(package, "expl") {
            let tokens = tokens(&text);
            let line = |index: usize| text[..tokens[index].start].matches('\n').count() + 1;
            for index in 0..tokens.len() - 1 {
                let near = [index.saturating_sub(1), index, index + 1];
                let lines: Vec<_> =
                    near.into_iter().chain(opener(&text, &tokens, index)).map(line).collect();
                for (kind, slip) in slips(&text, tokens[index].clone(), tokens[index + 1].clone())
                    .iter()
                    .enumerate()
                {
                    let Err(errors) = compile("slip", slip, compiler) else { continue };
                    refused[kind] += 1;
                    match lines_of_errors(&errors)[..] {
                        [only] if lines.contains(&only) => right[kind] += 1,
                        _ => println!(
                            "=== {path:?}: {}\n{errors}",
                            slip.lines().nth(line(index) - 1).unwrap()
                        ),
                    }
                }
            }
        }
    }
    for (kind, name) in ["deleted", "doubled", "swapped"].into_iter().enumerate() {
        println!("{name}: {} of {}", right[kind], refused[kind]);
    }
    let [right, refused] = [right, refused].map(|counts| counts.iter().sum::<u32>());
    assert!(right * 100 >= refused * 98, "{right} of {refused}");
}
