//! The words of ExpL: their spellings, and the stage that brings each construct.

use std::collections::HashSet;

use xsm_machine::Span;

use super::limits::is_operator;
use super::{Grammar, Token, UNKNOWN, foreign, scan};
use crate::Unit;
use crate::text::closest;

const STAGES: [&str; 7] = [
    "stage1_expr",
    "stage2_static",
    "stage3_flow",
    "stage4_vars",
    "stage5_functions",
    "stage6_types",
    "stage7_oexpl",
];

/// Every keyword and symbol after stage 1: the stage that brings it, and what for.
#[rustfmt::skip]
const CONSTRUCTS: [(usize, &str, &[&str]); 15] = [
    (2, "statements", &["read", "write", "begin", "end", "=", ";"]),
    (3, "control flow", &["if", "then", "else", "endif", "while", "do", "endwhile", "repeat", "until", "break", "continue"]),
    (3, "breakpoints", &["breakpoint"]),
    (3, "conditions", &["<", ">", "<=", ">=", "==", "!=", "and", "or", "not"]),
    (4, "declarations", &["decl", "enddecl", "int", "str"]),
    (4, "strings", &["STRING"]),
    (4, "arrays", &["["]),
    (4, "pointers", &["&"]),
    (5, "functions", &["return"]),
    (5, "tuples", &["tuple"]),
    (6, "user-defined types", &["type", "endtype", "null"]),
    (6, "the heap", &["initialize", "alloc", "free"]),
    (6, "system calls", &["exposcall"]),
    (7, "classes", &["class", "endclass", "extends"]),
    (7, "objects", &["new", "delete"]),
];

const LONG_NAMES: &str = "variables other than `a` to `z`";

/// Keywords that are written like calls. A program may have a function or variable of that name.
const SERVICES: [&str; 6] = ["initialize", "alloc", "free", "exposcall", "new", "delete"];

fn usual_spelling(word: &str) -> &str {
    match word {
        "AND" | "&&" => "and",
        "OR" | "||" => "or",
        "NOT" | "!" => "not",
        "NULL" => "null",
        "string" => "str",
        "integer" => "int",
        "Read" => "read",
        "Write" => "write",
        _ => word,
    }
}

/// The tokens of a program for `stage`. Constructs of later stages are reported.
pub fn scan<'a>(unit: &mut Unit<'a>, grammar: &Grammar, stage: usize) -> Option<Vec<Token<'a>>> {
    let mut tokens = unit.scan(grammar)?;
    name_keywords(&mut tokens);
    free_names(&mut tokens);
    for string in tokens.iter().filter(|token| token.kind == "STRING") {
        scan::refuse_characters(
            string,
            |c| !c.is_ascii() || c == '\t',
            "printable ASCII",
            &mut unit.report,
        );
    }
    if stage >= 2 {
        tokens = foreign::rewrite(unit, &tokens, stage);
    }
    if stage >= 3 {
        tokens = unit.rewrite_c_habits(tokens);
    }
    if stage == 1 && is_prefix_form(&tokens) {
        tokens.insert(0, Token { kind: "PREFIX", text: "", span: Span::new(0, 0) });
    }
    let mut reported = HashSet::new();
    let has_tuples = tokens.iter().any(|token| token.kind == "tuple");
    for (index, token) in tokens.iter().enumerate() {
        let Some((needed, what)) = construct_at(&tokens, index, grammar) else { continue };
        // A tuple has fields too.
        let needed = if what == "fields" && has_tuples { 5 } else { needed };
        if needed > stage && reported.insert(needed) {
            let error = unit.report.error(
                token.span,
                format!("stage {stage} has no {}", what.trim_start_matches("the ")),
            );
            error.label(format!("this comes in stage {needed}"));
            let command = format!("`cargo run -p {}`", STAGES[needed - 1]);
            error.help(match what {
                LONG_NAMES => {
                    format!("use one small letter, or declare every variable and use {command}")
                }
                _ => format!("compile it with {command}"),
            });
        }
    }
    reported.is_empty().then_some(tokens)
}

fn kind_at<'a>(tokens: &[Token<'a>], index: Option<usize>) -> &'a str {
    index.and_then(|index| tokens.get(index)).map_or("", |token| token.kind)
}

/// Gives each token the kind that it has in the whole language, whichever stage is reading.
fn name_keywords(tokens: &mut [Token]) {
    for token in tokens.iter_mut().filter(|token| token.kind != "NUMBER" && token.kind != "STRING")
    {
        let spelling = usual_spelling(token.text);
        if CONSTRUCTS.iter().any(|row| row.2.contains(&spelling)) && spelling != "STRING" {
            token.kind = spelling;
        } else if token.kind == UNKNOWN
            && token.text.starts_with(|c: char| c.is_ascii_alphabetic())
            && token.text.is_ascii()
        {
            token.kind = "NAME";
        } else if token.kind == UNKNOWN
            && token.text.len() > 1
            && token.text.starts_with('"')
            && token.text.ends_with('"')
        {
            token.kind = "STRING";
        }
    }
}

