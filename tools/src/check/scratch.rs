//! A scratch copy of the student's folder, which is put back as it was after each command.
//!
//! A compiler may write to `../out.xsm` or `../xsm_expl/out.xsm`, so the two folders above the copy are
//! imitated too, each with empty folders in it.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::TempDir;

/// Each core has a copy, and looks through it after each command.
const MOST_FILES: usize = 20_000;
const MOST_BYTES: u64 = 1 << 30;
const MOST_NEIGHBOURS: usize = 40;

const PREFIX: &str = "check";
/// The file by which a scratch folder is known.
const MARK: &str = "expl-check-scratch";

/// A file's size and time. A folder has none.
type Stamp = Option<(u64, SystemTime)>;

pub struct Scratch {
    /// It is locked while the copy is in use. It is dropped first, since Windows removes no open file.
    _mark: File,
    root: TempDir,
    original: PathBuf,
    /// The path from the top to the copy.
    inner: PathBuf,
    /// What lies under the top when all is as it should be.
    entries: BTreeMap<PathBuf, Stamp>,
}

impl Scratch {
    pub fn copy_of(original: &Path) -> io::Result<Scratch> {
        // A dot in the path would mislead a compiler that cuts off the extension at the first.
        let root = tempfile::Builder::new().prefix(PREFIX).tempdir()?;
        let mark = File::create(root.path().join("new"))?;
        // Without a lock, another run would take the copy for abandoned.
        if mark.try_lock().is_ok() {
            fs::rename(root.path().join("new"), root.path().join(MARK))?;
        }
        let (inner, entries) = Default::default();
        let mut scratch = Scratch { _mark: mark, root, original: original.into(), inner, entries };
        let parent = original.parent().unwrap_or(original);
        scratch.imitate_round(parent)?;
        scratch.imitate_round(original)?;
        scratch.copy_folder(Path::new(""), &mut 0)?;
        scratch.entries = scratch.scan()?;
        Ok(scratch)
    }

    /// Removes the copies that runs have left when they were killed.
    pub fn clear_abandoned() {
        for entry in fs::read_dir(std::env::temp_dir()).into_iter().flatten().flatten() {
            let (path, is_folder) = (entry.path(), entry.file_type().is_ok_and(|it| it.is_dir()));
            if is_folder
                && is_scratch(&path)
                && File::open(path.join(MARK)).is_ok_and(|it| it.try_lock().is_ok())
            {
                // Another user's copy is not ours to remove.
                let _ = fs::remove_dir_all(path);
            }
        }
    }

    /// Makes an empty folder for `folder` and for each of its neighbours, and goes down into the first.
    fn imitate_round(&mut self, folder: &Path) -> io::Result<()> {
        let entries = folder.parent().and_then(|it| fs::read_dir(it).ok()).into_iter().flatten();
        let is_neighbour = |path: &PathBuf| path.is_dir() && !is_scratch(path);
        let mut neighbours: Vec<_> =
            entries.flatten().map(|it| it.path()).filter(is_neighbour).collect();
        if neighbours.len() > MOST_NEIGHBOURS {
            neighbours.clear();
        }
        for name in neighbours.iter().filter_map(|it| it.file_name()) {
            fs::create_dir_all(self.folder().join(name))?;
        }
        let is_plain =
            |name: &&str| name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
        self.inner
            .push(folder.file_name().and_then(|it| it.to_str()).filter(is_plain).unwrap_or("work"));
        fs::create_dir_all(self.folder())
    }

    fn top(&self) -> PathBuf {
        self.root.path().join("top")
    }

    pub fn folder(&self) -> PathBuf {
        self.top().join(&self.inner)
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
            if entry.file_name() == ".git" || is_scratch(&from) {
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
            for entry in fs::read_dir(self.top().join(&folder))? {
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
        let path = self.inner.join(path);
        self.entries.remove(&path).map_or(Ok(()), |_| fs::remove_file(self.top().join(path)))
    }

    /// Shows `look` each file that has been written, with its time, and then undoes the changes.
    pub fn restore(&mut self, mut look: impl FnMut(&Path, &Path, SystemTime)) -> io::Result<()> {
        let now = self.scan()?;
        // Backwards, so that a folder is empty by its turn.
        for (path, stamp) in
            now.iter().rev().filter(|(path, stamp)| self.entries.get(*path) != Some(stamp))
        {
            let whole = self.top().join(path);
            if let Some((_, time)) = stamp {
                look(&self.seen_from_copy(path), &whole, *time);
            }
            fs::remove_file(&whole).or_else(|_| fs::remove_dir_all(&whole))?;
        }
        let mut restored = Vec::new();
        for (path, old) in self.entries.iter().filter(|(path, stamp)| now.get(*path) != Some(stamp))
        {
            let whole = self.top().join(path);
            match old {
                Some(_) => self.copy_file(&self.seen_from_copy(path))?,
                None => fs::create_dir(&whole)?,
            }
            restored.push((path.clone(), stamp(&fs::metadata(whole)?)));
        }
        self.entries.extend(restored);
        Ok(())
    }

    fn seen_from_copy(&self, path: &Path) -> PathBuf {
        pathdiff::diff_paths(self.top().join(path), self.folder()).unwrap_or_default()
    }
}

fn is_scratch(path: &Path) -> bool {
    let is_named = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PREFIX));
    is_named && path.join(MARK).is_file()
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
