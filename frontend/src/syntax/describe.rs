//! Words a syntax error.

use xsm_machine::Span;

use super::limits::is_operator;
use super::tables::END_OF_FILE;
use super::{Token, is_class};
use crate::{Report, Source};

/// What an edit tells the user.
#[derive(Clone, Copy)]
pub(super) enum Meaning<'a> {
    Misspelt(Token<'a>, &'a str),
    /// Punctuation or closing words are missing.
    Missing,
    /// This keyword is missing before this token, which starts the statement.
    Omitted(&'a str, Token<'a>),
    /// This name is declared without a type.
    NoType(Token<'a>),
    /// This word stands where a type should.
    NotAType(Token<'a>),
    /// This token was meant in place of the one found.
    Meant(&'a str),
    Unmatched,
    /// This word is the same as the one before it.
    Doubled(Token<'a>),
    /// This token should not be there.
    Surplus(Token<'a>),
    /// These two are in the wrong order.
    Swapped(Token<'a>, Token<'a>),
    /// The edit only lets parsing go on.
    Guess,
}

/// What opens a construct, and what closes it.
pub(super) const PAIRS: [(&str, &str); 9] = [
    ("(", ")"),
    ("[", "]"),
    ("if", "endif"),
    ("while", "endwhile"),
    ("decl", "enddecl"),
    ("begin", "end"),
    ("{", "}"),
    ("type", "endtype"),
    ("class", "endclass"),
];

pub(super) struct SyntaxError<'e, 'a> {
    pub(super) found: Token<'a>,
    pub(super) before: &'e [Token<'a>],
    /// The tokens of the constructs that are still open, innermost first.
    pub(super) open: Vec<Token<'a>>,
    pub(super) expected: Vec<&'a str>,
    pub(super) types: Vec<&'static str>,
    /// What the repair inserts.
    pub(super) inserted: &'e [Token<'a>],
}

/// Of the tokens on the parser's stack, innermost first, those whose construct is not closed yet.
/// A finished statement stays there until the next token has been accepted.
pub(super) fn still_open<'a>(stack: impl Iterator<Item = Token<'a>>) -> Vec<Token<'a>> {
    let mut closed = Vec::new();
    let is_open = |token: &Token| {
        closed.extend(opener_of(token.kind));
        closed.pop_if(|opener| *opener == token.kind).is_none()
    };
    stack.filter(is_open).collect()
}

