//! Finds lost updates: one core reads a word, the other reads and changes it, and the first writes it.
//!
//! Only an overlap that has really happened is reported. Code that could overlap may be kept apart by
//! means other than `tsl`, such as Peterson's algorithm.
//!
//! A write follows from a read if its value is made of the word that was read, or if it comes further
//! down the same routine, with no call in between.

use xsm_machine::{Instruction, Operand, Register, SP, State, Word};

use super::flow::backed_up;
use super::locks::{LockSet, address_of};
use super::origins::Site;
use super::{Checker, Finding};
use crate::kernel::tables::{FRAMES, PAGE, Process, core_name, describe_word, lock_name};

#[derive(Clone)]
pub(super) struct Races {
    cores: [Reads; 2],
    /// For each word, how often the kernel has changed it.
    versions: Vec<u32>,
    /// The latest changes.
    changes: Cache<Change>,
    /// What the words on the stacks are made of.
    pushed: Cache<Read>,
}

#[derive(Clone)]
struct Reads {
    /// Counts the core's calls, returns and entries into the kernel.
    stretch: u32,
    latest: Cache<Read>,
    /// What each register's value is made of.
    registers: [Option<Read>; 64],
}

#[derive(Clone, Copy)]
struct Read {
    address: i32,
    version: u32,
    site: Site,
    stretch: u32,
    locks: LockSet,
}

#[derive(Clone, Copy)]
struct Change {
    core: usize,
    site: Site,
    /// The locks that were held from the read to the write. `None` if it follows from no read.
    locks: Option<LockSet>,
}

/// Entries by address. One that is lost only hides a race.
#[derive(Clone)]
struct Cache<T>(Vec<(i32, Option<T>)>);

/// A prime, so that the same place in two tables or two stacks has two entries.
const KEPT: usize = 2039;

/// The state of a process that a core has taken.
const RUNNING: i32 = 2;

impl<T: Copy> Cache<T> {
    fn new() -> Cache<T> {
        Cache(vec![(0, None); KEPT])
    }

    fn get(&self, address: i32) -> Option<T> {
        let (at, entry) = self.0[address as u32 as usize % KEPT];
        entry.filter(|_| at == address)
    }

    fn set(&mut self, address: i32, entry: Option<T>) {
        self.0[address as u32 as usize % KEPT] = (address, entry);
    }
}

impl Default for Races {
    fn default() -> Races {
        let reads = Reads { stretch: 0, latest: Cache::new(), registers: [None; 64] };
        let versions = vec![0; (FRAMES * PAGE) as usize];
        Races {
            cores: [reads.clone(), reads],
            versions,
            changes: Cache::new(),
            pushed: Cache::new(),
        }
    }
}

impl Races {
    pub(super) fn enter_kernel(&mut self, core: usize) {
        let reads = &mut self.cores[core];
        (reads.stretch, reads.registers) = (reads.stretch.wrapping_add(1), [None; 64]);
    }

    /// What an operand's value is made of.
    fn read(
        &mut self,
        core: usize,
        site: Site,
        locks: LockSet,
        state: State,
        operand: Operand,
    ) -> Option<Read> {
        let reads = &mut self.cores[core];
        if let Operand::Register(register) = operand {
            return reads.registers[register.index()];
        }
        let address = address_of(state, operand)?;
        let version = *self.versions.get(address as usize)?;
        let read = Some(Read { address, version, site, stretch: reads.stretch, locks });
        reads.latest.set(address, read);
        read
    }

    /// Notes a write. If it undoes the other core's, gives the read that it follows from, and that write.
    fn write(
        &mut self,
        mut change: Change,
        address: i32,
        value: Option<Read>,
        changes_word: bool,
    ) -> Option<(Read, Change)> {
        let (reads, version) =
            (&mut self.cores[change.core], self.versions.get_mut(address as usize)?);
        let earlier = reads
            .latest
            .get(address)
            .filter(|it| it.stretch == reads.stretch && it.site <= change.site);
        let read = earlier.or(value.filter(|it| it.address == address));
        reads.latest.set(address, None);
        change.locks = read.zip(change.locks).map(|(read, locks)| read.locks & locks);
        let is_unguarded = |other: &Change| {
            other.core != change.core
                && other.locks.zip(change.locks).is_some_and(|(a, b)| a & b == 0)
        };
        let lost = read
            .filter(|it| it.version != *version)
            .zip(self.changes.get(address).filter(is_unguarded));
        if changes_word {
            *version = version.wrapping_add(1);
            self.changes.set(address, Some(change));
        }
        lost
    }

