//! What students bring to ExpL from other languages: `elif`, `printf`, `#include` and the like.
//!
//! The parser would stumble over these again and again, and could not say what to write instead.
//! So each gets one error here, and the tokens become those that were meant. Nothing here matches
//! a right program: a word counts as foreign only if the program does not declare it.

use std::collections::HashSet;

use xsm_machine::Span;

use super::{Token, is_boundary};
use crate::{Diagnostic, Unit};

const WRITING: [&str; 6] = ["print", "printf", "println", "puts", "cout", "echo"];
const READING: [&str; 5] = ["scanf", "scan", "input", "gets", "cin"];
const TYPES: [&str; 9] =
    ["void", "bool", "boolean", "char", "float", "double", "long", "short", "unsigned"];

struct Rewriter<'u, 'a> {
    unit: &'u mut Unit<'a>,
    stage: usize,
    /// The names of the program's variables and functions, and those of its types.
    declared: HashSet<&'a str>,
    types: HashSet<&'a str>,
    output: Vec<Token<'a>>,
    /// The words that have had their error. Once is enough.
    reported: HashSet<&'a str>,
    brackets: Vec<&'a str>,
    /// For each `if` that is open, how many `elif`s it has had.
    ifs: Vec<usize>,
    in_declarations: bool,
    in_definitions: bool,
    in_body: bool,
}

pub(super) fn rewrite<'a>(
    unit: &mut Unit<'a>,
    tokens: &[Token<'a>],
    stage: usize,
) -> Vec<Token<'a>> {
    let opens_type =
        |pair: &&[Token]| pair[0].kind == "NAME" && matches!(pair[1].text, "{" | "extends");
    let mut rewriter = Rewriter {
        unit,
        stage,
        declared: declared_names(tokens),
        types: tokens.windows(2).filter(opens_type).map(|pair| pair[0].text).collect(),
        output: Vec::with_capacity(tokens.len()),
        reported: HashSet::new(),
        brackets: Vec::new(),
        ifs: Vec::new(),
        in_declarations: false,
        in_definitions: false,
        in_body: false,
    };
    let mut rest = tokens;
    while let [first, ..] = rest {
        let taken =
            rewriter.line(rest).or_else(|| rewriter.word(rest)).or_else(|| rewriter.shape(rest));
        if taken.is_none() {
            rewriter.keep(*first);
        }
        rest = &rest[taken.unwrap_or(1)..];
    }
    rewriter.output
}

/// The names in whatever starts with a type. That is a few too many, which does no harm.
fn declared_names<'a>(tokens: &[Token<'a>]) -> HashSet<&'a str> {
    let statements = tokens.split(|token| is_boundary(token) || token.kind == "decl");
    let declares = |statement: &&[Token]| match statement {
        [first, second, ..] if first.kind == "NAME" => matches!(second.kind, "NAME" | "*"),
        _ => statement.first().is_some_and(|first| matches!(first.kind, "int" | "str" | "tuple")),
    };
    statements.filter(declares).flat_map(|it| &it[1..]).map(|token| token.text).collect()
}

fn text_at<'a>(tokens: &[Token<'a>], index: usize) -> &'a str {
    tokens.get(index).map_or("", |token| token.text)
}

fn from_to(first: Token, last: Token) -> Span {
    Span::new(first.span.start(), last.span.end())
}

