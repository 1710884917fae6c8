//! A disk as a host file: no header, and each word as text padded with NUL bytes.

use thiserror::Error;
use xsm_machine::{Disk, Hardware, Model, Word};

/// Why a file is no disk.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum Invalid {
    /// Its size, and the most that a disk has.
    #[error("it has {0} bytes, and a disk has at most {1}")]
    TooLong(usize, usize),
    /// It ends within this block.
    #[error("it ends in the middle of block {0}")]
    Torn(usize),
}

/// An ESIM instruction is a single word, so its words need more room.
pub fn bytes_per_word(model: Model) -> usize {
    if model == Model::Esim { 32 } else { 16 }
}

/// Whether an image of this size has blocks that only NEXSM's disk has.
pub fn is_for_two_cores(bytes: usize) -> bool {
    let block_bytes = bytes_per_word(Model::Expos) * Model::Expos.page_size() as usize;
    (Disk::BLOCKS + 1..=Hardware::NEXSM.blocks()).contains(&bytes.div_ceil(block_bytes))
}

/// The course's tools leave the file short, and leave old bytes after a word's NUL.
pub fn read(bytes: &[u8], hardware: impl Into<Hardware>) -> Result<Disk, Invalid> {
    let hardware: Hardware = hardware.into();
    let model = hardware.model();
    let block_bytes = bytes_per_word(model) * model.page_size() as usize;
    if bytes.len() > block_bytes * hardware.blocks() {
        return Err(Invalid::TooLong(bytes.len(), block_bytes * hardware.blocks()));
    }
    if !bytes.len().is_multiple_of(block_bytes) {
        return Err(Invalid::Torn(bytes.len() / block_bytes));
    }
    let mut disk = Disk::blank(hardware);
    // Code repeats a few hundred texts, so the latest are kept by a cheap sum of their bytes.
    let mut seen = [(&bytes[..0], Word::EMPTY); 1021];
    for (number, block) in bytes.chunks(block_bytes).enumerate() {
        let texts = block.chunks(bytes_per_word(model));
        if texts.clone().all(|text| text[0] == 0) {
            continue;
        }
        for (word, text) in
            disk.block_mut(number).iter_mut().zip(texts).filter(|(_, text)| text[0] != 0)
        {
            let text = &text[..text.iter().position(|&byte| byte == 0).unwrap_or(text.len())];
            let sum = text
                .iter()
                .fold(0usize, |sum, &byte| sum.wrapping_mul(31).wrapping_add(byte.into()));
            let known = &mut seen[sum % 1021];
            if known.0 != text {
                *known = (text, Word::from_bytes(text));
            }
            *word = known.1;
        }
    }
    Ok(disk)
}

/// The whole disk, with nothing after each word's NUL.
pub fn write(disk: &Disk) -> Vec<u8> {
    let width = bytes_per_word(disk.model());
    let mut bytes = vec![0; width * disk.model().page_size() as usize * disk.hardware().blocks()];
    for (place, word) in
        bytes.chunks_mut(width).zip(disk.words()).filter(|(_, word)| **word != Word::EMPTY)
    {
        let text = word.bytes();
        let length = text.len().min(width);
        place[..length].copy_from_slice(&text[..length]);
    }
    bytes
}
