//! The predefined constants of each dialect.

use std::collections::HashMap;

use frontend::{Report, Source};
use xsm_machine::{Hardware, Span};

pub type Constants = HashMap<String, i32>;

const XOS: &str = "
    SCRATCHPAD 512      // a page for any use
    PAGE_TABLE 1024     // the processes' page tables
    MEM_LIST 1280       // the memory free list
    FILE_TABLE 1344     // the open file table
    READY_LIST 1536     // the processes' control blocks
    FAT 2560            // the file allocation table
    DISK_LIST 3072      // the disk free list
    EX_HANDLER 3584     // the exception handler
    T_INTERRUPT 4608    // the timer's handler
    INTERRUPT 5632      // the INT 1 handler
    USER_PROG 12800     // the first page for programs";

/// As the specification has them. Six differ from ESIM's own memory map.
const SPSIL: &str = "
    SCRATCHPAD 256      // a page for any use
    PAGE_TABLE 512      // the processes' page tables
    MEM_LIST 576        // the memory free list
    FILE_TABLE 640      // the open file table
    READY_LIST 736      // the ready list
    PROC_TABLE 767      // the process table
    FAT 1024            // the file allocation table
    DISK_LIST 1536      // the disk free list
    USER_PROG 1792      // the first page for programs
    INTERRUPT 13824     // the interrupt handlers";

fn text_of(dialect: Hardware) -> &'static str {
    match dialect {
        Hardware::EXPOS => include_str!("expos_constants.cfg"),
        Hardware::NEXSM => {
            concat!(include_str!("expos_constants.cfg"), include_str!("nexsm_constants.cfg"))
        }
        Hardware::XOS => XOS,
        _ => SPSIL,
    }
}

pub fn predefined(dialect: Hardware) -> Constants {
    let pair = |line: &str| {
        let mut words = line.split_ascii_whitespace();
        Some((words.next().filter(|&word| word != "//")?.into(), words.next()?.parse().ok()?))
    };
    text_of(dialect).lines().filter_map(pair).collect()
}

/// What each predefined constant is for.
pub fn meanings(dialect: Hardware) -> HashMap<&'static str, &'static str> {
    let pair = |line: &'static str| {
        let (constant, meaning) = line.split_once("// ")?;
        Some((constant.split_whitespace().next()?, meaning))
    };
    text_of(dialect).lines().filter_map(pair).collect()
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
