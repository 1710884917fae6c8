//! The report for a CI server, as JUnit's XML.

use super::{Report, Test, Verdict};

pub fn junit<Header, Failure>(report: &Report<Header, Failure>) -> String {
    let number = |word| report.tests.iter().filter(|test| test.verdict.in_a_word() == word).count();
    let (all, failures, skipped) =
        (report.tests.len(), number("failed"), number("absent") + number("skipped"));
    let counts = format!(r#"tests="{all}" failures="{failures}" errors="0" skipped="{skipped}""#);
    let cases: String = report.tests.iter().map(case).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n<testsuite name=\"stage {}\" {counts}>\n\
         {cases}<system-out>{}</system-out>\n</testsuite>\n</testsuites>\n",
        report.stage,
        escaped(&report.notes.join("\n")),
    )
}

fn case<Failure>(test: &Test<Failure>) -> String {
    let inner = match test.verdict {
        Verdict::Passed => String::new(),
        Verdict::Absent => {
            r#"<skipped message="it is missing, and the course does not require it"/>"#.into()
        }
        Verdict::Skipped(why) => format!(r#"<skipped message="{why}"/>"#),
        Verdict::Failed(problem) => {
            format!(
                r#"<failure message="{}">{}</failure>"#,
                problem,
                escaped(test.failure.as_ref().map_or("", |it| &it.0))
            )
        }
    };
    let (feature, name) = (escaped(test.feature), escaped(&test.name));
    format!("<testcase classname=\"{feature}\" name=\"{name}\">{inner}</testcase>\n")
}

/// XML has no way to write most control characters, nor two others.
fn escaped(text: &str) -> String {
    let is_banned =
        |c: char| c.is_control() && !"\n\t".contains(c) || "\u{fffe}\u{ffff}".contains(c);
    let text = text.replace(is_banned, "\u{fffd}").replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
