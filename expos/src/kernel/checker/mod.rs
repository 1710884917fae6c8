//! Follows a kernel instruction by instruction, to find the one that does harm.
//!
//! Damage shows long after its cause. So beside each register and word the checker keeps where its
//! value came from (`origins.rs`), and carries that along as the kernel runs (`flow.rs`). The checks
//! are in the other files: `calls.rs` for the kernel's stack, `visits.rs` and `returns.rs` for the way
//! into the kernel and out of it, `code.rs` for what is loaded where, `mappings.rs` for page tables,
//! `system_calls.rs` for results, `invariants` for what the tables must always say,
//! and `locks.rs` and `races.rs` for what two cores do to each other.

mod calls;
mod code;
mod flow;
mod invariants;
mod locks;
mod mappings;
mod origins;
mod races;
mod returns;
mod system_calls;
mod visits;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use xsm_machine::{
    Console, CoreInstruction, Instruction, Machine, Mode, Register, State, Stop, TransferKind,
    Watcher,
};

use super::tables::{FRAMES, PAGE, Process};
pub use locks::Holder;
use origins::{Cell, How, Origin, Site, Slot};
pub use system_calls::{Returned, SystemCall};

/// Something that the kernel has surely done wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The mode of the guilty instruction. A process's is named only if none of the kernel's can be.
    pub mode: Mode,
    /// The core that has come upon it.
    pub core: usize,
    /// The instruction's address.
    pub site: i32,
    /// How often the kernel had been entered by then.
    pub entry: u32,
    /// What it has done.
    pub message: String,
    /// Facts. Some end in a place: the address of another of the kernel's instructions.
    pub notes: Vec<(String, Option<i32>)>,
    /// What to do about it.
    pub help: Option<String>,
}

impl Finding {
    fn new(site: Site, message: impl Display) -> Finding {
        let (site, message) = (site, message.to_string());
        Finding {
            mode: Mode::Kernel,
            core: 0,
            site,
            entry: 0,
            message,
            notes: Vec::new(),
            help: None,
        }
    }

    fn note(mut self, text: impl Display) -> Finding {
        self.notes.push((text.to_string(), None));
        self
    }

    /// Adds nothing if the place is unknown, or is the finding's own.
    fn note_at(mut self, text: impl Display, site: Site) -> Finding {
        if site != origins::NOWHERE && site != self.site {
            self.notes.push((text.to_string(), Some(site)));
        }
        self
    }

    fn help(self, text: impl Display) -> Finding {
        Finding { help: Some(text.to_string()), ..self }
    }
}

/// What is known of a kernel's run so far. It belongs with one machine, and is copied with it.
#[derive(Clone)]
pub struct Checker {
    /// The core whose instruction is being looked at, and NEXSM's other one.
    core: Box<Core>,
    other: Box<Core>,
    /// Counts the entries into the kernel.
    entries: u32,
    memory: Box<[Cell]>,
    calls: calls::Calls,
    /// Those that have not returned, by the process's page table. An entry stays when it is empty, since they are large.
    visits: BTreeMap<i32, Option<visits::Visit>>,
    locks: locks::Locks,
    /// From when a second core is started.
    races: Option<Box<races::Races>>,
    code: code::Code,
    mappings: mappings::Mappings,
    /// The cells of pages that the kernel has stored, by block.
    on_disk: BTreeMap<usize, std::sync::Arc<[Cell]>>,
    /// Instructions that have been seen and have not run: 0 or 1 between calls.
    ahead: u64,
    /// The instruction at which the kernel has lost its way, while what follows is only damage.
    derailed_at: Option<Site>,
    /// The same for each time that a finding has been held back for that reason.
    unchecked_after: BTreeSet<Site>,
    invariants: invariants::Invariants,
    /// Those that are still to be taken, once somebody has asked.
    system_calls: Option<Vec<SystemCall>>,
    /// The latest visit in which something has been found, even if it had been reported before.
    last_fault_in: u32,
    blamed: BTreeSet<i32>,
    findings: Vec<Finding>,
}

