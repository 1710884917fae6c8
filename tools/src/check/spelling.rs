//! The ways in which real compilers spell the language, where the course leaves a choice.
//!
//! A program is first laid out in the usual spelling. Each other way is a list of replacements.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use regex::Regex;

use super::layout;

/// What a person would call it, and each pattern with what takes its place.
type Way = (&'static str, &'static [(&'static str, &'static str)]);

pub struct Choice {
    pub stages: RangeInclusive<u8>,
    /// Whether it shows in the smallest program, and so must be found together with all such.
    pub is_basic: bool,
    /// Whether its ways add something that the program does not need.
    pub is_padding: bool,
    /// If the course leaves no such choice, so that its way only works round a mistake: what to do about that.
    pub advice: Option<&'static str>,
    /// The short form of a program that depends on it, and the stage that it is written for.
    pub probe: Option<(u8, &'static str)>,
    /// All but the usual one.
    pub ways: &'static [Way],
}

const fn basic(stages: RangeInclusive<u8>, ways: &'static [Way]) -> Choice {
    Choice { stages, is_basic: true, is_padding: false, advice: None, probe: None, ways }
}

const fn probed(first: u8, probe: &'static str, ways: &'static [Way]) -> Choice {
    Choice {
        stages: first..=8,
        is_basic: false,
        is_padding: false,
        advice: None,
        probe: Some((first, probe)),
        ways,
    }
}

const fn padding(stages: RangeInclusive<u8>, ways: &'static [Way]) -> Choice {
    Choice { is_padding: true, ..basic(stages, ways) }
}

const fn workaround(advice: &'static str, choice: Choice) -> Choice {
    Choice { advice: Some(advice), ..choice }
}

const fn both(choice: Choice) -> Choice {
    Choice { is_basic: true, ..choice }
}

/// Declares the variable that takes a service's result.
const STATUS: (&str, &str) =
    (r"(?sm)^decl\n(?:  int status;\n)?(.*status =)", "decl\n  int status;\n$1");
/// Turns `int r, f(), g();` into `int r;` and `int f(), g();`. It splits off one name at a time, so it
/// is applied once for each name that a line may have.
const SPLIT_OFF: (&str, &str) = (
    r"(?m)^( *(?:tuple )?\w+) (?:(\*?\w+\([^()]*\)), (.*)|(\*?\w+(?:\[\d+\])*), (.*\(.*));$",
    "$1 $2$4;\n$1 $3$5;",
);
const BEFORE_GLOBALS: &str = r"(?s)\A((?:type\n.*endtype\n)?)(decl\n)";
const UNUSED: &str = "$1  int unused(int n);\nenddecl\nint unused(int n) {\n  begin\n    n = 0;\n    return n;\n  end\n}\n$2";
const PREFIX: &str = "prefix form";
/// The index of the choice that adds a function. A grammar may need one only beside a type or a class.
pub const SPARE_FUNCTION: usize = 3;

/// In the order in which they are applied, and found.
#[rustfmt::skip]
pub const CHOICES: &[Choice] = &[
    basic(1..=1, &[(PREFIX, &[])]),
    basic(1..=1, &[("`;` after the expression", &[("\n", ";\n")])]),
    basic(1..=1, &[("no spaces", &[(" ", "")])]),

    // These add and move lines, so they come while the words are still the usual ones.
    workaround("Let the grammar take a program that defines no function but `main`.", basic(5..=8, &[
        ("a function before `main`", &[(r"(\n)enddecl\n(int main\(\))", UNUSED)]),
        ("a function beside the types", &[(r"(endtype\ndecl\n(?:  .*\n)*)enddecl\n(int main\(\))", UNUSED)]),
    ])),
    workaround("Let the grammar take a list of types between `type` and `endtype`.",
        probed(6, "type box { int n; } crate { int m; } endtype main { write(42); }", &[
            ("a `type` block for each type", &[(r"(;\n  \}\n)(  \w+ \{)", "${1}endtype\ntype\n$2")]),
        ])),
    workaround("Let the grammar take a list of classes between `class` and `endclass`.",
        probed(7, "class One { decl int n; int get(); enddecl int get() { begin return 1; end } } Two { decl int n; int get(); enddecl int get() { begin return 2; end } } endclass main { write(42); }", &[
            ("a `class` block for each class", &[(r"(\n    \}\n  \}\n)(  \w)", "${1}endclass\nclass\n$2")]),
        ])),
    padding(7..=8, &[
        ("a `class` block in every program", &[(BEFORE_GLOBALS, "${1}class\nendclass\n$2")]),
        ("a class in every program", &[(BEFORE_GLOBALS, "${1}class\n  Extra {\n    decl\n      int spare;\n      int idle();\n    enddecl\n    \
            int idle() {\n      begin\n        self.spare = 0;\n        return 0;\n      end\n    }\n  }\nendclass\n$2")]),
    ]),
    padding(6..=8, &[
        ("a `type` block in every program", &[(r"\A(decl|class)\n", "type\nendtype\n$1\n")]),
        ("a type in every program", &[(r"\A(decl|class)\n", "type\n  extra {\n    int spare;\n  }\nendtype\n$1\n")]),
    ]),
    probed(5, "decl int f(int n); enddecl int f(int n) { begin return n; end } main { write(f(42)); }", &[
        ("a statement before each `return`", &[
            (r"\{\n( *)(begin\n *return)", "{\n${1}decl\n${1}enddecl\n$1$2"),
            (r"( *)(enddecl\n *begin\n)( *)return", "$1  int idle;\n$1$2${3}idle = 0;\n${3}return"),
        ]),
    ]),
    padding(5..=8, &[
        ("an empty `decl` in each function", &[(r"\{\n( *)begin", "{\n${1}decl\n${1}enddecl\n${1}begin")]),
        ("a local in each function", &[(r"\{\n( *)begin", "{\n${1}decl\n${1}  int spare;\n${1}enddecl\n${1}begin")]),
    ]),
    basic(4..=4, &[("`decl` after `begin`", &[(r"(?s)(decl\n.*enddecl\n)begin\n", "begin\n$1")])]),
    both(probed(5, "main { decl int a; enddecl a = 42; write(a); }", &[
        ("`decl` after `begin`", &[(r"\{\n( *decl\n(?:.*;\n)* *enddecl\n)( *begin\n)", "{\n$2$1")]),
    ])),
    probed(5, "decl int f(int n); enddecl int f(int n) { begin n = 42; return n; end } main { write(f(1)); }", &[
        ("`main` first", &[(r"(?s)(\nenddecl\n)(.*)(int main\(\).*)", "$1$3$2")]),
    ]),
    probed(5, "decl int r, f(), g(); enddecl int f() { begin r = 0; return 40; end } int g() { begin r = 0; return 2; end } main { r = f(); write(r); r = g(); write(r); }", &[
        ("each function declared alone", &[SPLIT_OFF; 12]),
    ]),
    probed(6, "type box { int n; } endtype decl box b; enddecl main { initialize(); b = alloc(); b.n = 42; write(b.n); }", &[
        ("`status = initialize();`", &[(r"initialize\(\)", "status = initialize()"), STATUS]),
        ("`status = Initialize();`", &[(r"initialize\(\)", "status = Initialize()"), STATUS]),
        ("`Initialize();`", &[(r"initialize\(\)", "Initialize()")]),
        ("`status = initialize();` and `Alloc()`", &[(r"initialize\(\)", "status = initialize()"), (r"alloc\(", "Alloc("), STATUS]),
        ("`status = Initialize();` and `Alloc()`", &[(r"initialize\(\)", "status = Initialize()"), (r"alloc\(", "Alloc("), STATUS]),
        ("`Initialize();` and `Alloc()`", &[(r"initialize\(\)", "Initialize()"), (r"alloc\(", "Alloc(")]),
        ("`status = intialize();`", &[(r"initialize\(\)", "status = intialize()"), STATUS]),
        ("`intialize();`", &[(r"initialize\(\)", "intialize()")]),
        ("`status = initialise();`", &[(r"initialize\(\)", "status = initialise()"), STATUS]),
        ("`initialise();`", &[(r"initialize\(\)", "initialise()")]),
        ("no `initialize`", &[(r" *initialize\(\);\n", "")]),
    ]),
    probed(6, "type box { int n; } endtype decl box b; enddecl main { initialize(); b = alloc(); free(b); write(42); }", &[
        ("`status = free(p);`", &[(r"free\(", "status = free("), STATUS]),
        ("`p = free(p);`", &[(r"free\((.*)\)", "$1 = free($1)")]),
        ("`Free(p);`", &[(r"free\(", "Free(")]),
        ("`status = Free(p);`", &[(r"free\(", "status = Free("), STATUS]),
    ]),
    probed(6, "type box { int n; } endtype decl box b; enddecl main { b = NULL; write(42); }", &[
        ("`null`", &[("NULL", "null")]),
        ("`Null`", &[("NULL", "Null")]),
    ]),
    probed(6, "type box { int n; } endtype decl box b; enddecl main { b = NULL; if (b == NULL) then write(42); endif; }", &[
        ("no spaces in a comparison with null", &[("(?i) ([=!]=) (null)", "$1$2")]),
    ]),
    probed(7, "class Cell { decl int n; int get(); enddecl int get() { begin return 42; end } } endclass main { write(42); }", &[
        ("no `decl` in a class", &[(r"(?m)^(  \w+(?: extends \w+)? \{\n)    decl\n((?:.*;\n)*)    enddecl\n", "$1$2")]),
    ]),
    probed(7, "class Cell { decl int n; int get(); enddecl int get() { begin self.n = 1; return 42; end } } endclass main { write(42); }", &[
        ("`this`", &[(r"\bself\b", "this")]),
    ]),
    probed(7, "class Cell { decl int n; int get(); enddecl int get() { begin return 42; end } } endclass decl Cell c; enddecl main { initialize(); c = new(Cell); write(42); }", &[
        ("`alloc(Class)`", &[(r"new\(", "alloc(")]),
        ("`new Class`", &[(r"new\((\w+)\)", "new $1")]),
    ]),
    probed(7, "class Cell { decl int n; int get(); enddecl int get() { begin return 42; end } } endclass decl Cell c; enddecl main { initialize(); c = new(Cell); delete(c); write(42); }", &[
        ("`status = delete(c);`", &[(r"delete\(", "status = delete("), STATUS]),
        ("`c = delete(c);`", &[(r"delete\((.*)\)", "$1 = delete($1)")]),
        ("`delete(c)` with no `;`", &[(r"(delete\(.*\));", "$1")]),
        ("`free(c);` for an object", &[(r"delete\(", "free(")]),
    ]),
    probed(8, "class Cell { decl int n; int get(); enddecl int get() { begin return 42; end } } More extends Cell { decl int put(); enddecl int put() { begin return 1; end } } endclass main { write(42); }", &[
        ("`Extends`", &[(r"\bextends\b", "Extends")]),
    ]),

    probed(2, "read(a); write(a);", &[("`Read`", &[(r"\bread\(", "Read(")]), ("`READ`", &[(r"\bread\(", "READ(")])]),
    probed(3, "if (1 < 2) then write(42); endif; write(1);", &[("`endif` with no `;`", &[("endif;", "endif")])]),
    probed(3, "a = 0; while (a < 2) do a = a + 1; endwhile; write(a);", &[("`endwhile` with no `;`", &[("endwhile;", "endwhile")])]),
    probed(3, "a = 0; repeat a = a + 1; until (a > 1); write(a);", &[
        ("`until (c)` with no `;`", &[("(until .*);", "$1")]),
        ("`until (c) endrepeat;`", &[("(until .*);", "$1 endrepeat;")]),
    ]),
    probed(3, "a = 0; do a = a + 1; while (a < 2); write(a);", &[
        ("`do … while (c)` with no `;`", &[(r"(\bwhile .*\));", "$1")]),
        ("`do … while (c) endwhile;`", &[(r"(\bwhile .*\));", "$1 endwhile;")]),
    ]),
    probed(3, "if ((1 < 2) AND (2 < 3)) then write(42); endif;", &[("`and`", &[("AND", "and")]), ("`&&`", &[("AND", "&&")])]),
    probed(3, "if ((2 < 1) OR (2 < 3)) then write(42); endif;", &[("`or`", &[(r"\bOR\b", "or")]), ("`||`", &[(r"\bOR\b", "||")])]),
    probed(3, "if (NOT (2 < 1)) then write(42); else write(1); endif;", &[("`not`", &[("NOT", "not")]), ("`!`", &[("NOT ", "!")])]),
    probed(4, "decl str s; enddecl write(42);", &[("`string`", &[(r"\bstr\b", "string")])]),

    basic(2..=4, &[
        ("`end` with no `;`", &[(r"(?m)^end;", "end")]),
        ("no `begin` and `end`", &[(r"(?m)^(begin|end;)\n", "")]),
    ]),
    basic(5..=8, &[("`end;`", &[(r"(?m)^( *end)$", "$1;")])]),
    basic(4..=8, &[("`enddecl;`", &[("enddecl", "enddecl;")])]),
    basic(4..=8, &[("`integer`", &[(r"\bint\b", "integer")])]),
    basic(2..=8, &[("`Write`", &[(r"\bwrite\(", "Write(")]), ("`WRITE`", &[(r"\bwrite\(", "WRITE(")]), ("`print`", &[(r"\bwrite\(", "print(")])]),
    basic(2..=8, &[("`BEGIN` and `END`", &[(r"\bbegin\b", "BEGIN"), (r"\bend\b", "END")])]),
    basic(1..=4, &[
        ("one line", &[(r"//.*", ""), (r"\n *(.)", " $1")]),
        ("no newline at the end", &[(r"\n\z", "")]),
        ("one line with no newline", &[(r"//.*", ""), (r"\n *(.)", " $1"), (r"\n\z", "")]),
    ]),
];

/// For each choice, 0 for the usual way, or else one more than the index of another.
#[derive(Clone, PartialEq)]
pub struct Spelling(pub Vec<usize>);

impl Default for Spelling {
    fn default() -> Spelling {
        Spelling(vec![0; CHOICES.len()])
    }
}

impl Spelling {
    pub fn with(&self, choice: usize, way: usize) -> Spelling {
        let mut other = self.clone();
        other.0[choice] = way;
        other
    }

