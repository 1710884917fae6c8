//! Makes a whole program of a stage from a short form, and lays it out one statement to a line.
//!
//! In the short form `main { decl … enddecl … }` has no `begin`, `return` or `end`. A program for
//! an early stage lacks more: its variables `a` to `z` are declared here once a stage needs that.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex::Regex;

static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"//[^\n]*|/\*.*?\*/|"[^"]*"|\w+|[<>=!]=|\S"#).expect("the pattern is right")
});

/// In the usual spelling.
pub const KEYWORDS: &str = "read write if then else endif while do endwhile repeat until break continue \
    AND OR NOT decl enddecl int str main return begin end tuple type endtype NULL initialize alloc free exposcall \
    class endclass extends self new delete";

pub fn tokens(text: &str) -> impl Iterator<Item = &str> {
    TOKEN.find_iter(text).map(|token| token.as_str())
}

pub fn token_places(text: &str) -> impl Iterator<Item = std::ops::Range<usize>> {
    TOKEN.find_iter(text).map(|token| token.range())
}

/// `replacement` is asked about each token, by its place.
pub fn replace_tokens(
    text: &str,
    mut replacement: impl FnMut(std::ops::Range<usize>) -> Option<String>,
) -> String {
    let replace = |token: &regex::Captures| {
        replacement(token.get_match().range()).unwrap_or_else(|| token[0].into())
    };
    TOKEN.replace_all(text, replace).into()
}

/// The program for `stage`, from the short form of one that was written for stage `first`.
pub fn program(short: &str, first: u8, stage: u8) -> String {
    let short = short.trim();
    match (first, stage) {
        (1, 1) => format!("{short}\n"),
        (1, _) => program(&format!("write({short});"), 2, stage),
        (2 | 3, 2 | 3) => lay_out(&format!("begin {short} end;")),
        (2 | 3, _) => {
            let is_letter =
                |token: &&str| token.len() == 1 && token.starts_with(char::is_lowercase);
            let letters: BTreeSet<_> = tokens(short).filter(is_letter).collect();
            let names =
                if letters.is_empty() { "a".into() } else { Vec::from_iter(letters).join(", ") };
            program(&format!("decl int {names}; enddecl {short}"), 4, stage)
        }
        (4, 4) => lay_out(&(short.replacen("enddecl", "enddecl begin", 1) + " end;")),
        (4, _) => program(&(short.replacen("enddecl", "enddecl main {", 1) + " }"), 5, stage),
        _ => lay_out(&with_main(short)),
    }
}

fn with_main(short: &str) -> String {
    let (before, main) = short.split_once("main {").expect("every program has a main");
    let main = main.strip_suffix('}').expect("main comes last");
    let (locals, body) = main.split_at(main.find("enddecl").map_or(0, |at| at + "enddecl".len()));
    // Many grammars have no rule for a program without globals.
    let after_types =
        before.rsplit("endclass").next().and_then(|rest| rest.rsplit("endtype").next());
    let globals = if after_types.is_some_and(|rest| rest.contains("decl")) {
        ""
    } else {
        "decl int spare; enddecl"
    };
    format!("{before} {globals} int main() {{ {locals} begin {body} return 0; end }}")
}

/// Breaks and indents the lines. Within a line, the spaces stay as they are.
fn lay_out(text: &str) -> String {
    let (mut lines, mut start, mut depth) = (String::new(), 0, 0usize);
    let mut all = TOKEN.find_iter(text).peekable();
    while let Some(token) = all.next() {
        let (word, next) = (token.as_str(), all.peek().map_or("", |next| next.as_str()));
        let opens = matches!(
            word,
            "begin" | "decl" | "type" | "class" | "then" | "else" | "do" | "repeat" | "{"
        );
        let is_closer = |word: &str| {
            matches!(word, "end" | "enddecl" | "endtype" | "endclass" | "endif" | "endwhile" | "}")
        };
        let ends_line =
            opens || word == ";" || word.starts_with("//") || is_closer(word) && next != ";";
        if ends_line || next.is_empty() {
            let line = text[start..token.end()].trim().replace('\n', " ");
            let first = tokens(&line).next().unwrap_or_default();
            let ends_do = first == "while" && word == ";";
            depth = depth.saturating_sub(usize::from(
                is_closer(first) || ends_do || matches!(first, "else" | "until"),
            ));
            lines += &format!("{}{line}\n", "  ".repeat(depth));
            (start, depth) = (token.end(), depth + usize::from(opens));
        }
    }
    lines
}

/// Stage 1's other form of input: `- * 4 5 3`.
pub fn prefix_form(infix: &str) -> String {
    fn level<'a>(
        rest: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>,
        operators: &[&str],
    ) -> String {
        let Some((own, tighter)) = operators.split_first() else {
            return match rest.next().unwrap_or_default() {
                "(" => (level(rest, &["+-", "*/%"]), rest.next()).0,
                "-" => format!("- 0 {}", level(rest, &[])),
                number => number.into(),
            };
        };
        let mut left = level(rest, tighter);
        while let Some(operator) = rest.next_if(|token| own.contains(token)) {
            left = format!("{operator} {left} {}", level(rest, tighter));
        }
        left
    }
    level(&mut tokens(infix).peekable(), &["+-", "*/%"]) + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_program_grows_with_the_stage() {
        let short = "do a = a-1; while (a > b);";
        insta::assert_snapshot!([3, 4, 5].map(|stage| program(short, 3, stage)).join("\n"));
    }

    #[test]
    fn prefix_form_keeps_precedence() {
        assert_eq!(prefix_form("(1 + 2) * 3 - -4 - 5"), "- - * + 1 2 3 - 0 4 5\n");
    }
}
