//! What has been loaded into each frame, and who jumps into it or stores over it.

use std::collections::BTreeMap;

use xsm_machine::{
    Disk, Hardware, Instruction, Machine, Mode, Operand, SP, State, TransferKind, Word,
};

use super::origins::{Cell, How, NOWHERE, Site};
use super::{Checker, Finding};
use crate::disk::Slot;
use crate::kernel::tables::{FRAMES, PAGE};

/// The boot ROM is below this address.
const ROM_END: Site = 6;

#[derive(Clone)]
pub(super) struct Code {
    pub(super) frames: [Frame; FRAMES as usize],
    /// The frame that each block has last been loaded into, and by which instruction.
    last_loads: BTreeMap<usize, (i32, Site)>,
    /// The transfer that the disk is busy with, and whether it is a store.
    transfer: Option<(Load, i32, bool)>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    pub(super) load: Option<Load>,
    /// The kernel's routine that the load has brought, if this is a frame for one.
    routine: Option<Slot>,
    /// Whether the load has brought the instructions of another slot than belongs here.
    is_misloaded: bool,
    /// Whether a store into it needs a look.
    is_guarded: bool,
    /// How often the kernel has stored into it since the load, and where first.
    pub(super) stores: u32,
    pub(super) first_store: Option<(Site, i32)>,
    /// The page-table entry through which a process has last had it as code.
    pub(super) code_of: Option<i32>,
}

#[derive(Clone, Copy)]
pub(super) struct Load {
    pub(super) site: Site,
    pub(super) block: usize,
}

impl Default for Code {
    fn default() -> Code {
        let mut frames = [Frame::default(); FRAMES as usize];
        frames[0].is_guarded = true;
        Code { frames, last_loads: BTreeMap::new(), transfer: None }
    }
}

impl Code {
    #[inline(always)]
    pub(super) fn guards(&self, address: i32) -> bool {
        self.frames.get(address as usize / PAGE as usize).is_some_and(|frame| frame.is_guarded)
    }

    /// The kernel routine that a frame has been loaded with.
    pub(super) fn routine_in(&self, frame: i32) -> Option<Slot> {
        self.frames.get(frame as usize)?.routine
    }

    pub(super) fn starts_routine(&self, address: i32) -> bool {
        address % (2 * PAGE) == 0 && self.routine_in(address / PAGE).is_some()
    }
}

/// NEXSM has all of XSM's slots, in the same places.
pub(super) fn slot_with(block: usize) -> Option<Slot> {
    Slot::all(Hardware::NEXSM).find(|(_, at)| at.blocks.contains(&block)).map(|(slot, _)| slot)
}

/// The slot that belongs in a frame, and the block of it.
fn home_of(frame: i32) -> Option<(Slot, usize)> {
    let slot = Slot::at(Hardware::NEXSM, frame.checked_mul(PAGE)?)?;
    let at = slot.placement(Hardware::NEXSM)?;
    Some((slot, at.blocks.start + (frame - at.origin / PAGE) as usize))
}

pub(super) fn is_blank(words: &[Word]) -> bool {
    words.iter().all(|&word| word == Word::EMPTY)
}

/// `block 35, the first of the INT 10 handler`
pub(super) fn describe_block(block: usize) -> String {
    let Some(slot) = slot_with(block) else { return format!("block {block}") };
    let is_first = slot_with(block.wrapping_sub(1)) != Some(slot);
    format!("block {block}, the {} of {slot}", if is_first { "first" } else { "second" })
}

fn entering(kind: TransferKind) -> &'static str {
    match kind {
        TransferKind::Timer => "a timer interrupt goes",
        TransferKind::Disk => "a disk interrupt goes",
        TransferKind::Console => "a console interrupt goes",
        TransferKind::Exception => "an exception goes",
        _ => "a system call goes",
    }
}

impl Checker {
    /// Whether the routine that belongs at a physical address has been loaded there.
    pub fn has_loaded(&self, address: i32) -> bool {
        let frame = self.code.frames.get(address as usize / PAGE as usize);
        frame.is_some_and(|it| it.load.is_some() && !it.is_misloaded)
    }

