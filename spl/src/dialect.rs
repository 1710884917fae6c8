//! The words that each dialect has, and so which dialect a file is written in.
//!
//! A dialect is known by the machine that it is for: SPSIL is ESIM's.

use std::collections::HashSet;

use frontend::Report;
use frontend::syntax::Token;
use xsm_machine::{CoreInstruction, Hardware, Model, Register};

use crate::constants::{self, Constants};

const EXPOS: &[Hardware] = &[Hardware::EXPOS, Hardware::NEXSM];
const NEXSM: &[Hardware] = &[Hardware::NEXSM];
const XOS: &[Hardware] = &[Hardware::XOS];
const SPL: &[Hardware] = &[Hardware::EXPOS, Hardware::NEXSM, Hardware::XOS];
const SPSIL: &[Hardware] = &[Hardware::ESIM];
/// In order of preference.
pub const ALL: &[Hardware] = Hardware::ALL;

pub fn name(dialect: Hardware) -> &'static str {
    match dialect {
        Hardware::EXPOS => "eXpOS's SPL",
        Hardware::NEXSM => "NEXSM's SPL",
        Hardware::XOS => "XOS's SPL (2013)",
        _ => "SPSIL",
    }
}

pub fn flag(dialect: Hardware) -> &'static str {
    match dialect {
        Hardware::EXPOS => "expos",
        Hardware::NEXSM => "nexsm",
        Hardware::XOS => "xos",
        _ => "spsil",
    }
}

/// Those that a file may be in, before its words have been seen. Only the older ones have flags for slots.
pub fn candidates(file: &str, has_slot_flag: bool, overrides: &Constants) -> &'static [Hardware] {
    match file {
        _ if file.to_lowercase().ends_with(".spsil") => SPSIL,
        _ if has_slot_flag => &[Hardware::XOS, Hardware::ESIM],
        // The course's compiler for NEXSM has such a file in its folder.
        _ if overrides.contains_key("OS_SECONDARY") => &ALL[1..],
        _ => ALL,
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

/// XOS has a `START` too.
fn is_for_cores(quoted: &str) -> bool {
    let parsed = CoreInstruction::parse(quoted.trim_matches('"'));
    parsed.is_some_and(|it| it != Ok(CoreInstruction::Start))
}

pub fn is_register(word: &str, dialect: Hardware) -> bool {
    let register = Register::named(word).filter(|register| register.name() == word);
    register.is_some_and(|register| {
        dialect.has_register(register) && !temporaries(dialect.model()).contains(&register)
    })
}

/// `start`, `reset` and `tsl` are keywords only where no name could stand, so any program may use
/// them as names.
pub fn free_names(tokens: &mut [Token]) {
    for index in 0..tokens.len() {
        let before = index.checked_sub(1).map_or(";", |index| tokens[index].kind);
        let after = tokens.get(index + 1).map_or("", |next| next.kind);
        let is_name = match tokens[index].kind {
            "start" | "reset" => {
                after != ";" || !matches!(before, ";" | ":" | "then" | "else" | "do")
            }
            "tsl" => after != "(",
            _ => false,
        };
        if is_name {
            tokens[index].kind = "NAME";
        }
    }
}

pub struct Vocabulary<'a> {
    /// The names that the program gives a meaning itself. They tell nothing about its dialect.
    declared: HashSet<&'a str>,
    constants: Vec<(Hardware, Constants)>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(tokens: &[Token<'a>], overrides: &Constants) -> Vocabulary<'a> {
        let declares = |pair: &[Token<'a>]| match (pair[0].kind, pair[1].kind) {
            ("alias" | "define", _) => Some(pair[1].text),
            (_, ":") => Some(pair[0].text),
            _ => None,
        };
        let constants = |&dialect: &Hardware| {
            let mut constants = constants::predefined(dialect);
            constants.extend(overrides.clone().into_iter().filter(|_| EXPOS.contains(&dialect)));
            (dialect, constants)
        };
        let mut declared: HashSet<_> = tokens.windows(2).filter_map(declares).collect();
        declared.extend(overrides.contains_key("CORE").then_some("CORE"));
        Vocabulary { declared, constants: ALL.iter().map(constants).collect() }
    }

    pub fn constants(&self, dialect: Hardware) -> &Constants {
        &self.constants.iter().find(|it| it.0 == dialect).expect("each dialect has some").1
    }

    /// What the token at `index` is, and the dialects that have it, unless all do or none does.
    fn owners(&self, tokens: &[Token], index: usize) -> Option<(&'static str, Vec<Hardware>)> {
        let (token, next) = (tokens[index], tokens.get(index + 1).map_or("", |next| next.kind));
        let having = |has: &dyn Fn(Hardware) -> bool| {
            ALL.iter().copied().filter(|&dialect| has(dialect)).collect()
        };
        let (what, owners): (_, Vec<Hardware>) = match token.kind {
            "loadi" | "readi" | "encrypt" | "backup" | "restore" | "multipush" | "multipop" => {
                ("statement", EXPOS.into())
            }
            "goto" | "call" | "return" => ("statement", EXPOS.into()),
            "start" | "reset" => ("statement", NEXSM.into()),
            "tsl" => ("operation", NEXSM.into()),
            ":" => ("label", EXPOS.into()),
            "read" if next == ";" => ("statement without a register", EXPOS.into()),
            "read" => ("statement with a register", XOS.into()),
            "print" | "inline" => ("statement", SPL.into()),
            "STRING"
                if index > 0 && tokens[index - 1].kind == "inline" && is_for_cores(token.text) =>
            {
                ("instruction", NEXSM.into())
            }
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

    fn is_declared(&self, token: Token) -> bool {
        self.declared.contains(token.text) && !matches!(token.kind, "start" | "reset" | "tsl")
    }

    /// The candidate that lacks the fewest of the program's words.
    pub fn detect(&self, tokens: &[Token], candidates: &[Hardware]) -> Hardware {
        let telling = (0..tokens.len()).filter(|&index| !self.is_declared(tokens[index]));
        let owners: Vec<_> = telling.filter_map(|index| self.owners(tokens, index)).collect();
        let lacking = |dialect: &&Hardware| {
            owners.iter().filter(|(_, owners)| !owners.contains(dialect)).count()
        };
        *candidates.iter().min_by_key(lacking).expect("there is a candidate")
    }

    /// Marks the registers, frees other dialects' keywords as names, and reports the foreign rest.
    pub fn apply(&self, tokens: &mut [Token], dialect: Hardware, report: &mut Report) {
        let mut reported = HashSet::new();
        for index in 0..tokens.len() {
            let foreign =
                self.owners(tokens, index).filter(|(_, owners)| !owners.contains(&dialect));
            let after_inline = index > 0 && tokens[index - 1].kind == "inline";
            let token = &mut tokens[index];
            if (foreign.is_some() || token.text == "CORE") && self.is_declared(*token) {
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
