//! The report for a CI server, as JUnit's XML.

use super::text::details;
use crate::check::suite::{Outcome, Test};
use crate::check::verdict::Verdict;

pub fn junit(outcome: &Outcome) -> String {
    let (all, failures) = (outcome.tests.len(), outcome.failures().count());
    let skipped = all
        - failures
        - outcome.tests.iter().filter(|test| test.verdict == Verdict::Passed).count();
    let counts = format!(r#"tests="{all}" failures="{failures}" errors="0" skipped="{skipped}""#);
    let cases: String = outcome.tests.iter().map(case).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n<testsuite name=\"stage {}\" {counts}>\n\
         {cases}<system-out>{}</system-out>\n</testsuite>\n</testsuites>\n",
        outcome.stage,
        escaped(&outcome.notes.join("\n")),
    )
}

fn case(test: &Test) -> String {
    let inner = match test.verdict {
        Verdict::Passed => String::new(),
        Verdict::Absent => {
            r#"<skipped message="the compiler lacks it, and the course does not require it"/>"#
                .into()
        }
        Verdict::Skipped(why) => format!(r#"<skipped message="{why}"/>"#),
        Verdict::Failed(problem) => {
            format!(
                r#"<failure message="{}">{}</failure>"#,
                problem.in_words(),
                escaped(&details(test))
            )
        }
    };
    let (feature, name) = (escaped(test.program.feature), escaped(&test.program.name));
    format!("<testcase classname=\"{feature}\" name=\"{name}\">{inner}</testcase>\n")
}

/// XML has no way to write most control characters, nor two others.
fn escaped(text: &str) -> String {
    let is_banned =
        |c: char| c.is_control() && !"\n\t".contains(c) || "\u{fffe}\u{ffff}".contains(c);
    let text = text.replace(is_banned, "\u{fffd}").replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
