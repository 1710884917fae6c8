//! The processor and its run loop.
//!
//! `step` runs one instruction in full: `decode.rs` fetches it, `execute.rs` carries it out,
//! `paging.rs` translates its addresses and `interrupts.rs` serves the devices afterwards.
//! `run` gives the same results sooner, by leaving all the ordinary instructions to `fast.rs`
//! or to `native`.
//! `cores.rs` has what a core keeps to itself, and how NEXSM's two take turns. `pair.rs` runs both fast.

mod access;
mod border;
mod bus;
mod chunks;
mod code;
mod cores;
mod decode;
mod engine;
mod execute;
mod fast;
mod fault;
mod history;
mod interrupts;
mod journal;
mod memory;
#[cfg_attr(any(not(target_arch = "x86_64"), feature = "interpreter-only"), path = "no_native.rs")]
mod native;
mod op;
mod ordinary;
mod paging;
mod pair;
mod shortcuts;
mod text_order;
mod watch;
mod writable;

use std::ops::Range;
use std::sync::Arc;

use crate::{Disk, Hardware, Instruction, Model, Program, Word};
use border::AtEachCrossing;
pub use border::{Border, LibraryCall};
pub use cores::CoreView;
use cores::{Core, Turns};
use decode::Supervised;
pub use engine::Engine;
pub use fault::{Cause, Fault};
pub use history::{Transfer, TransferKind};
use interrupts::Devices;
pub use interrupts::Timing;
use memory::Memory;
use shortcuts::look_up;
pub use watch::{State, Watcher};

/// Where the machine's input comes from and its output goes.
pub trait Console {
    /// The next word of input, or `None` once it has ended.
    fn read(&mut self) -> Option<Word>;
    /// Prints a word.
    fn write(&mut self, word: Word) -> Result<(), OutputClosed>;
}

/// Nobody reads the output any more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutputClosed;

/// What the running code may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Addresses go through the page table, and some instructions are refused.
    User,
    /// Addresses are physical.
    Kernel,
}

/// Why the machine gives control back.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It has run `HALT`, or the process has ended.
    Halted,
    /// It has run the steps that it was given, and can go on.
    Paused,
    /// A fault that no handler takes. The instruction has changed nothing.
    Fault(Fault),
    /// A supervised program has faulted, and the kernel's handler is about to run.
    Exception(Fault),
    /// With no kernel, `INT` is for the caller to serve and then to `skip`.
    SystemCall(i32),
    /// It needs input, and the console has none.
    InputEnded,
    /// The console has refused a word.
    OutputClosed,
}

/// One processor or two, with their memory, disk and devices.
#[derive(Clone)]
pub struct Machine {
    hardware: Hardware,
    /// The core whose turn it is.
    core: Box<Core>,
    /// NEXSM's other core, running or not.
    other: Option<Box<Core>>,
    turns: Turns,
    memory: Memory,
    disk: Disk,
    devices: Devices,
    has_kernel: bool,
    /// The course's machine obeys `INI` only while debugging.
    immediate_input: bool,
    steps: u64,
    steps_in_library: u64,
    steps_in_kernel: u64,
    supervised: Vec<Arc<Supervised>>,
    /// For each logical address, whether a reference may lead there.
    references: References,
    limits_references: bool,
    stops_at_exceptions: bool,
}

type References = [bool; MOST_REFERENCES];

/// More than the logical addresses of a process, on any of the machines.
const MOST_REFERENCES: usize = 8192;
/// The eXpOS ABI puts the library below this logical address.
const LIBRARY_END: i32 = 1024;

impl Machine {
    /// A machine at power-on, about to run the start-up code in block 0 of `disk`.
    pub fn boot(disk: Disk, timing: Timing) -> Machine {
        let (hardware, model) = (disk.hardware(), disk.model());
        let devices = Devices::new(model, timing);
        let core = |number| Core::new(hardware, number, devices.fresh_timer());
        let mut machine = Machine {
            hardware,
            core: core(0),
            other: hardware.has_two_cores().then(|| core(1)),
            turns: Turns::default(),
            memory: Memory::new(hardware.has_two_cores()),
            disk,
            devices,
            has_kernel: true,
            immediate_input: false,
            steps: 0,
            steps_in_library: 0,
            steps_in_kernel: 0,
            supervised: Vec::new(),
            references: [false; MOST_REFERENCES],
            limits_references: false,
            stops_at_exceptions: false,
        };
        let rom: &[&str] = match hardware {
            Hardware::EXPOS => &["LOADI 1, 0", "LOADI 2, 1", "JMP 512"],
            Hardware::NEXSM => &["LOADI 1, 0", "JMP 512"],
            _ => &[],
        };
        for (index, &line) in rom.iter().enumerate() {
            machine.memory.write(2 * index, line.into());
        }
        if rom.is_empty() {
            machine.load_block(1, 0);
            machine.core.ip = model.page_size();
        }
        machine
    }

