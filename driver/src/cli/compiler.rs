//! The command line that every compiler has.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use debugger::explorer;
use frontend::{Phase, Source, Unit, listing};
use xsm_machine::{Console, Program};

use super::options::RunOptions;
use crate::io::{self, Error, Result};
use crate::run::{Compiled, Session, terminal_for};

#[rustfmt::skip]
const PHASES: [(&str, Phase, &str); 12] = [
    ("grammar", Phase::Grammar, "The grammar, for bison, with no actions; this takes no FILE"),
    ("tokens", Phase::Tokens, "The tokens, with their places"),
    ("parse", Phase::Parse, "Each shift and reduce, with the parser's stack"),
    ("automaton", Phase::Automaton, "The parser's states and their items, for Graphviz"),
    ("ast", Phase::Ast, "The syntax tree"),
    ("dot", Phase::Dot, "The syntax tree, for Graphviz"),
    ("prefix", Phase::Prefix, "The expression in prefix form"),
    ("postfix", Phase::Postfix, "The expression in postfix form"),
    ("symbols", Phase::Symbols, "The symbol tables"),
    ("ir", Phase::Ir, "Three-address code"),
    ("asm", Phase::Asm, "Assembly, with labels and source lines"),
    ("html", Phase::Html, "A page that shows all of these, and a run to step through"),
];

/// The stage that has a phase, if only one does.
fn owner_of(phase: Phase) -> Option<&'static str> {
    match phase {
        Phase::Prefix | Phase::Postfix => Some("stage1_expr"),
        Phase::Ir => Some("stage7_oexpl"),
        _ => None,
    }
}

/// Of the phases that only one stage has, the help shows those in `own`.
pub(super) fn phase_parser(own: Vec<Phase>) -> impl TypedValueParser<Value = Phase> {
    let value = |(name, phase, help)| {
        PossibleValue::new(name).help(help).hide(owner_of(phase).is_some() && !own.contains(&phase))
    };
    let named =
        |name: String| PHASES.iter().find(|it| it.0 == name).map(|it| it.1).ok_or("unknown");
    PossibleValuesParser::new(PHASES.map(value)).try_map(named)
}

// A doc comment here would become the first line of `--help`.
#[allow(missing_docs)]
#[derive(Args)]
pub struct CompileOptions {
    /// The source file, or - for standard input
    #[arg(
        required = false,
        required_unless_present = "emit",
        default_value_if("emit", "grammar", "-")
    )]
    pub file: PathBuf,
    /// Write the compiled program to this file, and do not run it; or what --emit prints
    #[arg(short, value_name = "OUT.xsm", conflicts_with_all = ["check", "debug", "trace"])]
    pub output: Option<PathBuf>,
    /// Only report errors
    #[arg(long, conflicts_with_all = ["emit", "debug", "trace"])]
    check: bool,
    /// Print one phase of the compiler, and do not run
    #[arg(long, value_name = "PHASE", value_parser = phase_parser(Vec::new()), conflicts_with_all = ["debug", "trace"])]
    pub(super) emit: Option<Phase>,
    #[command(flatten)]
    pub(super) run: RunOptions,
}

impl CompileOptions {
    /// Compiles the file and does what `--check` or `--emit` asks. Gives the program if it is
    /// still to be written or run.
    pub fn build(
        &self,
        compile: impl FnOnce(&mut Unit) -> Option<Program>,
    ) -> Result<Option<Compiled>> {
        let source = match self.emit {
            Some(Phase::Grammar) => Source::new("", ""),
            _ => io::read_source(&self.file)?,
        };
        let Some(compiled) = Compiled::up_to(self.emit, source, compile, |text| self.show(text))?
        else {
            return Ok(None);
        };
        let listing = match self.emit {
            Some(Phase::Symbols) => listing::symbols(&compiled.program),
            Some(Phase::Asm) => listing::assembly(&compiled.source, &compiled.program),
            Some(phase) if let Some(stage) = owner_of(phase) => {
                let name = format!("{phase:?}").to_lowercase();
                return Err(Error::usage(format!("only {stage} has `--emit {name}`")));
            }
            _ if self.check => String::new(),
            _ => return Ok(Some(compiled)),
        };
        self.show_size(&compiled.program);
        self.show(&listing).map(|()| None)
    }

    /// Prints what `--emit` asks for, or writes it to the file that `-o` names.
    fn show(&self, text: &str) -> Result {
        match &self.output {
            Some(path) => io::write_output(&self.file, path, text),
            None => io::print(text),
        }
    }

    /// The file for the compiled program, if it is to be written and not run.
    pub fn executable_path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|_| self.emit.is_none())
    }

    /// Writes the text of a compiled program.
    pub fn save(&self, path: &Path, program: &Program, text: &str) -> Result {
        self.show_size(program);
        io::write_output(&self.file, path, text)
    }

    /// The same, with a file of line information beside it.
    pub fn save_with_lines(&self, path: &Path, compiled: &Compiled, text: &str) -> Result {
        self.show_size(&compiled.program);
        compiled.save_with_lines(&self.file, path, text)
    }

    fn show_size(&self, program: &Program) {
        if self.run.stats {
            io::tell(format!("instructions: {}", program.lines.len()));
        }
    }

    /// Whether an option is given that means nothing without a run.
    pub fn needs_run(&self) -> bool {
        self.emit == Some(Phase::Html) || self.run.trace || self.run.debug
    }

    /// Runs the program, or records its run for `--emit html`.
    pub fn launch(&self, session: &mut Session) -> Result {
        self.launch_beside(session, None)
    }

    /// The same, with the code of stage 7's other pipeline for the page.
    pub(super) fn launch_beside(
        &self,
        session: &mut Session,
        twin: Option<explorer::Twin>,
    ) -> Result {
        if self.emit == Some(Phase::Html) {
            // The page takes input from a pipe or a file, but never waits at a terminal.
            let mut input = (!std::io::stdin().is_terminal()).then(|| terminal_for(&session.run));
            let (tree, steps) = session.parsed.take().unwrap_or_default();
            let read = &mut || input.as_mut()?.read();
            self.show(&explorer::page(&mut session.run, tree.as_ref(), &steps, twin, read))
        } else {
            self.run.run(session)
        }
    }
}
