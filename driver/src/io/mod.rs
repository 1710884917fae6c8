//! Input and output: files, the console and signals. Errors travel up from here as values.

mod assembly;
mod disk_file;
mod error;
mod files;
mod json;
pub(crate) mod line_files;
mod lines;
mod output;
pub mod parallel;
mod prompt;
mod replace;
pub mod signals;
mod terminal;

pub use assembly::AssemblyFile;
pub(crate) use assembly::with_warnings_shown;
pub(crate) use disk_file::usual_hardware;
pub use disk_file::{DiskFile, USUAL_IMAGES, create_disk, read_disk, usual_image};
pub use error::{Error, Message, Result, Status};
pub(crate) use files::{is_same_file, write_output};
pub use files::{read_source, write_file};
pub use line_files::{Lines, code_with, lines_beside, lines_file};
pub(crate) use lines::NoLine;
pub use output::{print, run_tool, show, show_report};
pub(crate) use output::{show_all, show_as_json, tell};
pub(crate) use prompt::Words;
pub(crate) use terminal::{InputStyle, Terminal};
