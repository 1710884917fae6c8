//! From text to tokens, and the errors within a single token.

use lrlex::LexerDef;
use lrpar::{LexError, Lexeme, Lexer};
use xsm_machine::{Model, Span};

use super::{Grammar, Token, UNKNOWN};
use crate::{Report, Unit};

/// lrlex starts afresh after each thing that it does not know, so there is a limit to those.
const MOST_UNKNOWN: usize = 200;
const OPENING_QUOTES: [char; 5] = ['"', '“', '”', '„', '‘'];

impl<'a> Unit<'a> {
    /// Cuts the source into tokens, and drops its comments.
    pub fn scan(&mut self, grammar: &Grammar) -> Option<Vec<Token<'a>>> {
        let lexer = grammar.lexer.get_or_init(grammar.make_lexer);
        let text = self.source.text();
        let (mut tokens, mut from) = (Vec::new(), 0);
        for _ in 0..MOST_UNKNOWN {
            let mut unknown_at = None;
            for lexeme in lexer.lexer(&text[from..]).iter() {
                let (rule, span) = match lexeme {
                    Ok(lexeme) => (lexer.get_rule_by_id(lexeme.tok_id()).name(), lexeme.span()),
                    Err(error) => {
                        unknown_at = Some(from + error.span().start());
                        break;
                    }
                };
                let span = Span::new(from + span.start(), from + span.end());
                let text = self.source.slice(span);
                let kind = match rule {
                    Some("COMMENT") if text.starts_with("/*") && !text[2..].ends_with("*/") => {
                        let start = Span::new(span.start(), span.start() + 2);
                        self.report
                            .error(start, "this comment is never closed")
                            .help("end it with `*/`");
                        return None;
                    }
                    Some("COMMENT") => continue,
                    Some("NUMBER") => "NUMBER",
                    Some("STRING") => "STRING",
                    Some("NAME") if !grammar.is_keyword(text) => "NAME",
                    _ => text,
                };
                tokens.push(Token { kind, text, span });
            }
            let Some(start) = unknown_at else { return Some(tokens) };
            from = start + unknown_length(&text[start..]);
            tokens.push(Token {
                kind: UNKNOWN,
                text: &text[start..from],
                span: Span::new(start, from),
            });
        }
        // The rest is one unknown token, and `check_spelling` will have said enough by then.
        tokens.push(Token {
            kind: UNKNOWN,
            text: &text[from..],
            span: Span::new(from, text.len()),
        });
        Some(tokens)
    }

    /// The course's compilers for SPL and APL skip stray characters, and real programs have some.
    pub fn skip_stray_characters(&mut self, tokens: &mut Vec<Token>) {
        tokens.retain(|token| {
            let stray =
                token.kind == UNKNOWN && token.text.len() == 1 && !"\"'&|^".contains(token.text);
            if stray {
                self.report.warning(
                    token.span,
                    format!("`{}` means nothing here, and is skipped", token.text.escape_debug()),
                );
            }
            !stray
        });
    }
}

/// How much of `rest` a reader would take for one token.
fn unknown_length(rest: &str) -> usize {
    let first = rest.chars().next().expect("the lexer stops before a character");
    let (after, is_word) = (first.len_utf8(), |c: char| c.is_alphanumeric() || c == '_');
    if OPENING_QUOTES.contains(&first) || first == '\'' {
        let line = rest[after..].lines().next().unwrap_or_default();
        let closers: &[char] =
            if "'‘".contains(first) { &['\'', '’'] } else { &['"', '”', '“'] };
        // A string with no end stops short of the `);` that was surely meant to follow it.
        let closed = line.match_indices(closers).next().map(|(index, quote)| index + quote.len());
        after + closed.unwrap_or(line.trim_end_matches([')', ';', ' ', '\t']).len())
    } else if is_word(first) {
        rest.find(|c| !is_word(c)).unwrap_or(rest.len())
    } else if ["&&", "||", "<=", ">=", "!="].iter().any(|pair| rest.starts_with(pair)) {
        2
    } else {
        after
    }
}