    /// An eXpOS machine in user mode at `entry`, with no kernel and no devices. The caller
    /// fills its memory, sets up a page table and serves its system calls.
    pub fn without_kernel(entry: i32) -> Machine {
        let timing = Timing { timer: Some(0), ..Timing::default() };
        let mut machine = Machine::boot(Disk::blank(Model::Expos), timing);
        (machine.core.mode, machine.core.ip, machine.has_kernel) = (Mode::User, entry, false);
        machine
    }

    /// Applies the checks in `program`'s side table wherever its code runs in user mode, and
    /// makes its arithmetic on text a fault.
    pub fn supervise(&mut self, program: &Program) {
        self.supervised.push(Arc::new(Supervised::new(program)));
        self.forget_caches();
    }

    /// Says whether a supervised program's references may lead to these logical addresses. Before
    /// the first call any address will do; after it, only those that have been allowed.
    #[inline]
    pub fn allow_references(&mut self, addresses: Range<i32>, allowed: bool) {
        let index = |address: i32| address.clamp(0, MOST_REFERENCES as i32) as usize;
        let rest = self.references.get_mut(addresses.start as usize..);
        match rest.and_then(<[bool]>::first_chunk_mut::<8>) {
            // The usual block takes one store, and no call.
            Some(block) if addresses.end == addresses.start + 8 => *block = [allowed; 8],
            _ => self.references[index(addresses.start.min(addresses.end))..index(addresses.end)]
                .fill(allowed),
        }
        self.limits_references = true;
    }

    /// Makes every exception a [`Stop::Exception`], page faults too.
    pub fn stop_at_exceptions(&mut self) {
        self.stops_at_exceptions = true;
    }

    /// Makes `INI` read a word.
    pub fn allow_immediate_input(&mut self) {
        self.immediate_input = true;
    }

    /// Runs until something stops the machine, or for `steps` instructions.
    pub fn run(&mut self, console: &mut dyn Console, steps: u64) -> Stop {
        let end = self.steps.saturating_add(steps);
        loop {
            self.run_inspected(end - self.steps, &mut ());
            if self.steps == end {
                return Stop::Paused;
            }
            if let Err(stop) = self.step(console) {
                return stop;
            }
        }
    }

    /// Runs at most `steps` instructions, and stops before any that needs `step`: input, output, an
    /// interrupt, a fault, or a comparison of strings that look like numbers. It calls `at_border`
    /// whenever it has entered or left the library.
    pub fn run_ordinary(&mut self, steps: u64, at_border: &mut dyn FnMut(&mut Machine)) {
        self.run_inspected(steps, &mut AtEachCrossing(at_border));
    }

    /// The same, but faster, since native code need not stop on its way into the library.
    #[inline]
    pub fn run_inspected(&mut self, steps: u64, border: &mut impl Border) {
        self.run_until_unusual(steps, border, &mut ());
    }

    fn run_until_unusual(
        &mut self,
        steps: u64,
        border: &mut impl Border,
        watcher: &mut impl Watcher,
    ) {
        self.all_cores_mut().for_each(|core| core.text_order.refresh());
        match self.other.as_ref().is_some_and(|other| other.is_running) {
            true => self.run_both(steps, watcher),
            false => self.run_alone(steps, border, watcher),
        }
    }

    /// The same for the core whose turn it is, as if there were no other.
    fn run_alone(&mut self, steps: u64, border: &mut impl Border, watcher: &mut impl Watcher) {
        let quiet = if self.core.mode == Mode::User { self.quiet_ticks() } else { u64::MAX };
        let done = self.run_fast(quiet.min(steps), border, watcher);
        self.count_ordinary(done);
    }

