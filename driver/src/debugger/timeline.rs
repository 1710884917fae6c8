//! Runs a machine backwards.
//!
//! The machine is deterministic, so any earlier moment can be reached again from a snapshot by
//! running forwards with the same input. There are never more than a few dozen snapshots: when
//! they run out, every other one is dropped and they are taken half as often.

use expos::inspector::Inspector;
use expos::kernel::Checker;
use xsm_machine::{Console, Machine, OutputClosed, Stop, Word};

use crate::run::Session;

const MOST_SNAPSHOTS: usize = 32;

/// A console that replays the input that it has seen, and does not repeat output.
struct Tape<C> {
    console: C,
    input: Vec<Word>,
    has_ended: bool,
    position: Position,
    most_written: u64,
}

#[derive(Clone, Copy, Default)]
struct Position {
    read: usize,
    written: u64,
}

impl<C: Console> Console for Tape<C> {
    fn read(&mut self) -> Option<Word> {
        if self.position.read == self.input.len() && !self.has_ended {
            self.input.extend(self.console.read());
            self.has_ended = self.position.read == self.input.len();
        }
        self.input.get(self.position.read).copied().inspect(|_| self.position.read += 1)
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.position.written += 1;
        let is_new = self.position.written > self.most_written;
        self.most_written = self.most_written.max(self.position.written);
        if is_new { self.console.write(word) } else { Ok(()) }
    }
}

pub(super) struct Timeline<C> {
    tape: Tape<C>,
    /// Oldest first.
    snapshots: Vec<(Machine, Inspector, Option<Checker>, Position)>,
    interval: u64,
}

impl<C: Console> Timeline<C> {
    pub(super) fn new(session: &Session, console: C) -> Timeline<C> {
        let tape = Tape {
            console,
            input: Vec::new(),
            has_ended: false,
            position: Position::default(),
            most_written: 0,
        };
        let start = (
            session.machine.clone(),
            session.inspector.clone(),
            session.checker.clone(),
            Position::default(),
        );
        Timeline { tape, snapshots: vec![start], interval: 1000 }
    }

    pub(super) fn console(&mut self) -> &mut C {
        &mut self.tape.console
    }

    pub(super) fn step(&mut self, session: &mut Session) -> Result<(), Stop> {
        session.step(&mut self.tape)?;
        let Session { machine, inspector, checker, .. } = session;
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
    pub(super) fn rewind(&mut self, session: &mut Session, steps: u64) {
        let index = self.snapshots.partition_point(|(snapshot, ..)| snapshot.steps() <= steps) - 1;
        (session.machine, session.inspector, session.checker, self.tape.position) =
            self.snapshots[index].clone();
        // Warnings that wait to be shown would pause the run.
        let waiting = session.take_warnings();
        while session.machine.steps() < steps {
            let before = session.machine.steps();
            session.advance(&mut self.tape, steps - before);
            assert!(session.machine.steps() > before, "the machine has got this far before");
        }
        session.warnings = waiting;
    }

    /// Goes back to the start, and forgets the input and the output since.
    pub(super) fn restart(&mut self, session: &mut Session) {
        self.rewind(session, 0);
        self.snapshots.truncate(1);
        (self.tape.input, self.tape.has_ended, self.tape.most_written) = Default::default();
        session.forget_the_run();
    }

    /// Goes back to `steps`, where a read was cut short, so that the console is asked again.
    pub(super) fn retry_read(&mut self, session: &mut Session, steps: u64) {
        self.tape.has_ended = false;
        self.rewind(session, steps);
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

    /// Gives 1, 2, 3, … and keeps what is written.
    #[derive(Default)]
    struct Counter(i32, Vec<Word>);

    impl Console for Counter {
        fn read(&mut self) -> Option<Word> {
            self.0 += 1;
            Some(self.0.into())
        }

        fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
            self.1.push(word);
            Ok(())
        }
    }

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
            let mut session = Session::new(busy_machine());
            let mut timeline = Timeline::new(&session, Counter::default());
            (0..total - back).for_each(|_| timeline.step(&mut session).unwrap());
            let earlier = session.machine.clone();
            (0..back).for_each(|_| timeline.step(&mut session).unwrap());
            let (later, reads, output) = (session.machine.clone(), timeline.console().0, timeline.console().1.clone());
            prop_assert!(!output.is_empty() && later.disk().block(100)[108] != Word::EMPTY);

            timeline.rewind(&mut session, total - back);
            prop_assert!(session.machine == earlier);
            (0..back).for_each(|_| timeline.step(&mut session).unwrap());
            prop_assert!(session.machine == later);
            prop_assert_eq!((timeline.console().0, timeline.console().1.clone()), (reads, output));
            prop_assert!(timeline.snapshots.len() <= MOST_SNAPSHOTS);
        }
    }
}
