//! Boots a prepared disk under the kernel's checks, and holds each system call to what its line expects.

use std::collections::{BTreeMap, VecDeque};

use debugger::{Message, Run};
use expos::abi;
use expos::kernel::SystemCall;
use frontend::{Diagnostic, Severity};
use xsm_machine::{Console, Disk, Fault, Machine, Mode, OutputClosed, Stop, Timing, Word};

use super::catalogue::Check;
use super::disks::{FIRST_MARK, Prepared};
use super::program::Wanted;
use crate::system::System;

const SLICE: u64 = 10_000;
/// Once all that is expected has happened, the run goes on this long, so that the processes can end.
const AFTERMATH: u64 = 150_000;
const MOST_WARNINGS: usize = 20;
const SWAPPED_COUNT: i32 = 29564;
/// The word of the process table that has the user area of process 2.
const THIRD_USER_AREA: i32 = 28715;
/// The tables that Shutdown saves: a name, a page and a block.
const SAVED: [(&str, i32, usize); 4] = [
    ("inode table", 59, 3),
    ("inode table and the user table", 60, 4),
    ("disk free list", 61, 2),
    ("root file", 62, 5),
];

/// A program's index, and a line of it.
pub type Line = (usize, usize);

/// What has gone wrong.
#[derive(Clone)]
pub struct Failure {
    /// In a few words.
    pub problem: &'static str,
    /// In a sentence.
    pub seen: String,
    pub line: Option<Line>,
    /// What is known of the kernel's part in it.
    pub messages: Vec<Message>,
    /// The kernel's line, if it is certain. Failures with the same one have one cause.
    pub blamed: Option<String>,
}

pub enum Ending {
    Passed,
    Failed(Failure),
    /// The kernel has no process but INIT.
    NoCompanion,
    /// Without swapping, the design too makes Fork wait then.
    OutOfMemory,
}

pub struct Boot {
    pub timer: u32,
    pub ending: Ending,
    /// Those of `--check-kernel`.
    pub warnings: Vec<Message>,
    /// As it was when this boot started.
    pub system: System,
}

/// Gives the check's input, and looks for its output among whatever else the kernel prints.
struct Terminal<'a> {
    input: std::slice::Iter<'a, String>,
    awaited: VecDeque<&'a String>,
}

impl Console for Terminal<'_> {
    fn read(&mut self) -> Option<Word> {
        self.input.next().map(|it| it.as_str().into())
    }

    fn write(&mut self, word: Word) -> Result<(), OutputClosed> {
        self.awaited.pop_front_if(|it| word.bytes() == it.as_bytes());
        Ok(())
    }
}

struct Watcher<'a> {
    check: &'a Check,
    prepared: &'a Prepared,
    stage: u8,
    run: Run,
    /// How often each line must still do what is expected of it.
    pending: BTreeMap<Line, usize>,
    /// The calls of ours that have not returned, by PID, and the last one that has.
    open: BTreeMap<Option<i32>, (Line, SystemCall)>,
    last_return: BTreeMap<Option<i32>, SystemCall>,
    has_started: bool,
    has_swapped: bool,
    /// Whether the starter has seen the check end.
    is_over: bool,
}

pub fn boot(prepared: &Prepared, stage: u8, check: &Check, timer: u32) -> Boot {
    let again = prepared.again.map(|it| it.0);
    let (first, disk) =
        boot_once(prepared, prepared.system.clone(), stage, check, timer, |it| Some(it) != again);
    let Some((again, starter, slot)) =
        prepared.again.filter(|_| matches!(first.ending, Ending::Passed))
    else {
        return first;
    };
    let mut system = System { disk, ..prepared.system.clone() };
    system.store_program(slot, &prepared.programs[starter].compiled);
    let (mut second, _) = boot_once(prepared, system, stage, check, timer, |it| it == again);
    second.warnings.splice(..0, first.warnings);
    second
}

/// Also gives the disk that it leaves.
fn boot_once(
    prepared: &Prepared,
    system: System,
    stage: u8,
    check: &Check,
    timer: u32,
    runs: impl Fn(usize) -> bool,
) -> (Boot, Disk) {
    let mut run = Run::boot(
        system.disk.clone(),
        Timing { timer: Some(timer), ..Timing::default() },
        system.code(),
    );
    run.check_kernel();
    run.report_exceptions(None);
    run.take_system_calls();
    let programs = prepared.programs.iter().enumerate().filter(|(index, _)| runs(*index));
    let lines = programs.flat_map(|(index, it)| {
        it.expectations.iter().map(move |(&line, it)| ((index, line), it.times))
    });
    let pending = lines.filter(|&(_, times)| times > 0).collect();
    let (open, last_return, has_started, has_swapped, is_over) = Default::default();
    let mut watcher = Watcher {
        check,
        prepared,
        stage,
        run,
        pending,
        open,
        last_return,
        has_started,
        has_swapped,
        is_over,
    };
    let mut warnings = Vec::new();
    let ending = match watcher.watch(runs(0), &mut warnings) {
        Ok(()) => Ending::Passed,
        Err(failure) => watcher.excuse(failure),
    };
    (Boot { timer, ending, warnings, system }, watcher.run.machine().disk().clone())
}

