//! Makes a whole ExpL program of a short form, and notes what each of its lines must do.
//!
//! | Short form | Is |
//! |---|---|
//! | `f = Open("a.dat");` | `f = exposcall("Open", "a.dat");`, which must not fail |
//! | `Close(8) => -1;` | a call that must give that; `0\|-2` allows both, and `any` all |
//! | `write(x) => 7;` | a word that must be written; `=> 7 * 3` says how often at least |
//! | `Exec("a.xsm") => never;` | a call that must not return, or a `write` that must not be reached |
//! | `x = 1 / zero => faults;` | a statement that must cause an exception |
//! | `child { … }` | a Fork, whose child does that and exits; the parent has its PID in `c` |
//! | `for i < 8 { … }` | a loop from 0 |
//! | `until (box.a == 1);` | a loop that waits |
//! | `filler 200;` | that many statements which only take room |
//!
//! Variables need no declaration. `p` is a pointer, `box` is a record in the heap, and `nap(n)` takes time.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use debugger::Compiled;
use expos::kernel::SystemCall;
use frontend::Source;
use regex::Regex;
use xsm_machine::Word;

static TOKEN: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""[^"]*"|\.?\w+"#).expect("the pattern is right"));
static PIECE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?s)\s*(.*?(?:;|\bthen\b|\bdo\b|\belse\b|\{|\}))").expect("the pattern is right")
});
static CALL: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^(?:(\S+) = )?([A-Z]\w+)\((.*)\)$").expect("the pattern is right")
});

const NO_VARIABLES: &str = "if then else endif while do endwhile write exposcall mark box nap p";
const NAP: &str = "int nap(int n) { begin while (n > 0) do n = n - 1; endwhile; return 0; end }\n";
/// The words that are on the stack at a system call in `main`, besides the globals.
const STACK_IN_USE: i32 = 4110;

#[derive(Clone, PartialEq)]
pub enum Wanted {
    /// Any result but a negative one.
    Success,
    Anything,
    OneOf(Vec<String>),
    Never,
    Fault,
}

#[derive(Clone)]
pub struct Expectation {
    pub wanted: Wanted,
    /// How often it must happen at least.
    pub times: usize,
    /// Whether it is about the word that is passed, and not about the result.
    pub is_of_argument: bool,
}

pub struct Program {
    pub compiled: Compiled,
    /// By their lines.
    pub expectations: BTreeMap<usize, Expectation>,
    /// The lines that the short form has made.
    pub body: std::ops::Range<usize>,
}

impl Wanted {
    pub fn allows(&self, word: Word) -> bool {
        match self {
            Wanted::Success => word.is_text() || word.number() >= 0,
            Wanted::Anything => true,
            Wanted::OneOf(words) => words.contains(&word.normalized().to_string()),
            Wanted::Never | Wanted::Fault => false,
        }
    }
}

#[derive(Default)]
struct Body {
    lines: Vec<(String, Option<Expectation>)>,
    /// For each brace that is open, the statements that close it.
    closers: Vec<[String; 2]>,
    depth: usize,
}

impl Body {
    fn add(&mut self, piece: &str) {
        match piece.split_whitespace().collect::<Vec<_>>()[..] {
            ["child", "{"] => self.open(["c = Fork();", "if (c == 0) then"], ["Exit();", "endif;"]),
            ["for", name, "<", ref limit @ .., "{"] => self.open(
                [&format!("{name} = 0;"), &format!("while ({name} < {}) do", limit.join(" "))],
                [&format!("{name} = {name} + 1;"), "endwhile;"],
            ),
            ["}"] => {
                self.closers.pop().expect("a brace is open").iter().for_each(|it| self.add(it))
            }
            ["until", ..] => {
                let condition = piece["until ".len()..piece.len() - 1].replace("==", "!=");
                self.line(format!("while {condition} do endwhile;"), None)
            }
            ["filler", count] => {
                let count = count.trim_end_matches(';').parse().expect("it is a count");
                self.line("filled = filled + 1; ".repeat(count), None)
            }
            ["else"] | ["endif;"] | ["endwhile;"] => {
                self.depth -= 1;
                self.line(piece.into(), None);
                self.depth += usize::from(piece == "else");
            }
            [.., "then" | "do"] => {
                self.line(piece.into(), None);
                self.depth += 1;
            }
            _ => self.statement(piece.trim_end_matches(';')),
        }
    }

    fn open(&mut self, start: [&str; 2], end: [&str; 2]) {
        start.iter().for_each(|it| self.add(it));
        self.closers.push(end.map(String::from));
    }

