//! The command line that every compiler has.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser};
use expos::{library, xexe};
use xsm_machine::{Mode, Program};

use crate::emit::{self, Phase};
use crate::output::{is_same_file, print, tell};
use crate::run::{RunOptions, Session};
use crate::{Failure, Outcome, Source, Tree, Unit, explorer, run_tool, size, write_file, xsm};

/// A compiler's whole pipeline. It gives `None` after an error, or when `--emit` stops it early.
pub type Compile = fn(&mut Unit) -> Option<Program>;

/// Stage 7's second pipeline, through three-address code, with or without the passes.
pub type CompileThroughIr = fn(&mut Unit, bool) -> Option<Program>;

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
    #[arg(long, value_name = "PHASE", conflicts_with_all = ["debug", "trace"])]
    emit: Option<Phase>,
    #[command(flatten)]
    run: RunOptions,
}

/// A program with the source that it was compiled from.
pub struct Compiled {
    pub source: Source,
    pub program: Program,
    pub(crate) tree: Option<Tree>,
}

impl Compiled {
    /// Compiles a file that no option bears on, and prints its diagnostics.
    pub fn new(
        source: Source,
        compile: impl FnOnce(&mut Unit) -> Option<Program>,
    ) -> Outcome<Compiled> {
        build(source, None, compile)?.ok_or(Failure::BadFile)
    }
}

/// `Ok(None)` means that an early phase was asked for, and has been printed.
fn build(
    source: Source,
    wanted: Option<Phase>,
    compile: impl FnOnce(&mut Unit) -> Option<Program>,
) -> Outcome<Option<Compiled>> {
    let mut unit = Unit { wanted, ..Unit::new(&source) };
    let program = compile(&mut unit);
    let Unit { report, listing, tree, .. } = unit;
    report.print(&source);
    report.no_errors().ok_or(Failure::BadFile)?;
    if let Some(listing) = listing {
        print(&listing)?;
    }
    Ok(program.map(|program| Compiled { source, program, tree }))
}

/// Makes it an error if the program that `compile` gives does not fit a process.
pub fn as_user_program(
    unit: &mut Unit,
    compile: impl FnOnce(&mut Unit) -> Option<Program>,
) -> Option<Program> {
    let program = compile(unit)?;
    // A listing helps to find what takes the room.
    if !matches!(unit.wanted, Some(Phase::Asm | Phase::Symbols)) {
        size::check_user_program(unit, &program);
    }
    Some(program)
}

impl CompileOptions {
    /// Compiles the file and does what `--check` or `--emit` asks. Gives the program if it is
    /// still to be written or run.
    pub fn compile(
        &self,
        compile: impl FnOnce(&mut Unit) -> Option<Program>,
    ) -> Outcome<Option<Compiled>> {
        let Some(compiled) = build(Source::read(&self.file)?, self.emit, compile)? else {
            return Ok(None);
        };
        let listing = match self.emit {
            Some(Phase::Symbols) => emit::symbols(&compiled.program),
            Some(Phase::Asm) => emit::assembly(&compiled.source, &compiled.program),
            Some(Phase::Ir) => {
                return Err(Failure::Usage.because("only stage7_oexpl has `--emit ir`"));
            }
            _ if self.check => String::new(),
            _ => return Ok(Some(compiled)),
        };
        self.show_size(&compiled.program);
        print(&listing).map(|()| None)
    }

    /// Writes the text of a compiled program.
    pub fn write(&self, path: &Path, program: &Program, text: &str) -> Outcome {
        if is_same_file(path, &self.file) {
            let message = format!("{} is the source file; name another with -o", path.display());
            return Err(Failure::Usage.because(message));
        }
        self.show_size(program);
        write_file(path, text.as_bytes())
    }

    fn show_size(&self, program: &Program) {
        if self.run.stats {
            tell(format!("instructions: {}", program.lines.len()));
        }
    }

    /// Whether an option is given that means nothing without a run.
    pub fn needs_run(&self) -> bool {
        self.emit == Some(Phase::Html) || self.run.trace || self.run.debug
    }

    /// Runs the program, or records its run for `--emit html`.
    pub fn start(&self, session: &mut Session) -> Outcome {
        if self.emit == Some(Phase::Html) {
            print(&explorer::page(session))
        } else {
            session.run(&self.run)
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
    let options: StageOptions = parse_arguments(name);
    run_tool(|| options.carry_out(compile))
}

/// The `main` of stage 7, which also has `-O`.
pub fn main_with_optimizer(
    name: &'static str,
    plain: Compile,
    through_ir: CompileThroughIr,
) -> ExitCode {
    let OptimizingOptions { stage, optimize } = parse_arguments(name);
    let compile = |unit: &mut Unit| {
        if optimize || unit.wanted == Some(Phase::Ir) {
            return through_ir(unit, optimize);
        }
        let program = plain(unit)?;
        let (length, most) = (program.lines.len(), size::most_instructions(program.model));
        // A listing shows the plain code however long it is.
        if length <= most || matches!(unit.wanted, Some(Phase::Asm | Phase::Symbols)) {
            return Some(program);
        }
        let name = unit.source.name();
        tell(format!(
            "note: {name} needs {length} instructions and only {most} fit, so it is compiled with -O"
        ));
        through_ir(&mut Unit::new(unit.source), true)
    };
    run_tool(|| stage.carry_out(compile))
}

fn parse_arguments<T: CommandFactory + FromArgMatches>(name: &'static str) -> T {
    T::from_arg_matches(&T::command().name(name).get_matches()).unwrap_or_else(|error| error.exit())
}

impl StageOptions {
    fn carry_out(&self, compile: impl FnOnce(&mut Unit) -> Option<Program>) -> Outcome {
        let options = &self.common;
        let Some(compiled) = options.compile(|unit| as_user_program(unit, compile))? else {
            return Ok(());
        };
        if let Some(path) = &options.output {
            return options.write(path, &compiled.program, &xexe::text(&compiled.program));
        }
        let library = self.library.as_deref().map(xsm::read_library).transpose()?;
        let words =
            library.as_ref().map_or_else(library::built_in, |file| file.image.words.clone());
        let mut session = Session::new(expos::load(&xexe::words(&compiled.program), &words));
        session.add_program(compiled, Mode::User);
        session.files.extend(library);
        options.start(&mut session)
    }
}
