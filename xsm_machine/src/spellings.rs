//! The table of every text that a word has held.
//!
//! A word names its text by an index into this table, so it fits in one host register. Entries
//! are never removed, and the same text always gets the same index.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// The index of a word that is spelt as its number prints, and so needs no entry.
pub(crate) const NONE: u32 = 0;
/// The index of the empty text.
pub(crate) const EMPTY: u32 = 1;

struct Table {
    texts: Vec<&'static [u8]>,
    indices: HashMap<&'static [u8], u32>,
}

fn table() -> MutexGuard<'static, Table> {
    static TABLE: LazyLock<Mutex<Table>> =
        LazyLock::new(|| Mutex::new(Table { texts: vec![b"", b""], indices: HashMap::new() }));
    TABLE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn index_of(text: &[u8]) -> u32 {
    if text.is_empty() {
        return EMPTY;
    }
    let mut table = table();
    if let Some(&index) = table.indices.get(text) {
        return index;
    }
    let index = table.texts.len() as u32;
    let text: &'static [u8] = text.to_vec().leak();
    table.texts.push(text);
    table.indices.insert(text, index);
    index
}

pub(crate) fn text_at(index: u32) -> &'static [u8] {
    table().texts[index as usize]
}
