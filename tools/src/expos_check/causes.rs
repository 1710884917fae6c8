//! Which failures share a cause.
//!
//! A warning of the kernel's checks names a line, so it is a cause by itself. A failure is put down to
//! a warning of its own boot only if no check has passed in spite of that warning.

use std::collections::HashMap;

use debugger::Message;

use super::boot::{Ending, Failure};
use super::suite::Test;

pub struct Cause {
    /// The index of the simplest test that shows it.
    pub shown_by: usize,
    /// Those that fail for it. There may be none, since a mistake need not do harm at once.
    pub failed: Vec<usize>,
    /// What the kernel's checks say about it, at each of its places.
    pub warnings: Vec<Message>,
    /// Causes of their own that are in the same boot and in few others, so that they may have a part.
    pub suspects: Vec<Message>,
    key: String,
}

/// Without source, a warning's last note has the instruction.
pub fn place_of(warning: &Message) -> String {
    warning.line().or_else(|| warning.diagnostic.notes().last().cloned()).unwrap_or_default()
}

/// The same for one mistake that is made in several places, or for several entries of a table.
fn kind_of(warning: &Message) -> String {
    let words = warning
        .diagnostic
        .message()
        .split(' ')
        .filter(|it| !it.contains(|c: char| c.is_ascii_digit()));
    words.collect::<Vec<_>>().join(" ")
}

pub fn group(tests: &[Test]) -> Vec<Cause> {
    let passed: Vec<_> =
        (0..tests.len()).filter(|&it| matches!(tests[it].ending(), Some(Ending::Passed))).collect();
    let (mut causes, mut survived) = (Vec::new(), HashMap::new());
    for &index in &passed {
        for warning in tests[index].warnings() {
            *survived.entry(place_of(warning)).or_insert(0) += 1;
            add_warning(&mut causes, index, warning);
        }
    }
    for (index, test) in tests.iter().enumerate() {
        let Some(Ending::Failed(failure)) = test.ending() else { continue };
        let times = |it: &&Message| survived.get(&place_of(it)).copied().unwrap_or(0);
        let cause = match test.warnings().iter().find(|it| times(it) == 0) {
            Some(harmful) => add_warning(&mut causes, index, harmful),
            None => {
                let suspects = test.warnings().iter().filter(|it| 2 * times(it) < passed.len());
                add_failure(&mut causes, tests, index, failure, suspects.take(3).cloned().collect())
            }
        };
        if cause.failed.is_empty() {
            cause.shown_by = index;
        }
        cause.failed.push(index);
    }
    causes.sort_by_key(|cause| cause.shown_by);
    causes
}

fn add_warning<'a>(causes: &'a mut Vec<Cause>, index: usize, warning: &Message) -> &'a mut Cause {
    let (key, place) = (kind_of(warning), place_of(warning));
    let has_place = |cause: &Cause| cause.warnings.iter().any(|it| place_of(it) == place);
    let cause = find_or_add(causes, index, &key, |it| it.key == key || has_place(it));
    if !has_place(cause) {
        cause.warnings.push(warning.clone());
    }
    cause
}

fn add_failure<'a>(
    causes: &'a mut Vec<Cause>,
    tests: &[Test],
    index: usize,
    failure: &Failure,
    suspects: Vec<Message>,
) -> &'a mut Cause {
    let check = &tests[index].check;
    let has_basis = |cause: &Cause| {
        let mut bases = cause.failed.iter().filter_map(|&it| tests[it].check.basis.as_ref());
        bases.any(|word| check.programs.iter().any(|it| it.1.contains(word)))
    };
    // With no line to blame, it is like another that has gone wrong in the same way near the same line.
    let near = failure.messages.first().and_then(Message::line).unwrap_or(check.feature.into());
    let key = failure.blamed.clone().unwrap_or(format!("{} {near}", failure.problem));
    let cause = find_or_add(causes, index, &key, |it| {
        it.key == key || failure.blamed.is_none() && has_basis(it)
    });
    if cause.failed.is_empty() {
        cause.suspects = suspects;
    }
    cause
}

fn find_or_add<'a>(
    causes: &'a mut Vec<Cause>,
    shown_by: usize,
    key: &str,
    is_it: impl Fn(&Cause) -> bool,
) -> &'a mut Cause {
    let index = causes.iter().position(is_it).unwrap_or_else(|| {
        let (failed, warnings, suspects) = Default::default();
        causes.push(Cause { shown_by, failed, warnings, suspects, key: key.into() });
        causes.len() - 1
    });
    &mut causes[index]
}
