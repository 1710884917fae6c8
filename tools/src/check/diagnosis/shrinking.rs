//! Takes parts out of a program for as long as the compiler refuses it, or crashes, in the same way.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;
use std::sync::LazyLock;

use driver::io::Result;
use regex::Regex;

use super::finding::complaint;
use crate::check::constructs::{self, Constructs};
use crate::check::programs::Program;
use crate::check::suite::{Examiner, Test};
use crate::check::verdict::Verdict;
use crate::check::{execution, layout};

/// How many smaller programs our compiler is asked about, and how many the student's.
const MOST_OURS: usize = 1500;
const MOST_THEIRS: usize = 80;

/// The smallest program that still fails, and the nearest one that the compiler takes.
/// `sound` is what the programs that pass are made of.
pub fn shrink(
    examiner: &Examiner,
    test: &Test,
    sound: &Constructs,
) -> Result<(Test, Option<String>)> {
    // Our grammar takes more than the course's. A smaller program that joined two words in a new way
    // could be refused for that, and rightly.
    let known: Constructs = constructs::of_program(&test.program).union(sound).cloned().collect();
    let (mut smallest, mut taken) = (test.clone(), None);
    let (mut tried, mut ours, mut theirs) = (HashSet::new(), 0, 0);
    'smaller: loop {
        for short in smaller(&smallest.program, &known) {
            if ours >= MOST_OURS || theirs >= MOST_THEIRS {
                break 'smaller;
            }
            let program = Program { short, is_optional: false, ..smallest.program.clone() };
            if !tried.insert(program.short.clone()) || !constructs::are_known(&program, &known) {
                continue;
            }
            ours += 1;
            if execution::reference(&program).is_none() {
                continue;
            }
            theirs += 1;
            let other = examiner.attempt(program)?;
            if other.verdict == test.verdict && complaint(&other) == complaint(test) {
                (smallest, taken) = (other, None);
                continue 'smaller;
            }
            // The largest cuts come first, so the last that is taken is the nearest.
            if is_taken(&other) {
                taken = other.trial.map(|it| it.text);
            }
        }
        break;
    }
    if taken.is_none() {
        taken = taken_with_a_change(examiner, &smallest.program, &known)?;
    }
    Ok((smallest, taken))
}

/// For a program that nothing can be taken out of: another word in one place, or another statement.
fn taken_with_a_change(
    examiner: &Examiner,
    program: &Program,
    known: &Constructs,
) -> Result<Option<String>> {
    static STATEMENT: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"[\w.*\[\]]+ = [^;]*;|\w+\([^;{]*\);").expect("the pattern is right")
    });
    let short = &program.short;
    let with = |place: Range<usize>, new: &str| {
        format!("{}{new}{}", &short[..place.start], &short[place.end..])
    };
    let names: BTreeSet<_> = layout::tokens(short).filter(|it| constructs::is_name(it)).collect();
    let is_value = |token: &str| names.contains(token) || ["str", "NULL"].contains(&token);
    let places = layout::token_places(short).filter(|it| is_value(&short[it.clone()]));
    let words = Vec::from_iter(places)
        .into_iter()
        .rev()
        .flat_map(|place| names.iter().chain(&["int"]).map(move |new| with(place.clone(), new)));
    let statements = STATEMENT.find_iter(short).map(|it| with(it.range(), "write(1);"));
    let programs = words.chain(statements).map(|short| Program { short, ..program.clone() });
    let is_right = |it: &Program| {
        it.short != *short && constructs::are_known(it, known) && execution::reference(it).is_some()
    };
    for program in programs.take(MOST_OURS).filter(is_right).take(MOST_THEIRS) {
        let other = examiner.attempt(Program { is_optional: false, ..program })?;
        if is_taken(&other) {
            return Ok(other.trial.map(|it| it.text));
        }
    }
    Ok(None)
}

fn is_taken(test: &Test) -> bool {
    !matches!(test.verdict, Verdict::Failed(problem) if !problem.is_of_code())
}