impl<'a> SyntaxError<'_, 'a> {
    pub(super) fn report(&self, meaning: Meaning, source: &Source, report: &mut Report) {
        let (span, found) = (self.found.span, self.found_text());
        match meaning {
            Meaning::Misspelt(name, keyword) => {
                let error = report.error(name.span, format!("`{}` is not a keyword", name.text));
                error.help(format!("did you mean `{keyword}`?"));
            }
            Meaning::Missing => self.report_missing(source, report),
            Meaning::Omitted(kind, first) => {
                let message = format!("expected `{kind}` before `{}`", first.text);
                report.error(first.span, message).label(format!("add `{kind}` here"));
            }
            Meaning::NoType(name) => {
                let error = report.error(name.span, format!("`{}` has no type", name.text));
                error.label("add its type before this");
            }
            Meaning::NotAType(name) => {
                let types = self.types.join("` and `");
                let error = report.error(name.span, format!("there is no type `{}`", name.text));
                error.note(format!("the built-in types are `{types}`"));
            }
            Meaning::Meant(kind) => {
                let error = report.error(span, format!("expected `{kind}`, found {found}"));
                error.label(format!("write `{kind}` here"));
                if let Some(opener) = opener_of(kind)
                    .and_then(|opener| self.open.iter().find(|token| token.kind == opener))
                {
                    error.note_at(opener.span, format!("it closes this `{}`", opener.kind));
                }
            }
            Meaning::Doubled(word) => {
                report
                    .error(word.span, format!("`{}` is written twice", word.text))
                    .label("remove this");
            }
            Meaning::Surplus(token) => {
                report
                    .error(token.span, format!("`{}` does not belong here", token.text))
                    .label("remove this");
            }
            Meaning::Swapped(first, second) => {
                let message =
                    format!("`{}` and `{}` are in the wrong order", first.text, second.text);
                report
                    .error(first.span, message)
                    .label(format!("write `{}` before this", second.text));
            }
            Meaning::Unmatched => {
                let opener = opener_of(self.found.kind).unwrap_or_default();
                report.error(span, format!("this {found} has no `{opener}` to close"));
            }
            Meaning::Guess => {
                let error =
                    report.error(span, format!("expected {}, found {found}", self.expectation()));
                let is_keyword =
                    !is_class(self.found.kind) && self.found.text.starts_with(char::is_alphabetic);
                if is_keyword
                    && (self.expected == ["NAME"]
                        || self.inserted.iter().any(|token| token.kind == "NAME"))
                {
                    error.note(format!("{found} is a keyword, so it cannot be a name"));
                }
                if let Some(help) = self.advice(source) {
                    error.help(help);
                }
            }
        }
    }

    /// The repair as an edit of the text, unless the statement could as well be meant another way.
    pub(super) fn fix(&self, meaning: Meaning, source: &Source) -> Option<(Span, String)> {
        let before = |token: Token| Span::new(token.span.start(), token.span.start());
        Some(match (meaning, self.inserted) {
            (Meaning::Misspelt(name, keyword), _) => (name.span, keyword.into()),
            (Meaning::Meant(kind), _) if !is_class(kind) => (self.found.span, kind.into()),
            (Meaning::Doubled(token) | Meaning::Surplus(token), _) => (token.span, String::new()),
            (Meaning::Omitted(kind, first), _) => (before(first), format!("{kind} ")),
            (Meaning::Swapped(first, second), _) => {
                let between = source.text().get(first.span.end()..second.span.start())?;
                (
                    Span::new(first.span.start(), second.span.end()),
                    [second.text, between, first.text].concat(),
                )
            }
            (Meaning::Missing, [token]) if token.kind == ";" => (token.span, ";".into()),
            (Meaning::Missing, [token]) if matches!(token.kind, "then" | "do") => {
                (token.span, format!(" {}", token.kind))
            }
            _ => return None,
        })
    }

    /// What to write instead, if the error is a common one.
    fn advice(&self, source: &Source) -> Option<&'static str> {
        let rest = &source.text()[self.found.span.start()..];
        let is_at = |texts: &[&str]| texts.iter().any(|text| rest.starts_with(text));
        let is_in = |kind| self.open.iter().any(|token| token.kind == kind);
        let expects = |kind| self.expected.contains(&kind);
        let before = self.before.last().map_or("", |token| token.text);
        Some(match self.found.kind {
            _ if is_at(&["++", "--", "+=", "-=", "*=", "/="]) => {
                "write the assignment in full, as in `n = n + 1;`"
            }
            _ if is_at(&["->"]) && expects(".") => "a field is reached with `.`",
            "NAME" if before == "new" => "write the class in brackets: `new(Class)`",
            ";" if before == "return" => "every function returns a value, as in `return 0;`",
            "," if is_in("write") || is_in("read") => "use one statement for each value",
            "NAME" if before == "[" && is_in("decl") => "an array's length is a number",
            "=" if is_in("decl") => "a declaration cannot give a value; assign one in a statement",
            "int" | "str" | "decl" if expects("if") || expects("decl") => {
                "declarations go between `decl` and `enddecl`, before the statements"
            }
            "integer" | "string" if expects("if") => {
                "a variable cannot be declared inside `if` or `while`"
            }
            "type" | "class" => {
                "a program has `type`, `class`, `decl` and its functions, in that order"
            }
            "define" => "`define` goes before every other statement",
            _ => return None,
        })
    }

    fn found_text(&self) -> String {
        match self.found.kind {
            END_OF_FILE => "the end of the file".into(),
            _ => format!("`{}`", self.found.text),
        }
    }

    fn report_missing(&self, source: &Source, report: &mut Report) {
        let mut open = self.open.iter();
        for (index, missing) in self.inserted.iter().enumerate() {
            let opener =
                opener_of(missing.kind).and_then(|kind| open.find(|token| token.kind == kind));
            if let Some(&opener) = opener {
                let opener = self.likelier_opener(opener, missing.kind, source);
                if opener.text.is_empty() {
                    // An earlier repair made it up, and has been reported.
                    continue;
                }
                let error = report.error(
                    opener.span,
                    format!("this `{}` has no `{}`", opener.text, missing.kind),
                );
                error
                    .note_at(self.found.span, format!("it is still open at {}", self.found_text()));
                let is_else_if = |pair: &[Token]| pair[0].kind == "else" && pair[1].kind == "if";
                let after = self.before.partition_point(|it| it.span.start() < opener.span.start());
                let near = &self.before[after.saturating_sub(1)..];
                if opener.kind == "if"
                    && near.windows(2).any(|pair| is_else_if(pair) && same_line(pair, source))
                {
                    error.help("`else if` starts another `if`, which needs an `endif` of its own");
                }
            } else if index == 0 {
                let error = report.error(
                    missing.span,
                    format!("expected `{}`, found {}", missing.kind, self.found_text()),
                );
                error.label(format!("add `{}` here", missing.kind));
            }
        }
    }

    /// The parser gives each `endif` to the nearest `if`, so it is the outermost that goes
    /// without. If an `endif` is indented as that one is, its partner is the one to blame.
    fn likelier_opener(&self, unclosed: Token<'a>, closer: &str, source: &Source) -> Token<'a> {
        let indent = |span: Span| {
            let line = source.line(source.line_number(span.start()));
            line.len() - line.trim_start().len()
        };
        let (mut blamed, mut open, mut pairs) = (unclosed, Vec::new(), Vec::new());
        for &token in self.before.iter().filter(|token| token.span.start() > unclosed.span.start())
        {
            if token.kind == unclosed.kind {
                open.push(token);
            } else if token.kind == closer && closer.starts_with("end") {
                pairs.extend(open.pop().map(|opener| (opener, token)));
            }
        }
        pairs.sort_by_key(|(opener, _)| opener.span.start());
        for (opener, closer) in pairs {
            if indent(closer.span) == indent(blamed.span)
                && indent(opener.span) > indent(blamed.span)
            {
                blamed = opener;
            }
        }
        blamed
    }

    /// The tokens that could come next, in as few words as say it.
    fn expectation(&self) -> String {
        let has = |kind| self.expected.contains(&kind);
        let is_closer = |kind: &str| {
            opener_of(kind).is_some() || matches!(kind, "else" | "until" | END_OF_FILE)
        };
        let mut rest = self.expected.clone();
        let mut words = Vec::new();
        if has("NUMBER") && has("(") {
            words.push("an expression".to_string());
            rest.retain(|kind| is_closer(kind));
        } else if has("write") || has("if") {
            words.push("a statement".into());
            rest.retain(|kind| is_closer(kind));
        } else if has("+") {
            words.push("an operator".into());
            rest.retain(|kind| !is_operator(kind) && !matches!(*kind, "(" | "[" | "."));
        }
        words.extend(rest.into_iter().filter(|kind| *kind != "PREFIX").map(|kind| match kind {
            END_OF_FILE => "the end of the file".into(),
            "INSTRUCTION" => "an instruction in quotes".into(),
            _ if is_class(kind) => format!("a {}", kind.to_lowercase()),
            _ => format!("`{kind}`"),
        }));
        match words.split_last() {
            Some((last, others)) if !others.is_empty() => {
                format!("{} or {last}", others.join(", "))
            }
            _ => words.concat(),
        }
    }
}

fn same_line(pair: &[Token], source: &Source) -> bool {
    source.line_number(pair[0].span.start()) == source.line_number(pair[1].span.start())
}

fn opener_of(closer: &str) -> Option<&'static str> {
    PAIRS.iter().find(|pair| pair.1 == closer).map(|pair| pair.0)
}
