//! What has been decoded in one chunk of memory.

use super::Mode;
use super::chunks::CHUNK;
use super::op::{Decoded, Guard, Op};

/// With the operations first, the interpreter adds no offset to find one.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Code {
    pub(super) ops: [Op; CHUNK],
    /// Which instructions are legal depends on the mode, so a chunk is decoded for one.
    pub(super) mode: Mode,
    pub(super) guards: Vec<Guard>,
    /// Most are never decoded, and the host's pages for them would slow a short run.
    pub(super) decoded: [Option<Box<Decoded>>; CHUNK],
    pub(super) writes: usize,
}
