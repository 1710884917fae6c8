//! What a core keeps to itself, and how NEXSM's two take turns.
//!
//! The machine holds the core whose turn it is in one place and the other in another, and swaps
//! them. So all the rest of it is written as if there were one.

use super::history::History;
use super::shortcuts::Shortcuts;
use super::text_order::TextOrder;
use super::writable::Writable;
use super::{Fault, LibraryCall, Machine, Mode, State, Watcher};
use crate::{Hardware, Model, Register, Word};

#[derive(Clone)]
pub(super) struct Core {
    /// 0 for the primary.
    pub(super) number: usize,
    pub(super) is_running: bool,
    pub(super) mode: Mode,
    pub(super) ip: i32,
    /// Longer than it need be, so that no `u8` index is out of bounds.
    pub(super) registers: [Word; 256],
    /// The ticks until its timer interrupts, unless that is off.
    pub(super) timer: Option<u64>,
    pub(super) steps_in_user_mode: u64,
    pub(super) history: History,
    pub(super) last_exception: Option<Fault>,
    /// One set for each mode.
    pub(super) shortcuts: [Shortcuts; 2],
    pub(super) writable: Writable,
    pub(super) text_order: TextOrder,
    /// Whether native code may go on into the library. If it does, it notes the call, and the steps that were left then.
    pub(super) passes_border: bool,
    pub(super) library_call: LibraryCall,
    pub(super) left_at_border: u64,
}

/// In `left_at_border`, while there is nothing to tell.
pub(super) const NOT_PASSED: u64 = u64::MAX;

impl Core {
    pub(super) fn new(hardware: Hardware, number: usize, timer: Option<u64>) -> Box<Core> {
        let mut registers =
            [if hardware.model() == Model::Expos { Word::EMPTY } else { 0.into() }; 256];
        registers[Register::CORE.index()] =
            if hardware.has_two_cores() { (number as i32).into() } else { Word::EMPTY };
        let mut core = Box::new(Core {
            number,
            is_running: number == 0,
            mode: Mode::Kernel,
            ip: 0,
            registers,
            timer,
            steps_in_user_mode: 0,
            history: History::new(),
            last_exception: None,
            shortcuts: [Shortcuts::NONE, Shortcuts::NONE],
            text_order: TextOrder::new(),
            writable: Writable::NOTHING,
            passes_border: false,
            library_call: LibraryCall::NONE,
            left_at_border: NOT_PASSED,
        });
        core.writable.allow_kernel((hardware.pages() * hardware.model().page_size()) as usize);
        core
    }
}

impl PartialEq for Core {
    fn eq(&self, other: &Core) -> bool {
        let state = |it: &Core| (it.number, it.is_running, it.mode, it.ip, it.timer);
        state(self) == state(other) && self.registers == other.registers
    }
}

/// By default a turn is one instruction.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Turns {
    random: Option<fastrand::Rng>,
    /// The instructions that the core may run after its next one.
    extra: u64,
}

/// A random turn has up to 2 to this power instructions, and each power is as likely as any other.
const LONGEST_TURN: u32 = 8;

/// A look at one core, whether or not it is its turn.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct CoreView<'a> {
    /// 0 for the primary, and 1 for the secondary.
    pub number: usize,
    /// The secondary runs from `START` to `RESET`.
    pub is_running: bool,
    /// The mode of its next instruction.
    pub mode: Mode,
    /// The address of that instruction.
    pub ip: i32,
    /// Its registers, and the memory.
    pub state: State<'a>,
    /// How many instructions it has run in user mode.
    pub steps_in_user_mode: u64,
    /// How many calls and interrupts it has had.
    pub transfers: u64,
}

impl Machine {
    /// The number of the core whose turn it is.
    #[inline]
    pub fn core(&self) -> usize {
        self.core.number
    }

    /// Its cores, the primary first.
    pub fn cores(&self) -> impl Iterator<Item = CoreView<'_>> {
        let numbered = |number| self.all_cores().find(|core| core.number == number);
        (0..2).filter_map(numbered).map(|core| CoreView {
            number: core.number,
            is_running: core.is_running,
            mode: core.mode,
            ip: core.ip,
            state: State { registers: &core.registers, words: &self.memory.words },
            steps_in_user_mode: core.steps_in_user_mode,
            transfers: core.history.count,
        })
    }

    /// A copy in which it is this core's turn. It is for looking at, and not for running.
    pub fn seen_from(&self, core: usize) -> Machine {
        let mut copy = self.clone();
        if core != copy.core() {
            copy.swap_cores();
        }
        copy
    }

    /// With a seed, the cores' turns are of random length, and the same seed gives the same turns.
    pub fn interleave(&mut self, seed: Option<u64>) {
        self.turns = Turns { random: seed.map(fastrand::Rng::with_seed), extra: 0 };
    }

    pub(super) fn all_cores(&self) -> impl Iterator<Item = &Core> {
        [&*self.core].into_iter().chain(self.other.as_deref())
    }

    pub(super) fn all_cores_mut(&mut self) -> impl Iterator<Item = &mut Core> {
        [&mut *self.core].into_iter().chain(self.other.as_deref_mut())
    }

    pub(super) fn swap_cores(&mut self) {
        if let Some(other) = &mut self.other {
            std::mem::swap(&mut self.core, other);
        }
    }

    /// The secondary keeps its other registers, and has the next turn.
    pub(super) fn start_secondary(&mut self) {
        if let Some(other) = self.other.as_mut().filter(|other| !other.is_running) {
            (other.is_running, other.mode) = (true, Mode::Kernel);
            (other.ip, other.timer) = (Hardware::SECONDARY_START, self.devices.fresh_timer());
            self.turns.extra = 0;
        }
    }

    pub(super) fn stop_secondary(&mut self) {
        self.all_cores_mut().for_each(|core| core.is_running = core.number == 0);
    }

    pub(super) fn end_step_of_two(&mut self) {
        self.follow_page_tables();
        if self.other.as_ref().is_some_and(|other| other.is_running) {
            self.use_turn(1);
        }
    }

    fn use_turn(&mut self, steps: u64) {
        match self.turns.extra.checked_sub(steps).filter(|_| self.core.is_running) {
            Some(extra) => self.turns.extra = extra,
            None => {
                self.swap_cores();
                self.turns.extra = self.turns.random.as_mut().map_or(0, |random| {
                    let power = random.u32(0..=LONGEST_TURN);
                    random.u64(0..1 << power)
                });
            }
        }
    }

    /// `run_until_unusual`, while both cores run.
    pub(super) fn run_both(&mut self, steps: u64, watcher: &mut impl Watcher) {
        if self.turns.random.is_none() {
            return self.run_in_alternation(steps, watcher);
        }
        let end = self.steps.saturating_add(steps);
        loop {
            let (before, turn) = (self.steps, self.turns.extra + 1);
            self.run_alone(turn.min(end - before), &mut (), watcher);
            self.use_turn(self.steps - before);
            if self.steps - before < turn {
                return;
            }
        }
    }
}
