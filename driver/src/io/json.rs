//! A message as one line of JSON, for `--error-format json`.

use frontend::{Severity, Source};
use serde::Serialize;
use xsm_machine::Span;

use super::Message;

const VERSION: u32 = 1;

#[derive(Serialize)]
struct Line {
    version: u32,
    severity: &'static str,
    message: String,
    file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
    end_line: Option<usize>,
    end_column: Option<usize>,
    label: Option<String>,
    notes: Vec<String>,
    help: Vec<String>,
    related: Vec<Place>,
    fix: Option<Place>,
    rendered: String,
}

#[derive(Serialize)]
struct Place {
    line: usize,
    column: usize,
    end_line: usize,
    end_column: usize,
    text: String,
}

fn place(source: &Source, span: Span, text: &str) -> Place {
    let [(line, column), (end_line, end_column)] =
        [span.start(), span.end()].map(|at| (source.line_number(at), source.column(at)));
    Place { line, column, end_line, end_column, text: text.into() }
}

pub(super) fn line(message: &Message) -> String {
    let Message { diagnostic, source, .. } = message;
    let placed = |(span, text): (Span, &str)| Some(place(source.as_ref()?, span, text));
    let at = diagnostic.span().and_then(|span| placed((span, "")));
    serde_json::to_string(&Line {
        version: VERSION,
        severity: match diagnostic.severity() {
            Severity::Error => "error",
            Severity::Warning => "warning",
            _ => "note",
        },
        message: diagnostic.message().into(),
        file: source.as_ref().map(|it| it.name().into()),
        line: at.as_ref().map(|it| it.line),
        column: at.as_ref().map(|it| it.column),
        end_line: at.as_ref().map(|it| it.end_line),
        end_column: at.as_ref().map(|it| it.end_column),
        label: diagnostic.label_text().map(String::from),
        notes: diagnostic.notes().into(),
        help: diagnostic.helps().into(),
        related: diagnostic
            .related()
            .iter()
            .filter_map(|(span, text)| placed((*span, text)))
            .collect(),
        fix: diagnostic.fixed_by().and_then(placed),
        rendered: message.text(),
    })
    .expect("it has no map whose keys are not text")
}
