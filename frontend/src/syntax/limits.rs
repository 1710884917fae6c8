//! Refuses a program whose tree would be too deep or too wide to walk, before it is parsed.

use super::Token;
use crate::Report;

const MAX_NESTING: usize = 1000;
/// `1 + 1 + 1 …` has no brackets, yet each operator adds a level to the tree.
const MAX_OPERATORS: usize = 10_000;
/// Each takes two instructions, so a call with more would not fit in an executable.
const MAX_ARGUMENTS: usize = 512;
/// Every variable of a type carries the type's name, and every element its array's shape.
const MAX_NAME_LENGTH: usize = 255;
const MAX_DIMENSIONS: usize = 32;
/// Any name may stand for a whole tuple, and cost code for each of its fields.
const MAX_FIELDS_TIMES_NAMES: usize = 1_000_000;

pub(super) fn check(tokens: &[Token], report: &mut Report) -> Option<()> {
    check_depth(tokens, report)?;
    check_lists(tokens, report)?;
    check_names(tokens, report)?;
    check_tuples(tokens, report)?;
    check_dimensions(tokens, report)
}

fn check_tuples(tokens: &[Token], report: &mut Report) -> Option<()> {
    let names = tokens.iter().filter(|token| token.kind == "NAME").count();
    for (index, [keyword, name, open]) in tokens.array_windows().enumerate() {
        if keyword.kind == "tuple" && open.kind == "(" {
            let list = tokens[index + 3..].iter().take_while(|it| !matches!(it.kind, "(" | ")"));
            if (1 + list.filter(|it| it.kind == ",").count()) * names > MAX_FIELDS_TIMES_NAMES {
                report.error(name.span, "the program is too large for a tuple with so many fields");
                return None;
            }
        }
    }
    Some(())
}

fn check_names(tokens: &[Token], report: &mut Report) -> Option<()> {
    let is_long = |token: &&Token| token.kind == "NAME" && token.text.len() > MAX_NAME_LENGTH;
    let Some(name) = tokens.iter().find(is_long) else { return Some(()) };
    let error = report.error(name.span, "this name is too long");
    error.label(format!("the limit is {MAX_NAME_LENGTH} characters"));
    None
}

fn check_dimensions(tokens: &[Token], report: &mut Report) -> Option<()> {
    // For each `[` that is open, and for a `]` just before this token: which index it is in its row.
    let (mut open, mut just_closed) = (Vec::new(), 0);
    for token in tokens {
        if token.kind == "[" && just_closed == MAX_DIMENSIONS {
            let error = report.error(token.span, "this has too many indices");
            error.label(format!("the limit is {MAX_DIMENSIONS} dimensions"));
            return None;
        }
        open.extend((token.kind == "[").then_some(just_closed + 1));
        just_closed = open.pop_if(|_| token.kind == "]").unwrap_or(0);
    }
    Some(())
}

fn check_depth(tokens: &[Token], report: &mut Report) -> Option<()> {
    let (mut depth, mut signs, mut operators) = (0usize, 0, 0);
    let mut after_while = false;
    for token in tokens {
        match token.kind {
            "(" | "[" | "if" | "do" | "repeat" => depth += 1,
            ")" | "]" | "endif" | "endwhile" | "until" => depth = depth.saturating_sub(1),
            // A `while` with no `do` after it closes a `do`.
            ";" if after_while => depth = depth.saturating_sub(1),
            _ => {}
        }
        let is_operator = is_operator(token.kind);
        signs = if is_operator { signs + 1 } else { 0 };
        operators += usize::from(is_operator || token.kind == "[" || token.kind == ".");
        after_while |= token.kind == "while";
        if matches!(token.kind, ";" | "then" | "do") {
            (operators, after_while) = (0, false);
        }
        if depth.max(signs) > MAX_NESTING {
            report
                .error(token.span, "the program is nested too deep")
                .label("the limit is 1000 levels");
            return None;
        }
        if operators > MAX_OPERATORS {
            report
                .error(token.span, "this expression is too long")
                .label("the limit is 10000 operators");
            return None;
        }
    }
    Some(())
}

fn check_lists(tokens: &[Token], report: &mut Report) -> Option<()> {
    // For each bracket that is open, the items in it so far.
    let mut lists = Vec::new();
    for token in tokens {
        match (token.kind, lists.last_mut()) {
            ("(", _) => lists.push(1),
            (")", _) => drop(lists.pop()),
            (";", _) => lists.clear(),
            (",", Some(&mut MAX_ARGUMENTS)) => {
                let error = report.error(token.span, "this list is too long");
                error.label(format!("the limit is {MAX_ARGUMENTS} arguments"));
                return None;
            }
            (",", Some(items)) => *items += 1,
            _ => {}
        }
    }
    Some(())
}

pub(super) fn is_operator(kind: &str) -> bool {
    matches!(kind, "+" | "-" | "*" | "/" | "%" | "<" | ">" | "<=" | ">=" | "==" | "!=")
        || matches!(kind, "and" | "or" | "not" | "&&" | "||" | "!" | "&")
}
