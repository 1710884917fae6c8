//! Judges trials.
//!
//! The hard part is to tell whether a compiler has refused a program. It may exit with any status,
//! print a great deal, and leave half an executable. So it is compared with itself: it has
//! complained if it has done something that it never does on a program that it gets right.

use std::collections::HashSet;

use super::execution::Ending;
use super::limits::Exit;
use super::trial::{Executable, Trial};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    /// The course does not require it, and the compiler refuses it.
    Absent,
    /// The trial shows nothing, for this reason.
    Skipped(&'static str),
    Failed(Problem),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Problem {
    Hangs,
    EatsMemory,
    Crashes,
    Refuses,
    Accepts,
    Unloadable,
    WrongOutput,
    Fault,
    Endless,
    NoExit,
}

impl Problem {
    /// For a trial whose command has been ended at a limit.
    pub fn at_limit(trial: &Trial) -> Problem {
        if trial.compilation.exit == Exit::OutOfMemory {
            Problem::EatsMemory
        } else {
            Problem::Hangs
        }
    }

    /// Whether the compiler has taken the program, and made wrong code for it.
    pub fn is_of_code(self) -> bool {
        use Problem::*;
        matches!(self, Unloadable | WrongOutput | Fault | Endless | NoExit)
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Problem::Hangs => "the compiler does not finish",
            Problem::EatsMemory => "the compiler takes more than 2 GiB of memory",
            Problem::Crashes => "the compiler crashes",
            Problem::Refuses => "the compiler refuses a right program",
            Problem::Accepts => "the compiler accepts a wrong program",
            Problem::Unloadable => "the executable does not load",
            Problem::WrongOutput => "the output is wrong",
            Problem::Fault => "the executable faults",
            Problem::Endless => "the executable does not end",
            Problem::NoExit => "the output is right, but the executable does not exit",
        }
    }
}

/// What the compiler does with right programs.
pub struct Judge {
    exit: Exit,
    words: HashSet<String>,
    /// If the smallest program does not exit properly, that is said once and not of each program.
    pub ignores_ending: bool,
}

const CRASH_WORDS: [&str; 7] = [
    "segmentation fault",
    "aborted",
    "core dumped",
    "bus error",
    "floating point exception",
    "illegal instruction",
    "stack smashing",
];

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphabetic()).filter(|word| word.len() > 1).map(str::to_lowercase)
}

fn is_of_crash(line: &str) -> bool {
    CRASH_WORDS.iter().any(|words| line.to_lowercase().contains(words))
}

/// SIGILL, SIGABRT, SIGBUS, SIGFPE and SIGSEGV.
fn is_signal(exit: Exit) -> bool {
    matches!(exit, Exit::Status(132 | 134 | 135 | 136 | 139))
}

/// Where a compiler in Rust has crashed, which it says itself.
pub fn panic_place(trial: &Trial) -> Option<&str> {
    let after = trial.compilation.printed.split_once(" panicked at ")?.1;
    Some(after.lines().next()?.trim_end_matches(':'))
}

/// For a compiler of which nothing else is known.
pub fn has_only_crashed(trial: &Trial) -> bool {
    let has_crashed = is_signal(trial.compilation.exit) || is_of_crash(&trial.compilation.printed);
    has_crashed && !says_error(trial) || panic_place(trial).is_some()
}

/// `yyerror` often ends no line, so the shell's word of a later crash follows on the same one.
fn is_only_of_crash(line: &str) -> bool {
    is_of_crash(line) && !line.to_lowercase().contains("error")
}