/// Reports tokens that are wrong in themselves. Each is replaced by what was meant, or dropped.
pub(super) fn check_spelling(
    grammar: &Grammar,
    tokens: &mut Vec<Token>,
    model: Model,
    report: &mut Report,
) {
    let mut previous = Token { kind: "", text: "", span: Span::new(0, 0) };
    let is_prefix_form = tokens.first().is_some_and(|first| first.kind == "PREFIX");
    let mut is_negated = false;
    tokens.retain_mut(|token| {
        match token.kind {
            "NUMBER" => check_number(token, is_negated, report),
            "STRING" => check_string(token, model, report),
            kind if grammar.token_id(kind).is_none() => {
                token.kind = explain_unknown(token, report).unwrap_or(UNKNOWN);
                if grammar.token_id(token.kind).is_none() {
                    report.mark_garbled(Span::new(previous.span.start(), token.span.end() + 1));
                    return false;
                }
            }
            _ => {}
        }
        // In prefix form, `- 0` is the minus sign.
        is_negated = token.kind == "-" || is_prefix_form && is_negated && token.text == "0";
        previous = *token;
        true
    });
}

fn check_number(token: &Token, negated: bool, report: &mut Report) {
    let most = i32::MAX as u32 + u32::from(negated);
    if !token.text.parse::<u32>().is_ok_and(|number| number <= most) {
        let error = report.error(token.span, "this number is too large");
        error.note(format!("integers run from {} to {}", i32::MIN, i32::MAX));
    }
}

fn check_string(token: &Token, model: Model, report: &mut Report) {
    refuse_characters(token, |c| c.is_control() && c != '\t', "printable", report);
    let text = token.text.trim_matches('"');
    let kept = &text[..text.floor_char_boundary(model.literal_length())];
    if kept != text {
        let unit = if text.is_ascii() { "characters" } else { "bytes" };
        let message = format!("a string literal keeps {} {unit}", model.literal_length());
        report.warning(token.span, message).label(format!("this is cut to \"{kept}\""));
    }
}

/// Reports the first character of a string that `is_refused`.
pub(super) fn refuse_characters(
    string: &Token,
    is_refused: fn(char) -> bool,
    allowed: &str,
    report: &mut Report,
) {
    let Some(odd) = string.text.chars().find(|&c| is_refused(c)) else { return };
    let error = report.error(string.span, format!("a string cannot hold `{}`", odd.escape_debug()));
    error.note(format!("strings are made of {allowed} characters"));
    if let Some(plain) = plain_form(odd) {
        error.help(format!("write `{plain}`"));
    }
    report.mark_garbled(Span::new(string.span.start(), string.span.start()));
}

fn plain_form(typeset: char) -> Option<&'static str> {
    Some(match typeset {
        '≤' | '⩽' => "<=",
        '≥' | '⩾' => ">=",
        '≠' => "!=",
        '−' | '–' | '—' | '‐' | '‑' => "-",
        '×' | '∗' => "*",
        '÷' => "/",
        '‖' => "||",
        '‘' | '’' => "'",
        '；' | '\u{37e}' => ";",
        _ => return None,
    })
}

/// Reports a token that the language lacks, and gives the one that was meant if that is clear.
fn explain_unknown(token: &Token, report: &mut Report) -> Option<&'static str> {
    let first = token.text.chars().next()?;
    let requoted = || {
        format!(
            "\"{}\"",
            token.text[first.len_utf8()..].trim_end_matches(['"', '”', '“', '\'', '’'])
        )
    };
    if first == '"' && token.text.ends_with(['”', '“']) || OPENING_QUOTES[1..].contains(&first)
    {
        report
            .error(token.span, "this string has curly quotes")
            .help("write a plain `\"` on both sides")
            .fix(token.span, requoted());
    } else if first == '"' {
        report
            .error(token.span, "this string is never closed")
            .help("end it with `\"` on the same line");
    } else if first == '\'' {
        report
            .error(token.span, "a string needs double quotes")
            .help("write `\"` on both sides")
            .fix(token.span, requoted());
    } else {
        let error = report.error(
            token.span,
            format!("`{}` is not part of the language", token.text.escape_debug()),
        );
        let doubled = [("|", "||"), ("&", "&&")].into_iter().find(|pair| pair.0 == token.text);
        return plain_form(first).or(doubled.map(|pair| pair.1)).inspect(|plain| {
            error.help(format!("write `{plain}`")).fix(token.span, plain);
        });
    }
    Some("STRING")
}
