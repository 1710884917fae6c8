//! The debugger. It takes commands as values, and answers with values.
//!
//! A face calls [`Debugger::begin`] with a [`Motion`], and then [`Debugger::resume`] until that gives a
//! [`Stop`]. In between it can show the output, and listen to its user. At a stop it asks for frames,
//! variables and tables.

mod cores;
mod evaluation;
mod expression;
mod goals;
mod kernel_view;
mod motion;
mod source_view;
mod stops;
pub mod tables;
mod timeline;

use frontend::text::closest;
use xsm_machine::{Machine, Mode, Word};

use crate::{Message, Run};
pub use evaluation::Shown;
pub use expression::Expression;
pub use motion::{Motion, Stop};
pub use source_view::{Block, Call, FrameWord, Location};
pub use stops::{Breakpoint, Place, Watch};
use timeline::Timeline;

/// What a command gives, or why it cannot.
pub type Answer<T> = Result<T, String>;

/// A run that can be stopped, looked at and taken back.
pub struct Debugger {
    run: Run,
    timeline: Timeline,
    /// What is left to do of the motion that has been begun.
    plan: motion::Plan,
    breakpoints: Vec<Breakpoint>,
    watches: Vec<Watch>,
    /// How many of those there have been.
    stops_set: i32,
    /// The frame whose names are meant, as a backtrace numbers it.
    selected: usize,
    max_steps: u64,
    /// The step at which the machine halts, once it has been seen to.
    halts_at: Option<u64>,
    /// The IP and SP of another process, while its variables are looked at.
    viewed: Option<(i32, i32)>,
}

impl Debugger {
    /// For a run that has not started. It will go no further than `max_steps`.
    pub fn new(mut run: Run, max_steps: u64) -> Debugger {
        run.machine.allow_immediate_input();
        let timeline = Timeline::new(&run);
        let (plan, breakpoints, watches, stops_set, selected, halts_at, viewed) =
            Default::default();
        Debugger {
            run,
            timeline,
            plan,
            breakpoints,
            watches,
            stops_set,
            selected,
            max_steps,
            halts_at,
            viewed,
        }
    }

    /// The run, as it is now.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// Ends the debugging.
    pub fn into_run(self) -> Run {
        self.run
    }

    /// The run's machine.
    pub fn machine(&self) -> &Machine {
        &self.run.machine
    }

    /// Whether the run is at its end.
    pub fn has_halted(&self) -> bool {
        self.halts_at == Some(self.run.machine.steps())
    }

    /// Adds a word to the console's input. `None` ends the input.
    pub fn give_input(&mut self, word: Option<Word>) {
        self.timeline.give_input(word);
    }

    /// What has been printed since the last call. Nothing is given twice, even after going back.
    pub fn take_output(&mut self) -> Vec<Word> {
        self.timeline.take_output()
    }

    /// The warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<Message> {
        self.run.take_warnings()
    }

    /// How an address that the user names is read: as the program does if there is no kernel, and
    /// otherwise as the kernel does.
    pub fn address_mode(&self) -> Mode {
        if self.run.machine.has_kernel() { Mode::Kernel } else { Mode::User }
    }
}

/// The end of an error message, if one of `known` is close to `name`.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    closest(name, known).map_or(String::new(), |near| format!("; did you mean `{near}`?"))
}
