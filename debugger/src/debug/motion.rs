//! Moving through a run, in both directions, and a budget of steps at a time.

use xsm_machine::{Instruction, Mode, Word};

use super::goals::Goal;
use super::{Answer, Debugger};
use crate::Message;

/// Where to go. Each also stops at a breakpoint or a watched write on its way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Motion {
    /// To the first `breakpoint;` or BRKP. If there is none, to the first statement.
    Start,
    /// Back to the start, and on to the first breakpoint. The input is asked for anew.
    Restart,
    /// This many instructions.
    Steps(u64),
    /// Until something stops it.
    Continue,
    /// To the next statement, going into calls.
    Line,
    /// To the next statement, going over calls.
    Next,
    /// Over statements until the line is this one, or else a later one than now, or the function returns.
    Until(Option<usize>),
    /// Until this function returns.
    Finish,
    /// Back by this many instructions. Nothing stops this one.
    Back(u64),
    /// Back to the statement before.
    BackLine,
    /// The same, going over calls.
    BackNext,
    /// Back until something stops it.
    Reverse,
}

/// Why a motion has ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Stop {
    /// It is where it was to go.
    Arrived,
    /// A breakpoint, or a BRKP.
    Breakpoint {
        /// Where it is.
        place: String,
        /// Why its condition has no value, if it has none.
        doubt: Option<String>,
    },
    /// A watched word has been written.
    Watch {
        /// The word's name.
        name: String,
        /// What it held, and what it holds.
        change: (Word, Word),
        /// The instruction that wrote it.
        place: String,
    },
    /// Going back has reached the start of the run.
    Start,
    /// The run has ended.
    Halted,
    /// The run cannot go on, for this reason.
    Fault(Message),
    /// A process has faulted, and the kernel is about to end it.
    Exception(Message),
    /// The program reads. After `give_input`, `resume` goes on with the same motion.
    NeedsInput,
    /// The program reads, and the input has been ended.
    InputEnded,
}

/// What is left of a motion.
#[derive(Default)]
pub(super) struct Plan {
    leg: Leg,
    until: Option<Until>,
}

#[derive(Default)]
enum Leg {
    #[default]
    Done,
    Stopping(Stop),
    Forward(Goal),
    /// Over a call of the kernel's, and then to a statement.
    OverCall(Goal),
    Backward(Replay),
}

/// Ever earlier stretches of the run are replayed, until one has a place to stop at.
struct Replay {
    goal: Goal,
    start: u64,
    end: u64,
    /// The steps of this stretch that have been replayed end here.
    reached: u64,
    last: Option<(u64, Stop)>,
}

/// A file, a depth of calls and a line.
type Position = (String, usize, usize);

struct Until {
    from: Position,
    line: Option<usize>,
}

impl Until {
    fn is_on_its_way(&self, (file, depth, line): Position) -> bool {
        let start = self.from.2;
        // A line further up is reached only by going round a loop.
        let is_short = self
            .line
            .map_or(line <= start, |wanted| line < wanted || (wanted <= start && line != wanted));
        file == self.from.0 && depth >= self.from.1 && is_short
    }
}

impl Debugger {
    /// Plans a motion, in place of any that is under way.
    pub fn begin(&mut self, motion: Motion) -> Answer<()> {
        self.selected = 0;
        let (steps, is_in_kernel) = (self.run.machine.steps(), self.is_in_booted_kernel());
        let until = match motion {
            Motion::Until(line) => {
                let from =
                    self.position().ok_or("`until` needs source; `step` goes by instruction")?;
                Some(Until { from, line })
            }
            _ => None,
        };
        let leg = match motion {
            Motion::Start if self.run.hosted.is_some() && self.stop_at_main() => {
                Leg::Forward(Goal::Event)
            }
            Motion::Start if self.has_brkp() => Leg::Forward(Goal::Event),
            Motion::Start if self.run.main_program().is_some() && !self.is_at_statement() => {
                Leg::Forward(self.any_statement())
            }
            Motion::Start => Leg::Done,
            Motion::Restart => {
                self.timeline.restart(&mut self.run);
                self.halts_at = None;
                self.breakpoint_here().map_or(Leg::Forward(Goal::Event), Leg::Stopping)
            }
            Motion::Steps(count) => Leg::Forward(Goal::Steps(steps.saturating_add(count))),
            Motion::Continue => Leg::Forward(Goal::Event),
            Motion::Line => Leg::Forward(self.statement_nearby(true)),
            Motion::Next | Motion::Until(_) => self.next(),
            Motion::Finish if is_in_kernel => Leg::Forward(self.return_in_kernel()),
            Motion::Finish => Leg::Forward(self.return_from_here()?),
            Motion::Back(count) => {
                self.timeline.rewind(&mut self.run, steps.saturating_sub(count));
                self.plan = Plan {
                    leg: if count >= steps { Leg::Stopping(Stop::Start) } else { Leg::Done },
                    until,
                };
                return Ok(());
            }
            Motion::BackLine => {
                self.replay_before(steps.saturating_sub(1), self.statement_nearby(false))
            }
            Motion::BackNext => {
                let goal = if is_in_kernel {
                    self.statement_of_routine()
                } else {
                    self.next_statement_here()
                };
                self.replay_before(steps.saturating_sub(1), goal)
            }
            Motion::Reverse => self.replay_before(steps.saturating_sub(1), Goal::Event),
        };
        self.plan = Plan { leg, until };
        Ok(())
    }

