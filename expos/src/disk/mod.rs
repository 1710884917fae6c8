//! The disks of the machines: their image files, their slots for code, and their files.
//!
//! A function that fails may have changed the disk, so work on a copy; copies are cheap.

mod fat;
pub mod image;
mod inodes;
mod slot;

use thiserror::Error;
use xsm_machine::{Disk, Model, Word};

pub use slot::{Placement, Slot};

/// Why the file system cannot do what is asked.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum Error {
    /// The disk has no file system.
    #[error("the disk is not formatted; run `fdisk` first")]
    Unformatted,
    /// Its tables make no sense, as this says.
    #[error("the disk is damaged: {0}")]
    Damaged(String),
    /// No file has this name.
    #[error("the disk has no file `{0}`")]
    NoSuchFile(String),
    /// A file has this name already.
    #[error("the disk already has a file `{0}`; `rm` it first")]
    Duplicate(String),
    /// This file is part of the file system.
    #[error("`{0}` belongs to the file system and cannot be removed")]
    Protected(String),
    /// Too few blocks are free.
    #[error("the disk is full: the file needs {needed} blocks and {free} are free")]
    Full {
        /// The blocks that the file takes.
        needed: usize,
        /// Those that are left.
        free: usize,
    },
    /// The table of files, which has this many entries, is full.
    #[error("the disk is full: it has room for {0} files")]
    TooManyFiles(usize),
    /// No file can be so long.
    #[error("the file has {words} words, and at most {most} fit")]
    FileTooLong {
        /// Its length.
        words: usize,
        /// The limit.
        most: usize,
    },
}

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// Words for a program to read.
    Data,
    /// The eXpOS disk records a size worked out from the lines of the text.
    Executable {
        /// How many lines that text has.
        lines: usize,
    },
}

/// A file on a disk.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct File {
    /// With its extension.
    pub name: String,
    /// In words.
    pub size: i32,
    /// Those that hold its words, in order.
    pub blocks: Vec<usize>,
    /// Its place in the table of files.
    entry: usize,
}

/// Makes an empty file system. Code in the slots survives.
pub fn format(disk: &mut Disk) {
    let reserved = file_blocks(disk.model()).start;
    for block in 0..Disk::BLOCKS {
        mark(disk, block, block < reserved);
    }
    match disk.model() {
        Model::Expos => inodes::format(disk),
        _ => fat::format(disk),
    }
}

/// Whether it has a sound file system, with the first blocks taken as `format` takes them.
pub fn is_formatted(disk: &Disk) -> bool {
    let is_taken = |word: &Word| *word == 1.into();
    files(disk).is_ok() && free_list(disk)[..file_blocks(disk.model()).start].iter().all(is_taken)
}

/// The files, in the order of their table.
pub fn files(disk: &Disk) -> Result<Vec<File>, Error> {
    let list = free_list(disk);
    if list.iter().all(|&word| word == Word::EMPTY) {
        return Err(Error::Unformatted);
    }
    if let Some(block) = list.iter().position(|word| word.is_text()) {
        return Err(Error::Damaged(format!("the free list holds text for block {block}")));
    }
    match disk.model() {
        Model::Expos => inodes::files(disk),
        _ => fat::files(disk),
    }
}

/// The file with this name.
pub fn find(disk: &Disk, name: &str) -> Result<File, Error> {
    let found = files(disk)?.into_iter().find(|file| file.name == name);
    found.ok_or_else(|| Error::NoSuchFile(name.to_string()))
}

/// Stores a new file.
pub fn add(disk: &mut Disk, name: &str, kind: FileKind, words: &[Word]) -> Result<(), Error> {
    if files(disk)?.iter().any(|file| file.name == name) {
        return Err(Error::Duplicate(name.to_string()));
    }
    match disk.model() {
        Model::Expos => inodes::add(disk, name, kind, words),
        _ => fat::add(disk, name, kind, words),
    }
}

/// Removes a file, and empties its blocks.
pub fn remove(disk: &mut Disk, name: &str) -> Result<(), Error> {
    let file = find(disk, name)?;
    if file.blocks.iter().any(|&block| block < file_blocks(disk.model()).start) {
        return Err(Error::Protected(file.name));
    }
    match disk.model() {
        Model::Expos => inodes::remove(disk, &file),
        _ => fat::remove(disk, &file),
    }
    file.blocks.iter().for_each(|&block| release(disk, block));
    Ok(())
}

/// One word for each block: 0 if it is free.
pub fn free_list(disk: &Disk) -> Vec<Word> {
    (0..Disk::BLOCKS).map(|block| word(disk, free_list_block(disk.model()), block)).collect()
}

/// The words of a data file: one a line, and a longer line in pieces.
pub fn data_words(text: &str, model: Model) -> Vec<Word> {
    let mut words = Vec::new();
    for whole in text.split_inclusive('\n') {
        let line = whole.trim_end_matches('\n');
        words.extend(line.as_bytes().chunks(Word::CAPACITY).map(Word::from_bytes));
        // The eXpOS tool stores a line's end when it is all that is left of the line.
        match model {
            Model::Expos if line.len() % Word::CAPACITY == 0 && line != whole => {
                words.push("\n".into())
            }
            _ if line.is_empty() => words.push(Word::EMPTY),
            _ => {}
        }
    }
    words
}

/// The blocks that files may use. Those after them are the kernel's swap area.
fn file_blocks(model: Model) -> std::ops::Range<usize> {
    match model {
        Model::Expos => 69..256,
        Model::Xos => 24..448,
        Model::Esim => 17..512,
    }
}

fn free_list_block(model: Model) -> usize {
    match model {
        Model::Expos => 2,
        Model::Xos => 20,
        Model::Esim => 9,
    }
}

/// A word of a table that starts at `block` and may run on into the next.
fn word(disk: &Disk, block: usize, index: usize) -> Word {
    let size = disk.model().page_size() as usize;
    disk.block(block + index / size)[index % size]
}

fn set_word(disk: &mut Disk, block: usize, index: usize, value: impl Into<Word>) {
    let size = disk.model().page_size() as usize;
    disk.block_mut(block + index / size)[index % size] = value.into();
}

fn mark(disk: &mut Disk, block: usize, used: bool) {
    set_word(disk, free_list_block(disk.model()), block, i32::from(used));
}

/// Takes the lowest free blocks.
fn allocate(disk: &mut Disk, needed: usize) -> Result<Vec<usize>, Error> {
    let list = free_list(disk);
    let free = file_blocks(disk.model()).filter(|&block| list[block].number() == 0);
    let blocks: Vec<_> = free.take(needed).collect();
    if blocks.len() < needed {
        return Err(Error::Full { needed, free: blocks.len() });
    }
    blocks.iter().for_each(|&block| mark(disk, block, true));
    Ok(blocks)
}

fn release(disk: &mut Disk, block: usize) {
    mark(disk, block, false);
    disk.block_mut(block).fill(Word::EMPTY);
}

/// Writes `words` across `blocks`, and empties what is left of them.
fn fill(disk: &mut Disk, blocks: impl IntoIterator<Item = usize>, words: &[Word]) {
    let mut words = words.iter().copied();
    for block in blocks {
        disk.block_mut(block).fill_with(|| words.next().unwrap_or(Word::EMPTY));
    }
}

/// A block number that a table gives for `file`.
fn checked_block(number: Word, file: &str) -> Result<usize, Error> {
    let block = usize::try_from(number.number()).ok().filter(|&block| block < Disk::BLOCKS);
    block
        .filter(|_| !number.is_text())
        .ok_or_else(|| Error::Damaged(format!("the file `{file}` is said to use block {number:?}")))
}
