//! The inner loop for two cores that alternate, one instruction each.

use super::chunks::{CHUNK, Words};
use super::code::Code;
use super::cores::Core;
use super::fast::{Ahead, Next, Parts};
use super::shortcuts::ChunkMap;
use super::uniform::{UNUSED, Uniform, ZERO};
use super::{LIBRARY_END, Machine, Mode, References, Watcher};
use crate::Word;

type AllCode = [Option<Box<Code>>];

/// One core, and where it is.
struct Lane<'a> {
    parts: Parts<'a>,
    maps: [&'a ChunkMap; 3],
    /// The code that it was last in, and that chunk's address.
    code: &'a Code,
    start: i32,
    /// The library is below this address. The kernel has none.
    library_end: i32,
}

impl<'a> Lane<'a> {
    fn new(
        core: &'a mut Core,
        references: &'a References,
        all_code: &'a AllCode,
    ) -> Option<Lane<'a>> {
        let (ip, parts) = (core.ip, Parts::of(core, references));
        let (code, start) = (parts.code_at(all_code, ip)?, ip - ip % CHUNK as i32);
        let library_end = if parts.mode == Mode::User { LIBRARY_END } else { 0 };
        Some(Lane { maps: Uniform::maps(parts.shortcuts), parts, code, start, library_end })
    }

    /// Gives the next IP, or `None` if the instruction needs `Machine::step`.
    #[inline(always)]
    fn step(
        &mut self,
        ip: i32,
        all_code: &'a AllCode,
        words: &mut Words,
        watcher: &mut impl Watcher,
    ) -> Option<i32> {
        if ip.wrapping_sub(self.start) as usize >= CHUNK {
            (self.code, self.start) = (self.parts.code_at(all_code, ip)?, ip - ip % CHUNK as i32);
        }
        self.parts.show(watcher, self.code, words, ip)?;
        let uniform = self.code.uniform.get(ip as usize % CHUNK)?;
        uniform
            .perform(self.parts.registers, &self.maps, words, ip)
            .or_else(|| self.step_by_kind(ip, words))
    }

    #[inline(never)]
    fn step_by_kind(&mut self, ip: i32, words: &mut Words) -> Option<i32> {
        let (op, ahead) = (&self.code.ops[ip as usize % CHUNK], Ahead { ops: &[], offset: &mut 0 });
        Some(match self.parts.perform::<2>(op, ahead, self.code, words, ip)? {
            Next::Following => ip + 2,
            Next::At(target) => target,
        })
    }
}

impl Machine {
    /// Runs at most `most` instructions of the two together, and stops before one that needs `step`.
    #[inline(never)]
    pub(super) fn run_in_alternation(&mut self, most: u64, watcher: &mut impl Watcher) {
        let rounds = self.quiet_rounds().min(most / 2);
        let Machine { core, other: Some(other), memory, references, .. } = self else { return };
        let (all_code, words) = (&memory.code[..], &mut *memory.words);
        let (mut ips, mut left, mut is_halfway) = ([core.ip, other.ip], rounds, false);
        for core in [&mut *core, other] {
            core.registers[usize::from(ZERO)] = 0.into();
        }
        if let Some(mut first) = Lane::new(core, references, all_code)
            && let Some(mut second) = Lane::new(other, references, all_code)
        {
            while left > 0
                && let Some(next) = first.step(ips[0], all_code, words, watcher)
            {
                self.steps_in_library += u64::from(ips[0] < first.library_end);
                ips[0] = next;
                let Some(next) = second.step(ips[1], all_code, words, watcher) else {
                    is_halfway = true;
                    break;
                };
                self.steps_in_library += u64::from(ips[1] < second.library_end);
                (ips[1], left) = (next, left - 1);
            }
        }
        for (core, ip) in [core, other].into_iter().zip(ips) {
            core.ip = ip;
            core.registers[usize::from(ZERO)..=usize::from(UNUSED)].fill(Word::EMPTY);
        }
        self.count_ordinary(rounds - left + u64::from(is_halfway));
        self.swap_cores();
        self.count_ordinary(rounds - left);
        if !is_halfway {
            self.swap_cores();
        }
    }
}
