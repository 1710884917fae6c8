//! What has probably caused each failure, and which failures share a cause.

use std::collections::{BTreeSet, HashSet};

use super::layout;
use super::programs::Program;
use super::suite::{Outcome, Test};
use super::verdict::{Problem, Verdict};

impl Test {
    /// What the student should look at. It may be empty.
    pub fn advice(&self) -> &'static str {
        let cause = self.program.usual_cause;
        match self.verdict {
            Verdict::Failed(Problem::EatsMemory) => {
                "Save the program with `--keep`, run the compiler on it in a debugger, and press Ctrl-C at once. It will be in the loop that allocates."
            }
            Verdict::Failed(Problem::Crashes | Problem::Hangs) => {
                "Save the program with `--keep`, and run the compiler on it in a debugger. A lookup that has found nothing, or a node with no child, is the usual reason."
            }
            Verdict::Failed(Problem::Refuses)
                if !cause.explains_refusal && !cause.text.is_empty() =>
            {
                "The program is right. For a syntax error, take parts away until it parses, and read yacc's conflicts with `yacc -v`. For another message, look at the check that prints it."
            }
            _ => cause.text,
        }
    }
}

impl Outcome {
    /// The failures, in groups with one likely cause. The first of a group is its simplest.
    pub fn groups(&self) -> Vec<Vec<&Test>> {
        let passed = self.tests.iter().filter(|test| test.verdict == Verdict::Passed);
        let sound: HashSet<_> = passed.flat_map(|test| constructs(&test.program)).collect();
        let suspects = |test: &Test| -> BTreeSet<_> {
            constructs(&test.program).filter(|it| !sound.contains(it)).collect()
        };
        let mut groups = Vec::<Vec<&Test>>::new();
        for test in self.failures() {
            let has_one_cause = |first: &Test| {
                let (ours, theirs) = (suspects(test), suspects(first));
                let is_alike = test.verdict == first.verdict
                    && (test.program.feature == first.program.feature
                        && test.program.usual_cause == first.program.usual_cause
                        || complaint(test).is_some_and(|it| Some(it) == complaint(first)));
                let are_well_formed =
                    test.program.ill_formed.is_none() && first.program.ill_formed.is_none();
                let share_a_token = theirs.intersection(&ours).any(|it| !it.contains(' '));
                let has_all = !theirs.is_empty() && theirs.is_subset(&ours);
                is_alike || are_well_formed && (share_a_token || has_all)
            };
            match groups.iter_mut().find(|group| has_one_cause(group[0])) {
                Some(group) => group.push(test),
                None => groups.push(vec![test]),
            }
        }
        groups
    }
}

/// What a program is made of: its keywords and symbols, alone and in pairs.
fn constructs(program: &Program) -> impl Iterator<Item = String> {
    let kind = |token: &'_ str| match token.chars().next() {
        Some('0'..='9') => "0".to_string(),
        Some('"') => "\"".into(),
        Some(first)
            if first.is_alphabetic() && !layout::KEYWORDS.split(' ').any(|it| it == token) =>
        {
            "name".into()
        }
        _ => token.into(),
    };
    let kinds: Vec<_> =
        layout::tokens(&layout::program(&program.short, program.first, 8)).map(kind).collect();
    // Empty brackets mean something else after each kind of word.
    let calls = kinds.windows(3).filter(|three| three[1..] == ["(", ")"]);
    let pairs: Vec<_> = kinds.windows(2).chain(calls).map(|tokens| tokens.join(" ")).collect();
    kinds.into_iter().chain(pairs)
}

/// What the compiler has said, less its numbers. `None` if that tells nothing about the cause.
fn complaint(test: &Test) -> Option<String> {
    let said =
        test.evidence.as_ref()?.1.concat().to_lowercase().replace(|c: char| c.is_ascii_digit(), "");
    let is_vague = said.is_empty()
        || ["syntax", "type"].iter().any(|word| said.contains(word))
        || test.verdict != Verdict::Failed(Problem::Refuses);
    (!is_vague).then_some(said)
}