/// Words that later stages reserve stay free as names, so that earlier programs keep working.
fn free_names(tokens: &mut [Token]) {
    let classes_end = tokens.iter().rposition(|token| token.kind == "endclass").unwrap_or(0);
    let functions = defined_functions(&tokens[classes_end..]);
    let is_tuple_a_type = tokens
        .array_windows()
        .any(|[name, next]| name.text == "tuple" && matches!(next.text, "{" | "extends"));
    for index in 0..tokens.len() {
        let (before, after) =
            (kind_at(tokens, index.checked_sub(1)), kind_at(tokens, Some(index + 1)));
        let is_keyword = match tokens[index].kind {
            "type" | "class" => {
                let opens_definition =
                    matches!(tokens.get(index + 2).map(|token| token.text), Some("{" | "extends"));
                index == 0
                    || opens_definition
                    || matches!(after, "endtype" | "endclass")
                    || before == "endtype"
            }
            "tuple" => {
                let is_name = |kind| {
                    matches!(kind, "NAME" | "type" | "class" | "tuple") || SERVICES.contains(&kind)
                };
                let third = kind_at(tokens, Some(index + 2));
                !is_tuple_a_type
                    && before != "tuple"
                    && is_name(after)
                    && (is_name(third) || matches!(third, "(" | "*"))
            }
            _ if before == "tuple" && tokens[index].text.starts_with(char::is_alphabetic) => false,
            "extends" => before == "NAME" && after == "NAME",
            word if SERVICES.contains(&word) => {
                let names_method = before == "."
                    || index < classes_end && matches!(before, "int" | "str" | "NAME");
                (after == "(" || after == word) && !names_method && !functions.contains(word)
            }
            _ => true,
        };
        if !is_keyword {
            tokens[index].kind = "NAME";
        }
    }
}

/// The names that stand before `(...) {`, or between a built-in type and `(`.
fn defined_functions<'a>(tokens: &[Token<'a>]) -> HashSet<&'a str> {
    let (mut names, mut last_called) = (HashSet::new(), "");
    for [before, token, after] in tokens.array_windows() {
        if after.kind == "(" {
            last_called = token.text;
        }
        let is_declared = after.kind == "(" && matches!(before.kind, "int" | "str");
        if is_declared || token.kind == ")" && after.kind == "{" {
            names.insert(last_called);
        }
    }
    names
}

/// The stage that the token at `index` needs, and the name of the construct.
fn construct_at(
    tokens: &[Token],
    index: usize,
    grammar: &Grammar,
) -> Option<(usize, &'static str)> {
    let token = tokens[index];
    let (before, after) = (kind_at(tokens, index.checked_sub(1)), kind_at(tokens, Some(index + 1)));
    let is_dot = |index: usize| tokens.get(index).is_some_and(|token| token.text == ".");
    // A word like `endiff` is for the parser to correct, unless it is used as a variable.
    let is_operand =
        [before, after].iter().any(|&kind| is_operator(kind) || kind == "=") || before == "(";
    let is_misspelt = || !is_operand && closest(token.text, grammar.keywords()).is_some();
    let one_letter =
        token.text.len() == 1 && token.text.starts_with(|c: char| c.is_ascii_lowercase());
    Some(match token.kind {
        "NAME" if matches!(token.text, "self" | "this") && is_dot(index + 1) => (7, "objects"),
        "NAME" if after == "(" && index > 0 && is_dot(index - 1) => (7, "methods"),
        "alloc" if kind_at(tokens, Some(index + 2)) == "NAME" => (7, "objects"),
        _ if token.text == "." && after == "NAME" => (6, "fields"),
        "NAME" if after == "(" && grammar.token_id("return").is_none() && !is_misspelt() => {
            (5, "functions")
        }
        "NAME" if !one_letter && grammar.token_id("decl").is_none() && !is_misspelt() => {
            (4, LONG_NAMES)
        }
        "NAME" => (2, "variables"),
        "*" if after == "NAME" && matches!(before, ";" | "=" | "(") => (4, "pointers"),
        kind => CONSTRUCTS.iter().find(|row| row.2.contains(&kind)).map(|row| (row.0, row.1))?,
    })
}

/// `- 4 - 5` is infix and `- 4 - 5 6` is prefix, which no bounded look-ahead can tell apart.
/// Only prefix form starts with an operator and has two numbers side by side.
fn is_prefix_form(tokens: &[Token]) -> bool {
    let kinds: Vec<_> =
        tokens.iter().map(|token| token.kind).filter(|kind| !matches!(*kind, "(" | ")")).collect();
    kinds.first().is_some_and(|kind| is_operator(kind))
        && kinds.windows(2).any(|pair| pair == ["NUMBER"; 2])
}