/// The short forms that lack one function or one run of tokens, or have 1 for an expression, or
/// only the body of a `while` or an `if`. The shortest come first.
fn smaller(program: &Program, known: &Constructs) -> Vec<String> {
    let short = &program.short;
    let tokens: Vec<Range<usize>> = layout::token_places(short).collect();
    let word = |index: usize| &short[tokens[index].clone()];
    static BODY: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(
            r"while \([^;]*?\) do (.*?) endwhile;|if \([^;]*?\) then (.*?)(?: else .*?)? endif;",
        )
        .expect("the pattern is right")
    });
    let mut shorts = vec![BODY.replace(short, "$1$2").into_owned()];
    for first in 0..tokens.len() {
        let mut depth = 0;
        for last in first..tokens.len() {
            depth += nesting(word(last));
            if depth < 0 || word(last) == "main" {
                break;
            }
            if depth != 0 {
                continue;
            }
            let (start, end) = (tokens[first].start, tokens[last].end);
            let joins =
                |left: usize, right: &str| known.contains(&constructs::pair(word(left), right));
            if first == 0 || last + 1 == tokens.len() || joins(first - 1, word(last + 1)) {
                let (before, after) = (&short[..start], &short[end..]);
                shorts.push(match before.ends_with(['(', '[']) {
                    true => format!("{before}{}", after.trim_start()),
                    false => format!("{}{after}", before.trim_end_matches(' ')),
                });
            }
            let ends_value =
                last + 1 < tokens.len() && [")", "]", ",", ";"].contains(&word(last + 1));
            if first > 0 && ends_value && ["(", "[", ",", "=", "return"].contains(&word(first - 1))
            {
                shorts.push(format!("{}1{}", &short[..start], &short[end..]));
            }
        }
        if first + 1 < tokens.len() && word(first + 1) == "(" && constructs::is_name(word(first)) {
            shorts.push(without_function(short, word(first)));
        }
    }
    let is_whole = |it: &String| match program.first {
        ..=3 => !it.trim().is_empty(),
        4 => it.contains("enddecl"),
        _ => it.contains("main {") && it.trim_end().ends_with('}'),
    };
    shorts.retain(|it| it.len() < short.len() && is_whole(it) && !takes_liberties(it));
    shorts.sort_by_key(String::len);
    shorts
}

/// Whether it has what only our compiler takes: a call as a statement, or a method with no declaration.
fn takes_liberties(short: &str) -> bool {
    static CALL: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?:;|\{|begin|then|else|do|enddecl)\s+(?:\w+\.)*(\w+)\(")
            .expect("the pattern is right")
    });
    static METHOD: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(\w+\([^()]*\)) \{").expect("the pattern is right"));
    let mut classes = short.split_once("endclass").into_iter().flat_map(|it| it.0.split("} }"));
    let lacks_declaration = |class: &str| {
        METHOD.captures_iter(class).any(|it| !class.contains(&format!("{};", &it[1])))
    };
    CALL.captures_iter(short).any(|it| constructs::is_name(&it[1]))
        || classes.any(lacks_declaration)
}

fn nesting(token: &str) -> i32 {
    match token {
        "(" | "[" | "{" | "if" | "decl" | "begin" | "type" | "class" => 1,
        ")" | "]" | "}" | "endif" | "enddecl" | "end" | "endtype" | "endclass" => -1,
        _ => 0,
    }
}

/// A function is in two places, which must go together.
fn without_function(short: &str, name: &str) -> String {
    let head = format!(r"\*?\b{name}\([^()]*\)");
    let patterns = [
        format!(r"\w+ {head} \{{[^{{}}]*\}}"),
        format!(r"\w+ {head};"),
        format!(r", {head}|{head}, "),
    ];
    patterns.iter().fold(short.into(), |text: String, pattern| {
        Regex::new(pattern).expect("the pattern is right").replace_all(&text, "").into()
    })
}