    /// Goes on with the motion for at most `budget` instructions. `None` if it is not over yet.
    pub fn resume(&mut self, budget: u64) -> Option<Stop> {
        if let Leg::Done = self.plan.leg {
            return Some(Stop::Arrived);
        }
        let stop = (0..budget).find_map(|_| self.follow_plan())?;
        if !matches!(stop, Stop::NeedsInput) {
            self.plan = Plan::default();
            self.use_up_breakpoints();
        }
        Some(stop)
    }

    fn follow_plan(&mut self) -> Option<Stop> {
        let stop = match self.plan.leg {
            Leg::Done => Stop::Arrived,
            Leg::Stopping(ref stop) => stop.clone(),
            Leg::Forward(goal) => self.forward(goal)?,
            Leg::OverCall(goal) => match self.forward(goal)? {
                Stop::Arrived if !self.is_at_statement() => {
                    self.plan.leg = Leg::Forward(self.any_statement());
                    return None;
                }
                stop => stop,
            },
            Leg::Backward(_) => self.backward()?,
        };
        if let (Stop::Arrived, Some(until)) = (&stop, &self.plan.until)
            && self.position().is_some_and(|it| until.is_on_its_way(it))
        {
            self.plan.leg = self.next();
            return None;
        }
        Some(stop)
    }

    fn has_brkp(&self) -> bool {
        let is_brkp =
            |word: &Word| word.is_text() && word.bytes().trim_ascii().eq_ignore_ascii_case(b"BRKP");
        match self.run.main_program() {
            Some(main) => {
                main.program.lines.iter().any(|line| line.instruction == Instruction::Brkp)
            }
            None if self.run.is_booted() => self.run.machine.disk().words().any(is_brkp),
            None => self.run.files.iter().flat_map(|file| &file.image.words).any(is_brkp),
        }
    }

    fn position(&self) -> Option<Position> {
        let (source, line) = self.selected_line()?;
        Some((source.name().into(), self.calls().map_or(0, |calls| calls.len()), line))
    }

    /// In SPL a call is a statement of its own.
    fn next(&self) -> Leg {
        let machine = &self.run.machine;
        match machine.instruction_at(Mode::Kernel, machine.ip()) {
            _ if !self.is_in_booted_kernel() => Leg::Forward(self.next_statement_here()),
            Some(Instruction::Call(_)) => Leg::OverCall(Goal::Resume(
                machine.ip() + machine.model().instruction_size(),
                machine.sp(),
            )),
            _ => Leg::Forward(self.any_statement()),
        }
    }

    /// Runs one instruction, and says whether that is a place to stop at.
    fn advance(&mut self, goal: Goal) -> Result<Option<Stop>, xsm_machine::Stop> {
        let (mode, ip) = (self.run.machine.mode(), self.run.machine.ip());
        let is_brkp = self.run.machine.instruction_at(mode, ip) == Some(Instruction::Brkp);
        let (core, before) = (self.run.machine.core(), self.watched_words());
        self.timeline.step(&mut self.run)?;

        let place = || {
            let place = self.run.on_core(core, |it| match it.span_at(mode, ip) {
                Some((source, span)) => source.place(span),
                None => format!("address {ip}"),
            });
            let has_two_cores = self.run.machine.hardware().has_two_cores();
            if has_two_cores { format!("{place}, on core {core}") } else { place }
        };
        Ok(if let Some((name, change)) = self.watched_change(&before) {
            Some(Stop::Watch { name, change, place: place() })
        } else if is_brkp {
            Some(Stop::Breakpoint { place: place(), doubt: None })
        } else {
            self.breakpoint_here().or_else(|| self.has_reached(goal).then_some(Stop::Arrived))
        })
    }

    fn forward(&mut self, goal: Goal) -> Option<Stop> {
        use xsm_machine::Stop::{Exception, Halted, InputEnded, Paused};
        let steps = self.run.machine.steps();
        let outcome = match steps {
            _ if self.has_halted() => Err(Halted),
            _ if steps >= self.max_steps => Err(Paused),
            _ => self.advance(goal),
        };
        Some(match outcome {
            Ok(None) => Stop::Fault(self.run.stuck()?),
            Ok(Some(stop)) => stop,
            Err(InputEnded) if self.timeline.has_input_ended() => Stop::InputEnded,
            Err(InputEnded) => {
                // The step that asked has been cut short, so it must be run afresh.
                self.timeline.rewind(&mut self.run, steps);
                Stop::NeedsInput
            }
            Err(Halted) => {
                self.halts_at = Some(self.run.machine.steps());
                Stop::Halted
            }
            Err(stop @ Exception(_)) => Stop::Exception(self.run.explain(&stop)),
            Err(stop) => Stop::Fault(self.run.explain(&stop)),
        })
    }

    /// Goes to the start of the stretch that ends at the step `end`.
    fn replay_before(&mut self, end: u64, goal: Goal) -> Leg {
        let start = self.timeline.snapshot_before(end);
        self.timeline.rewind(&mut self.run, start);
        match end {
            0 => Leg::Stopping(Stop::Start),
            _ => Leg::Backward(Replay { goal, start, end, reached: start, last: None }),
        }
    }

    fn backward(&mut self) -> Option<Stop> {
        let Leg::Backward(mut replay) = std::mem::take(&mut self.plan.leg) else { return None };
        replay.reached += 1;
        if let Ok(Some(stop)) = self.advance(replay.goal) {
            replay.last = Some((replay.reached, stop));
        }
        self.plan.leg = match replay.last {
            _ if replay.reached < replay.end => Leg::Backward(replay),
            Some((steps, stop)) => {
                self.timeline.rewind(&mut self.run, steps);
                return Some(stop);
            }
            None => self.replay_before(replay.start, replay.goal),
        };
        None
    }
}