    pub fn without_padding(&self) -> Spelling {
        let ways = self.0.iter().zip(CHOICES);
        Spelling(ways.map(|(&way, choice)| if choice.is_padding { 0 } else { way }).collect())
    }

    fn unusual(&self) -> impl Iterator<Item = (usize, usize)> {
        self.0.iter().enumerate().filter_map(|(choice, way)| Some((choice, way.checked_sub(1)?)))
    }

    /// How it differs from the usual one.
    pub fn differences(&self) -> Vec<&'static str> {
        self.unusual().map(|(choice, way)| CHOICES[choice].ways[way].0).collect()
    }

    pub fn is_prefix(&self) -> bool {
        self.differences().contains(&PREFIX)
    }

    /// Rewrites a program that `layout` has made.
    pub fn apply(&self, program: &str) -> String {
        static PATTERNS: LazyLock<Vec<Vec<LazyPatterns>>> = LazyLock::new(|| {
            CHOICES
                .iter()
                .map(|choice| choice.ways.iter().map(|_| LazyPatterns::new()).collect())
                .collect()
        });
        type LazyPatterns = std::sync::OnceLock<Vec<Regex>>;

        let mut text = if self.is_prefix() { layout::prefix_form(program) } else { program.into() };
        for (choice, way) in self.unusual() {
            let replacements = CHOICES[choice].ways[way].1;
            let compile =
                |(pattern, _): &(&str, &str)| Regex::new(pattern).expect("the pattern is right");
            let patterns =
                PATTERNS[choice][way].get_or_init(|| replacements.iter().map(compile).collect());
            for (pattern, (_, new)) in patterns.iter().zip(replacements) {
                text = pattern.replace_all(&text, *new).into();
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_changes_the_program_that_it_is_found_by() {
        for (index, choice) in CHOICES.iter().enumerate() {
            let (first, short) = choice.probe.unwrap_or((1, "40 + 2"));
            let program = layout::program(short, first, *choice.stages.start());
            for (way, (name, _)) in (1..).zip(choice.ways) {
                let spelt = Spelling::default().with(index, way).apply(&program);
                assert!(
                    spelt != program || name.starts_with("one line") || name.ends_with("the types"),
                    "{name}"
                );
            }
        }
    }
}
