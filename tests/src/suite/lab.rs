//! A folder in which the OS lab's tools are run.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::{root, tool};

pub struct Lab(pub TempDir);

#[derive(Debug, PartialEq)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Lab {
    /// Copies the files of one of the project's folders.
    pub fn with_files(self, from: &str, to: &str) -> Lab {
        let to = self.0.path().join(to);
        fs::create_dir_all(&to).unwrap();
        let entries = fs::read_dir(root().join(from)).unwrap().map(Result::unwrap);
        for entry in entries.filter(|it| it.path().is_file()) {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
        self
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect()
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.0.path().join(file)).unwrap()
    }

    pub fn edit(&self, file: &str, old: &str, new: &str) {
        assert!(self.read(file).contains(old), "{file} has no {old}");
        fs::write(self.0.path().join(file), self.read(file).replacen(old, new, 1)).unwrap();
    }

    pub fn compile(&self, file: &str) {
        if let Some((_, compiler @ ("spl" | "expl"))) = file.split_once('.') {
            let run = self.run(&format!("{compiler} {file}"), "");
            assert_eq!(run.status, 0, "{}", run.err);
        }
    }

    pub fn run(&self, command: &str, input: &str) -> Run {
        let mut words = command.split(' ');
        let mut child = Command::new(tool(words.next().unwrap()));
        child.args(words).current_dir(self.0.path());
        let mut child = child
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    pub fn write(&self, file: &str, text: &str) {
        fs::write(self.0.path().join(file), text).unwrap();
    }
}
