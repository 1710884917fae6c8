//! Messages as the editor wants them: with places in UTF-16 units, as JavaScript counts.

use debugger::Message;
use frontend::{Severity, Source};
use serde::Serialize;
use xsm_machine::Span;

#[derive(Serialize)]
pub struct Problem {
    severity: &'static str,
    message: String,
    place: [usize; 2],
    fix: Option<([usize; 2], String)>,
}

fn place(source: &Source, span: Span) -> [usize; 2] {
    [span.start(), span.end()]
        .map(|at| source.text().get(..at).unwrap_or(source.text()).encode_utf16().count())
}

pub fn describe(messages: &[Message]) -> Vec<Problem> {
    let problem = |Message { diagnostic, source, .. }: &Message| {
        let source = source.as_ref()?;
        let label = diagnostic.label_text().map(String::from);
        let lines = [diagnostic.message().into()].into_iter().chain(label);
        let lines = lines.chain(diagnostic.notes().iter().chain(diagnostic.helps()).cloned());
        Some(Problem {
            severity: match diagnostic.severity() {
                Severity::Error => "error",
                Severity::Warning => "warning",
                _ => "info",
            },
            message: Vec::from_iter(lines).join("\n"),
            place: diagnostic.span().map_or([0, 0], |span| place(source, span)),
            fix: diagnostic.fixed_by().map(|(span, text)| (place(source, span), text.into())),
        })
    };
    messages.iter().filter_map(problem).collect()
}