/// Each rule looks at the start of `rest`. If it applies, it says how many tokens it has taken.
impl<'a> Rewriter<'_, 'a> {
    /// Lines that are no part of a program.
    fn line(&mut self, rest: &[Token<'a>]) -> Option<usize> {
        let (first, second) = (rest[0].text, text_at(rest, 1));
        let is_rule =
            first == second && matches!(first, "-" | "==" | "=") || first.starts_with("___");
        if first != "#" && !(is_rule && self.starts_statement() && !self.declared.contains(first)) {
            return None;
        }
        let line = &rest[..self.rest_of_line(rest)];
        let (message, help) = match (first, second) {
            ("#", "include") => {
                ("there is no `#include`", "remove the line; `read` and `write` are built in")
            }
            ("#", "define") => {
                ("there is no `#define`", "use a variable, or write the value itself")
            }
            ("#", _) => ("`#` does not start a comment", "write `//`"),
            _ if line.last()?.text == ";" || self.types.contains(first) => return None,
            _ => ("this line is not part of a program", "start it with `//` to make it a comment"),
        };
        self.unit.is_unfit_to_check |= second == "define";
        self.error(from_to(line[0], *line.last()?), message).help(help);
        Some(line.len())
    }

    /// Words of other languages.
    fn word(&mut self, rest: &[Token<'a>]) -> Option<usize> {
        let (token, word, next) = (rest[0], rest[0].text, text_at(rest, 1));
        let is_own = self.declared.contains(word) || self.types.contains(word);
        if token.kind != "NAME" || is_own || next == "=" {
            return None;
        }
        let is_type = rest.get(1).is_some_and(|next| matches!(next.kind, "NAME" | "*"));
        match word {
            "elif" | "elseif" | "elsif" if !self.ifs.is_empty() => {
                self.lacks(token, "write `else if`, and give that `if` an `endif` of its own");
                self.output.extend(["else", "if"].map(|kind| Token { kind, ..token }));
                *self.ifs.last_mut()? += 1;
            }
            "true" | "false" | "TRUE" | "FALSE" | "True" | "False" => {
                self.lacks(
                    token,
                    "a condition is a comparison, such as `1 == 1`; a flag is an int, 1 or 0",
                );
                self.output.push(Token { kind: "NUMBER", text: "0", ..token });
            }
            "super" if next == "." => {
                self.lacks(
                    token,
                    "put what both methods need in one with another name, and call that on `self`",
                );
                self.output.push(token);
            }
            "void" if self.stage >= 4 && next == ")" => {
                self.lacks(token, "leave the brackets empty")
            }
            _ if self.stage >= 4 && is_type && TYPES.contains(&word) => {
                let help = match word {
                    "void" => {
                        "every function returns a value: write `int`, and end with `return 0;`"
                    }
                    "char" => "write `str`",
                    _ => "write `int`",
                };
                self.lacks(token, help);
                self.unit.is_unfit_to_check = true;
                self.output.push(Token { kind: "int", ..token });
            }
            _ if self.starts_statement()
                && (WRITING.contains(&word) || READING.contains(&word)) =>
            {
                let help =
                    if WRITING.contains(&word) { "write(value);" } else { "read(variable);" };
                self.lacks(token, &format!("use `{help}`, once for each value"));
                let line = &rest[..self.rest_of_line(rest)];
                return Some(
                    line.iter().position(|it| it.text == ";").map_or(line.len(), |end| end + 1),
                );
            }
            _ => return None,
        }
        Some(1)
    }

    /// Runs of tokens that have another language's shape.
    fn shape(&mut self, rest: &[Token<'a>]) -> Option<usize> {
        let (token, before) = (rest[0], self.output.last().map_or("", |before| before.kind));
        match [0, 1, 2].map(|index| text_at(rest, index)) {
            ["end", opener @ ("if" | "while" | "decl" | "type" | "class"), _]
                if self.rest_of_line(rest) > 1 =>
            {
                let closers = ["endif", "endwhile", "enddecl", "endtype", "endclass"];
                let kind = closers.into_iter().find(|closer| closer.ends_with(opener))?;
                let span = from_to(token, rest[1]);
                self.error(span, format!("`{kind}` is one word")).label(format!("write `{kind}`"));
                self.keep(Token { kind, text: kind, span });
                Some(2)
            }
            [",", ..]
                if self.brackets.last() == Some(&"[")
                    && text_at(rest, 1) != "]"
                    && self.closes_soon(rest) =>
            {
                self.error(token.span, "each index has its own brackets").label("write `][` here");
                self.output.extend(["]", "["].map(|kind| Token { kind, ..token }));
                Some(1)
            }
            [_, "(", "&"] if token.kind == "read" => {
                let end =
                    rest.iter().take(40).position(|it| it.text == ")").filter(|&end| end > 3)?;
                let place = self.unit.source.slice(from_to(rest[3], rest[end - 1]));
                let error = self.error(rest[2].span, "`read` takes the variable, not its address");
                error.help(format!("write `read({place})`"));
                rest[..2].iter().for_each(|&token| self.keep(token));
                Some(3)
            }
            [_, ".", _] if token.kind == "NUMBER" && rest.get(2)?.kind == "NUMBER" => {
                let error = self.error(from_to(token, rest[2]), "there are no fractions");
                error.help("every number is an integer; count in tenths or hundredths instead");
                self.output.push(token);
                Some(3)
            }
            ["main", "{", _] if before == "int" => {
                self.error(token.span, "`main` needs its brackets").help("write `int main()`");
                self.output.extend(["NAME", "(", ")"].map(|kind| Token { kind, ..token }));
                Some(1)
            }
            ["return", ";", _] if self.reported.contains("void") => {
                self.output.extend([token, Token { kind: "NUMBER", text: "0", ..token }]);
                Some(1)
            }
            _ => self.second_block(rest).or_else(|| self.stray_declarations(rest)),
        }
    }

    /// `endclass class`, and `class` before each class as in C++.
    fn second_block(&mut self, rest: &[Token<'a>]) -> Option<usize> {
        let word = rest[0].kind;
        if !matches!(word, "class" | "type" | "decl") {
            return None;
        }
        let last = self.output.iter().rposition(|token| token.kind != ";")?;
        let closer = self.output[last].kind;
        // A class may have several `decl` blocks.
        let follows_block = closer.strip_prefix("end") == Some(word) && !self.in_definitions;
        if !(follows_block || (closer == "}" && word != "decl" && self.in_definitions)) {
            return None;
        }
        let help = match follows_block {
            true => format!("remove this `{word}`, and the `end{word}` before it"),
            false => format!("remove this `{word}`; the first one opens the block for all"),
        };
        self.error(rest[0].span, format!("there can be only one `{word}` block here")).help(help);
        self.output.truncate(if follows_block { last } else { last + 1 });
        self.enter(word);
        Some(1)
    }

    /// Declarations outside `decl`.
    fn stray_declarations(&mut self, rest: &[Token<'a>]) -> Option<usize> {
        let is_in_place = self.in_declarations || self.in_definitions && !self.in_body;
        if self.stage < 4 || is_in_place || !self.starts_statement() {
            return None;
        }
        let mut length = 0;
        while let [first, second, ..] = rest[length..]
            && (matches!(first.kind, "int" | "str" | "tuple") || self.types.contains(first.text))
            && (second.kind == "NAME" || second.kind == "*")
            && let Some(end) =
                rest[length..].iter().position(|it| is_boundary(it) || it.kind == "decl")
            && rest[length + end].kind == ";"
        {
            length += end + 1;
        }
        // Before a closing word, it is the opening one that is missing.
        self.in_declarations = length > 0 && matches!(text_at(rest, length), "enddecl" | "}");
        if length == 0 || self.in_declarations {
            return None;
        }
        let end = rest.iter().position(|token| token.kind == ";")?;
        self.error(from_to(rest[0], rest[end]), "this declaration is outside a `decl` block")
            .help("declarations go between `decl` and `enddecl`, before the statements");
        self.unit.is_unfit_to_check = true;
        Some(length)
    }

    fn keep(&mut self, token: Token<'a>) {
        self.output.push(token);
        match token.kind {
            "(" | "[" => self.brackets.push(token.kind),
            ")" | "]" => drop(self.brackets.pop()),
            ";" => self.brackets.clear(),
            "if" => self.ifs.push(0),
            "endif" => self.output.extend(vec![token; self.ifs.pop().unwrap_or(0)]),
            kind => self.enter(kind),
        }
    }

    fn enter(&mut self, keyword: &str) {
        match keyword {
            "decl" | "enddecl" => self.in_declarations = keyword == "decl",
            "type" | "class" => self.in_definitions = true,
            "endtype" | "endclass" => self.in_definitions = false,
            "begin" | "end" => (self.in_body, self.in_declarations) = (keyword == "begin", false),
            _ => {}
        }
    }

    fn starts_statement(&self) -> bool {
        let is_closer = |token: &Token| matches!(token.kind, "endif" | "endwhile" | "end" | "decl");
        self.output.last().is_none_or(|before| is_boundary(before) || is_closer(before))
    }

    /// Whether the innermost `[` is closed within this statement.
    fn closes_soon(&self, rest: &[Token]) -> bool {
        let mut depth = 1;
        rest.iter().take(40).take_while(|token| !is_boundary(token)).any(|token| {
            depth += i32::from(token.kind == "[") - i32::from(token.kind == "]");
            depth == 0
        })
    }

    /// How many of the tokens are on the first one's line.
    fn rest_of_line(&self, rest: &[Token]) -> usize {
        let line = |token: &Token| self.unit.source.line_number(token.span.start());
        rest.partition_point(|token| line(token) == line(&rest[0]))
    }

    fn error(&mut self, span: Span, message: impl std::fmt::Display) -> &mut Diagnostic {
        self.unit.report.error(span, message)
    }

    /// Reports a word that ExpL lacks. Nothing more is said of it.
    fn lacks(&mut self, token: Token<'a>, help: &str) {
        if self.reported.insert(token.text) {
            self.error(token.span, format!("there is no `{}`", token.text)).help(help);
        }
        self.unit.report.mark_garbled(token.span);
    }
}