    fn push(&mut self, core: usize, top: i32, registers: &[Register]) {
        for (offset, register) in (1..).zip(registers) {
            self.pushed.set(top.wrapping_add(offset), self.cores[core].registers[register.index()]);
        }
    }

    fn pop(&mut self, core: usize, top: i32, registers: &[Register]) {
        for (depth, register) in (0..).zip(registers.iter().rev()) {
            self.cores[core].registers[register.index()] = self.pushed.get(top.wrapping_sub(depth));
        }
    }
}

fn value_of(state: State, operand: Operand) -> Word {
    match operand {
        Operand::Register(register) => state.register(register),
        Operand::Number(number) => number.into(),
        Operand::Text(text) => text,
        _ => address_of(state, operand).map_or(Word::EMPTY, |address| state.word(address)),
    }
}

impl Checker {
    pub(super) fn follow_sharing(&mut self, instruction: &Instruction, state: State) {
        let (core, site, top) = (self.core.number, self.core.site, state.register(SP).number());
        let locks = self.locks.held_by(core);
        if let Instruction::Mov(to, from) = *instruction
            && let Some(address) = address_of(state, to)
        {
            let word = value_of(state, from);
            if !self.locks.store(address, word)
                && let Some(races) = &mut self.races
            {
                let (change, value) = (
                    Change { core, site, locks: Some(locks) },
                    races.read(core, site, locks, state, from),
                );
                if let Some((read, other)) =
                    races.write(change, address, value, word != state.word(address))
                {
                    self.report_lost_update(read, other);
                    // Both cores may now run one process, on one stack.
                    if word == RUNNING.into()
                        && Process::live(state).any(|it| it.state_address() == address)
                    {
                        self.derailed_at.get_or_insert(site);
                    }
                }
            }
            return;
        }
        let Some(races) = &mut self.races else { return };
        match *instruction {
            Instruction::Mov(Operand::Register(to), from) => {
                races.cores[core].registers[to.index()] =
                    races.read(core, site, locks, state, from);
            }
            Instruction::Arithmetic(_, left, Operand::Register(right)) => {
                let registers = &mut races.cores[core].registers;
                registers[left.index()] = registers[left.index()].or(registers[right.index()]);
            }
            Instruction::Compare(_, to, _) | Instruction::Port(to, _) => {
                races.cores[core].registers[to.index()] = None
            }
            Instruction::Push(register) => races.push(core, top, &[register]),
            Instruction::Pop(register) => races.pop(core, top, &[register]),
            Instruction::Backup => races.push(core, top, &backed_up()),
            Instruction::Restore => races.pop(core, top, &backed_up()),
            Instruction::Call(_) | Instruction::Ret => {
                races.cores[core].stretch = races.cores[core].stretch.wrapping_add(1);
            }
            _ => {}
        }
    }

    #[cold]
    fn report_lost_update(&mut self, read: Read, other: Change) {
        let (core, address) = (self.core.number, read.address);
        let holds =
            |locks: LockSet| match self.locks.addresses(locks).map(lock_name).collect::<Vec<_>>() {
                names if names.is_empty() => "no lock".to_string(),
                names => names.join(" and "),
            };
        let (its, others) =
            (holds(read.locks & self.locks.held_by(core)), holds(other.locks.unwrap_or(0)));
        let (this_core, other_core) = (core_name(core), core_name(other.core));
        let word = describe_word(address);
        let mut finding = Finding::new(
            self.core.site,
            format!("lost update: both cores read {word}, and then both write it"),
        )
        .note_at(format!("{this_core} read it at"), read.site)
        .note(format!("before {this_core} wrote it here, {other_core} had changed it"))
        .note_at("that change is at", other.site);
        finding = match its == others {
            true => finding.note("neither held a lock from its read to its write"),
            false => finding.note(format!(
                "from the read to the write, {this_core} held {its}, and {other_core} held {others}"
            )),
        };
        self.report_once_on_track(|_| {
            finding
                .help("take one lock before the read on both cores, and release it after the write")
        });
    }
}
