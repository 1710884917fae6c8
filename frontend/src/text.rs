//! Small helpers for the wording and the layout of messages.

use std::fmt::Display;

/// The known name that a slip of the hand is most likely to have turned into `name`.
pub fn closest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let allowed = if name.len() < 3 { 0 } else { (name.len() / 3).min(2) };
    let near = known.into_iter().filter(|other| *other != name && name.len() < 64);
    let near = near.filter(|other| other.len().abs_diff(name.len()) <= allowed);
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let scored = near.map(|other| (distance(other), other));
    scored.filter(|(distance, _)| *distance <= allowed).min().map(|pair| pair.1)
}

/// `1 word`, `2 words`
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// Lines up rows of cells in columns.
pub fn table(rows: &[Vec<String>]) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column| rows.iter().filter_map(|row| row.get(column)).map(String::len).max();
    // One long cell does not widen all the rest.
    let widths: Vec<_> = (0..columns).map(|column| width(column).unwrap_or(0).min(40)).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_string() + "\n"
    };
    rows.iter().map(line).collect()
}

/// Text for a quoted string of Graphviz, which gives a meaning to backslashes and to HTML entities.
pub(crate) fn dot_string(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// An I/O error in words, without its number.
pub fn reason(error: &std::io::Error) -> String {
    match error.to_string().split_once(" (os error") {
        Some((words, _)) => words.to_lowercase(),
        None => error.to_string(),
    }
}
