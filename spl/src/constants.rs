//! The predefined constants of each dialect.

use std::collections::HashMap;

use frontend::{Report, Source};
use xsm_machine::{Hardware, Span};

pub type Constants = HashMap<String, i32>;

const XOS: &str = "SCRATCHPAD 512  PAGE_TABLE 1024  MEM_LIST 1280  FILE_TABLE 1344  READY_LIST 1536
    FAT 2560  DISK_LIST 3072  EX_HANDLER 3584  T_INTERRUPT 4608  INTERRUPT 5632  USER_PROG 12800";

/// As the specification has them. Six differ from ESIM's own memory map.
const SPSIL: &str = "SCRATCHPAD 256  PAGE_TABLE 512  MEM_LIST 576  FILE_TABLE 640  READY_LIST 736
    PROC_TABLE 767  FAT 1024  DISK_LIST 1536  USER_PROG 1792  INTERRUPT 13824";

pub fn predefined(dialect: Hardware) -> Constants {
    let text = match dialect {
        Hardware::EXPOS => include_str!("expos_constants.cfg"),
        Hardware::NEXSM => {
            concat!(include_str!("expos_constants.cfg"), include_str!("nexsm_constants.cfg"))
        }
        Hardware::XOS => XOS,
        _ => SPSIL,
    };
    parse(&Source::new("", text), &mut Report::default())
}

/// Reads pairs of a name and a number.
pub fn parse(source: &Source, report: &mut Report) -> Constants {
    let text = source.text();
    let span_of = |word: &str| {
        let start = word.as_ptr() as usize - text.as_ptr() as usize;
        Span::new(start, start + word.len())
    };
    let code = text.lines().map(|line| line.split("//").next().unwrap_or(line));
    let mut words = code.flat_map(str::split_whitespace).peekable();
    let mut constants = Constants::new();
    while let Some(name) = words.next() {
        let is_name = |word: &str| word.starts_with(|c: char| c.is_ascii_alphabetic());
        match words.next_if(|word| !is_name(word)).map(str::parse) {
            Some(Ok(value)) if is_name(name) => {
                constants.insert(name.to_string(), value);
            }
            _ => {
                report
                    .error(span_of(name), "expected a name and a whole number, such as `READY 1`");
            }
        }
    }
    constants
}
