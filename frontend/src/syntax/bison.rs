//! A grammar in the notation of bison, without its actions, for a student who writes in C.

use cfgrammar::yacc::{AssocKind, YaccGrammar};
use cfgrammar::{PIdx, Symbol, TIdx};

use super::tables::Tables;
use super::{Grammar, is_class};

/// The names of the symbols of two characters.
const SYMBOLS: [(&str, &str); 6] =
    [("<=", "LE"), (">=", "GE"), ("==", "EQ"), ("!=", "NE"), ("&&", "AND_AND"), ("||", "OR_OR")];
/// C or flex has a macro for each of these.
const TAKEN: [&str; 2] = ["BEGIN", "NULL"];

/// What bison calls a token.
fn token_name(token: &str) -> String {
    let capitals = token.to_uppercase();
    match SYMBOLS.iter().find(|it| it.0 == token) {
        Some((_, name)) => name.to_string(),
        None if is_class(token) => capitals,
        None if token.len() == 1 => format!("'{token}'"),
        None if TAKEN.contains(&&*capitals) || is_class(&capitals) => capitals + "_",
        None => capitals,
    }
}

fn meaning(token: &str) -> &str {
    match token {
        "NAME" => "a letter, and then any letters, digits and underscores",
        "NUMBER" => "one or more digits",
        "STRING" => "text in double quotes",
        "PREFIX" => "no text: the lexer gives this first if the input is in prefix form",
        "REGISTER" => "the name of a register",
        "INSTRUCTION" => "the name of an instruction",
        word => word,
    }
}

pub(super) fn text(grammar: &Grammar) -> String {
    let yacc = &Tables::of(grammar).grammar;
    let tokens: Vec<_> =
        yacc.iter_tidxs().filter_map(|it| Some((it, yacc.token_name(it)?))).collect();
    let mut text = String::new();
    let is_keyword =
        |token: &str| grammar.is_keyword(token) && token.starts_with(char::is_alphabetic);
    for (heading, are_keywords) in
        [("Tokens. A symbol of one character is its own token.", false), ("Keywords.", true)]
    {
        let named = tokens.iter().filter(|it| it.1.len() > 1 && is_keyword(it.1) == are_keywords);
        let lines: String = named
            .map(|(_, it)| format!("%token {:11} /* {} */\n", token_name(it), meaning(it)))
            .collect();
        if !lines.is_empty() {
            text += &format!("/* {heading} */\n{lines}\n");
        }
    }
    text += &precedences(yacc, &tokens);
    let start = yacc.prod(yacc.start_prod())[0];
    text += &format!("%start {}\n\n%%\n", symbol_name(yacc, start));
    for rule in yacc.iter_rules().filter(|&it| it != yacc.start_rule_idx()) {
        let ways: Vec<_> =
            yacc.rule_to_prods(rule).iter().map(|&it| production(yacc, it)).collect();
        text +=
            &format!("\n{}:\n      {}\n    ;\n", yacc.rule_name_str(rule), ways.join("\n    | "));
    }
    text
}

fn precedences(yacc: &YaccGrammar<u32>, tokens: &[(TIdx<u32>, &str)]) -> String {
    let mut ranked: Vec<_> =
        tokens.iter().filter_map(|&(it, name)| Some((yacc.token_precedence(it)?, name))).collect();
    ranked.sort_by_key(|it| it.0.level);
    let lines = ranked.chunk_by(|a, b| a.0.level == b.0.level).map(|level| {
        let kind = match level[0].0.kind {
            AssocKind::Left => "left",
            AssocKind::Right => "right",
            AssocKind::Nonassoc => "nonassoc",
        };
        format!("%{kind} {}\n", Vec::from_iter(level.iter().map(|it| token_name(it.1))).join(" "))
    });
    format!("/* Precedence, loosest first. */\n{}\n", lines.collect::<String>())
}

fn symbol_name(yacc: &YaccGrammar<u32>, symbol: Symbol<u32>) -> String {
    match symbol {
        Symbol::Rule(rule) => yacc.rule_name_str(rule).into(),
        Symbol::Token(token) => token_name(yacc.token_name(token).unwrap_or_default()),
    }
}

fn production(yacc: &YaccGrammar<u32>, production: PIdx<u32>) -> String {
    let names: Vec<_> = yacc.prod(production).iter().map(|&it| symbol_name(yacc, it)).collect();
    if names.is_empty() { "/* nothing */".into() } else { names.join(" ") }
}
