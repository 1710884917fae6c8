//! Reads and writes the files that the user names. The path `-` is standard input or output.

use std::fs::File;
use std::path::Path;

use frontend::Source;
use frontend::text::reason;

use super::error::{Error, Result};
use super::{output, replace};

/// Reads a text file.
pub fn read_source(path: &Path) -> Result<Source> {
    let is_stdin = path == Path::new("-");
    let name = if is_stdin { "<stdin>".into() } else { path.display().to_string() };
    let source = match is_stdin {
        true => Source::from_reader(&name, std::io::stdin()),
        false => File::open(path).and_then(|file| Source::from_reader(&name, file)),
    };
    source.map_err(|error| Error::bad_file(format!("cannot read {name}: {}", reason(&error))))
}

/// Gives a file new contents.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result {
    // `/dev/stdout` may be a log that the shell has opened for appending.
    if path == Path::new("-") || replace::descriptor_of(path) == Some(1) {
        return output::print(bytes);
    }
    replace::replace(path, bytes).map_err(|error| {
        Error::bad_file(format!("cannot write {}: {}", path.display(), reason(&error)))
    })
}

/// Writes what `source` has been compiled to.
pub(crate) fn write_output(source: &Path, output: &Path, code: &str) -> Result {
    if is_same_file(output, source) {
        let path = output.display();
        return Err(Error::usage(format!("{path} is the source file; name another with -o")));
    }
    write_file(output, code.as_bytes())
}

/// Whether two paths lead to one file that exists.
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    if let (Ok(one), Ok(other)) = (one.metadata(), other.metadata())
        && let Some(same) = replace::is_one_file(&one, &other)
    {
        return same && one.is_file();
    }
    matches!((one.canonicalize(), other.canonicalize()), (Ok(one), Ok(other)) if one == other)
}
