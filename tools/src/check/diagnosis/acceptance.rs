//! Finds the check that is missing, where a compiler takes ill-formed programs.
//!
//! Our compiler's error says which rule a program breaks. A type can be wrong in many places, though, and
//! a compiler may miss all that are in one place, or all that are of one kind. What it does refuse tells which.

use std::collections::BTreeSet;

use super::finding::{Finding, Kind, kind};
use crate::check::suite::Test;
use crate::check::verdict::Verdict;
use crate::check::{execution, layout};

struct Mistake {
    seen: String,
    /// The checks that would each have found it.
    checks: BTreeSet<String>,
}

/// Gives each such failure its finding, and one key to those that one missing check explains.
pub fn explain(tests: &[Test], failures: &mut [(usize, Finding)]) {
    let accepted = failures.iter_mut().filter(|it| kind(&tests[it.0]) == Some(Kind::Acceptance));
    let mut open: Vec<_> =
        accepted.filter_map(|it| Some((mistake(&tests[it.0])?, &mut it.1))).collect();
    open.iter_mut().for_each(|(mistake, finding)| finding.seen = mistake.seen.clone());
    let refused = tests.iter().filter(|it| it.verdict == Verdict::Passed && !open.is_empty());
    let made: BTreeSet<_> = refused.filter_map(mistake).flat_map(|it| it.checks).collect();
    loop {
        let finds = |check: &&String| open.iter().filter(|it| it.0.checks.contains(*check)).count();
        let missing = open.iter().flat_map(|it| it.0.checks.difference(&made));
        let Some(best) = missing.max_by_key(finds).cloned() else { return };
        for (_, finding) in open.extract_if(.., |it| it.0.checks.contains(&best)) {
            finding.key = Some(best.clone());
        }
    }
}

fn mistake(test: &Test) -> Option<Mistake> {
    let (source, error) = execution::objection(&test.program)?;
    let (span, message) = (error.span()?, error.message());
    let line = source.line(source.line_number(span.start())).trim();
    let words = message.split('`').step_by(2).flat_map(|it| it.split(|c: char| !c.is_alphabetic()));
    let rule: String = words.map(|it| it.trim_end_matches('s')).collect();
    let (before, after) = (&source.text()[..span.start()], &source.text()[span.end()..]);
    let before = layout::tokens(before).filter(|it| *it != "(").last().map_or("", family);
    let after = layout::tokens(after).find(|it| *it != ")").map_or("", family);
    let mut checks =
        BTreeSet::from([format!("{before} {rule}"), format!("{before} {rule} {after}")]);
    checks.extend((after != "other").then(|| format!("{rule} {after}")));
    checks.extend(error.related().iter().map(|it| format!("{rule}: {}", it.1)));
    checks.extend(
        ["bool", "[", "str"].into_iter().filter(|it| message.contains(it)).map(String::from),
    );
    checks.extend([rule, test.program.feature.into()]);
    Some(Mistake { seen: format!("The mistake is in `{line}`: {message}."), checks })
}

/// The tokens that one check usually serves.
fn family(token: &str) -> &str {
    match token {
        "+" | "-" | "*" | "/" | "%" => "arithmetic",
        "<" | ">" | "<=" | ">=" | "==" | "!=" => "comparison",
        "if" | "while" | "until" => "condition",
        "AND" | "OR" | "NOT" => "logic",
        "=" | "[" | "return" => token,
        _ => "other",
    }
}
