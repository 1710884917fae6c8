//! The table of the texts that words hold.
//!
//! A word names its text by an index into this table, so it fits in one host register, and the
//! same text always has the same index. A program's own texts are few, and stay for good. Input
//! has no end, so its texts are only lent, and their entries are used again.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// The index of a word that is spelt as its number prints, and so needs no entry.
pub(crate) const NONE: u32 = 0;
/// The index of the empty text.
pub(crate) const EMPTY: u32 = 1;
/// The page-table flags that are no plain numbers come next, so they can be read without the lock.
const FLAGS: [&[u8]; 8] = [b"0000", b"0001", b"0010", b"0011", b"0100", b"0101", b"0110", b"0111"];
pub(crate) const FIRST_FLAGS: u32 = 2;
pub(crate) const LAST_FLAGS: u32 = FIRST_FLAGS + FLAGS.len() as u32 - 1;

#[derive(Clone)]
enum Entry {
    Kept(&'static [u8]),
    /// With the number of its borrowers.
    Lent(Vec<u8>, usize),
}

struct Table {
    entries: Vec<Entry>,
    indices: HashMap<Cow<'static, [u8]>, u32>,
    unused: Vec<u32>,
}

fn table() -> MutexGuard<'static, Table> {
    static TABLE: LazyLock<Mutex<Table>> = LazyLock::new(|| {
        let entries = vec![Entry::Kept(b""); 2];
        let mut table = Table { entries, indices: HashMap::new(), unused: Vec::new() };
        for flags in FLAGS {
            table.add(flags.into(), Entry::Kept(flags));
        }
        Mutex::new(table)
    });
    TABLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Table {
    fn add(&mut self, text: Cow<'static, [u8]>, entry: Entry) -> u32 {
        let index = self.unused.pop().unwrap_or(self.entries.len() as u32);
        match self.entries.get_mut(index as usize) {
            Some(unused) => *unused = entry,
            None => self.entries.push(entry),
        }
        self.indices.insert(text, index);
        index
    }
}

/// The index of a text that stays for good.
pub(crate) fn keep(text: &[u8]) -> u32 {
    let mut table = table();
    let Some(&index) = table.indices.get(text) else {
        let text: &'static [u8] = text.to_vec().leak();
        return table.add(text.into(), Entry::Kept(text));
    };
    let entry = &mut table.entries[index as usize];
    if let Entry::Lent(text, _) = entry {
        *entry = Entry::Kept(std::mem::take(text).leak());
    }
    index
}

/// The index of a text, which stays until `give_back`. `is_new` tells whether this borrower does
/// not have that index already.
pub(crate) fn lend(text: &[u8], is_new: impl FnOnce(u32) -> bool) -> u32 {
    let mut table = table();
    let known = table.indices.get(text).copied();
    let index =
        known.unwrap_or_else(|| table.add(text.to_vec().into(), Entry::Lent(text.into(), 0)));
    if let Entry::Lent(_, borrowers) = &mut table.entries[index as usize] {
        *borrowers += usize::from(is_new(index));
    }
    index
}

pub(crate) fn give_back(index: u32) {
    let table = &mut *table();
    if let Entry::Lent(text, borrowers) = &mut table.entries[index as usize] {
        *borrowers -= 1;
        if *borrowers == 0 {
            table.indices.remove(&text[..]);
            table.unused.push(index);
            EPOCH.fetch_add(1, Ordering::Release);
        }
    }
}

static EPOCH: AtomicU64 = AtomicU64::new(0);

/// It changes whenever an index has become free for another text.
#[inline]
pub(crate) fn epoch() -> u64 {
    EPOCH.load(Ordering::Acquire)
}

pub(crate) fn text_at(index: u32) -> Cow<'static, [u8]> {
    if let Some(&flags) = FLAGS.get(index.wrapping_sub(FIRST_FLAGS) as usize) {
        return flags.into();
    }
    match &table().entries[index as usize] {
        Entry::Kept(text) => Cow::Borrowed(text),
        Entry::Lent(text, _) => Cow::Owned(text.clone()),
    }
}
