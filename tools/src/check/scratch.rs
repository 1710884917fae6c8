//! A scratch copy of the student's folder, which is put back as it was after each command.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::TempDir;

/// Each core has a copy, and looks through it after each command.
const MOST_FILES: usize = 20_000;
const MOST_BYTES: u64 = 1 << 30;

/// A file's size and time. A folder has none.
type Stamp = Option<(u64, SystemTime)>;

pub struct Scratch {
    root: TempDir,
    original: PathBuf,
    /// What the copy holds when it is as it should be, by path within it.
    entries: BTreeMap<PathBuf, Stamp>,
}

impl Scratch {
    pub fn copy_of(original: &Path) -> io::Result<Scratch> {
        // A dot in the path would mislead a compiler that cuts off the extension at the first.
        let root = tempfile::Builder::new().prefix("check").tempdir()?;
        let mut scratch = Scratch { root, original: original.into(), entries: BTreeMap::new() };
        fs::create_dir(scratch.folder())?;
        scratch.copy_folder(Path::new(""), &mut 0)?;
        scratch.entries = scratch.scan()?;
        Ok(scratch)
    }

    pub fn folder(&self) -> PathBuf {
        self.root.path().join("work")
    }

    /// A place for a file that is no part of the copy.
    pub fn beside(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    fn copy_folder(&mut self, folder: &Path, bytes: &mut u64) -> io::Result<()> {
        for entry in fs::read_dir(self.original.join(folder))? {
            let entry = entry?;
            let (from, path) = (entry.path(), folder.join(entry.file_name()));
            // What cannot be read, such as a dangling link, is of no use to the command either.
            let Ok(metadata) = fs::metadata(&from) else { continue };
            // The student's folder may be the one that holds the scratch folders.
            if entry.file_name() == ".git" || self.is_scratch(&from) {
                continue;
            }
            self.entries.insert(path.clone(), None);
            *bytes += metadata.len();
            if self.entries.len() > MOST_FILES || *bytes > MOST_BYTES {
                let limit = format!(
                    "it has over {MOST_FILES} files or 1 GiB; start in the compiler's own folder"
                );
                return Err(io::Error::other(limit));
            }
            if metadata.is_file() {
                skip_if_refused(self.copy_file(&path))?;
            } else if metadata.is_dir() && (from.is_symlink() || from.join("CACHEDIR.TAG").exists())
            {
                // A build cache, such as Cargo's `target`, is too large to copy.
                link_folder(&from, &self.folder().join(&path))?;
            } else if metadata.is_dir() {
                fs::create_dir(self.folder().join(&path))?;
                skip_if_refused(self.copy_folder(&path, bytes))?;
            }
        }
        Ok(())
    }

    fn is_scratch(&self, path: &Path) -> bool {
        let is_named =
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("check"));
        is_named && path.join("work").is_dir() && path.parent() == self.root.path().parent()
    }

    /// The copy keeps the file's time, for `make`.
    fn copy_file(&self, path: &Path) -> io::Result<()> {
        let (from, to) = (self.original.join(path), self.folder().join(path));
        fs::copy(&from, &to)?;
        let copy = File::options().write(true).open(&to).or_else(|_| File::open(&to))?;
        copy.set_modified(fs::metadata(from)?.modified()?)
    }

    fn scan(&self) -> io::Result<BTreeMap<PathBuf, Stamp>> {
        let (mut entries, mut pending) = (BTreeMap::new(), vec![PathBuf::new()]);
        while let Some(folder) = pending.pop() {
            for entry in fs::read_dir(self.folder().join(&folder))? {
                let entry = entry?;
                let (path, metadata) = (folder.join(entry.file_name()), entry.metadata()?);
                pending.extend(metadata.is_dir().then(|| path.clone()));
                entries.insert(path, stamp(&metadata));
            }
        }
        Ok(entries)
    }

    /// Takes a file out of the copy for good.
    pub fn remove(&mut self, path: &Path) -> io::Result<()> {
        self.entries.remove(path).map_or(Ok(()), |_| fs::remove_file(self.folder().join(path)))
    }

    /// Shows `look` each file that has been written, with its time, and then undoes the changes.
    pub fn restore(&mut self, mut look: impl FnMut(&Path, &Path, SystemTime)) -> io::Result<()> {
        let now = self.scan()?;
        // Backwards, so that a folder is empty by its turn.
        for (path, stamp) in
            now.iter().rev().filter(|(path, stamp)| self.entries.get(*path) != Some(stamp))
        {
            let whole = self.folder().join(path);
            if let Some((_, time)) = stamp {
                look(path, &whole, *time);
            }
            fs::remove_file(&whole).or_else(|_| fs::remove_dir_all(&whole))?;
        }
        let mut restored = Vec::new();
        for (path, old) in self.entries.iter().filter(|(path, stamp)| now.get(*path) != Some(stamp))
        {
            let whole = self.folder().join(path);
            match old {
                Some(_) => self.copy_file(path)?,
                None => fs::create_dir(&whole)?,
            }
            restored.push((path.clone(), stamp(&fs::metadata(whole)?)));
        }
        self.entries.extend(restored);
        Ok(())
    }
}

fn stamp(metadata: &Metadata) -> Stamp {
    metadata.modified().ok().filter(|_| metadata.is_file()).map(|time| (metadata.len(), time))
}

fn skip_if_refused(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|error| {
        if error.kind() == io::ErrorKind::PermissionDenied { Ok(()) } else { Err(error) }
    })
}

#[cfg(unix)]
fn link_folder(original: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(original, link)
}

/// Windows lets few users make links, and the command may well do without this one.
#[cfg(windows)]
fn link_folder(original: &Path, link: &Path) -> io::Result<()> {
    std::os::windows::fs::symlink_dir(original, link).or(Ok(()))
}
