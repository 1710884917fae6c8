//! Writes a failing program in other ways that mean the same. If one passes, the mistake is in how text is read.

use driver::io::Result;

use crate::check::execution;
use crate::check::programs::Program;
use crate::check::suite::{Examiner, Test};
use crate::check::verdict::Verdict;
use crate::check::{constructs, layout};

pub struct Respelling {
    pub title: &'static str,
    pub seen: &'static str,
    pub advice: &'static str,
    rewrite: fn(&Program) -> String,
}

const RESPELLINGS: [Respelling; 4] = [
    Respelling {
        title: "it works only with more brackets",
        seen: "The program passes if each arithmetic operation is put in brackets.",
        advice: "The parser groups these operators wrongly. Each must be in a `%left` line, the loosest first: the comparisons, then `+` and `-`, then `*`, `/` and `%`.",
        rewrite: with_brackets,
    },
    Respelling {
        title: "it works only with other names",
        seen: "The program passes if each longer name is changed to two small letters.",
        advice: "",
        rewrite: with_plain_names,
    },
    Respelling {
        title: "it works only with spaces",
        seen: "The program passes if it has a space on each side of every operator.",
        advice: "",
        rewrite: with_spaces,
    },
    Respelling {
        title: "it works only with other strings",
        seen: "The program passes if the text of each string is changed to two small letters.",
        advice: "",
        rewrite: with_plain_strings,
    },
];

/// The first respelling that passes, and its text.
pub fn find(examiner: &Examiner, test: &Test) -> Result<Option<(&'static Respelling, String)>> {
    let tokens = |short: &str| short.split_whitespace().map(String::from).collect::<Vec<_>>();
    let numbers = |program: &Program| {
        let output = execution::reference(program)?;
        Some(Vec::from_iter(output.iter().map(|it| it.parse::<i32>().ok())))
    };
    for respelling in &RESPELLINGS {
        let program =
            Program { short: (respelling.rewrite)(&test.program), ..test.program.clone() };
        if tokens(&program.short) == tokens(&test.program.short)
            || numbers(&program) != numbers(&test.program)
        {
            continue;
        }
        if let Test { verdict: Verdict::Passed, trial: Some(trial), .. } =
            examiner.attempt(program)?
        {
            return Ok(Some((respelling, trial.text)));
        }
    }
    Ok(None)
}

/// `1 + 2 * 3 - 4` becomes `((1 + (2 * 3)) - 4)`.
fn with_brackets(program: &Program) -> String {
    let mut tokens: Vec<_> = layout::tokens(&program.short).collect();
    for level in ["*/%", "+-"] {
        let mut at = 0;
        while at < tokens.len() {
            let (before, after) = (tokens[..at].iter().rev(), tokens[at + 1..].iter());
            let (left, right) = (operand_length(before, ")]"), operand_length(after, "(["));
            let is_alone = || tokens[at - left - 1] == "(" && tokens[at + right + 1] == ")";
            let is_inner = at > left && at + right + 1 < tokens.len();
            if level.contains(tokens[at]) && left > 0 && right > 0 && !(is_inner && is_alone()) {
                tokens.insert(at + right + 1, ")");
                tokens.insert(at - left, "(");
                at += 1;
            }
            at += 1;
        }
    }
    // Only the brackets are new: the spaces stay as they are.
    let mut old = layout::token_places(&program.short).peekable();
    let (mut text, mut end) = (String::new(), 0);
    for token in tokens {
        match old.next_if(|it| &program.short[it.clone()] == token) {
            Some(place) => {
                text += &program.short[std::mem::replace(&mut end, place.end)..place.end]
            }
            None if token == ")" => text += token,
            None => {
                let start = old.peek().map_or(end, |it| it.start);
                text += &program.short[std::mem::replace(&mut end, start)..start];
                text += token;
            }
        }
    }
    text
}

/// How many tokens there are up to the next operator or keyword, outside any brackets.
fn operand_length<'a>(tokens: impl Iterator<Item = &'a &'a str>, opening: &str) -> usize {
    let mut depth = 0;
    let belongs = |token: &&&str| {
        if "()[]".contains(**token) {
            depth += if opening.contains(**token) { 1 } else { -1 };
            return depth >= 0;
        }
        let is_number = token.starts_with(|c: char| c.is_ascii_digit());
        depth > 0 || is_number || constructs::is_name(token) || [".", "self"].contains(token)
    };
    tokens.take_while(belongs).count()
}

fn with_plain_names(program: &Program) -> String {
    // `spare` is what `layout` may add.
    let is_long = |token: &str| constructs::is_name(token) && token.len() > 1 && token != "spare";
    rename(&program.short, is_long, |name| name)
}

fn with_plain_strings(program: &Program) -> String {
    // Here the text decides what the program does.
    let has_meaning = !program.input.is_empty() || program.short.contains("exposcall");
    rename(&program.short, |it| it.starts_with('"') && !has_meaning, |name| format!("\"{name}\""))
}

fn with_spaces(program: &Program) -> String {
    let short = &program.short;
    let is_operand = |c: char| c.is_alphanumeric() || ")]".contains(c);
    layout::replace_tokens(short, |place| {
        let token = &short[place.clone()];
        let is_operator = token.len() <= 2 && token.chars().all(|c| "+-*/%<>=!".contains(c));
        (is_operator && short[..place.start].ends_with(is_operand)).then(|| format!(" {token} "))
    })
}

/// Puts `qa`, `qb` and so on in the places of the chosen tokens, the same for the same.
fn rename(short: &str, is_chosen: impl Fn(&str) -> bool, write: fn(String) -> String) -> String {
    let mut seen = Vec::new();
    layout::replace_tokens(short, |place| {
        let token = Some(&short[place]).filter(|it| is_chosen(it))?;
        if !seen.contains(&token) {
            seen.push(token);
        }
        let mut names = "qxz".chars().flat_map(|a| ('a'..='z').map(move |b| format!("{a}{b}")));
        names.nth(seen.iter().position(|it| *it == token)?).map(write)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_respelling_changes_only_its_own_part() {
        let program = Program::new(4, r#"sum=1+v[i-1]*f(2, 3)-sum; write("L1");"#);
        let [brackets, names, spaces, strings] = RESPELLINGS.map(|it| (it.rewrite)(&program));
        assert_eq!(brackets, r#"sum=((1+(v[(i-1)]*f(2, 3)))-sum); write("L1");"#);
        assert_eq!(names, r#"qa=1+v[i-1]*f(2, 3)-qa; write("L1");"#);
        assert_eq!(spaces, r#"sum = 1 + v[i - 1] * f(2, 3) - sum; write("L1");"#);
        assert_eq!(strings, r#"sum=1+v[i-1]*f(2, 3)-sum; write("qa");"#);
    }
}