fn failure(problem: &'static str, seen: impl Into<String>) -> Failure {
    Failure { problem, seen: seen.into(), line: None, messages: Vec::new(), blamed: None }
}

impl Watcher<'_> {
    fn watch(&mut self, is_first_boot: bool, warnings: &mut Vec<Message>) -> Result<(), Failure> {
        let mut terminal = Terminal {
            input: self.check.input.iter(),
            awaited: self.check.output.iter().collect(),
        };
        let must_halt = is_first_boot && (self.check.halts || self.prepared.again.is_some());
        let mut limit = if self.check.is_long { 150_000_000 } else { 12_000_000 };
        loop {
            let stop = self.run.advance(&mut terminal, SLICE);
            // An exception that halts the machine is judged here, and may be what is wanted.
            let found = self
                .run
                .take_warnings()
                .into_iter()
                .filter(|it| !it.diagnostic.message().starts_with("the machine halts"));
            warnings.extend(found.take(MOST_WARNINGS.saturating_sub(warnings.len())));
            self.run.take_system_calls().into_iter().try_for_each(|call| self.see(call))?;
            self.has_swapped |= self.run.machine().state().number(SWAPPED_COUNT) > 0;
            let (steps, is_done) = (self.run.machine().steps(), self.pending.is_empty());
            if is_done && !must_halt {
                limit = limit.min(steps + AFTERMATH);
            }
            match stop {
                _ if is_done && self.is_over && !must_halt => break,
                Stop::Exception(ref fault) => self.see_exception(fault, &stop)?,
                Stop::Halted if is_done => break,
                Stop::Halted | Stop::Paused if self.is_over && !is_done => {
                    return Err(self.cut_short("the program ends too soon", None));
                }
                Stop::Halted => return Err(self.cut_short("the machine halts too soon", None)),
                Stop::Paused if is_done && !must_halt && steps >= limit => break,
                Stop::Paused if steps >= limit => return Err(self.cut_short(self.stalled(), None)),
                Stop::Paused if is_done && !must_halt => {}
                Stop::Paused => {
                    if let Some(why) = self.run.stuck() {
                        return Err(self.cut_short(self.stalled(), Some(why)));
                    }
                }
                Stop::InputEnded => {
                    return Err(
                        self.cut_short("the kernel reads a word that nobody has asked for", None)
                    );
                }
                _ => {
                    let why = self.run.explain(&stop);
                    return Err(Failure {
                        blamed: why.line(),
                        ..self.cut_short("the kernel crashes", Some(why))
                    });
                }
            }
        }
        if let Some(word) = terminal.awaited.front() {
            return Err(failure(
                "the output is wrong",
                format!("The console never shows {word}, after the words before it."),
            ));
        }
        if self.check.swaps && !self.has_swapped {
            return Err(failure(
                "nothing is swapped",
                "The processes need more frames than there are, but SWAPPED_COUNT stays 0.",
            ));
        }
        if must_halt && self.prepared.again.is_some() { self.check_saved() } else { Ok(()) }
    }

    fn stalled(&self) -> &'static str {
        if self.pending.is_empty() {
            "the machine does not halt"
        } else {
            "the program never gets there"
        }
    }

    fn program_marked(&self, mark: Word) -> Option<usize> {
        usize::try_from(mark.number() - FIRST_MARK)
            .ok()
            .filter(|&it| it < self.prepared.programs.len())
    }

    fn see(&mut self, call: SystemCall) -> Result<(), Failure> {
        let Some(index) = self.program_marked(call.first_global) else {
            // Before Exec, a kernel may have a program of its own somewhere.
            return if self.stage < 17 { Ok(()) } else { Err(self.lost_stack(call)) };
        };
        self.has_started = true;
        let program = &self.prepared.programs[index];
        let Some(number) = program.line_at(call.caller - 2) else { return Ok(()) };
        let line = (index, number);
        let previous = match call.returned {
            Some(_) => self.open.remove(&call.pid).and(self.last_return.insert(call.pid, call)),
            None => {
                self.open.insert(call.pid, (line, call));
                self.last_return.get(&call.pid).copied()
            }
        };
        if call.name == "Exit" {
            self.open.remove(&call.pid);
        }
        self.is_over |= call.name == "Write" && program.compiled.source.name() == "<starter>";
        let Some(expectation) = program.expectations.get(&number) else { return Ok(()) };
        match (call.returned, expectation.is_of_argument) {
            (None, true) => {
                let word = call.arguments[usize::from(call.name == "Write")];
                if !expectation.wanted.allows(word) {
                    return Err(self.wrong_word(line, word, &expectation.wanted, previous));
                }
            }
            // A result that is never stored has had its warning.
            (Some(returned), false) => {
                let is_wrong = returned.result.map_or(expectation.wanted == Wanted::Never, |it| {
                    !expectation.wanted.allows(it)
                });
                if is_wrong {
                    return Err(self.wrong_result(line, call, &expectation.wanted));
                }
            }
            _ => return Ok(()),
        }
        self.tick_off(line);
        Ok(())
    }

    fn tick_off(&mut self, line: Line) {
        if let Some(times) = self.pending.remove(&line).filter(|&times| times > 1) {
            self.pending.insert(line, times - 1);
        }
    }

    fn see_exception(&mut self, fault: &Fault, stop: &Stop) -> Result<(), Failure> {
        self.has_started = true;
        let machine = self.run.machine();
        let is_it =
            |core: &Machine| core.last_exception() == Some(fault) && core.mode() == Mode::Kernel;
        let core = machine.cores().map(|it| machine.seen_from(it.number)).find(is_it);
        let index = core.and_then(|it| self.program_marked(it.peek(Mode::User, abi::STACK)?));
        let line =
            index.and_then(|index| Some((index, self.prepared.programs[index].line_at(fault.ip)?)));
        let expectation =
            line.and_then(|(index, line)| self.prepared.programs[index].expectations.get(&line));
        if let (Some(line), Some(Wanted::Fault)) = (line, expectation.map(|it| &it.wanted)) {
            self.tick_off(line);
            return Ok(());
        }
        let seen = "A right program gets an exception, so its pages or its registers are not what they should be.";
        Err(Failure {
            line,
            messages: vec![self.run.explain(stop)],
            ..failure("a program faults", seen)
        })
    }

    fn note_at(&self, site: i32, text: String) -> Message {
        self.run.at_site(Diagnostic::new(Severity::Note, text), site)
    }

    fn lost_stack(&self, call: SystemCall) -> Failure {
        let who = call.pid.map_or("a process".into(), |pid| format!("process {pid}"));
        let seen = format!(
            "The first word of the stack of {who} has become {:?}, and the program has not changed it.",
            call.first_global
        );
        let site = call.first_global_stored_at;
        let messages = Vec::from_iter(
            site.map(|it| self.note_at(it, "the kernel has last stored there here".into())),
        );
        Failure {
            messages,
            blamed: site.map(|it| self.run.cite(it)),
            ..failure("a stack is overwritten", seen)
        }
    }

    fn wrong_result(&self, line: Line, call: SystemCall, wanted: &Wanted) -> Failure {
        let returned = call.returned.expect("only a call that has returned has a result");
        let (name, result) =
            (call.name, returned.result.map_or("nothing".into(), |it| format!("{it:?}")));
        let seen = match wanted {
            Wanted::OneOf(words) => {
                format!("{name} must give {}, and gives {result}.", words.join(" or "))
            }
            Wanted::Never => format!("{name} must not return, and gives {result}."),
            _ => format!("{name} must succeed, and gives {result}."),
        };
        let mut message = self.note_at(
            returned.made_at,
            if returned.result.is_some() {
                format!("the {result} comes from here")
            } else {
                "it returns here".into()
            },
        );
        let (made, stored) = (self.run.cite(returned.made_at), self.run.cite(returned.stored_at));
        if made != stored {
            message.diagnostic.note(format!("it is stored as the result at {stored}"));
        }
        Failure {
            line: Some(line),
            messages: vec![message],
            blamed: Some(format!("{name} {made}")),
            ..failure("the result is wrong", seen)
        }
    }

    fn wrong_word(
        &self,
        line: Line,
        word: Word,
        wanted: &Wanted,
        previous: Option<SystemCall>,
    ) -> Failure {
        let (problem, seen) = match wanted {
            Wanted::OneOf(words) => (
                "a value is wrong",
                format!("The value must be {}, and is {word:?}.", words.join(" or ")),
            ),
            _ => ("the program goes on", "The marked line must not be reached, and is.".into()),
        };
        let message = previous.and_then(|call| {
            let returned = call.returned?;
            Some(match returned.delivered_at {
                Some(site) => self.note_at(site, "the last Read has stored its word here".into()),
                None => self.note_at(
                    returned.stored_at,
                    format!("the last call before, {}, has stored its result here", call.name),
                ),
            })
        });
        Failure { line: Some(line), messages: Vec::from_iter(message), ..failure(problem, seen) }
    }

    /// For a run that is over while something is still expected.
    fn cut_short(&self, problem: &'static str, why: Option<Message>) -> Failure {
        let mut messages = Vec::from_iter(why);
        if messages.is_empty() {
            messages.push(self.whereabouts());
        }
        let is_helper = |index: usize| {
            ["<starter>", "<login>"].contains(&self.prepared.programs[index].compiled.source.name())
        };
        let mut stuck: Vec<_> = self.open.values().filter(|(line, _)| !is_helper(line.0)).collect();
        // One that waits for a process is the last to blame.
        stuck.sort_by_key(|(line, call)| (call.name == "Wait", !self.pending.contains_key(line)));
        let (line, seen) = match (stuck.first(), self.pending.keys().next()) {
            _ if !self.has_started => (None, self.how_far_it_boots()),
            (Some((line, call)), _) if call.name == "Logout" => {
                (Some(*line), "After the marked Logout, no shell starts again.".into())
            }
            (Some((line, call)), _) => {
                (Some(*line), format!("The marked {} never returns.", call.name))
            }
            (None, Some(&line)) => (Some(line), "The marked line never does what it must.".into()),
            (None, None) => (None, "All else has gone as it should.".into()),
        };
        Failure { line, messages, ..failure(problem, seen) }
    }

    fn how_far_it_boots(&self) -> String {
        let machine = self.run.machine();
        match machine.steps() - machine.steps_in_kernel() {
            0 => format!("The kernel never gets to user mode, in {} steps.", machine.steps()),
            _ => "The kernel gets to user mode, but INIT never makes its first system call.".into(),
        }
    }

    fn whereabouts(&self) -> Message {
        let machine = self.run.machine();
        let mut message = match machine.mode() {
            Mode::Kernel => {
                self.note_at(machine.ip() - 2, "the kernel is here when the run ends".into())
            }
            Mode::User => Diagnostic::new(Severity::Note, "this is how the run ends").into(),
        };
        for process in self.run.processes().into_iter().filter(|it| it.pid != 0) {
            let state = process
                .waits_for
                .map_or(format!("is {}", process.state.unwrap_or("running".into())), |it| {
                    format!("waits for {it}")
                });
            let swapped = if process.is_swapped_out { ", swapped out" } else { "" };
            let place = if process.stands_at.is_empty() {
                String::new()
            } else {
                format!(", at {}", process.stands_at.join(", from "))
            };
            message.diagnostic.note(format!("process {} {state}{swapped}{place}", process.pid));
        }
        message
    }

    fn check_saved(&self) -> Result<(), Failure> {
        let machine = self.run.machine();
        let differs = |&&(_, page, block): &&(&str, i32, usize)| {
            let (words, stored) = (512 * page.., machine.disk().block(block));
            // An inode has words that are not used, and the swap area's part of the free list does not matter.
            let matters = |index: usize| match block {
                2 => index < 256,
                4 if index >= 448 => index < 480,
                5 => index < 480 && index % 8 < 5,
                _ => matches!(index % 16, 0..5 | 8..12),
            };
            let mut pairs = words.zip(stored).enumerate().filter(|(index, _)| matters(*index));
            pairs.any(|(_, (at, word))| machine.state().word(at).normalized() != word.normalized())
        };
        let Some((name, page, block)) = SAVED.iter().find(differs) else { return Ok(()) };
        let seen = format!(
            "After Shutdown, block {block} of the disk is not the {name} that page {page} holds."
        );
        let message = self.note_at(machine.ip() - 2, "the machine halts here".into());
        Err(Failure {
            blamed: Some(seen.clone()),
            messages: vec![message],
            ..failure("a table is not saved", seen)
        })
    }

    /// Some failures say nothing against the kernel.
    fn excuse(&self, failure: Failure) -> Ending {
        let processes = self.run.processes();
        let is_short = processes.iter().any(|it| it.state.as_deref() == Some("WAIT_MEM"))
            && processes.len() > 12;
        let is_companions =
            |line: &Line| self.prepared.programs[line.0].compiled.source.name() == "<other>";
        let has_no_third = self.run.machine().state().number(THIRD_USER_AREA) <= 0;
        match () {
            () if self.stage < 27 && is_short => Ending::OutOfMemory,
            () if has_no_third
                && self.check.has_companion
                && self.pending.keys().all(is_companions) =>
            {
                Ending::NoCompanion
            }
            () => Ending::Failed(failure),
        }
    }
}
