//! Habits from C: braces round a block, and `for`.
//!
//! No small edit makes sense of these, since they change both ends of a construct. So each is
//! reported once and rewritten before parsing, which then finds only the errors that are left.

use xsm_machine::Span;

use super::Token;
use crate::{Report, Unit};

/// A `for` has its header within this many tokens.
const LONGEST_HEADER: usize = 100;

struct Rewriter<'r, 'a> {
    report: &'r mut Report,
    output: Vec<Token<'a>>,
    /// For each `(` that is open, the kind of the token before it.
    brackets: Vec<&'a str>,
    /// The same, for the `(` that was closed last.
    last_bracket: &'a str,
    /// For each `{` that is open, the words that its `}` stands for. `None` if it is in order.
    braces: Vec<Option<Vec<&'static str>>>,
    /// The `endif`s that are still owed after a `} else`.
    owed: Vec<&'static str>,
}

impl<'a> Unit<'a> {
    /// Reports what is written as in another language, and gives the tokens that were meant.
    pub fn rewrite_c_habits(&mut self, tokens: Vec<Token<'a>>) -> Vec<Token<'a>> {
        let mut rewriter = Rewriter {
            report: &mut self.report,
            output: Vec::with_capacity(tokens.len()),
            brackets: Vec::new(),
            last_bracket: "",
            braces: Vec::new(),
            owed: Vec::new(),
        };
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            rest = &rest[rewriter.take(rest)..];
        }
        rewriter.output
    }
}

impl<'a> Rewriter<'_, 'a> {
    /// Deals with the start of `rest`, and says how many tokens that was.
    fn take(&mut self, rest: &[Token<'a>]) -> usize {
        let token = rest[0];
        let before = self.output.last().map_or("", |before| before.kind);
        match token.text {
            "for" if let Some(length) = for_header(rest) => return self.for_loop(rest, length),
            "{" => self.open_brace(token, before),
            "}" => self.close_brace(rest),
            text => {
                match text {
                    "(" => self.brackets.push(before),
                    ")" => self.last_bracket = self.brackets.pop().unwrap_or_default(),
                    _ => {}
                }
                self.output.push(token);
            }
        }
        1
    }

    fn for_loop(&mut self, rest: &[Token<'a>], header: usize) -> usize {
        let error = self.report.error(rest[0].span, "there is no `for`");
        error.help("write `while (condition) do ... endwhile;`");
        let next = rest.get(header).map_or("", |next| next.text);
        if next != "{" && next != "do" {
            return header;
        }
        self.invent(&["while", "(", "NUMBER", "==", "NUMBER", ")", "do"], rest[0]);
        if next == "{" {
            self.braces.push(Some(vec!["endwhile"]));
        }
        header + 1
    }

    fn open_brace(&mut self, brace: Token<'a>, before: &str) {
        let mut closers = std::mem::take(&mut self.owed);
        let form = match (before, self.last_bracket) {
            // The `if` before it has been reported.
            ("else", _) if !closers.is_empty() => return self.braces.push(Some(closers)),
            (")", "if") => {
                self.invent(&["then"], brace);
                closers.push("endif");
                "write `if (condition) then ... else ... endif;`"
            }
            (")", "while") => {
                self.invent(&["do"], brace);
                closers.push("endwhile");
                "write `while (condition) do ... endwhile;`"
            }
            ("then" | "else" | "do" | "repeat", _) => "remove it, and its `}`",
            _ => {
                self.output.push(brace);
                return self.braces.push(None);
            }
        };
        self.report.error(brace.span, "statements are not grouped with braces").help(form);
        self.braces.push(Some(closers));
    }

    fn close_brace(&mut self, rest: &[Token<'a>]) {
        let Some(closers) = self.braces.pop().flatten() else { return self.output.push(rest[0]) };
        let next = |index: usize| rest.get(index).map_or("", |token| token.text);
        if closers.last() == Some(&"endif") && next(1) == "else" {
            self.owed = closers;
            return;
        }
        // The closing word, or its `;`, may be there after all.
        let written = usize::from(closers.last() == Some(&next(1)));
        for &closer in closers.iter().rev().skip(written) {
            self.invent(&[closer, ";"], rest[0]);
        }
        if written == 0 && !closers.is_empty() && next(1) == ";" {
            self.output.pop();
        }
    }

    fn invent(&mut self, kinds: &[&'a str], at: Token) {
        let span = Span::new(at.span.start(), at.span.start());
        let text = |kind| if kind == "NUMBER" { "0" } else { "" };
        self.output.extend(kinds.iter().map(|&kind| Token { kind, text: text(kind), span }));
    }
}

/// The length of the `for (...; ...; ...)` that `tokens` start with. A call has no `;` in it.
fn for_header(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    let last = tokens.iter().take(LONGEST_HEADER).skip(1).position(|token| {
        depth += i32::from(token.text == "(") - i32::from(token.text == ")");
        depth <= 0
    })?;
    let header = &tokens[..last + 2];
    (header[1].text == "(" && header.iter().any(|token| token.text == ";")).then_some(header.len())
}
