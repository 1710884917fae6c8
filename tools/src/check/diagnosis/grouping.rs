//! Decides which failures have one cause.

use super::finding::{Finding, Kind, complaint, kind};
use super::spectrum::{Spectrum, Trigger};
use crate::check::constructs::{self, Constructs, TWO_STRINGS};
use crate::check::discovery::SMALLEST;
use crate::check::suite::Test;

/// A cause with this many failures is in something that most programs have.
const MANY: usize = 15;
/// One with this many leaves no other wrong code certain.
const VERY_MANY: usize = 60;

pub struct Cause {
    /// The failures that it explains, as indexes, each with its own finding. It is shown by the first.
    pub failures: Vec<(usize, Finding)>,
    /// A smaller program than the first's that fails in the same way.
    pub shrunk: Option<Test>,
    /// The nearest program that the compiler takes.
    pub taken: Option<String>,
    /// What the programs that fail for it have, and few others do.
    pub(super) trigger: Option<Trigger>,
    /// The other way to write its program that makes it pass.
    pub(super) cure: Option<&'static str>,
}

/// The cause that explains a further failure, as an index.
pub fn cause_of(
    causes: &[Cause],
    tests: &[Test],
    index: usize,
    finding: &Finding,
    spectrum: &Spectrum,
) -> Option<usize> {
    let has_key = |cause: &Cause| {
        finding.key.is_some() && cause.failures.iter().any(|it| it.1.key == finding.key)
    };
    let explains =
        |cause: &Cause| cause.explains(tests, &tests[index], finding, &spectrum.all[index]);
    causes.iter().position(has_key).or_else(|| causes.iter().position(explains))
}

/// Puts each cause that proves nothing of its own under the earlier one that may have made it.
pub fn merged(causes: Vec<Cause>, tests: &[Test], spectrum: &Spectrum) -> Vec<Cause> {
    let mut kept = Vec::<Cause>::new();
    for cause in causes {
        let takes = |earlier: &&mut Cause| match kind(&tests[cause.failures[0].0]) {
            _ if cause.cure.is_some() => earlier.cure == cause.cure,
            Some(Kind::WrongCode) => earlier.may_spoil(&cause, tests, spectrum),
            _ => earlier.shrinks_like(&cause),
        };
        match kept.iter_mut().find(takes) {
            Some(earlier) => earlier.failures.extend(cause.failures),
            None => kept.push(cause),
        }
    }
    kept
}

impl Cause {
    pub(super) fn new(index: usize, finding: Finding) -> Cause {
        let failures = vec![(index, finding)];
        Cause { failures, shrunk: None, taken: None, trigger: None, cure: None }
    }

    /// For a failure that shares no key with any cause.
    fn explains(
        &self,
        tests: &[Test],
        test: &Test,
        finding: &Finding,
        constructs: &Constructs,
    ) -> bool {
        let (first, own) = (&tests[self.failures[0].0], &self.failures[0].1);
        let is_alike =
            |(index, _): &(usize, Finding)| tests[*index].program.feature == test.program.feature;
        let are_told_apart = finding.key.is_some() && own.key.is_some();
        match kind(test) {
            other if other != kind(first) => return false,
            Some(Kind::Acceptance) => return is_alike(&self.failures[0]),
            Some(Kind::Refusal) if complaint(first) != complaint(test) => return false,
            // One wrong instruction has many symptoms, but two lines of C or two messages are two causes.
            Some(Kind::WrongCode) => {}
            _ if are_told_apart => return false,
            _ => {}
        }
        if let Some(words) = own.misread {
            return words.split(' ').any(|it| constructs.contains(it));
        }
        match self.trigger.as_ref().filter(|it| constructs.contains(&it.construct)) {
            Some(trigger) if trigger.is_sure => true,
            _ if finding.is_proved() => false,
            Some(_) => true,
            None => !are_told_apart && self.cure.is_none() && self.failures.iter().any(is_alike),
        }
    }

    /// Whether the later cause's program, from which nothing more can be taken, has what this cause needs.
    fn shrinks_like(&self, later: &Cause) -> bool {
        let (Some(own), Some(other)) = (&self.shrunk, &later.shrunk) else { return false };
        let have_keys = [self, later].iter().all(|it| it.failures[0].1.key.is_some());
        if kind(own) != kind(other) || kind(own) == Some(Kind::Crash) && have_keys {
            return false;
        }
        let left = constructs::of_program(&other.program);
        let trigger =
            self.trigger.as_ref().map(|it| &it.construct[..]).filter(|it| left.contains(*it));
        match complaint(own) == complaint(other) {
            true => trigger.is_some() || constructs::of_program(&own.program).is_subset(&left),
            // Where a lexer takes too much, the message depends on what is left.
            false => {
                trigger.is_some_and(|it| self.failures.len() >= MANY || TWO_STRINGS.contains(&it))
            }
        }
    }

    /// A wrong word can look like any mistake further on. So a later cause is in doubt if its programs are
    /// like those of one that spoils many, or like those of one that has proved nothing.
    fn may_spoil(&self, later: &Cause, tests: &[Test], spectrum: &Spectrum) -> bool {
        let (index, finding) = &later.failures[0];
        let constructs = &spectrum.all[*index];
        let is_like = |own: usize| constructs::of_tokens(&tests[own].program).is_subset(constructs);
        let is_in_all = self.failures.iter().any(|it| tests[it.0].program.feature == SMALLEST);
        let is_wide = later.failures.len() >= MANY && !finding.is_proved();
        if self.failures.len() >= MANY {
            let each = self.failures.iter().map(|it| constructs::of_program(&tests[it.0].program));
            let common = each.reduce(|a, b| &a & &b).unwrap_or_default();
            let spoils_all = is_in_all || self.failures.len() >= VERY_MANY;
            return spoils_all
                || is_wide
                || common.is_subset(constructs)
                || self.failures.iter().any(|it| is_like(it.0));
        }
        let parts_alike = |(index, own): &(usize, Finding)| {
            let statements = own.statement.as_ref().zip(finding.statement.as_ref());
            statements.is_some_and(|(own, later)| own.is_subset(later)) && is_like(*index)
        };
        let all_have = |trigger: &Trigger| {
            later.failures.iter().all(|it| spectrum.all[it.0].contains(&trigger.construct))
        };
        let is_open = self.cure.is_none() && !self.failures[0].1.is_proved();
        let is_guess = finding.misread.is_some() || !finding.is_proved();
        is_open
            && (is_in_all && is_wide
                || is_guess && self.trigger.as_ref().is_some_and(all_have)
                || self.failures.iter().any(parts_alike))
    }
}
