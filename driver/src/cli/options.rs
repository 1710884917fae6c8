//! The options that several tools have.

use std::path::Path;

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use debugger::assembly::Assembly;
use expos::library::Heap;
use xsm_machine::{Engine, Hardware};

use super::debug;
use crate::io::{Result, read_source, signals, with_warnings_shown};
use crate::run::Session;

// A doc comment here would become the first line of `--help`.
#[allow(missing_docs)]
#[derive(Args)]
pub struct RunOptions {
    /// Count instructions, on standard error
    #[arg(long)]
    pub(super) stats: bool,
    /// Stop after this many instructions
    #[arg(long, value_name = "N")]
    pub(super) max_steps: Option<u64>,
    /// Never translate to native code; only the speed differs
    #[arg(long)]
    pub(super) interpret: bool,
    /// Show each instruction and interrupt, on standard error
    #[arg(long, conflicts_with = "debug")]
    pub(super) trace: bool,
    /// Run in the debugger
    #[arg(short, long)]
    pub(super) debug: bool,
}

impl RunOptions {
    pub(super) fn engine(&self) -> Engine {
        if self.interpret { Engine::Interpreter } else { Engine::default() }
    }

    /// Runs or debugs, and then saves the disk, however the run has ended.
    pub fn run(&self, session: &mut Session) -> Result {
        signals::catch_ctrl_c();
        if session.saves_disk() {
            signals::catch_termination();
        }
        session.run.machine_mut().set_engine(self.engine());
        let limit = self.max_steps.unwrap_or(u64::MAX);
        let outcome = match self.debug {
            true => debug::converse(session, limit),
            false => session.run_at_terminal(limit, self.trace),
        };
        if self.stats {
            session.print_statistics();
        }
        let Err(mut unsaved) = session.save_disk() else { return outcome };
        unsaved.messages.splice(..0, outcome.err().into_iter().flat_map(|error| error.messages));
        Err(unsaved)
    }
}

pub(super) fn hardware_parser() -> impl TypedValueParser<Value = Hardware> {
    let named = |name: String| {
        Hardware::ALL
            .iter()
            .copied()
            .find(|it| it.name().eq_ignore_ascii_case(&name))
            .ok_or("unknown")
    };
    PossibleValuesParser::new(["expos", "nexsm", "xos", "esim"]).try_map(named)
}

pub(super) fn heap_parser() -> impl TypedValueParser<Value = Heap> {
    let fixed = PossibleValue::new("fixed").help("127 blocks of 8 words");
    let buddy = PossibleValue::new("buddy").help("Blocks of 8 to 512 words, which split and merge");
    PossibleValuesParser::new([fixed, buddy])
        .map(|name| if name == "buddy" { Heap::Buddy } else { Heap::Fixed })
}

/// Reads the file that `--library` names.
pub(super) fn read_library(path: Option<&Path>) -> Result<Option<Assembly>> {
    let read = |path| Ok(with_warnings_shown(Assembly::library(read_source(path)?)?));
    path.map(read).transpose()
}