    /// Counts instructions that have left the mode as it was, and lets their time pass.
    #[inline]
    fn count_ordinary(&mut self, steps: u64) {
        self.steps += steps;
        match self.core.mode {
            Mode::User => {
                self.core.steps_in_user_mode += steps;
                self.pass_time(steps);
            }
            Mode::Kernel => self.steps_in_kernel += steps,
        }
    }

    /// Runs one instruction, and then any interrupt that is due.
    pub fn step(&mut self, console: &mut dyn Console) -> Result<(), Stop> {
        self.step_and_look(console, |_| {})
    }

    /// The same, and `look` sees the machine while it is still the same core's turn.
    #[inline]
    pub fn step_and_look(
        &mut self,
        console: &mut dyn Console,
        look: impl FnOnce(&Machine),
    ) -> Result<(), Stop> {
        let outcome = self.step_core(console);
        look(self);
        if self.other.is_some() && matches!(outcome, Ok(()) | Err(Stop::Exception(_))) {
            self.end_step_of_two();
        }
        outcome
    }

    fn step_core(&mut self, console: &mut dyn Console) -> Result<(), Stop> {
        self.memory.start_step();
        let (ip, mode) = (self.core.ip, self.core.mode);
        let fetched = self.fetch();
        let started = fetched.is_ok();
        let outcome = fetched.map_err(Into::into).and_then(|it| self.execute(it, console));
        match outcome {
            Ok(()) => {
                self.count_step(ip, mode);
                self.tick(mode, console)
            }
            Err(execute::Abort::Stop(stop)) => Err(stop),
            Err(execute::Abort::Fault(cause)) => {
                let raised = self.raise(cause);
                if !matches!(raised, Err(Stop::Fault(_))) {
                    self.count_step(ip, mode);
                    // XOS's timer counts an instruction as soon as it is fetched.
                    self.pass_time(u64::from(started && self.model() == Model::Xos));
                }
                raised
            }
        }
    }

    /// Forgets every decoded instruction and translated address. No program can tell, which is what
    /// the tests use it to show.
    pub fn forget_caches(&mut self) {
        self.memory.forget_code(0..chunks::CHUNKS);
        for core in self.all_cores_mut() {
            core.shortcuts.iter_mut().for_each(|shortcuts| shortcuts.clear());
        }
    }

    /// With no kernel: if the next instruction is this `INT`, and is known to be sound, does all that `step` would
    /// before it gives [`Stop::SystemCall`]. That is quicker.
    #[inline]
    pub fn begin_system_call(&mut self, number: i32) -> bool {
        let (ip, top) = (self.core.ip, self.sp().wrapping_add(1));
        let shortcuts = &self.core.shortcuts[Mode::User as usize];
        let decoded =
            look_up(&shortcuts.fetch, ip).and_then(|at| self.memory.decoded(at, Mode::User));
        let is_next = decoded.is_some_and(|it| {
            matches!(it.instruction, Instruction::Int(own) if own == number) && it.checks.is_empty()
        });
        self.memory.start_step();
        is_next
            && !self.has_kernel
            && self.hardware.interrupts().contains(&number)
            && self.store(top, (ip + 2).into()).is_ok()
    }

    /// Moves past the instruction that stopped the machine, counting it as run.
    #[inline]
    pub fn skip(&mut self) {
        self.count_step(self.core.ip, self.core.mode);
        self.core.ip = self.core.ip.wrapping_add(self.model().instruction_size());
    }

    #[inline]
    fn count_step(&mut self, ip: i32, mode: Mode) {
        self.steps += 1;
        self.steps_in_library += u64::from(self.is_library(ip, mode));
        self.steps_in_kernel += u64::from(mode == Mode::Kernel);
        self.core.steps_in_user_mode += u64::from(mode == Mode::User);
    }

    #[inline]
    fn is_library(&self, ip: i32, mode: Mode) -> bool {
        self.model() == Model::Expos && mode == Mode::User && ip < LIBRARY_END
    }
}

/// Machines are equal when no program could tell them apart. Caches do not count.
impl PartialEq for Machine {
    fn eq(&self, other: &Machine) -> bool {
        let state = |m: &Machine| (m.hardware, m.devices);
        let counts = |m: &Machine| (m.steps, m.steps_in_library, m.steps_in_kernel);
        state(self) == state(other)
            && counts(self) == counts(other)
            && self.core == other.core
            && self.other == other.other
            && self.turns == other.turns
            && self.memory.words == other.memory.words
            && self.disk == other.disk
    }
}
