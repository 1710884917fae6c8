//! The files that tie code to its source: `NAME.xsm.lines`, and `disk.xfs.lines` for a whole disk.
//!
//! The first line is `xsm-lines`, the version and a checksum of the rest, which is a JSON list of
//! entries. Nothing needs these files, so whatever is wrong with one is only worth a note.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::fs::{self, File};
use std::hash::Hasher;
use std::io::{ErrorKind, Read};
use std::path::{Component, Path, PathBuf};

use debugger::{DiskCode, LineTable, Stored};
use fnv::FnvHasher;
use frontend::text::reason;
use frontend::{Diagnostic, Severity, Source};
use serde::{Deserialize, Serialize};
use xsm_machine::Disk;

use super::{files, output, replace};

const HEADER: &str = "xsm-lines 1 ";
/// More than a disk full of the largest sources needs.
const MAX_BYTES: u64 = 256 << 20;

/// The lines of one piece of code.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// On a disk: the slot's flag, or the file's name.
    pub(crate) place: String,
    /// Of the code: of its text beside a `.xsm` file, and of its blocks beside a disk.
    fingerprint: u64,
    /// Absolute while in memory. It is stored from the file's folder on, so the two can move.
    pub(crate) source: String,
    pub(crate) table: LineTable,
}

fn checksum(bytes: &[u8]) -> u64 {
    let mut hasher = FnvHasher::default();
    hasher.write(bytes);
    hasher.finish()
}

fn fingerprint_of(code: &Stored) -> u64 {
    let bytes = code.words.iter().flat_map(|word| [&word.bytes()[..], &[0]].concat());
    checksum(&bytes.collect::<Vec<_>>())
}

/// `None` for what is no ordinary file, such as a pipe or `/dev/stdout`.
fn path_beside(file: &Path) -> Option<PathBuf> {
    let is_stream = file == Path::new("-") || replace::descriptor_of(file).is_some();
    let file = file.canonicalize().ok().filter(|it| it.is_file() && !is_stream)?;
    Some(file.with_added_extension("lines"))
}

/// A path as a message gives it: from the working directory, if it is near.
pub(crate) fn shown(path: &Path) -> String {
    let here = std::env::current_dir().and_then(fs::canonicalize);
    let near = here.ok().and_then(|here| pathdiff::diff_paths(path, here));
    near.filter(|it| !it.starts_with("../../../.."))
        .as_deref()
        .unwrap_or(path)
        .display()
        .to_string()
}

fn note(path: &Path, problem: impl Display, help: &str) {
    let mut note = Diagnostic::new(Severity::Note, format!("{} {problem}", shown(path)));
    note.help(help);
    output::show(note);
}

fn read(path: &Path, help: &str) -> Vec<Entry> {
    let mut bytes = Vec::new();
    // Opening a pipe would wait for ever.
    let opened = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Vec::new(),
        Ok(it) if !it.is_file() => Err(std::io::Error::other("it is no ordinary file")),
        _ => File::open(path),
    };
    let problem = match opened.and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)) {
        Err(error) => format!("cannot be read ({})", reason(&error)),
        Ok(_) => match parse(&bytes, path) {
            Some(entries) => return entries,
            None if bytes.starts_with(b"xsm-lines ") && !bytes.starts_with(HEADER.as_bytes()) => {
                "is from another version".into()
            }
            None => "is damaged".into(),
        },
    };
    note(path, format!("{problem}, so it is ignored"), help);
    Vec::new()
}

fn parse(bytes: &[u8], path: &Path) -> Option<Vec<Entry>> {
    let (sum, body) = str::from_utf8(bytes).ok()?.strip_prefix(HEADER)?.split_once('\n')?;
    // Git may have changed the line ends.
    let body = Some(body.trim_end())
        .filter(|body| sum.trim_end() == format!("{:016x}", checksum(body.as_bytes())))?;
    let mut entries: Vec<Entry> = serde_json::from_str(body).ok()?;
    for entry in &mut entries {
        let mut source = path.parent()?.to_path_buf();
        for part in Path::new(&entry.source).components() {
            match part {
                Component::ParentDir => drop(source.pop()),
                part => source.push(part),
            }
        }
        entry.source = source.display().to_string();
    }
    Some(entries)
}

fn text_of(folder: &Path, mut entries: Vec<Entry>) -> String {
    for entry in &mut entries {
        if let Some(near) = pathdiff::diff_paths(&entry.source, folder) {
            entry.source = near.display().to_string().replace(std::path::MAIN_SEPARATOR, "/");
        }
    }
    let body = serde_json::to_string(&entries).expect("it has no map whose keys are not text");
    format!("{HEADER}{:016x}\n{body}\n", checksum(body.as_bytes()))
}

fn write(path: &Path, entries: Vec<Entry>) {
    let outcome = match fs::metadata(path) {
        Ok(it) if !it.is_file() => Err(std::io::Error::other("it is no ordinary file")),
        Ok(_) if entries.is_empty() => fs::remove_file(path),
        Err(_) if entries.is_empty() => Ok(()),
        _ => replace::replace(path, text_of(path.parent().unwrap_or(path), entries).as_bytes()),
    };
    if let Err(error) = outcome {
        let mut warning =
            Diagnostic::warning(format!("cannot write {}: {}", shown(path), reason(&error)));
        warning.note("without it, faults and the debugger show no source lines");
        output::show(warning);
    }
}

