//! The command line that every compiler has.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Command, CommandFactory, FromArgMatches, Parser};
use expos::xexe;
use frontend::size::{as_user_program, most_instructions};
use frontend::{Diagnostic, Phase, Severity, Unit, listing};
use xsm_machine::Program;

use super::options::{RunOptions, read_library};
use crate::explorer;
use crate::io::{self, Error, Result};
use crate::run::{Compiled, Session};

/// A compiler's whole pipeline. It gives `None` after an error, or when `--emit` stops it early.
pub type Compile = fn(&mut Unit) -> Option<Program>;

/// Stage 7's second pipeline, through three-address code, with or without the passes.
pub type CompileThroughIr = fn(&mut Unit, bool) -> Option<Program>;

#[rustfmt::skip]
const PHASES: [(&str, Phase, &str); 7] = [
    ("tokens", Phase::Tokens, "The tokens, with their places"),
    ("ast", Phase::Ast, "The syntax tree"),
    ("dot", Phase::Dot, "The syntax tree, for Graphviz"),
    ("symbols", Phase::Symbols, "The symbol tables"),
    ("ir", Phase::Ir, "Three-address code"),
    ("asm", Phase::Asm, "Assembly, with labels and source lines"),
    ("html", Phase::Html, "A page that shows all of these, and a run to step through"),
];

fn phase_parser(has_ir: bool) -> impl TypedValueParser<Value = Phase> {
    let value = |(name, phase, help)| {
        PossibleValue::new(name).help(help).hide(phase == Phase::Ir && !has_ir)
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
    pub file: PathBuf,
    /// Write the compiled program to this file, and do not run it
    #[arg(short, value_name = "OUT.xsm", conflicts_with_all = ["check", "emit", "debug", "trace"])]
    pub output: Option<PathBuf>,
    /// Only report errors
    #[arg(long, conflicts_with_all = ["emit", "debug", "trace"])]
    check: bool,
    /// Print one phase of the compiler, and do not run
    #[arg(long, value_name = "PHASE", value_parser = phase_parser(false), conflicts_with_all = ["debug", "trace"])]
    emit: Option<Phase>,
    #[command(flatten)]
    run: RunOptions,
}

impl CompileOptions {
    /// Compiles the file and does what `--check` or `--emit` asks. Gives the program if it is
    /// still to be written or run.
    pub fn build(
        &self,
        compile: impl FnOnce(&mut Unit) -> Option<Program>,
    ) -> Result<Option<Compiled>> {
        let Some(compiled) = Compiled::up_to(self.emit, io::read_source(&self.file)?, compile)?
        else {
            return Ok(None);
        };
        let listing = match self.emit {
            Some(Phase::Symbols) => listing::symbols(&compiled.program),
            Some(Phase::Asm) => listing::assembly(&compiled.source, &compiled.program),
            Some(Phase::Ir) => return Err(Error::usage("only stage7_oexpl has `--emit ir`")),
            _ if self.check => String::new(),
            _ => return Ok(Some(compiled)),
        };
        self.show_size(&compiled.program);
        io::print(listing).map(|()| None)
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
        if self.emit == Some(Phase::Html) {
            io::print(explorer::page(session))
        } else {
            self.run.run(session)
        }
    }
}

/// Compiles an ExpL program and runs it on the XSM machine
#[derive(Parser)]
#[command(version)]
struct StageOptions {
    #[command(flatten)]
    common: CompileOptions,
    /// Link this library instead of the built-in one
    #[arg(long, value_name = "FILE")]
    library: Option<PathBuf>,
}

#[derive(Parser)]
#[command(version, about = "Compiles an OExpL program and runs it on the XSM machine")]
struct OptimizingOptions {
    #[command(flatten)]
    stage: StageOptions,
    /// Optimize
    #[arg(short = 'O')]
    optimize: bool,
}

/// The `main` of a stage.
pub fn main(name: &'static str, compile: Compile) -> ExitCode {
    let options: StageOptions = parse_arguments(StageOptions::command().name(name));
    io::run_tool(|| options.carry_out(compile))
}

/// The `main` of stage 7, which also has `-O`.
pub fn main_with_optimizer(
    name: &'static str,
    plain: Compile,
    through_ir: CompileThroughIr,
) -> ExitCode {
    let command = OptimizingOptions::command().name(name);
    let OptimizingOptions { stage, optimize } =
        parse_arguments(command.mut_arg("emit", |emit| emit.value_parser(phase_parser(true))));
    let compile = |unit: &mut Unit| match optimize || unit.wanted == Some(Phase::Ir) {
        true => through_ir(unit, optimize),
        false => optimize_if_needed(unit, plain, through_ir),
    };
    io::run_tool(|| stage.carry_out(compile))
}

/// Gives the plain code if it fits an executable, and otherwise what `-O` makes.
pub fn optimize_if_needed(
    unit: &mut Unit,
    plain: Compile,
    through_ir: CompileThroughIr,
) -> Option<Program> {
    let program = plain(unit)?;
    let (length, most) = (program.lines.len(), most_instructions(program.model));
    // No pass makes a program a hundred times shorter, so that is not worth the wait.
    if length <= most || length > 100 * most || unit.is_for_listing() {
        return Some(program);
    }
    // The warnings have been made once already. If this fails, the plain code's size is the error.
    let Some(optimized) = through_ir(&mut Unit::new(unit.source), true) else {
        return Some(program);
    };
    let name = unit.source.name();
    let note = format!(
        "{name} needs {length} instructions and only {most} fit, so it is compiled with -O"
    );
    io::show(Diagnostic::new(Severity::Note, note));
    Some(optimized)
}

fn parse_arguments<T: FromArgMatches>(command: Command) -> T {
    T::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit())
}

impl StageOptions {
    fn carry_out(&self, compile: impl FnOnce(&mut Unit) -> Option<Program>) -> Result {
        let options = &self.common;
        let Some(compiled) = options.build(|unit| as_user_program(unit, compile))? else {
            return Ok(());
        };
        if let Some(path) = &options.output {
            return options.save(path, &compiled.program, &xexe::text(&compiled.program));
        }
        let library = read_library(self.library.as_deref())?;
        options.launch(&mut Session::for_program(compiled, library))
    }
}
