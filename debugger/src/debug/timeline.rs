//! Runs a machine backwards.
//!
//! The machine is deterministic, so any earlier moment can be reached again from a snapshot by
//! running forwards with the same input. There are never more than a few dozen snapshots: when
//! they run out, every other one is dropped and they are taken half as often.

use expos::inspector::Inspector;
use expos::kernel::Checker;
use xsm_machine::{Console, Machine, OutputClosed, Stop, Word};

use crate::run::Run;

const MOST_SNAPSHOTS: usize = 32;

/// A console that keeps its input for a replay, and does not repeat output.
#[derive(Default)]
struct Tape {
    input: Vec<Word>,
    has_ended: bool,
    /// What has not been taken yet.
    output: Vec<Word>,
    position: Position,
    most_written: u64,
}

#[derive(Clone, Copy, Default)]
struct Position {
    read: usize,
    written: u64,
}

impl Console for Tape {
    fn read(&mut self) -> Option<Word> {
        self.input.get(self.position.read).copied().inspect(|_| self.position.read += 1)
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.position.written += 1;
        self.output.extend((self.position.written > self.most_written).then_some(word));
        self.most_written = self.most_written.max(self.position.written);
        Ok(())
    }
}

pub(super) struct Timeline {
    tape: Tape,
    /// Oldest first.
    snapshots: Vec<(Machine, Inspector, Option<Checker>, Position)>,
    interval: u64,
}

impl Timeline {
    pub(super) fn new(run: &Run) -> Timeline {
        let start =
            (run.machine.clone(), run.inspector.clone(), run.checker.clone(), Position::default());
        Timeline { tape: Tape::default(), snapshots: vec![start], interval: 1000 }
    }

    pub(super) fn give_input(&mut self, word: Option<Word>) {
        self.tape.input.extend(word);
        self.tape.has_ended = word.is_none();
    }

    pub(super) fn has_input_ended(&self) -> bool {
        self.tape.has_ended
    }

    pub(super) fn take_output(&mut self) -> Vec<Word> {
        std::mem::take(&mut self.tape.output)
    }

    pub(super) fn step(&mut self, run: &mut Run) -> Result<(), Stop> {
        run.step(&mut self.tape)?;
        let Run { machine, inspector, checker, .. } = run;
        if self
            .snapshots
            .last()
            .is_some_and(|(last, ..)| machine.steps() >= last.steps() + self.interval)
        {
            self.snapshots.push((
                machine.clone(),
                inspector.clone(),
                checker.clone(),
                self.tape.position,
            ));
        }
        if self.snapshots.len() > MOST_SNAPSHOTS {
            self.snapshots = std::mem::take(&mut self.snapshots).into_iter().step_by(2).collect();
            self.interval *= 2;
        }
        Ok(())
    }

    /// The last step before `steps` at which there is a snapshot, or else 0.
    pub(super) fn snapshot_before(&self, steps: u64) -> u64 {
        self.snapshots
            .iter()
            .map(|(machine, ..)| machine.steps())
            .rfind(|&at| at < steps)
            .unwrap_or(0)
    }

    /// Puts the machine as it was after `steps` instructions, which it has run before.
    pub(super) fn rewind(&mut self, run: &mut Run, steps: u64) {
        let index = self.snapshots.partition_point(|(snapshot, ..)| snapshot.steps() <= steps) - 1;
        (run.machine, run.inspector, run.checker, self.tape.position) =
            self.snapshots[index].clone();
        // Warnings that wait to be shown would pause the run.
        let waiting = run.take_warnings();
        while run.machine.steps() < steps {
            let before = run.machine.steps();
            run.advance(&mut self.tape, steps - before);
            assert!(run.machine.steps() > before, "the machine has got this far before");
        }
        run.warnings = waiting;
    }

    /// Goes back to the start, and forgets the input and the output since.
    pub(super) fn restart(&mut self, run: &mut Run) {
        self.rewind(run, 0);
        self.snapshots.truncate(1);
        (self.tape.input, self.tape.has_ended, self.tape.most_written) = Default::default();
        run.forget_the_run();
    }
}

#[cfg(test)]
mod tests {
    use expos::assembly::assemble;
    use expos::disk::Slot;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use xsm_machine::{Disk, Model, Timing};

    use super::*;

    /// A process that counts, under a kernel that echoes input and stores it to the disk.
    fn busy_machine() -> Machine {
        let boot = "LOADI 4, 17|LOADI 6, 19|LOADI 8, 21|LOADI 65, 7|MOV PTBR, 30000|MOV PTLR, 2|MOV [30000], 65|\
                    MOV [30002], 66|MOV [33792], 0|MOV SP, 512|IN|IRET";
        let routines = [
            (Slot::StartUp, boot),
            (Slot::Init, "INR R0|MOV [600], R0|JMP 0"),
            (Slot::Timer, "INR R1|IRET"),
            (Slot::Console, "MOV P1, P0|OUT|MOV [33900], P0|STORE 66, 100|IRET"),
            (Slot::Disk, "IN|IRET"),
        ];
        let mut disk = Disk::blank(Model::Expos);
        for (slot, text) in routines {
            let words = assemble(&text.replace('|', "\n"), Model::Expos, 0).unwrap().words;
            slot.placement(Model::Expos).unwrap().store(&mut disk, &words);
        }
        Machine::boot(disk, Timing::default())
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn back_and_forward_again_restores_the_whole_machine(total in 200u64..60_000, part in 0.0..1.0f64) {
            let back = (total as f64 * part) as u64;
            let mut run = Run::new(busy_machine());
            let mut timeline = Timeline::new(&run);
            (1..5000).for_each(|number| timeline.give_input(Some(number.into())));
            (0..total - back).for_each(|_| timeline.step(&mut run).unwrap());
            let earlier = run.machine.clone();
            (0..back).for_each(|_| timeline.step(&mut run).unwrap());
            let (later, reads, output) = (run.machine.clone(), timeline.tape.position.read, timeline.take_output());
            prop_assert!(!output.is_empty() && later.disk().block(100)[108] != Word::EMPTY);

            timeline.rewind(&mut run, total - back);
            prop_assert!(run.machine == earlier);
            (0..back).for_each(|_| timeline.step(&mut run).unwrap());
            prop_assert!(run.machine == later);
            prop_assert_eq!((timeline.tape.position.read, timeline.take_output()), (reads, vec![]));
            prop_assert!(timeline.snapshots.len() <= MOST_SNAPSHOTS);
        }
    }
}
