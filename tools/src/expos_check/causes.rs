//! Which failures share a cause.
//!
//! A warning of the kernel's checks names a line, so it is a cause by itself. A failure is put down to
//! a warning of its own boot only if no check has passed in spite of that warning.

use std::collections::HashSet;

use debugger::Message;

use super::boot::Ending;
use super::suite::Test;

pub struct Cause {
    /// Indexes of tests, simplest first.
    pub tests: Vec<usize>,
    /// What the kernel's checks say in the first one's boot.
    pub warnings: Vec<Message>,
    key: String,
}

/// A warning's place. Without source, its last note has the instruction.
fn place_of(warning: &Message) -> String {
    warning.line().or_else(|| warning.diagnostic.notes().last().cloned()).unwrap_or_default()
}

pub fn group(tests: &[Test]) -> Vec<Cause> {
    let passed =
        || tests.iter().enumerate().filter(|(_, it)| matches!(it.ending(), Some(Ending::Passed)));
    let survived: HashSet<_> = passed().flat_map(|(_, it)| it.warnings()).map(place_of).collect();
    let mut causes = Vec::<Cause>::new();
    for (index, test) in tests.iter().enumerate() {
        let Some(Ending::Failed(failure)) = test.ending() else { continue };
        let harmful: Vec<_> = test
            .warnings()
            .iter()
            .filter(|it| !survived.contains(&place_of(it)))
            .take(3)
            .cloned()
            .collect();
        let key = harmful.first().map(place_of).or(failure.blamed.clone());
        let is_basis = |cause: &Cause| {
            let basis = cause.tests.iter().filter_map(|&it| tests[it].check.basis.as_ref());
            basis.into_iter().any(|word| test.check.programs.iter().any(|it| it.1.contains(word)))
        };
        // With no line to go by, one is the same as another of its feature that has gone wrong alike.
        let alike = format!("{} {} {}", test.check.feature, failure.problem, failure.seen);
        let is_it = |cause: &Cause| {
            key.as_ref()
                .map_or_else(|| is_basis(cause) || cause.key == alike, |key| cause.key == *key)
        };
        match causes.iter().position(is_it) {
            Some(cause) => causes[cause].tests.push(index),
            None => causes.push(Cause {
                tests: vec![index],
                warnings: harmful,
                key: key.unwrap_or(alike),
            }),
        }
    }
    // Each other warning goes to the simplest check that shows it and has no cause yet, if there is one.
    let mut told = HashSet::new();
    for (index, test) in passed() {
        let new = test.warnings().iter().filter(|it| !told.contains(&place_of(it)));
        let mut new: Vec<_> = new.cloned().collect();
        let is_later = |warning: &Message| {
            passed().any(|(other, it)| {
                other > index && it.warnings().iter().any(|it| place_of(it) == place_of(warning))
            })
        };
        let mut is_first = true;
        new.retain(|it| std::mem::take(&mut is_first) || !is_later(it));
        told.extend(new.iter().map(place_of));
        causes.extend(new.first().map(place_of).map(|key| Cause {
            tests: vec![index],
            warnings: new,
            key,
        }));
    }
    causes.sort_by_key(|cause| cause.tests[0]);
    causes
}
