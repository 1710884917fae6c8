//! The command line of a stage: that of every compiler, and what the stage adds.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, ArgAction, ArgMatches, Command, CommandFactory, Parser};
use debugger::explorer::Twin;
use expos::library::Heap;
use expos::xexe;
use frontend::evaluation::Evaluation;
use frontend::size::{as_user_program, optimized_to_fit};
use frontend::{Phase, Unit};
use xsm_machine::Program;

use super::common;
use super::compiler::{CompileOptions, phase_parser};
use super::options::{heap_parser, read_library};
use crate::io::{self, Result};
use crate::run::{Compiled, Session, evaluation};

/// A compiler's whole pipeline. It gives `None` after an error, or when `--emit` stops it early.
pub type Compile = fn(&mut Unit) -> Option<Program>;

/// Stage 7's second pipeline, through three-address code, with or without the passes.
pub type CompileThroughIr = fn(&mut Unit, bool) -> Option<Program>;

/// The pipeline that ends in an evaluator.
pub type Evaluate = fn(&mut Unit) -> Option<Evaluation>;

/// Compiles an ExpL program and runs it on the XSM machine
#[derive(Parser)]
#[command(version)]
struct Options {
    #[command(flatten)]
    common: CompileOptions,
    /// Link this library instead of the built-in one
    #[arg(long, value_name = "FILE")]
    library: Option<PathBuf>,
}

/// A stage's compiler, and what else it offers.
#[derive(Clone, Copy)]
pub struct Stage {
    name: &'static str,
    compile: Compile,
    evaluate: Option<Evaluate>,
    through_ir: Option<CompileThroughIr>,
    has_listings: bool,
    has_heap: bool,
}

impl Stage {
    /// A stage with the options that all have.
    pub fn new(name: &'static str, compile: Compile) -> Stage {
        let (evaluate, through_ir, has_listings, has_heap) = Default::default();
        Stage { name, compile, evaluate, through_ir, has_listings, has_heap }
    }

    /// Adds `--emit prefix` and `--emit postfix`.
    pub fn with_listings(self) -> Stage {
        Stage { has_listings: true, ..self }
    }

    /// Adds `--evaluate`.
    pub fn with_evaluator(self, evaluate: Evaluate) -> Stage {
        Stage { evaluate: Some(evaluate), ..self }
    }

    /// Adds `--heap`.
    pub fn with_heap(self) -> Stage {
        Stage { has_heap: true, ..self }
    }

    /// Adds `-O` and `--emit ir`.
    pub fn with_optimizer(self, through_ir: CompileThroughIr) -> Stage {
        Stage { through_ir: Some(through_ir), ..self }
    }

    /// Does what the arguments of the process ask.
    pub fn main(self) -> ExitCode {
        let matches = common::matches(common::with_error_format(self.command()));
        let options = common::from_matches(&matches);
        io::run_tool(|| self.carry_out(&options, &matches))
    }

    fn command(&self) -> Command {
        let flag = |name| Arg::new(name).action(ArgAction::SetTrue);
        let (mut command, mut phases) = (Options::command().name(self.name), Vec::new());
        if self.has_listings {
            phases.extend([Phase::Prefix, Phase::Postfix]);
        }
        if self.evaluate.is_some() {
            let need_code = ["output", "check", "emit", "stats", "trace", "debug", "library"];
            let help = "Run the syntax tree itself, and generate no code";
            command = command
                .arg(flag("evaluate").long("evaluate").help(help).conflicts_with_all(need_code));
        }
        if self.has_heap {
            let heap = Arg::new("heap").long("heap").value_name("HEAP").value_parser(heap_parser());
            command = command.arg(heap.default_value("fixed").help("The allocator"));
        }
        if self.through_ir.is_some() {
            phases.push(Phase::Ir);
            command = command.about("Compiles an OExpL program and runs it on the XSM machine");
            command = command.arg(flag("optimize").short('O').help("Optimize"));
        }
        command.mut_arg("emit", |emit| emit.value_parser(phase_parser(phases)))
    }

    fn carry_out(&self, options: &Options, matches: &ArgMatches) -> Result {
        let common = &options.common;
        if let Some(evaluate) = self.evaluate.filter(|_| matches.get_flag("evaluate")) {
            let source = io::read_source(&common.file)?;
            return evaluation::run(&source, evaluate, common.run.max_steps.unwrap_or(u64::MAX));
        }
        let heap =
            self.has_heap.then(|| matches.get_one("heap").copied()).flatten().unwrap_or_default();
        let mut optimize = self.through_ir.is_some() && matches.get_flag("optimize");
        let compile = |unit: &mut Unit| {
            unit.heap = heap;
            match self.through_ir {
                Some(through_ir) if optimize || unit.wanted == Some(Phase::Ir) => {
                    through_ir(unit, optimize)
                }
                Some(through_ir) => {
                    let plain = (self.compile)(unit)?;
                    let shorter = shortened(unit, &plain, through_ir);
                    optimize = shorter.is_some();
                    shorter.or(Some(plain))
                }
                None => (self.compile)(unit),
            }
        };
        let Some(compiled) = common.build(|unit| as_user_program(unit, compile))? else {
            return Ok(());
        };
        if let Some(path) = common.executable_path() {
            return common.save(path, &compiled.program, &xexe::text(&compiled.program));
        }
        let is_page = common.emit == Some(Phase::Html);
        let twin = is_page.then(|| self.twin(&compiled, heap, !optimize)).flatten();
        let library = read_library(options.library.as_deref())?;
        common.launch_beside(&mut Session::for_program(compiled, library, heap), twin)
    }

    /// The program as the other pipeline compiles it.
    fn twin(&self, compiled: &Compiled, heap: Heap, is_optimized: bool) -> Option<Twin> {
        let (through_ir, mut unit) = (self.through_ir?, Unit::new(&compiled.source));
        unit.heap = heap;
        let program =
            if is_optimized { through_ir(&mut unit, true) } else { (self.compile)(&mut unit) };
        Some(Twin::new(program?, is_optimized))
    }
}

/// Gives the plain code if it fits an executable, and otherwise what `-O` makes.
pub fn optimize_if_needed(
    unit: &mut Unit,
    plain: Compile,
    through_ir: CompileThroughIr,
) -> Option<Program> {
    let program = plain(unit)?;
    shortened(unit, &program, through_ir).or(Some(program))
}

fn shortened(unit: &Unit, plain: &Program, through_ir: CompileThroughIr) -> Option<Program> {
    let (program, note) = optimized_to_fit(unit, plain, |unit| through_ir(unit, true))?;
    io::show(note);
    Some(program)
}
