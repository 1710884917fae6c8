//! Tells the outcome: to a person, to a script, and as files to keep.

mod json;
mod junit;
mod text;

use std::path::Path;

use driver::io::Result;

pub use json::json;
pub use junit::junit;
pub use text::text;

use super::suite::Outcome;
use crate::keep::Folder;

/// Saves each failing program with its input, its expected output and its executable.
pub fn keep(outcome: &Outcome, folder: &Path) -> Result {
    let mut folder = Folder::open(folder)?;
    for test in outcome.failures() {
        let Some((trial, _)) = &test.evidence else { continue };
        let lines =
            |words: &[String]| words.iter().map(|word| format!("{word}\n")).collect::<String>();
        let files = [
            ("expl", Some(trial.text.clone())),
            ("in", Some(lines(&test.program.input))),
            ("out", test.program.ill_formed.is_none().then(|| lines(&trial.expected))),
            ("xsm", trial.compilation.executable.as_ref().map(|file| file.text().into())),
        ];
        let files =
            files.into_iter().filter_map(|(extension, text)| Some((extension, text?.into())));
        folder.save(&test.program.name, &files.collect::<Vec<_>>())?;
    }
    Ok(())
}
