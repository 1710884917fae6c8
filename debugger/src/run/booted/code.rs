//! Tells which of a disk's routines and programs is in a page of memory.
//!
//! A page is recognized by its words. So nothing has to follow the loads and the swapping, and the
//! answer is as good when the debugger has gone backwards.

use std::sync::OnceLock;

use expos::abi;
use expos::disk::{self, Slot};
use xsm_machine::{Disk, Hardware, Machine, Mode, Model, Word};

use crate::{Compiled, LineTable};

/// A slot or a file of a disk.
#[non_exhaustive]
pub struct Stored {
    /// The slot's flag, or the file's name.
    pub place: String,
    slot: Option<Slot>,
    /// Whole blocks.
    pub words: Vec<Word>,
}

impl Stored {
    /// The slots of a disk that hold something, and its executables.
    pub fn all_on(disk: &Disk) -> Vec<Stored> {
        let stored = |place, slot, blocks: Vec<usize>| {
            let words = blocks.into_iter().flat_map(|block| disk.block(block)).copied().collect();
            Stored { place, slot, words }
        };
        let slots = Slot::all(disk.hardware())
            .map(|(slot, at)| stored(slot.flag(), Some(slot), at.blocks.collect()));
        let files = disk::files(disk)
            .unwrap_or_default()
            .into_iter()
            .filter(|it| it.name.ends_with(".xsm"));
        let all = slots.chain(files.map(|file| stored(file.name, None, file.blocks)));
        all.filter(|it| it.words.iter().any(|&word| word != Word::EMPTY)).collect()
    }
}

/// The code that a disk had when it was booted.
#[derive(Default)]
pub struct DiskCode {
    pieces: Vec<Piece>,
}

/// Those without lines are kept too, so that none is taken for another that is nearly the same.
struct Piece {
    model: Model,
    mode: Mode,
    /// The address of its first word.
    origin: i32,
    words: Vec<Word>,
    /// With its source's name.
    lines: Option<(String, LineTable)>,
    compiled: OnceLock<Option<Compiled>>,
}

impl Piece {
    fn new(hardware: Hardware, code: Stored, lines: Option<(String, LineTable)>) -> Piece {
        let slot = code.slot.unwrap_or(Slot::Init);
        let mode = if slot.is_kernel() { Mode::Kernel } else { Mode::User };
        let origin = slot.placement(hardware).map_or(0, |at| at.origin);
        Piece {
            model: hardware.model(),
            mode,
            origin,
            words: code.words,
            lines,
            compiled: OnceLock::new(),
        }
    }

    fn compiled(&self) -> Option<&Compiled> {
        let restore = || {
            let has_header =
                self.model == Model::Expos && self.origin == abi::HEADER && self.mode == Mode::User;
            let first = if has_header { abi::CODE } else { self.origin };
            let words = self.words.get((first - self.origin) as usize..)?;
            let (name, table) = self.lines.as_ref()?;
            let (source, program) = table.restore(name, self.model, first, words)?;
            Some(Compiled::new(source, program))
        };
        self.compiled.get_or_init(restore).as_ref()
    }

    /// The page that belongs at `address`.
    fn page_at(&self, address: i32) -> Option<&[Word]> {
        let size = self.model.page_size() as usize;
        self.words.chunks(size).nth(usize::try_from(address.checked_sub(self.origin)?).ok()? / size)
    }

    /// How many words of the page at `address` differ from what belongs at `home`. `None` if it is
    /// too many for a stray store or two.
    fn distance(&self, machine: &Machine, address: i32, home: i32) -> Option<usize> {
        let (page, size) = (self.page_at(home)?, self.model.page_size());
        let start = machine.locate(self.mode, address - address % size)?;
        let differs = |&(address, &word): &(i32, &Word)| machine.state().word(address) != word;
        let distance = (start..).zip(page).filter(differs).take(MOST_DAMAGE + 1).count();
        let is_small = || {
            distance <= MOST_DAMAGE
                && 3 * distance < page.iter().filter(|&&it| it != Word::EMPTY).count()
        };
        is_small().then_some(distance)
    }
}

/// One `backup` in the wrong place overwrites 21 words.
const MOST_DAMAGE: usize = 48;

impl DiskCode {
    /// `lines_of` gives the name and the table of the source that a slot or a file was compiled from.
    pub fn new(
        disk: &Disk,
        mut lines_of: impl FnMut(&Stored) -> Option<(String, LineTable)>,
    ) -> DiskCode {
        let piece = |code: Stored| {
            let lines = lines_of(&code);
            Piece::new(disk.hardware(), code, lines)
        };
        DiskCode { pieces: Stored::all_on(disk).into_iter().map(piece).collect() }
    }

    /// The routines and programs that have lines, each with its mode.
    pub(crate) fn all(&self) -> impl Iterator<Item = (Mode, &Compiled)> {
        self.pieces.iter().filter_map(|it| Some((it.mode, it.compiled()?)))
    }

    /// The program whose code `mode` has at `address`, and the index of that instruction.
    pub(crate) fn at(
        &self,
        machine: &Machine,
        mode: Mode,
        address: i32,
    ) -> Option<(&Compiled, usize)> {
        let (piece, home) = self
            .at_home(machine, mode, address)
            .or_else(|| self.misplaced(machine, mode, address))?;
        let compiled = piece.compiled()?;
        Some((compiled, compiled.program.line_at(home)?))
    }

    /// The same for the routine that belongs at a physical address.
    pub(super) fn routine_at(&self, address: i32) -> Option<(&Compiled, usize)> {
        let piece = self
            .pieces
            .iter()
            .find(|it| it.mode == Mode::Kernel && it.page_at(address).is_some())?;
        Some((piece.compiled()?, piece.compiled()?.program.line_at(address)?))
    }

    fn at_home(&self, machine: &Machine, mode: Mode, address: i32) -> Option<(&Piece, i32)> {
        let near = self.pieces.iter().filter(|it| it.mode == mode);
        let near: Vec<_> =
            near.filter_map(|it| Some((it.distance(machine, address, address)?, it))).collect();
        let least = near.iter().map(|&(distance, _)| distance).min()?;
        // Two programs may have one page in common. Then their other pages decide.
        let other_pages = |piece: &Piece| {
            let pages = (piece.origin..).step_by(piece.model.page_size() as usize).take(4);
            pages.filter(|&page| piece.distance(machine, page, page) == Some(0)).count()
        };
        let closest =
            near.iter().rev().filter(|&&(distance, _)| distance == least).map(|&(_, it)| it);
        let piece = closest.max_by_key(|it| if near.len() > 1 { other_pages(it) } else { 0 })?;
        // A routine in the wrong page is no damaged copy of the right one.
        Some((piece, address))
            .filter(|_| least == 0 || self.misplaced(machine, mode, address).is_none())
    }

    /// A routine that has been loaded into another's page.
    fn misplaced(&self, machine: &Machine, mode: Mode, address: i32) -> Option<(&Piece, i32)> {
        let size = machine.model().page_size();
        let routines =
            self.pieces.iter().filter(|it| it.mode == Mode::Kernel && mode == Mode::Kernel);
        let mut homes =
            routines.flat_map(|it| [0, size].map(|page| (it, it.origin + page + address % size)));
        homes.find(|&(it, home)| it.distance(machine, address, home) == Some(0))
    }
}