    pub(super) fn use_disk(&mut self, machine: &Machine, instruction: Instruction) {
        let mut number = |operand| {
            let origin = self.read(machine.state(), operand);
            self.rely_on(machine.state(), origin);
            match operand {
                Operand::Register(register) => machine.register(register).number(),
                Operand::Number(number) => number,
                _ => -1,
            }
        };
        let (Instruction::Loadi(page, block)
        | Instruction::Load(page, block)
        | Instruction::Store(page, block)) = instruction
        else {
            return;
        };
        let (frame, block) = (number(page), number(block) as usize);
        if !(1..machine.hardware().pages()).contains(&frame) || block >= machine.hardware().blocks()
        {
            return;
        }
        let (load, stores) =
            (Load { site: self.core.site, block }, matches!(instruction, Instruction::Store(..)));
        if let Instruction::Loadi(..) = instruction {
            return self.load(machine.disk(), frame, load);
        }
        if machine.is_disk_busy() {
            return self.report_once_on_track(|it| {
                Finding::new(it.core.site, "the disk is busy, so it drops this request")
                    .note_at(
                        "it is busy with the one from",
                        it.code.transfer.map_or(NOWHERE, |it| it.0.site),
                    )
                    .help("acquire the disk first, and wait for its interrupt afterwards")
            });
        }
        self.code.transfer = Some((load, frame, stores));
        let is_home = home_of(frame).is_some_and(|(_, home)| home == block);
        let message = match (stores, slot_with(block), self.code.routine_in(frame)) {
            (true, Some(_), _) if !is_home && !is_blank(machine.disk().block(block)) => {
                format!("this stores page {frame} over {}", describe_block(block))
            }
            (false, None, Some(slot)) if self.is_in_use(slot) => {
                format!("this loads block {block} over {slot}, in page {frame}")
            }
            _ => return,
        };
        self.report_once_on_track(|it| {
            Finding::new(it.core.site, message).help("the page comes first, and then the block")
        });
    }

    pub(super) fn end_transfer(&mut self, machine: &Machine) {
        match self.code.transfer.take() {
            Some((Load { block, .. }, frame, true)) => {
                let cells = &self.memory[(frame * PAGE) as usize..][..PAGE as usize];
                self.on_disk.insert(block, cells.into());
            }
            Some((load, frame, false)) => self.load(machine.disk(), frame, load),
            None => {}
        }
    }

    fn load(&mut self, disk: &Disk, frame: i32, load: Load) {
        let cells = &mut self.memory[(frame * PAGE) as usize..][..PAGE as usize];
        match self.on_disk.get(&load.block) {
            Some(stored) => cells.copy_from_slice(stored),
            None => cells.fill(Cell {
                how: How::Disk,
                written_at: load.site,
                written_in: self.core.visit,
                ..Cell::UNSET
            }),
        }
        self.code.last_loads.insert(load.block, (frame, load.site));
        // The ROM's second load brings a block that no tool fills.
        if load.site < ROM_END && load.block == 1 {
            self.code.frames[frame as usize] = Frame::default();
            return;
        }
        let home = home_of(frame);
        let is_misloaded = home.is_some_and(|(_, home)| disk.block(home) != disk.block(load.block));
        let routine = home.and_then(|_| slot_with(load.block)).filter(|slot| slot.is_kernel());
        self.code.frames[frame as usize] =
            Frame { load: Some(load), routine, is_misloaded, is_guarded: true, ..Frame::default() };
    }

    /// The code that boots the kernel has done its work once a process has run.
    fn is_in_use(&self, slot: Slot) -> bool {
        self.entries == 0 || !matches!(slot, Slot::StartUp | Slot::Module(7))
    }

    #[inline(never)]
    pub(super) fn enter_page(&mut self, ip: i32) {
        let frame = ip / PAGE;
        if let Some(&Frame { is_misloaded: true, load: Some(load), .. }) =
            self.code.frames.get(frame as usize)
        {
            self.report_misloaded(frame, load);
        }
    }

    #[cold]
    fn report_misloaded(&mut self, frame: i32, load: Load) {
        let Some((slot, home)) = home_of(frame) else { return };
        let message = format!("this loads page {frame} from {}", describe_block(load.block));
        self.report(
            Finding::new(load.site, message)
                .note(format!("the machine has now entered that page, where {slot} belongs"))
                .note_at("it has come from", self.core.site)
                .help(format!(
                    "`load {}` fills block {home}, so write `loadi({frame}, {home});`",
                    slot.flag()
                )),
        );
        self.derailed_at.get_or_insert(load.site);
    }