/// Writes the lines of the file `output`, which holds `code`, compiled from the file `source`.
pub(crate) fn save_for_output(output: &Path, code: &str, source: &Path, table: LineTable) {
    let Some(path) = path_beside(output) else { return };
    let source = source.canonicalize().ok().filter(|_| path_beside(source).is_some());
    let entry = source.map(|source| Entry {
        place: String::new(),
        fingerprint: checksum(Source::new("", code).text().as_bytes()),
        source: source.display().to_string(),
        table,
    });
    write(&path, Vec::from_iter(entry));
}

/// The lines of the file at `path`, which holds `code`.
pub(crate) fn of_output(path: &Path, code: &Source) -> Option<Entry> {
    let (lines, help) = (path_beside(path)?, "compile the source again to see its lines");
    let entry = read(&lines, help).pop()?;
    if entry.fingerprint != checksum(code.text().as_bytes()) {
        note(&lines, format!("is for an earlier {}, so it is ignored", code.name()), help);
        return None;
    }
    Some(entry)
}

const LOAD_AGAIN: &str = "load the code again with `xfs-interface` to see its lines";

/// Updates the lines of an image that now holds `disk`. `loaded` has what has been put in each place.
/// Gives the lines as they were.
pub(crate) fn save_for_disk(
    image: &Path,
    disk: &Disk,
    loaded: Vec<(String, Option<Entry>)>,
) -> Vec<Entry> {
    let Some(path) = path_beside(image) else { return Vec::new() };
    let old = read(&path, LOAD_AGAIN);
    let entry = |code: Stored| {
        let fingerprint = fingerprint_of(&code);
        match loaded.iter().rfind(|(place, _)| *place == code.place) {
            Some((_, entry)) => Some(Entry { place: code.place, fingerprint, ..entry.clone()? }),
            None => old
                .iter()
                .find(|it| it.place == code.place && it.fingerprint == fingerprint)
                .cloned(),
        }
    };
    write(&path, Stored::all_on(disk).into_iter().filter_map(entry).collect());
    old
}

/// Undoes `save_for_disk`, for an image that could not be written.
pub(crate) fn put_back(image: &Path, old: Vec<Entry>) {
    path_beside(image).inspect(|path| write(path, old));
}

/// A slot's flag or a file's name, then the name of its source and its table.
pub type Lines = (String, String, LineTable);

/// The code on a disk, with these lines. Of two for one place, the later counts.
pub fn code_with(disk: &Disk, lines: &[Lines]) -> DiskCode {
    if lines.is_empty() {
        return DiskCode::default();
    }
    DiskCode::new(disk, |code| {
        let (_, name, table) = lines.iter().rfind(|it| it.0 == code.place)?;
        Some((name.clone(), table.clone()))
    })
}

/// The text of the file of lines for an image that is to be in `folder`.
pub fn lines_file(folder: &Path, disk: &Disk, lines: &[Lines]) -> String {
    let entry = |code: Stored| {
        let (_, name, table) = lines.iter().rfind(|it| it.0 == code.place)?;
        let source = std::path::absolute(name).ok()?.display().to_string();
        Some(Entry {
            fingerprint: fingerprint_of(&code),
            place: code.place,
            source,
            table: table.clone(),
        })
    };
    let folder = folder.canonicalize().unwrap_or_else(|_| folder.into());
    text_of(&folder, Stored::all_on(disk).into_iter().filter_map(entry).collect())
}

/// The lines beside an image that holds `disk`.
pub fn lines_beside(image: &Path, disk: &Disk) -> Vec<Lines> {
    let Some(path) = path_beside(image) else { return Vec::new() };
    let mut entries = read(&path, LOAD_AGAIN);
    if entries.is_empty() {
        return Vec::new();
    }
    let (mut stale, mut changed) = (Vec::new(), BTreeSet::new());
    let lines_of = |code: Stored| {
        let entry = entries.swap_remove(entries.iter().position(|it| it.place == code.place)?);
        if entry.fingerprint != fingerprint_of(&code) {
            stale.push(entry.place);
            return None;
        }
        let source = Path::new(&entry.source);
        let differs = |now: Source| now.text() != entry.table.text();
        if source.is_file() && files::read_source(source).is_ok_and(differs) {
            changed.insert(shown(source));
        }
        Some((entry.place, shown(source), entry.table))
    };
    let lines = Stored::all_on(disk).into_iter().filter_map(lines_of).collect();
    if !stale.is_empty() {
        let problem = format!(
            "is for other code than the disk has in {}, so that part is ignored",
            stale.join(", ")
        );
        note(&path, problem, LOAD_AGAIN);
    }
    for name in changed {
        let message = format!(
            "{name} has changed since it was compiled for this disk; its lines are shown as they were"
        );
        output::show(Diagnostic::new(Severity::Note, message));
    }
    lines
}
