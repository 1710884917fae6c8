//! The rules about files: open instances, inodes, blocks and buffers.

use super::Tables;
use super::processes::{FILE, descriptors};
use crate::kernel::checker::origins::How;
use crate::kernel::tables::{
    BUFFER_TABLE, DISK_FREE_LIST, FILE_STATUS_TABLE, INODE_TABLE, OPEN_FILE_TABLE, PAGE, Process,
    ROOT_FILE,
};

const INODES: i32 = 60;
const INSTANCES: i32 = 32;
/// An inode's words.
const TYPE: i32 = 0;
const NAME: i32 = 1;
const SIZE: i32 = 2;
const BLOCKS: std::ops::Range<i32> = 8..12;
const DATA: i32 = 2;
const FILE_BLOCKS: std::ops::Range<i32> = 69..256;

impl<'a> Tables<'a> {
    pub(super) fn check_files(&mut self, all: &[(Process<'a>, i32)]) {
        if self.is_kept(OPEN_FILE_TABLE, INSTANCES, 4) {
            self.check_open_instances(all);
        }
        self.check_locks();
        if self.checker.cell(INODE_TABLE).how != How::Unset {
            self.check_inodes();
        }
    }

    fn check_open_instances(&mut self, all: &[(Process<'a>, i32)]) {
        let mut by_inode = [0; INODES as usize];
        for index in 0..INSTANCES {
            let (entry, users) = (OPEN_FILE_TABLE + 4 * index, self.users_of(all, FILE, index));
            let [inode, count, position] = [0, 1, 2].map(|offset| self.number(entry + offset));
            if if inode == -1 { 0 } else { count } != users.len() as i32 {
                let has =
                    if inode == -1 { "is free".into() } else { format!("has the count {count}") };
                let fact = format!(
                    "entry {index} of the open file table {has}, and {} for it",
                    descriptors(users.len())
                );
                self.breaks(
                    "an open instance's count is the number of descriptors for it",
                    fact,
                    self.evidence(entry + 1, &users),
                );
            }
            let Some(instances) = by_inode.get_mut(inode as usize) else { continue };
            *instances += 1;
            let size = INODE_TABLE + 16 * inode + SIZE;
            if !(0..=self.number(size)).contains(&position) {
                let fact = format!(
                    "an open file has {} words, and its position is {position}",
                    self.number(size)
                );
                self.breaks("a position is within its file", fact, [entry + 2, size]);
            }
        }
        // The root file is not counted.
        for (inode, instances) in (0..).zip(by_inode).skip(1) {
            let at = FILE_STATUS_TABLE + 4 * inode + 1;
            if self.is_stored(at) && self.number(at).max(0) != instances || self.number(at) < -1 {
                let fact = format!(
                    "inode {inode} has the open count {}, and its entries in the open file table are {instances}",
                    self.number(at)
                );
                let freed = (0..INSTANCES)
                    .map(|it| OPEN_FILE_TABLE + 4 * it)
                    .max_by_key(|&it| self.checker.cell(it).written_in);
                self.breaks(
                    "a file's open count is the number of its instances, or -1 for none",
                    fact,
                    [at].into_iter().chain(freed),
                );
            }
        }
    }

    fn check_locks(&mut self) {
        let is_taken = |tables: &Self, at: i32| {
            tables.checker.cell(at).written_in > 0 && tables.number(at) != -1
        };
        for inode in 0..INODES {
            let at = FILE_STATUS_TABLE + 4 * inode;
            if is_taken(self, at) {
                let fact = format!("inode {inode} is still locked, by {}", self.number(at));
                self.breaks("a system call releases the inode on every way out", fact, [at]);
            }
        }
        for buffer in 0..4 {
            let (at, block) = (BUFFER_TABLE + 4 * buffer, self.number(BUFFER_TABLE + 4 * buffer));
            if is_taken(self, at + 2) {
                let fact = format!("buffer {buffer} is still locked, by {}", self.number(at + 2));
                self.breaks("a system call releases the buffer on every way out", fact, [at + 2]);
            }
            let is_dirty = self.number(at + 1) == 1;
            if is_dirty
                && FILE_BLOCKS.contains(&block)
                && self.is_stored(DISK_FREE_LIST + block)
                && self.number(DISK_FREE_LIST + block) == 0
            {
                let fact = format!("buffer {buffer} is dirty, and its block {block} is free");
                self.breaks(
                    "Delete makes the file's buffers clean",
                    fact,
                    [at + 1, DISK_FREE_LIST + block],
                );
            }
        }
    }

    /// Only what the kernel has stored is judged, since the disk may have been wrong before.
    fn check_inodes(&mut self) {
        let mut owners = vec![None; FILE_BLOCKS.end as usize];
        for index in 1..INODES {
            let (inode, listed) = (INODE_TABLE + 16 * index, ROOT_FILE + 8 * index);
            let is_used = self.state.word(inode + NAME) != (-1).into();
            for (what, own, copy) in [("name", NAME, 0), ("size", SIZE, 1), ("type", TYPE, 2)] {
                let (own, copy) = (inode + own, listed + copy);
                let words = [own, copy].map(|at| self.state.word(at));
                if (is_used || what == "name")
                    && words[0] != words[1]
                    && (self.is_stored(own) || self.is_stored(copy))
                {
                    let fact = format!(
                        "inode {index} has the {what} {:?}, and the root file has {:?} for it",
                        words[0], words[1]
                    );
                    self.breaks(
                        "the root file has each file's name, size and type",
                        fact,
                        [own, copy],
                    );
                }
            }
            if !is_used {
                continue;
            }
            let blocks =
                BLOCKS.map(|it| inode + it).filter(|&at| FILE_BLOCKS.contains(&self.number(at)));
            let blocks: Vec<_> = blocks.collect();
            let (size, is_data) = (self.number(inode + SIZE), self.number(inode + TYPE) == DATA);
            if is_data
                && self.is_stored(inode + SIZE)
                && blocks.len() as i32 != size.saturating_add(PAGE - 1) / PAGE
            {
                let fact = format!(
                    "the file {:?} has {size} words, and its blocks are {}",
                    self.state.word(inode + NAME),
                    blocks.len()
                );
                self.breaks(
                    "a data file has a block for each 512 words",
                    fact,
                    [inode + SIZE].into_iter().chain(BLOCKS.map(|it| inode + it)),
                );
            }
            for at in blocks {
                if let Some(other) = owners[self.number(at) as usize]
                    .replace(at)
                    .filter(|&it| self.is_stored(it) || self.is_stored(at))
                {
                    self.breaks(
                        "a block belongs to one file",
                        format!("block {} is in two inodes", self.number(at)),
                        [at, other],
                    );
                }
            }
        }
        let is_deleting = self.checker.invariants.causes.contains("Delete");
        let is_loaded = self.checker.cell(DISK_FREE_LIST).how != How::Unset;
        for block in FILE_BLOCKS {
            let (at, owner) = (DISK_FREE_LIST + block, owners[block as usize]);
            let is_judged = self.is_stored(at)
                || owner.is_some_and(|it| self.is_stored(it))
                || is_deleting && is_loaded;
            if is_judged && self.number(at) != i32::from(owner.is_some()) {
                let has = if owner.is_some() { "a file has it" } else { "no file has it" };
                let fact = format!(
                    "the disk free list has {} for block {block}, and {has}",
                    self.number(at)
                );
                self.breaks(
                    "the list has 1 for the blocks of files, and 0 for the others",
                    fact,
                    [at].into_iter().chain(owner),
                );
            }
        }
        let is_unloaded = |table: i32| self.checker.cell(table).how == How::Unset;
        for (name, table, words) in
            [("root file", ROOT_FILE, 480), ("disk free list", DISK_FREE_LIST, 256)]
                .into_iter()
                .filter(|it| is_unloaded(it.1))
                .collect::<Vec<_>>()
        {
            if let Some(at) = (table..table + words).find(|&at| self.is_stored(at)) {
                let rule = "the boot module loads it from the disk, and Shutdown saves it over what was there";
                self.breaks(
                    rule,
                    format!("this changes the {name}, which has never been loaded"),
                    [table, at],
                );
            }
        }
    }
}
