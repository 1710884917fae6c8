//! The eXpOS file system: an inode table, a user table, and the root file that lists the files.

use xsm_machine::{Disk, Word};

use super::{Error, File, FileKind, allocate, checked_block, fill, set_word, word};

const INODE_TABLE: usize = 3;
const ROOT_FILE: usize = 5;
const FILES: usize = 60;
const BLOCK: usize = 512;
const BLOCKS_PER_FILE: usize = 4;

// An inode's words.
const INODE_SIZE: usize = 16;
const NAME: usize = 1;
const SIZE: usize = 2;
const BLOCKS: usize = 8;
const ROOT_ENTRY_SIZE: usize = 8;

/// A file's type, owner and permission.
type Attributes = [i32; 3];
const FREE: Attributes = [-1, -1, -1];
const ROOT: Attributes = [1, 0, 0];
const DATA: Attributes = [2, 1, 1];
const EXECUTABLE: Attributes = [3, 0, -1];

pub(super) fn format(disk: &mut Disk) {
    (INODE_TABLE..=ROOT_FILE).for_each(|block| disk.block_mut(block).fill((-1).into()));
    (0..BLOCK / ROOT_ENTRY_SIZE)
        .for_each(|n| set_word(disk, ROOT_FILE, n * ROOT_ENTRY_SIZE + 1, 0));
    (1..FILES).for_each(|entry| describe(disk, entry, "-1", 0, FREE, &[]));
    describe(disk, 0, "root", BLOCK, ROOT, &[ROOT_FILE]);
    // The user table follows the inodes. 452 is `root` after ENCRYPT.
    for (index, text) in ["kernel", "-1", "root", "452"].into_iter().enumerate() {
        set_word(disk, INODE_TABLE, FILES * INODE_SIZE + index, text);
    }
}

pub(super) fn files(disk: &Disk) -> Result<Vec<File>, Error> {
    let file = |entry| {
        let name = field(disk, entry, NAME).to_string();
        let numbers = (0..BLOCKS_PER_FILE).map(|index| field(disk, entry, BLOCKS + index));
        let used = numbers.filter(|number| number.is_text() || !matches!(number.number(), -1 | 0));
        let blocks = used.map(|number| checked_block(number, &name)).collect::<Result<_, _>>()?;
        Ok(File { name, size: field(disk, entry, SIZE).number(), blocks, entry })
    };
    (0..FILES).filter(|&entry| !is_free(disk, entry)).map(file).collect()
}

pub(super) fn add(
    disk: &mut Disk,
    name: &str,
    kind: FileKind,
    words: &[Word],
) -> Result<(), Error> {
    let most = BLOCKS_PER_FILE * BLOCK;
    if words.len() > most {
        return Err(Error::FileTooLong { words: words.len(), most });
    }
    let (attributes, size, needed) = match kind {
        FileKind::Data => (DATA, words.len(), words.len().div_ceil(BLOCK)),
        // The course's tool counts two words for every line, and for one line more unless it is
        // NEXSM's. Kernels see the result, so it is kept wherever it fits.
        FileKind::Executable { lines } => {
            let size = 2 * (lines + usize::from(!disk.hardware().has_two_cores()));
            (EXECUTABLE, size.min(most), (size / BLOCK + 1).min(BLOCKS_PER_FILE))
        }
    };
    let entry = (0..FILES).find(|&entry| is_free(disk, entry)).ok_or(Error::TooManyFiles(FILES))?;
    let blocks = allocate(disk, needed)?;
    fill(disk, blocks.iter().copied(), words);
    describe(disk, entry, name, size, attributes, &blocks);
    Ok(())
}

pub(super) fn remove(disk: &mut Disk, file: &File) {
    describe(disk, file.entry, "-1", 0, FREE, &[]);
}

fn field(disk: &Disk, entry: usize, field: usize) -> Word {
    word(disk, INODE_TABLE, entry * INODE_SIZE + field)
}

fn is_free(disk: &Disk, entry: usize) -> bool {
    field(disk, entry, NAME) == (-1).into()
}

/// Writes a file's inode and its entry in the root file.
fn describe(
    disk: &mut Disk,
    entry: usize,
    name: &str,
    size: usize,
    is: Attributes,
    blocks: &[usize],
) {
    let ([kind, owner, permission], name, size) =
        (is.map(Word::from), name.into(), (size as i32).into());
    for (index, value) in [kind, name, size, owner, permission].into_iter().enumerate() {
        set_word(disk, INODE_TABLE, entry * INODE_SIZE + index, value);
    }
    for index in 0..BLOCKS_PER_FILE {
        let block = blocks.get(index).map_or(-1, |&block| block as i32);
        set_word(disk, INODE_TABLE, entry * INODE_SIZE + BLOCKS + index, block);
    }
    for (index, value) in [name, size, kind].into_iter().enumerate() {
        set_word(disk, ROOT_FILE, entry * ROOT_ENTRY_SIZE + index, value);
    }
}
