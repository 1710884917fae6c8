//! The inner loops for two cores that alternate, one instruction each.
//!
//! The host predicts an interpreter's branches from the ones before, and fails at that if they come from two
//! unrelated programs by turns. So each core runs a stretch alone, as `journal.rs` explains. Only a watcher, which
//! must see the instructions in their order, gets real alternation.

use super::chunks::{CHUNK, Words};
use super::code::Code;
use super::cores::Core;
use super::fast::{Ahead, Next, Parts, run_chunk};
use super::history::KEPT;
use super::journal::{Role, View};
use super::memory::Memory;
use super::{LIBRARY_END, Machine, Mode, References, Watcher};

/// More rounds than this are too often run in vain. The history has room to take back this many calls.
const MOST_ROUNDS: u64 = KEPT as u64;
/// Every register of every machine has a lower index.
const REGISTERS: usize = 64;

type AllCode = [Option<Box<Code>>];

/// One of two cores that really alternate, and where it is.
struct Lane<'a> {
    parts: Parts<'a>,
    all_code: &'a AllCode,
    ip: i32,
    /// The code that it was last in, and that chunk's address.
    code: &'a Code,
    start: i32,
    /// The library is below this address. The kernel has none.
    library_end: i32,
    steps_in_library: u64,
}

impl<'a> Lane<'a> {
    #[inline(always)]
    fn new(
        core: &'a mut Core,
        references: &'a References,
        all_code: &'a AllCode,
    ) -> Option<Lane<'a>> {
        let (ip, parts) = (core.ip, Parts::of(core, references));
        let (code, start) = (parts.code_at(all_code, ip)?, ip - ip % CHUNK as i32);
        let library_end = if parts.mode == Mode::User { LIBRARY_END } else { 0 };
        Some(Lane { parts, all_code, ip, code, start, library_end, steps_in_library: 0 })
    }

    /// `None` if the instruction has not run.
    #[inline(never)]
    fn step(&mut self, words: &mut Words, watcher: &mut impl Watcher) -> Option<()> {
        let (ip, ahead) = (self.ip, Ahead { ops: &[], offset: &mut 0, end: 0 });
        if ip.wrapping_sub(self.start) as usize >= CHUNK {
            (self.code, self.start) =
                (self.parts.code_at(self.all_code, ip)?, ip - ip % CHUNK as i32);
        }
        let op = &self.code.ops[ip as usize % CHUNK];
        self.ip = match self.parts.perform::<2, _>(op, ahead, self.code, words, ip, watcher)? {
            Next::Following => ip + 2,
            Next::At(target) => target,
        };
        self.steps_in_library += u64::from(ip < self.library_end);
        Some(())
    }
}

/// Runs one core for at most `rounds`. Gives its steps, and how many of them were the library's.
#[inline(never)]
fn run_alone(
    core: &mut Core,
    references: &References,
    Memory { words, code, journal, .. }: &mut Memory,
    role: Role,
    rounds: u8,
) -> (u8, u64) {
    let mut view = View { words, journal, role, round: 0, rounds };
    let (mut left, mut in_library) = (u64::from(rounds), 0);
    loop {
        let (before, is_library) = (left, core.mode == Mode::User && core.ip < LIBRARY_END);
        let goes_on =
            run_chunk::<2, _, _>(core, references, &code[..], &mut view, &mut left, &mut ());
        in_library += if is_library { before - left } else { 0 };
        if goes_on.is_none() {
            return (rounds - left as u8, in_library);
        }
    }
}

impl Machine {
    /// Runs at most `most` instructions of the two together, and stops before one that needs `step`.
    pub(super) fn run_in_alternation<W: Watcher>(&mut self, most: u64, watcher: &mut W) {
        if W::WATCHES {
            return self.alternate(self.quiet_rounds().min(most / 2), watcher);
        }
        let end = self.steps.saturating_add(most);
        while self.run_in_stretches(self.quiet_rounds().min((end - self.steps) / 2)) {}
    }

    /// Gives whether more may follow without `step`.
    fn run_in_stretches(&mut self, rounds: u64) -> bool {
        let rounds = rounds.min(MOST_ROUNDS) as u8;
        let Machine { core: leader, other: Some(follower), memory, references, .. } = self else {
            return false;
        };
        let registers: [_; REGISTERS] = *leader.registers.first_chunk().expect("there are more");
        let before = (leader.ip, leader.history.count);
        let mut run =
            |core: &mut Core, role, rounds| run_alone(core, references, memory, role, rounds);
        let (mut led, mut in_library) = run(leader, Role::Lead, rounds);
        let (followed, also_in_library) = run(follower, Role::Follow, led);
        if led > followed + 1 {
            leader.registers[..REGISTERS].copy_from_slice(&registers);
            (leader.ip, leader.history.count) = before;
            (led, in_library) = run(leader, Role::Repeat, followed + 1);
        }
        memory.journal.close(led, &mut memory.words);
        self.steps_in_library += in_library + also_in_library;
        self.count_rounds(followed.into(), led > followed);
        led > followed || led > 0 && led == rounds
    }

    #[inline(never)]
    fn alternate(&mut self, rounds: u64, watcher: &mut impl Watcher) {
        let Machine { core, other: Some(other), memory, references, .. } = self else { return };
        let (all_code, words) = (&memory.code[..], &mut *memory.words);
        let lanes =
            Lane::new(core, references, all_code).zip(Lane::new(other, references, all_code));
        let Some((mut first, mut second)) = lanes else { return };
        let (mut done, mut is_halfway) = (0, false);
        while done < rounds && !is_halfway && first.step(words, watcher).is_some() {
            is_halfway = second.step(words, watcher).is_none();
            done += u64::from(!is_halfway);
        }
        self.steps_in_library += first.steps_in_library + second.steps_in_library;
        (core.ip, other.ip) = (first.ip, second.ip);
        self.count_rounds(done, is_halfway);
    }

    /// If the last round is only half done, it is now the other core's turn.
    fn count_rounds(&mut self, rounds: u64, is_halfway: bool) {
        self.count_ordinary(rounds + u64::from(is_halfway));
        self.swap_cores();
        self.count_ordinary(rounds);
        if !is_halfway {
            self.swap_cores();
        }
    }
}
