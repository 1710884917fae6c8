//! Files of assembly, with their errors as a tool's.

use debugger::assembly::Assembly;
use frontend::Source;

use super::error::Result;
use super::output::show_all;

/// A file of assembly, laid out for its place in memory.
#[derive(Clone)]
pub struct AssemblyFile(pub(crate) Assembly);

impl AssemblyFile {
    /// An XEXE file.
    pub fn executable(source: Source) -> Result<AssemblyFile> {
        Ok(AssemblyFile(Assembly::executable(source)?))
    }

    /// A library, for address 0.
    pub fn library(source: Source) -> Result<AssemblyFile> {
        Ok(AssemblyFile(Assembly::library(source)?))
    }
}

pub(crate) fn with_warnings_shown(file: Assembly) -> Assembly {
    show_all(&file.warnings);
    file
}