impl Judge {
    /// Learns from the smallest program, and from the trials of well-formed programs.
    pub fn new<'a>(smallest: &'a Trial, trials: impl Iterator<Item = &'a Trial>) -> Judge {
        let mut judge = Judge {
            exit: smallest.compilation.exit,
            words: HashSet::new(),
            ignores_ending: !smallest.exits(),
        };
        for trial in trials
            .filter(|trial| trial.has_right_output() && trial.exits() == smallest.exits())
            .chain([smallest])
        {
            // A compiler may report an error, and still get that program right.
            if trial.compilation.exit == smallest.compilation.exit {
                judge.words.extend(words(&trial.compilation.printed));
            }
        }
        judge.words.retain(|word| {
            word != "error" || words(&smallest.compilation.printed).any(|it| it == *word)
        });
        judge
    }

    /// The lines that the compiler has printed, and does not print when all is well.
    pub fn complaints<'a>(&self, trial: &'a Trial) -> Vec<&'a str> {
        let in_program: HashSet<_> = words(&trial.text).collect();
        let is_new = |word: String| !self.words.contains(&word) && !in_program.contains(&word);
        trial.compilation.printed.lines().filter(|line| words(line).any(is_new)).collect()
    }

    fn has_crashed(&self, trial: &Trial) -> bool {
        let exit = trial.compilation.exit;
        is_signal(exit) && exit != self.exit || self.complaints(trial).into_iter().any(is_of_crash)
    }

    fn has_crashed_in_silence(&self, trial: &Trial) -> bool {
        panic_place(trial).is_some()
            || self.has_crashed(trial) && self.complaints(trial).into_iter().all(is_only_of_crash)
    }

    fn has_refused(&self, trial: &Trial) -> bool {
        matches!(trial.executable, Executable::Missing)
            || trial.compilation.exit != self.exit
            || !self.complaints(trial).is_empty()
    }

    fn has_only_warned(&self, trial: &Trial) -> bool {
        let is_whole = trial.exits() && !is_cut_short(trial);
        is_whole && trial.compilation.exit == self.exit && !says_error(trial)
    }

    pub fn well_formed(&self, trial: &Trial, is_optional: bool) -> Verdict {
        let problem = match &trial.executable {
            _ if trial.has_hung() => Problem::at_limit(trial),
            _ if trial.has_right_output() && (trial.exits() || self.ignores_ending) => {
                return Verdict::Passed;
            }
            Executable::TooLarge => {
                return Verdict::Skipped("its executable does not fit in the machine");
            }
            _ if panic_place(trial).is_some() => Problem::Crashes,
            // What it need not take, it may refuse in any other way.
            _ if is_optional && (self.has_refused(trial) || is_cut_short(trial)) => {
                return Verdict::Absent;
            }
            _ if self.has_crashed(trial)
                && !self.complaints(trial).iter().any(|it| it.to_lowercase().contains("error")) =>
            {
                Problem::Crashes
            }
            Executable::Missing => Problem::Refuses,
            _ if self.has_refused(trial) && !self.has_only_warned(trial) => Problem::Refuses,
            Executable::Unloadable(_) => Problem::Unloadable,
            Executable::Ran(run) => match run.ending {
                _ if trial.has_right_output() => Problem::NoExit,
                Ending::Fault if !self.ignores_ending => Problem::Fault,
                Ending::Endless => Problem::Endless,
                Ending::Exit | Ending::Fault => Problem::WrongOutput,
            },
        };
        Verdict::Failed(problem)
    }

    /// `twin` is the trial of the same program without its mistake, which has passed.
    pub fn ill_formed(&self, trial: &Trial, twin: &Trial) -> Verdict {
        let last_line = |trial: &Trial| {
            let file = trial.compilation.executable.as_ref()?;
            file.text().trim_end().lines().last().map(String::from)
        };
        let is_whole =
            trial.exits() || trial.has_right_output() || last_line(trial) == last_line(twin);
        if trial.has_hung() {
            Verdict::Failed(Problem::at_limit(trial))
        } else if self.has_crashed_in_silence(trial) {
            Verdict::Failed(Problem::Crashes)
        } else if is_whole && !self.has_refused(trial) {
            Verdict::Failed(Problem::Accepts)
        } else {
            Verdict::Passed
        }
    }
}

pub fn says_error(trial: &Trial) -> bool {
    words(&trial.compilation.printed).any(|word| word == "error")
}

/// Whether the compiler has given up in silence, before it wrote any call to the library.
fn is_cut_short(trial: &Trial) -> bool {
    let text = trial.compilation.executable.as_ref().map_or("", |file| file.text()).to_uppercase();
    !text.contains("WRITE") && !text.contains("INT 7")
}