/// What is known of one core.
///
/// `site` is stored for each instruction. If `visit` lay beside it, the two would be loaded as one word, and
/// the processor would wait for that store each time. So the order of the fields is fixed.
#[derive(Clone)]
#[repr(C)]
struct Core {
    /// The instruction that is being looked at.
    site: Site,
    number: usize,
    /// The entry that the running code serves. It is an earlier one once a wait is over.
    visit: u32,
    registers: [Slot; 64],
    /// The latest words read, as the site of the read and the address.
    reads: [(Site, i32); 4],
    read_count: usize,
    /// What has worked out the address of the store that is being looked at.
    address_from: Site,
    /// The page table at the latest entry.
    latest: i32,
    /// The last `restore` of the running visit, and SP before it.
    restored: Option<(Site, i32)>,
    /// The last write to SP before that.
    sp_set_at: Site,
    /// The last write to SP that has led out of the user area page, and the frame that it led to.
    outside_user_area: Option<(Site, i32)>,
    /// The last pop that has taken a return address, and its visit.
    popped_return: Option<(Site, u32)>,
    /// For each register, the last translated address that has been overwritten in it, and by what.
    overwritten: [(Origin, Site); calls::NAMED as usize],
    /// The last translated address that has been used.
    followed: Origin,
}

impl Core {
    fn new(number: usize) -> Box<Core> {
        Box::new(Core {
            number,
            site: 0,
            visit: 0,
            registers: [Slot::UNSET; 64],
            reads: Default::default(),
            read_count: 0,
            address_from: 0,
            latest: 0,
            restored: None,
            sp_set_at: 0,
            outside_user_area: None,
            popped_return: None,
            overwritten: [(Origin::UNSET, origins::NOWHERE); _],
            followed: Origin::UNSET,
        })
    }
}

impl Default for Checker {
    /// A checker for a machine at power-on.
    fn default() -> Checker {
        Checker {
            core: Core::new(0),
            other: Core::new(1),
            entries: 0,
            memory: vec![Cell::UNSET; (FRAMES * PAGE) as usize].into(),
            calls: Default::default(),
            visits: BTreeMap::new(),
            locks: Default::default(),
            races: None,
            code: Default::default(),
            mappings: Default::default(),
            on_disk: BTreeMap::new(),
            ahead: 0,
            derailed_at: None,
            unchecked_after: BTreeSet::new(),
            invariants: Default::default(),
            system_calls: None,
            last_fault_in: 0,
            blamed: BTreeSet::new(),
            findings: Vec::new(),
        }
    }
}

impl Checker {
    /// Runs as [`Machine::run`] does, but pauses as soon as there is a finding.
    pub fn run(&mut self, machine: &mut Machine, console: &mut dyn Console, steps: u64) -> Stop {
        let end = machine.steps().saturating_add(steps);
        while machine.steps() < end && self.findings.is_empty() {
            let (left, in_kernel) = (end - machine.steps(), machine.steps_in_kernel());
            match machine.hardware().has_two_cores() {
                true => machine.run_watched(left, &mut OnTwoCores(self)),
                false if machine.mode() == Mode::User => machine.run_inspected(left, &mut ()),
                false => machine.run_watched(left, self),
            }
            self.ahead -= machine.steps_in_kernel() - in_kernel;
            self.turn_to(machine.core());
            if machine.steps() < end
                && let Err(stop) = self.step(machine, console)
            {
                return stop;
            }
        }
        Stop::Paused
    }

    /// [`Machine::step`], under the checks.
    pub fn step(&mut self, machine: &mut Machine, console: &mut dyn Console) -> Result<(), Stop> {
        if machine.mode() == Mode::Kernel {
            self.before_step(machine);
        }
        let transfers = machine.transfers();
        let outcome = machine.step_and_look(console, |machine| self.after_step(machine, transfers));
        self.turn_to(machine.core());
        outcome
    }

    /// Makes all that is about one core be about this one.
    #[inline]
    pub fn turn_to(&mut self, core: usize) {
        if self.core.number != core {
            std::mem::swap(&mut self.core, &mut self.other);
        }
    }

    fn after_step(&mut self, machine: &Machine, transfers: u64) {
        match machine.history().next().filter(|_| machine.transfers() > transfers) {
            Some(it) if !matches!(it.kind, TransferKind::Call(_) | TransferKind::Iret) => {
                if it.kind == TransferKind::Disk {
                    self.end_transfer(machine);
                }
                self.enter_kernel(machine, it);
                if it.kind == TransferKind::Exception {
                    self.check_exception(machine);
                }
            }
            _ => {}
        }
    }

