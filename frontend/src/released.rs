//! The first release's methods that read files and print.
//!
//! Rust keeps a type's methods in the type's own crate, so they cannot be in `driver`, which
//! offers them at their old paths. No tool here calls them.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use crate::text::reason;
use crate::{Diagnostic, Report, Source};

/// A failure that has been explained on standard error already. Its value is the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    ClosedPipe = 0,
    BadFile = 1,
    Usage = 2,
    Fault = 3,
    Interrupted = 130,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn because(self, message: impl Display) -> Failure {
        print(&Diagnostic::error(message), None);
        self
    }
}

impl Source {
    #[doc(hidden)]
    pub fn read(path: &Path) -> Outcome<Source> {
        let (name, source) = if path == Path::new("-") {
            ("<stdin>".into(), Source::from_reader("<stdin>", io::stdin()))
        } else {
            let name = path.display().to_string();
            let source = File::open(path).and_then(|file| Source::from_reader(&name, file));
            (name, source)
        };
        source.map_err(|why| {
            Failure::BadFile.because(format!("cannot read {name}: {}", reason(&why)))
        })
    }
}

impl Report {
    #[doc(hidden)]
    pub fn print(&self, source: &Source) {
        self.diagnostics().into_iter().for_each(|diagnostic| print(diagnostic, Some(source)));
    }
}

fn print(diagnostic: &Diagnostic, source: Option<&Source>) {
    let _ = writeln!(anstream::stderr(), "{}", diagnostic.render_in_colour(source));
}
