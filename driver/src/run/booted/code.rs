//! Tells which of a disk's routines and programs is in a page of memory.
//!
//! A page is recognized by its words. So nothing has to follow the loads and the swapping, and the
//! answer is as good when the debugger has gone backwards.

use std::path::Path;
use std::sync::OnceLock;

use expos::abi;
use expos::disk::Slot;
use frontend::{Diagnostic, Severity};
use xsm_machine::{Disk, Hardware, Machine, Mode, Model, Word};

use crate::io::line_files::{self, Entry, Stored};
use crate::io::{self, read_source};
use crate::run::Compiled;

/// The code that a disk had when it was booted.
#[derive(Default)]
pub(crate) struct DiskCode {
    pieces: Vec<Piece>,
}

/// Those without lines are kept too, so that none is taken for another that is nearly the same.
struct Piece {
    model: Model,
    mode: Mode,
    /// The address of its first word.
    origin: i32,
    words: Vec<Word>,
    entry: Option<Entry>,
    has_changed: bool,
    compiled: OnceLock<Option<Compiled>>,
}

impl Piece {
    fn new(hardware: Hardware, code: Stored, entry: Option<Entry>) -> Piece {
        let slot = code.slot.unwrap_or(Slot::Init);
        let mode = if slot.is_kernel() { Mode::Kernel } else { Mode::User };
        let origin = slot.placement(hardware).map_or(0, |at| at.origin);
        let differs = |it: &Entry| {
            let path = Path::new(&it.source);
            path.is_file() && read_source(path).is_ok_and(|now| now.text() != it.table.text())
        };
        let has_changed = entry.as_ref().is_some_and(differs);
        Piece {
            model: hardware.model(),
            mode,
            origin,
            words: code.words,
            entry,
            has_changed,
            compiled: OnceLock::new(),
        }
    }

    fn name(&self) -> Option<String> {
        Some(line_files::shown(Path::new(&self.entry.as_ref()?.source)))
    }

    fn compiled(&self) -> Option<&Compiled> {
        let restore = || {
            let has_header =
                self.model == Model::Expos && self.origin == abi::HEADER && self.mode == Mode::User;
            let first = if has_header { abi::CODE } else { self.origin };
            let words = self.words.get((first - self.origin) as usize..)?;
            let (source, program) =
                self.entry.as_ref()?.table.restore(&self.name()?, self.model, first, words)?;
            Some(Compiled { source, program, tree: None, parse_steps: Vec::new() })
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
    /// Reads the lines beside an image, and says which sources are no longer as they were.
    pub(crate) fn beside(image: &Path, disk: &Disk) -> DiskCode {
        let piece = |(code, entry)| Piece::new(disk.hardware(), code, entry);
        let pieces: Vec<_> = line_files::of_disk(image, disk).into_iter().map(piece).collect();
        let mut changed: Vec<_> =
            pieces.iter().filter(|it| it.has_changed).filter_map(Piece::name).collect();
        changed.sort();
        changed.dedup();
        for name in changed {
            let message = format!(
                "{name} has changed since it was compiled for this disk; its lines are shown as they were"
            );
            io::show(Diagnostic::new(Severity::Note, message));
        }
        DiskCode { pieces }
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
