//! Runs a compiler's lrlex lexer and lrpar parser, and words their errors.
//!
//! A `.l` file has one rule for all words and one for all symbols, since lrlex tries every rule
//! at every token. A word or symbol then becomes the token that the grammar spells the same way.

mod bison;
mod describe;
pub mod expl;
mod foreign;
mod habits;
mod limits;
mod repair;
mod scan;
mod states;
mod tables;

use std::collections::HashMap;
use std::sync::OnceLock;

use cfgrammar::{NewlineCache, TIdx};
use lrlex::{DefaultLexeme, DefaultLexerTypes, LRNonStreamingLexer, LRNonStreamingLexerDef};
use lrpar::{Lexeme, NonStreamingLexer};
use xsm_machine::{Model, Span, Word};

use crate::text::table;
use crate::{Phase, Report, Source, Unit, parse_steps};
use states::States;
use tables::Tables;

type LexerDef = LRNonStreamingLexerDef<DefaultLexerTypes<u32>>;
/// The tokens, as a parser that lrpar has built takes them.
pub type Lexer<'a> = dyn NonStreamingLexer<'a, DefaultLexerTypes<u32>> + 'a;

/// A word, number, string or symbol of the source.
#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    /// Its name in the grammar: `NAME`, `NUMBER`, `STRING`, or a keyword or symbol itself.
    pub kind: &'a str,
    /// As it is written. It is empty in a token that a repair has made up.
    pub text: &'a str,
    /// Where it is written.
    pub span: Span,
}

/// The kind of a token that the lexer has no rule for.
const UNKNOWN: &str = "UNKNOWN";
const MOST_STEPS_ON_A_PAGE: usize = 20_000;

/// What lrlex and lrpar have built from a `.l` and a `.y` file.
pub struct Grammar {
    make_lexer: fn() -> LexerDef,
    token_name: fn(TIdx<u32>) -> Option<&'static str>,
    yacc: &'static str,
    lexer: OnceLock<LexerDef>,
    tokens: OnceLock<HashMap<&'static str, u32>>,
    tables: OnceLock<Tables>,
}

impl Grammar {
    /// Takes the generated `lexerdef` and `token_epp`, and the text of the `.y` file.
    pub const fn new(
        make_lexer: fn() -> LexerDef,
        token_name: fn(TIdx<u32>) -> Option<&'static str>,
        yacc: &'static str,
    ) -> Grammar {
        Grammar {
            make_lexer,
            token_name,
            yacc,
            lexer: OnceLock::new(),
            tokens: OnceLock::new(),
            tables: OnceLock::new(),
        }
    }

    /// In the grammar's order. Only the last token, the end of the file, has no name.
    fn token_names(&self) -> impl Iterator<Item = &'static str> {
        (0..).map_while(|index| (self.token_name)(TIdx(index)))
    }

    fn token_id(&self, kind: &str) -> Option<u32> {
        self.tokens.get_or_init(|| self.token_names().zip(0..).collect()).get(kind).copied()
    }

    fn is_keyword(&self, word: &str) -> bool {
        !is_class(word) && self.token_id(word).is_some()
    }

    /// The keywords for the built-in types.
    fn types(&self) -> Vec<&'static str> {
        ["int", "str", "integer", "string"].into_iter().filter(|it| self.is_keyword(it)).collect()
    }

    fn keywords(&self) -> impl Iterator<Item = &'static str> {
        self.token_names().filter(|name| !is_class(name) && name.starts_with(char::is_alphabetic))
    }
}

/// Whether a token's name stands for many spellings.
fn is_class(kind: &str) -> bool {
    matches!(kind, "NAME" | "NUMBER" | "STRING" | "REGISTER" | "PREFIX" | "INSTRUCTION")
}

/// Whether a statement or a declaration can start after this token.
fn is_boundary(token: &Token) -> bool {
    matches!(token.kind, ";" | "then" | "do" | "else" | "begin" | "repeat" | "{" | "}")
        || matches!(token.kind, "enddecl" | "endtype" | "endclass")
}

