//! The programs that are given to the compiler. `programs/` has a file for each stage.
//!
//! ```text
//! == a feature        the programs that follow are about it
//! -- a program        its name
//! < 3 20*4            its input: 3, then twenty times 4
//! ! optional          a compiler may refuse it; also `optional before N`, `until N` and `prefix`
//! ! by tokens         not optional if other programs pass with its tokens; usual before stage 4; also `not by tokens`
//! @24 text            this 24 times, with # counting from 1
//! = NAME text         NAME stands for this in the rest of the file
//! {{right|wrong}}     it is ill-formed, and has a well-formed twin
//! ```
//!
//! Other lines are the program, in the short form that `layout` takes. Every later stage gets it
//! too. It may rely on nothing that the course leaves open: start values, the order of evaluation,
//! short circuits, an early `return`, addresses, or more than seven words in a block.

use super::layout;

const FILES: [&str; 8] = [
    include_str!("programs/stage1.txt"),
    include_str!("programs/stage2.txt"),
    include_str!("programs/stage3.txt"),
    include_str!("programs/stage4.txt"),
    include_str!("programs/stage5.txt"),
    include_str!("programs/stage6.txt"),
    include_str!("programs/stage7.txt"),
    include_str!("programs/stage8.txt"),
];

#[derive(Clone, Default)]
pub struct Program {
    pub feature: &'static str,
    pub name: String,
    /// The stage that it is written for.
    pub first: u8,
    /// Its short form, and the ill-formed one that must be refused, if it is such a test.
    pub short: String,
    pub ill_formed: Option<String>,
    pub input: Vec<String>,
    pub is_optional: bool,
    pub is_prefix: bool,
    pub goes_by_tokens: bool,
}

impl Program {
    pub fn new(first: u8, short: &str) -> Program {
        Program { first, short: short.into(), ..Program::default() }
    }

    /// A short form of this program, made whole for `stage` in the usual spelling.
    pub fn text(&self, short: &str, stage: u8) -> String {
        let text = layout::program(short, self.first, stage);
        if self.is_prefix { layout::prefix_form(&text) } else { text }
    }
}

/// All the programs for a stage, simplest first.
pub fn of_stage(stage: u8) -> Vec<Program> {
    let mut programs = Vec::<Program>::new();
    for (first, file) in (1..=stage).zip(FILES) {
        let (macros, features) = file.split_once("== ").expect("a file has a feature");
        for feature in features.split("\n== ") {
            let mut parts = feature.split("\n-- ");
            let feature = parts.next().unwrap_or_default().trim_end();
            let common =
                Program { feature, first, goes_by_tokens: first <= 3, ..Program::default() };
            programs.extend(parts.filter_map(|text| read(text, common.clone(), macros, stage)));
        }
    }
    programs
}

/// `None` if the program is not for this stage.
fn read(text: &'static str, mut program: Program, macros: &str, stage: u8) -> Option<Program> {
    let number = |text: &str| text.parse::<u8>().expect("a stage is a number");
    let mut lines = text.lines();
    program.name = lines.next()?.into();
    let mut short = String::new();
    for line in lines {
        match line.split_once(' ').unwrap_or((line, "")) {
            ("<", words) => program.input = words.split(' ').flat_map(repeated).collect(),
            ("!", rule) => match rule.rsplit_once(' ') {
                Some((how, "tokens")) => program.goes_by_tokens = how == "by",
                Some(("until", last)) if stage > number(last) => return None,
                Some(("until", _)) => {}
                Some((_, required)) => program.is_optional = stage < number(required),
                None if rule == "prefix" => program.is_prefix = true,
                None => program.is_optional = true,
            },
            (times, text)
                if let Some(Ok(times)) = times.strip_prefix('@').map(str::parse::<u32>) =>
            {
                short.extend((1..=times).map(|count| text.replace('#', &count.to_string()) + "\n"));
            }
            _ => short += &format!("{line}\n"),
        }
    }
    for (name, text) in macros.lines().filter_map(|line| line.strip_prefix("= ")?.split_once(' ')) {
        short = short.replace(name, text);
    }
    program.ill_formed = short.contains("{{").then(|| twin(&short, true));
    program.short = twin(&short, false);
    Some(program)
}

fn repeated(word: &str) -> Vec<String> {
    let (times, word) = word.split_once('*').unwrap_or(("1", word));
    vec![word.into(); times.parse().expect("a count is a number")]
}

/// Takes one side of each `{{right|wrong}}`.
fn twin(text: &str, is_wrong: bool) -> String {
    let mut parts = text.split("{{");
    let start = parts.next().unwrap_or_default().to_string();
    parts.fold(start, |text, part| {
        let (sides, rest) = part.split_once("}}").expect("`{{` is closed");
        let (right, wrong) = sides.split_once('|').expect("there are two sides");
        text + if is_wrong { wrong } else { right } + rest
    })
}
