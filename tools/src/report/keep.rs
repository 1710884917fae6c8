//! The folder of `--keep`. It may hold a student's own files, so only what a checker has written
//! there, and nobody has changed since, is ever replaced.
//!
//! The file `.kept` says which those are: a line with its version, then a checksum and a name on each line.

use std::collections::BTreeSet;
use std::fs;
use std::hash::Hasher;
use std::path::{Path, PathBuf};

use driver::io::{self, Error, Result};
use frontend::text::reason;
use frontend::{Diagnostic, Severity};

const LIST: &str = ".kept";
const HEADER: &str = "kept-files 1\n";

pub struct Folder {
    path: PathBuf,
    /// The lines of the list.
    ours: BTreeSet<String>,
}

fn entry(name: &str, contents: &[u8]) -> String {
    let mut checksum = fnv::FnvHasher::default();
    checksum.write(contents);
    format!("{:016x} {name}\n", checksum.finish())
}

impl Folder {
    pub fn open(path: &Path) -> Result<Folder> {
        let refuse = |why: String| Error::bad_file(format!("cannot use {}: {why}", path.display()));
        fs::create_dir_all(path).map_err(|error| refuse(reason(&error)))?;
        let list = match path.join(LIST) {
            list if list.symlink_metadata().is_err() => HEADER.into(),
            list => fs::read_to_string(list).unwrap_or_default(),
        };
        let lines = list.strip_prefix(HEADER);
        let lines = lines.ok_or_else(|| refuse(format!("its file {LIST} is not this tool's")))?;
        Ok(Folder {
            path: path.into(),
            ours: lines.split_inclusive('\n').map(String::from).collect(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes files that belong together, each by its extension, and gives their path without one.
    pub fn save(&mut self, title: &str, files: &[(&str, Vec<u8>)]) -> Result<PathBuf> {
        let wanted =
            title.to_lowercase().replace(['\'', ',', ':', ';'], "").replace([' ', '/'], "_");
        let stems = (1..).map(|n| if n == 1 { wanted.clone() } else { format!("{wanted}_{n}") });
        let is_free = |stem: &String| {
            files.iter().all(|(extension, _)| self.may_write(&format!("{stem}.{extension}")))
        };
        let stem = stems.into_iter().find(is_free).expect("a folder has only so many files");
        if stem != wanted {
            let folder = self.path.display();
            let note = format!("{folder} has other files called {wanted}, so these are {stem}");
            io::show(Diagnostic::new(Severity::Note, note));
        }
        for (extension, contents) in files {
            let name = format!("{stem}.{extension}");
            io::write_file(&self.path.join(&name), contents)?;
            self.ours.retain(|line| !line.ends_with(&format!(" {name}\n")));
            self.ours.insert(entry(&name, contents));
        }
        let list: String =
            [HEADER].into_iter().chain(self.ours.iter().map(String::as_str)).collect();
        io::write_file(&self.path.join(LIST), list.as_bytes())?;
        Ok(self.path.join(stem))
    }

    fn may_write(&self, name: &str) -> bool {
        let path = self.path.join(name);
        let is_ours = || fs::read(&path).is_ok_and(|it| self.ours.contains(&entry(name, &it)));
        path.symlink_metadata().map_or(true, |it| it.is_file() && is_ours())
    }
}