impl<'a> Unit<'a> {
    /// Parses `tokens`. After syntax errors it may still give a tree, so that the checker can
    /// report what else is wrong.
    pub fn parse<T>(
        &mut self,
        grammar: &Grammar,
        mut tokens: Vec<Token<'a>>,
        parser: impl Fn(&Lexer) -> Option<T>,
    ) -> Option<T> {
        self.show(Phase::Grammar, || bison::text(grammar))?;
        self.show(Phase::Automaton, || States::of(grammar).dot())?;
        if let Some(names) = &mut self.names {
            let written = tokens.iter().filter(|token| !token.span.is_empty());
            names.tokens =
                written.map(|it| (it.span, matches!(it.kind, "NAME" | "REGISTER"))).collect();
            names.keywords = grammar.keywords().collect();
        }
        scan::check_spelling(grammar, &mut tokens, self.model, &mut self.report);
        limits::check(&tokens, &mut self.report)?;
        let source = self.source;
        self.show(Phase::Tokens, || list_tokens(source, &tokens))?;
        let steps = |most| States::of(grammar).steps(&tokens, most);
        match self.wanted {
            // The parser goes on, to report a syntax error at which the steps end.
            Some(Phase::Parse) => self.listing = Some(parse_steps::table(&steps(usize::MAX))),
            Some(Phase::Html) => self.parse_steps = steps(MOST_STEPS_ON_A_PAGE),
            _ => {}
        }
        let parse = |tokens: &[Token]| {
            let lexeme = |token: &Token| {
                let id = grammar.token_id(token.kind).expect("unknown tokens are gone");
                Ok(DefaultLexeme::new(id, token.span.start(), token.span.len()))
            };
            let lexemes = tokens.iter().map(lexeme).collect();
            parser(&LRNonStreamingLexer::new(source.text(), lexemes, NewlineCache::new()))
        };
        let tree = parse(&tokens).or_else(|| {
            let (repaired, is_as_meant) =
                repair::repair(grammar, source, &tokens, &mut self.report)?;
            // lrpar cannot span tokens that have changed places.
            let is_in_order = || repaired.is_sorted_by_key(|token| token.span.start());
            (is_as_meant || (self.names.is_some() && is_in_order())).then_some(())?;
            // A repair may have joined what was short or shallow enough in pieces.
            limits::check(&repaired, &mut Report::default())?;
            parse(&repaired)
        });
        tree.filter(|_| (!self.is_unfit_to_check || self.names.is_some()) && self.listing.is_none())
    }
}

fn list_tokens(source: &Source, tokens: &[Token]) -> String {
    let (mut line, mut column, mut counted) = (0, 0, 0);
    let row = |token: &Token| {
        // Columns are counted on from the last token, since a line may be very long.
        let start = token.span.start();
        column = match std::mem::replace(&mut line, source.line_number(start)) == line {
            true => column + source.text()[counted..start].chars().count(),
            false => source.column(start),
        };
        counted = start;
        let text = if token.kind == token.text { "" } else { token.text };
        vec![format!("{line}:{column}"), token.kind.to_string(), text.to_string()]
    };
    table(&tokens.iter().map(row).collect::<Vec<_>>())
}

/// The value of a `NUMBER`. It may be 2147483648, which wraps, if a minus sign comes before it.
pub fn number(digits: &str) -> i32 {
    digits.parse::<u32>().unwrap_or(0) as i32
}

/// The value of a `STRING`: what the machine keeps of the text between the quotes.
pub fn string(quoted: &str, model: Model) -> Word {
    let text = quoted.trim_matches('"');
    text[..text.floor_char_boundary(model.literal_length())].into()
}

/// Adds an item to a list that a grammar rule is building.
pub fn append<T>(mut list: Vec<T>, item: T) -> Vec<T> {
    list.push(item);
    list
}

/// Adds several.
pub fn join<T>(mut list: Vec<T>, items: impl IntoIterator<Item = T>) -> Vec<T> {
    list.extend(items);
    list
}
