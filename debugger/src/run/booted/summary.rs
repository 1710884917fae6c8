//! The short list that ends a run under `--check-kernel`.

use std::cmp::Reverse;

use frontend::{Diagnostic, Severity};
use xsm_machine::{Register, Word};

use crate::Message;
use crate::run::Run;

const MOST_LISTED: usize = 8;

/// A warning that has been given.
pub(in crate::run) struct Suspect {
    /// How often the kernel had been entered by then.
    pub(super) entry: u32,
    /// The page table of the process that was running.
    pub(super) table: Word,
    pub(super) place: String,
    pub(super) text: String,
}

impl Run {
    /// The last word on a run. `failure` is what has ended the run, unless the machine has halted.
    pub fn summary(&self, failure: Option<&Message>) -> Vec<Message> {
        let note = |text: String| Message::from(Diagnostic::new(Severity::Note, text));
        let sites = self.checker.iter().flat_map(|it| it.unchecked_after());
        let unchecked: Vec<_> = sites.map(|site| self.places().cite(site)).collect();
        let unchecked = (!unchecked.is_empty()).then(|| {
            let places = unchecked.join(" and ");
            format!("part of the run went unchecked, while the kernel was astray after {places}; mend that, and run it again")
        });
        self.ranking(failure.or(self.wrong_halt.as_ref()))
            .into_iter()
            .chain(unchecked)
            .map(note)
            .collect()
    }

    /// First come the lines that the failure's report names, and then the mistakes in the process that
    /// has failed. The kernel has survived its earlier mistakes, so a late one is likelier. But within
    /// one entry into the kernel, the first has led to the others.
    fn ranking(&self, failure: Option<&Message>) -> Option<String> {
        let report = failure.map(Message::text).unwrap_or_default();
        let is_named = |place: &str| {
            let mut rests = report.match_indices(place).map(|(at, _)| &report[at + place.len()..]);
            rests.any(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
        };
        let table = self.machine.register(Register::PTBR);
        let mut suspects: Vec<_> = self.suspects.iter().collect();
        let heading = match failure.is_some() {
            true => {
                suspects
                    .sort_by_key(|it| (!is_named(&it.place), it.table != table, Reverse(it.entry)));
                "the likeliest cause first"
            }
            false => "in order",
        };
        let more = suspects.len().saturating_sub(MOST_LISTED);
        let lines =
            suspects.iter().take(MOST_LISTED).map(|it| format!("\n{}: {}", it.place, it.text));
        let lines: String = lines.chain((more > 0).then(|| format!("\nand {more} more"))).collect();
        let is_worth_it = suspects.len() + usize::from(self.wrong_halt.is_some()) > 1;
        is_worth_it.then(|| format!("what the kernel has done wrong, {heading}:{lines}"))
    }
}
