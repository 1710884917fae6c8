//! The file system of XOS and of ESIM.
//!
//! A table, the FAT, gives each file's name, size and basic block. The basic block lists the
//! blocks that hold the file's words.

use xsm_machine::{Disk, Model, Word};

use super::{Error, File, FileKind, Slot, allocate, checked_block, fill, release, set_word, word};

struct Fat {
    block: usize,
    entries: usize,
    entry_size: usize,
    /// What a basic block holds where it lists no block.
    no_block: i32,
}

const NAME: usize = 0;
const SIZE: usize = 1;
const BASIC_BLOCK: usize = 2;
const ESIM_INIT_BASIC_BLOCK: usize = 13;

impl Fat {
    fn of(disk: &Disk) -> Fat {
        match disk.model() {
            Model::Esim => Fat { block: 11, entries: 32, entry_size: 16, no_block: 0 },
            _ => Fat { block: 19, entries: 64, entry_size: 8, no_block: -1 },
        }
    }

    fn field(&self, disk: &Disk, entry: usize, field: usize) -> Word {
        word(disk, self.block, entry * self.entry_size + field)
    }

    fn is_free(&self, disk: &Disk, entry: usize) -> bool {
        self.field(disk, entry, BASIC_BLOCK).number() == -1
    }

    fn describe(&self, disk: &mut Disk, entry: usize, name: &str, size: usize, basic_block: i32) {
        let start = entry * self.entry_size;
        set_word(disk, self.block, start + NAME, name);
        set_word(disk, self.block, start + SIZE, size as i32);
        set_word(disk, self.block, start + BASIC_BLOCK, basic_block);
    }

    fn list_blocks(&self, disk: &mut Disk, basic_block: usize, blocks: &[usize]) {
        let listed = |n| blocks.get(n).map_or(self.no_block, |&block: &usize| block as i32).into();
        fill(disk, [basic_block], &(0..most_blocks(disk)).map(listed).collect::<Vec<Word>>());
    }
}

/// The upper half of a basic block is unused.
fn most_blocks(disk: &Disk) -> usize {
    disk.model().page_size() as usize / 2
}

pub(super) fn format(disk: &mut Disk) {
    let fat = Fat::of(disk);
    (0..fat.entries).for_each(|entry| fat.describe(disk, entry, "-1", 0, -1));
    if disk.model() == Model::Esim {
        fat.describe(disk, 0, "init.esim", 768, ESIM_INIT_BASIC_BLOCK as i32);
        fat.list_blocks(disk, ESIM_INIT_BASIC_BLOCK, &[14, 15, 16]);
    }
}

pub(super) fn files(disk: &Disk) -> Result<Vec<File>, Error> {
    let fat = Fat::of(disk);
    let file = |entry| {
        let name = fat.field(disk, entry, NAME).to_string();
        let basic_block = checked_block(fat.field(disk, entry, BASIC_BLOCK), &name)?;
        let listed = disk.block(basic_block)[..most_blocks(disk)].iter();
        let used = listed.filter(|number| number.number() > 0);
        let blocks = used.map(|&number| checked_block(number, &name)).collect::<Result<_, _>>()?;
        Ok(File { name, size: fat.field(disk, entry, SIZE).number(), blocks, entry })
    };
    (0..fat.entries).filter(|&entry| !fat.is_free(disk, entry)).map(file).collect()
}

pub(super) fn add(
    disk: &mut Disk,
    name: &str,
    kind: FileKind,
    words: &[Word],
) -> Result<(), Error> {
    let (fat, model) = (Fat::of(disk), disk.model());
    let block_size = model.page_size() as usize;
    let most = match kind {
        FileKind::Data => most_blocks(disk) * block_size,
        FileKind::Executable { .. } => Slot::Init.placement(model).map_or(0, |init| init.words),
    };
    if words.len() > most {
        return Err(Error::FileTooLong { words: words.len(), most });
    }
    let (needed, size) = match (model, kind) {
        (Model::Esim, FileKind::Data) => (words.len().div_ceil(block_size), words.len()),
        (Model::Esim, _) => (3, 3 * block_size),
        _ => (words.len().div_ceil(block_size), words.len().next_multiple_of(block_size)),
    };
    let free_entry = (0..fat.entries).find(|&entry| fat.is_free(disk, entry));
    let entry = free_entry.ok_or(Error::TooManyFiles(fat.entries))?;
    let blocks = allocate(disk, 1 + needed)?;
    fat.list_blocks(disk, blocks[0], &blocks[1..]);
    fill(disk, blocks[1..].iter().copied(), words);
    fat.describe(disk, entry, name, size, blocks[0] as i32);
    Ok(())
}

pub(super) fn remove(disk: &mut Disk, file: &File) {
    let fat = Fat::of(disk);
    release(disk, fat.field(disk, file.entry, BASIC_BLOCK).number() as usize);
    fat.describe(disk, file.entry, "-1", 0, -1);
}