    fn statement(&mut self, text: &str) {
        let (code, note) =
            text.split_once(" => ").map_or((text, None), |(code, note)| (code, Some(note)));
        let call = CALL.captures(code).filter(|it| SystemCall::exists(&it[2]));
        let code = call.as_ref().map_or(code.into(), |call| {
            let (result, gap) = (
                call.get(1).map_or("r", |it| it.as_str()),
                if call[3].is_empty() { "" } else { ", " },
            );
            format!("{result} = exposcall(\"{}\"{gap}{})", &call[2], &call[3])
        });
        let is_of_argument = call.as_ref().is_none_or(|it| &it[2] == "Exit" && !it[3].is_empty());
        let (values, times) =
            note.map_or(("", "0"), |it| it.split_once(" * ").unwrap_or((it, "1")));
        let (wanted, remark) = match values {
            "" if let Some(call) = &call => (
                if matches!(&call[2], "Exec" | "Exit" | "Logout" | "Shutdown") {
                    Wanted::Never
                } else {
                    Wanted::Success
                },
                String::new(),
            ),
            "" => return self.line(code + ";", None),
            "any" => (Wanted::Anything, String::new()),
            "never" => (
                Wanted::Never,
                if is_of_argument { "must not be reached" } else { "must not return" }.into(),
            ),
            "faults" => (Wanted::Fault, "must cause an exception".into()),
            _ => (
                Wanted::OneOf(values.split('|').map(String::from).collect()),
                format!("must be {}", values.replace('|', " or ")),
            ),
        };
        let times = if wanted == Wanted::Never { 0 } else { times.parse().expect("it is a count") };
        let remark = if remark.is_empty() { remark } else { format!("    // {remark}") };
        self.line(format!("{code};{remark}"), Some(Expectation { wanted, times, is_of_argument }));
    }

    fn line(&mut self, text: String, expectation: Option<Expectation>) {
        self.lines.push(("  ".repeat(self.depth + 2) + text.trim_end(), expectation));
    }
}

impl Program {
    /// The program keeps `mark` in its first global, which tells its system calls from another's.
    /// With `stack`, SP is at that address during each of them.
    pub fn new(name: &str, mark: i32, short: &str, stack: Option<i32>) -> Program {
        let mut body = Body::default();
        PIECE.captures_iter(short).for_each(|piece| body.add(&piece[1]));
        let code = body.lines.iter().map(|(line, _)| line.split("//").next().unwrap_or(line));
        let words: BTreeSet<_> =
            code.flat_map(|line| TOKEN.find_iter(line)).map(|it| it.as_str()).collect();
        let is_variable = |word: &&&str| {
            word.starts_with(char::is_lowercase) && !NO_VARIABLES.split(' ').any(|it| it == **word)
        };
        let mut globals: Vec<_> = ["mark"]
            .iter()
            .chain(words.iter().filter(is_variable))
            .map(|it| format!("int {it};"))
            .collect();
        globals.extend(words.contains("p").then(|| "int *p;".into()));
        globals.extend(words.contains("box").then(|| "Box box;".into()));
        globals.extend(
            stack.map(|top| format!("int room[{}];", top - STACK_IN_USE - globals.len() as i32)),
        );
        globals.extend(words.contains("nap").then(|| "int nap(int n);".into()));

        let part = |word: &str, text: &'static str| if words.contains(word) { text } else { "" };
        let start = format!(
            "{}decl {} enddecl\n{}int main() {{\n  begin\n    mark = {mark};\n{}",
            part("box", "type Box { int a; int b; } endtype\n"),
            globals.join(" "),
            part("nap", NAP),
            part("box", "    initialize(); box = alloc(); box.a = 0; box.b = 0;\n"),
        );
        let first = start.lines().count() + 1;
        let lines: String = body.lines.iter().map(|(line, _)| format!("{line}\n")).collect();
        let source = Source::new(name, &format!("{start}{lines}    return 0;\n  end\n}}\n"));
        let (program, report) = frontend::compile(&source, stage7_oexpl::compile);
        let program = program
            .unwrap_or_else(|| panic!("a check does not compile:\n{}", report.render(&source)));
        Program {
            compiled: Compiled::new(source, program),
            body: first..first + body.lines.len(),
            expectations: (first..)
                .zip(body.lines)
                .filter_map(|(number, (_, it))| Some((number, it?)))
                .collect(),
        }
    }

    /// The line of the instruction at an address.
    pub fn line_at(&self, address: i32) -> Option<usize> {
        let Compiled { source, program, .. } = &self.compiled;
        Some(source.line_number(program.lines[program.line_at(address)?].span?.start()))
    }
}