    /// The fast loop never runs the instructions that need more than the `State`.
    fn before_step(&mut self, machine: &Machine) {
        let Some(instruction) = machine.instruction_at(Mode::Kernel, machine.ip()) else {
            return self.check_missing_code(machine);
        };
        if self.ahead == 0 {
            let (ip, state) = (machine.ip(), machine.state());
            let of_cores = machine.core_instruction_at(Mode::Kernel, ip);
            match machine.hardware().has_two_cores() {
                true => OnTwoCores(self).see(ip, &instruction, &of_cores, state),
                false => self.see(ip, &instruction, &None, state),
            }
        }
        self.ahead = 0;
        match instruction {
            Instruction::Iret => {
                self.check_page_table(machine);
                self.leave_kernel(machine);
                self.locks.leave_kernel(self.core.number, self.core.site);
            }
            Instruction::Loadi(..) | Instruction::Load(..) | Instruction::Store(..) => {
                self.use_disk(machine, instruction);
            }
            Instruction::In if machine.is_console_busy() => self.report_once_on_track(|it| {
                Finding::new(it.core.site, "the console is still reading, so it drops this request")
                    .help("acquire the terminal first, and release it in the console's handler")
            }),
            _ => {}
        }
    }

    /// The findings since the last call.
    pub fn take_findings(&mut self) -> Vec<Finding> {
        std::mem::take(&mut self.findings)
    }

    /// The mistakes after which a stretch of the run has gone unchecked, by their addresses.
    pub fn unchecked_after(&self) -> impl Iterator<Item = i32> {
        let mut sites = self.unchecked_after.clone();
        sites.extend(self.derailed_at);
        sites.into_iter().filter(|&site| site != origins::NOWHERE)
    }

    /// The instruction that has last written the word at a physical address.
    pub fn writer_of(&self, address: i32) -> Option<i32> {
        let cell = self.memory.get(address as usize)?;
        (cell.how != How::Unset).then_some(cell.written_at)
    }

    /// The instruction that has worked out a register's value; for SP and the like, that has set it.
    pub fn maker_of(&self, register: Register) -> Option<i32> {
        let Slot { origin, written_at, .. } = self.core.registers[register.index()];
        let site = if register.index() < Register::P0.index() { origin.site } else { written_at };
        (site != origins::NOWHERE).then_some(site)
    }

    /// The last few reads of memory, oldest first: each one's instruction, and the word's address.
    pub fn latest_reads(&self) -> impl Iterator<Item = (i32, i32)> {
        let counts =
            self.core.read_count.saturating_sub(self.core.reads.len())..self.core.read_count;
        counts.map(|count| self.core.reads[count % self.core.reads.len()])
    }

    fn report(&mut self, finding: Finding) {
        if finding.mode == Mode::User || self.blamed.insert(finding.site) {
            self.findings.push(Finding { core: self.core.number, entry: self.entries, ..finding });
        }
    }

    /// For a finding that an earlier one may have caused.
    #[cold]
    fn report_once_on_track(&mut self, finding: impl FnOnce(&Checker) -> Finding) {
        let finding = finding(self);
        self.last_fault_in = self.core.visit;
        match self.derailed_at {
            None => self.report(finding),
            Some(_) if self.blamed.contains(&finding.site) => {}
            Some(site) => _ = self.unchecked_after.insert(site),
        }
    }

    /// For a finding after which the kernel does what nobody has written.
    #[cold]
    fn derail(&mut self, finding: Finding) {
        let site = if finding.mode == Mode::Kernel { finding.site } else { self.core.site };
        self.report_once_on_track(|_| finding);
        self.derailed_at.get_or_insert(site);
    }
}

/// The checker, with the work that one core does not need.
struct OnTwoCores<'a>(&'a mut Checker);

impl Watcher for OnTwoCores<'_> {
    #[inline(never)]
    fn see(
        &mut self,
        ip: i32,
        instruction: &Instruction,
        of_cores: &Option<CoreInstruction>,
        state: State,
    ) {
        let checker = &mut *self.0;
        checker.turn_to(state.core().unwrap_or(0));
        checker.see(ip, instruction, of_cores, state);
        match *of_cores {
            Some(CoreInstruction::Tsl(_, word)) => checker.test_and_set(state, word),
            Some(CoreInstruction::Start) => {
                checker.races.get_or_insert_default();
                if checker.core.number == 0 && checker.other.site == 0 {
                    checker.other.site = ip;
                }
            }
            _ => {}
        }
        checker.follow_sharing(instruction, state);
    }
}

/// `process 2`, or what can be said if the kernel has no process table.
fn name_of(state: State, table: i32) -> String {
    Process::with_table(state, table).map_or("the process".into(), |it| it.to_string())
}
