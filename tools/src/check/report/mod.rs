//! Tells the outcome: to a person, to a script, and as files to keep.

mod json;
mod junit;
mod text;

use std::path::Path;

use driver::io::{self, Error, Result};
use frontend::text::reason;

pub use json::json;
pub use junit::junit;
pub use text::text;

use super::suite::Outcome;

/// Saves each failing program with its input, its expected output and its executable.
pub fn keep(outcome: &Outcome, folder: &Path) -> Result {
    let refuse =
        |error| Error::bad_file(format!("cannot make {}: {}", folder.display(), reason(&error)));
    std::fs::create_dir_all(folder).map_err(refuse)?;
    for test in outcome.failures() {
        let Some((trial, _)) = &test.evidence else { continue };
        let name = test.program.name.to_lowercase().replace(['\'', ','], "").replace(' ', "_");
        let lines =
            |words: &[String]| words.iter().map(|word| format!("{word}\n")).collect::<String>();
        let files = [
            ("expl", Some(trial.text.clone())),
            ("in", Some(lines(&test.program.input))),
            ("out", test.program.ill_formed.is_none().then(|| lines(&trial.expected))),
            ("xsm", trial.compilation.executable.as_ref().map(|file| file.text().into())),
        ];
        for (extension, text) in
            files.into_iter().filter_map(|(extension, text)| Some((extension, text?)))
        {
            io::write_file(&folder.join(format!("{name}.{extension}")), text.as_bytes())?;
        }
    }
    Ok(())
}
