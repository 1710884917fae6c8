//! The words that each dialect has, and so which dialect a file is written in.
//!
//! A dialect is known by the machine that it is for: SPSIL is ESIM's.

use std::collections::HashSet;

use frontend::Report;
use frontend::syntax::Token;
use xsm_machine::{Model, Register};

use crate::constants::{self, Constants};

const EXPOS: &[Model] = &[Model::Expos];
const XOS: &[Model] = &[Model::Xos];
const SPL: &[Model] = &[Model::Expos, Model::Xos];
const SPSIL: &[Model] = &[Model::Esim];
/// In order of preference.
pub const ALL: &[Model] = &[Model::Expos, Model::Xos, Model::Esim];

pub fn name(dialect: Model) -> &'static str {
    match dialect {
        Model::Expos => "eXpOS's SPL",
        Model::Xos => "XOS's SPL (2013)",
        Model::Esim => "SPSIL",
    }
}

pub fn flag(dialect: Model) -> &'static str {
    match dialect {
        Model::Expos => "expos",
        Model::Xos => "xos",
        Model::Esim => "spsil",
    }
}

/// The registers that the compiler computes in. A program cannot name them.
pub fn temporaries(dialect: Model) -> [Register; 4] {
    if dialect == Model::Expos {
        [16, 17, 18, 19].map(Register::r)
    } else {
        [0, 1, 2, 3].map(Register::t)
    }
}

fn is_register(word: &str, dialect: Model) -> bool {
    let register = Register::named(word).filter(|register| register.name() == word);
    register.is_some_and(|register| {
        dialect.has_register(register) && !temporaries(dialect).contains(&register)
    })
}

pub struct Vocabulary<'a> {
    /// The names that the program gives a meaning itself. They tell nothing about its dialect.
    declared: HashSet<&'a str>,
    constants: [Constants; 3],
}

impl<'a> Vocabulary<'a> {
    pub fn new(tokens: &[Token<'a>], overrides: &Constants) -> Vocabulary<'a> {
        let declares = |pair: &[Token<'a>]| match (pair[0].kind, pair[1].kind) {
            ("alias" | "define", _) => Some(pair[1].text),
            (_, ":") => Some(pair[0].text),
            _ => None,
        };
        let mut constants = [Model::Expos, Model::Xos, Model::Esim].map(constants::predefined);
        constants[Model::Expos as usize].extend(overrides.clone());
        Vocabulary { declared: tokens.windows(2).filter_map(declares).collect(), constants }
    }

    pub fn constants(&self, dialect: Model) -> &Constants {
        &self.constants[dialect as usize]
    }

    /// What the token at `index` is, and the dialects that have it, unless all do or none does.
    fn owners(&self, tokens: &[Token], index: usize) -> Option<(&'static str, Vec<Model>)> {
        let (token, next) = (tokens[index], tokens.get(index + 1).map_or("", |next| next.kind));
        let having = |has: &dyn Fn(Model) -> bool| {
            ALL.iter().copied().filter(|&dialect| has(dialect)).collect()
        };
        let (what, owners): (_, Vec<Model>) = match token.kind {
            "loadi" | "readi" | "encrypt" | "backup" | "restore" | "multipush" | "multipop" => {
                ("statement", EXPOS.into())
            }
            "goto" | "call" | "return" => ("statement", EXPOS.into()),
            ":" => ("label", EXPOS.into()),
            "read" if next == ";" => ("statement without a register", EXPOS.into()),
            "read" => ("statement with a register", XOS.into()),
            "print" | "inline" => ("statement", SPL.into()),
            "STRING" => ("string", SPL.into()),
            "IN" | "OUT" | "SIN" | "SOUT" | "strcpy" | "strcmp" => ("operation", SPSIL.into()),
            "NAME" if ALL.iter().any(|&dialect| is_register(token.text, dialect)) => {
                ("register", having(&|dialect| is_register(token.text, dialect)))
            }
            "NAME" => {
                ("constant", having(&|dialect| self.constants(dialect).contains_key(token.text)))
            }
            _ => return None,
        };
        (!owners.is_empty() && owners.len() < ALL.len()).then_some((what, owners))
    }

    /// The candidate that lacks the fewest of the program's words.
    pub fn detect(&self, tokens: &[Token], candidates: &[Model]) -> Model {
        let telling =
            (0..tokens.len()).filter(|&index| !self.declared.contains(tokens[index].text));
        let owners: Vec<_> = telling.filter_map(|index| self.owners(tokens, index)).collect();
        let lacking = |dialect: &&Model| {
            owners.iter().filter(|(_, owners)| !owners.contains(dialect)).count()
        };
        *candidates.iter().min_by_key(lacking).expect("there is a candidate")
    }

    /// Marks the registers, frees other dialects' keywords as names, and reports the foreign rest.
    pub fn apply(&self, tokens: &mut [Token], dialect: Model, report: &mut Report) {
        let mut reported = HashSet::new();
        for index in 0..tokens.len() {
            let foreign =
                self.owners(tokens, index).filter(|(_, owners)| !owners.contains(&dialect));
            let after_inline = index > 0 && tokens[index - 1].kind == "inline";
            let token = &mut tokens[index];
            if foreign.is_some() && self.declared.contains(token.text) {
                token.kind = "NAME";
            } else if let Some((what, owners)) = foreign.filter(|_| reported.insert(token.text)) {
                report
                    .error(
                        token.span,
                        format!("the {what} `{}` belongs to {}", token.text, name(owners[0])),
                    )
                    .label(format!("this file is compiled as {}", name(dialect)))
                    .help(format!(
                        "if the whole file is in that dialect, pass `--dialect {}`",
                        flag(owners[0])
                    ));
            } else if token.kind == "NAME" && is_register(token.text, dialect) {
                token.kind = "REGISTER";
            } else if token.kind == "STRING" && after_inline {
                token.kind = "INSTRUCTION";
            }
        }
    }
}