    /// The kernel is about to run words that are no instruction.
    pub(super) fn check_missing_code(&mut self, machine: &Machine) {
        let (ip, frame) = (machine.ip(), machine.ip().div_euclid(PAGE));
        self.enter_page(ip);
        let Some((slot, home)) = machine.physical(ip).and(home_of(frame)) else { return };
        let (load, is_empty) =
            (self.code.frames[frame as usize].load, is_blank(machine.disk().block(home)));
        let fill = format!("put its code on the disk with `load {} FILE.xsm`", slot.flag());
        let elsewhere =
            self.code.last_loads.get(&home).copied().filter(|&(other, _)| other != frame);
        let finding = match (load, elsewhere) {
            (Some(load), _) if is_empty && ip % (2 * PAGE) == 0 => Finding::new(
                load.site,
                format!("this loads {slot}, but its slot on the disk is empty"),
            )
            .help(fill),
            (Some(_), _) => return,
            (None, Some((other, site))) => Finding::new(
                site,
                format!("this loads {}, into page {other}", describe_block(home)),
            )
            .note(format!(
                "the machine has now entered page {frame}, where it belongs, and nothing is there"
            ))
            .help(format!("write `loadi({frame}, {home});`")),
            (None, None) => {
                let (verb, site) = match machine.history().next() {
                    _ if self.core.site + 2 == ip => ("this runs on", self.core.site),
                    Some(entry) if self.core.site == NOWHERE => (entering(entry.kind), NOWHERE),
                    _ if ip == Hardware::SECONDARY_START => {
                        ("this sends the secondary core", self.core.site)
                    }
                    _ => ("this jumps", self.core.site),
                };
                let mut finding =
                    Finding::new(site, format!("{verb} into page {frame}, which was never loaded"))
                        .note(format!(
                            "{slot} belongs there; `load {}` fills block {home}",
                            slot.flag()
                        ))
                        .help(format!(
                            "add `loadi({frame}, {home});` to the start-up code or the boot module"
                        ));
                if is_empty {
                    finding = finding.note(format!("that slot is empty, so also {fill}"));
                }
                if slot == Slot::Timer {
                    finding = finding
                        .note("until the kernel has a timer handler, boot it with `--timer 0`");
                }
                if site == NOWHERE {
                    (finding.mode, finding.site) =
                        (Mode::User, machine.history().next().map_or(ip, |it| it.from));
                }
                finding
            }
        };
        self.derail(finding);
    }

    #[inline(never)]
    pub(super) fn check_store(&mut self, state: State, address: i32, how: How, is_computed: bool) {
        let frame = address / PAGE;
        if let Some(slot) = self.code.routine_in(frame) {
            // The words after a routine's end are free for the kernel to use.
            let is_code = self.cell(address).how == How::Disk
                && state.word(address - address % 2) != Word::EMPTY;
            if is_code && self.is_in_use(slot) {
                self.report_store(how, format!("the code of {slot}, at address {address}"));
            }
        } else if frame == 0 {
            // A constant address there may be meant as a scratch word.
            if is_computed {
                self.report_store(how, format!("the boot ROM's page, at address {address}"));
            }
        } else if let Some(owner) = self.process_with_code_in(state, frame) {
            self.report_store(how, format!("the code of {owner}, at address {address}"));
        } else {
            let it = &mut self.code.frames[frame as usize];
            it.stores += 1;
            it.first_store.get_or_insert((self.core.site, address));
            // A frame with many stores has been put to another use.
            it.is_guarded = it.stores <= Frame::FEW_STORES;
        }
    }

    fn report_store(&mut self, how: How, what: String) {
        let set_at = self.core.registers[SP.index()].written_at;
        self.report_once_on_track(|it| match how {
            How::Store => Finding::new(it.core.site, format!("this stores into {what}"))
                .note_at("that address was worked out at", it.core.address_from),
            _ if set_at == NOWHERE => {
                Finding::new(it.core.site, format!("this pushes into {what}"))
            }
            _ => it.with_sp_inputs(
                Finding::new(set_at, format!("this puts the stack in {what}"))
                    .note_at("the push is at", it.core.site),
            ),
        });
        if how != How::Store {
            self.derailed_at.get_or_insert(if set_at == NOWHERE { self.core.site } else { set_at });
        }
    }
}

impl Frame {
    pub(super) const FEW_STORES: u32 = 4;
}
