//! The command line of `spl`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use driver::cli::compiler::CompileOptions;
use driver::io::{self, Result};
use driver::run::{Compiled, Session};
use expos::disk::Slot;
use frontend::{Report, Unit};
use xsm_machine::{Disk, Hardware, Machine, Mode, Program, Timing};

use crate::constants::{self, Constants};
use crate::{dialect, pipeline};

/// Compiles SPL or SPSIL, and writes FILE.xsm beside the source
#[derive(Parser)]
#[command(name = "spl", version)]
struct Options {
    #[command(flatten)]
    common: CompileOptions,
    /// Boot the file as start-up code instead
    #[arg(long, conflicts_with_all = ["output", "exhandler", "int"])]
    run: bool,
    /// The dialect [default: told from the extension, the flags and the words used]
    #[arg(long, value_parser = dialect_parser())]
    dialect: Option<Hardware>,
    /// Compile XOS's or ESIM's start-up code, to os_startup.xsm
    #[arg(long, group = "slot")]
    os: bool,
    /// Compile XOS's exception handler, to exhandler.xsm
    #[arg(long, group = "slot")]
    exhandler: bool,
    /// Compile a handler for XOS or ESIM, to timer.xsm or intN.xsm
    #[arg(long, group = "slot", value_name = "timer|N", value_parser = interrupt)]
    int: Option<Slot>,
}

fn dialect_parser() -> impl TypedValueParser<Value = Hardware> {
    let named = |name: String| {
        dialect::ALL.iter().copied().find(|&it| dialect::flag(it) == name).ok_or("unknown")
    };
    PossibleValuesParser::new(dialect::ALL.iter().map(|&it| dialect::flag(it))).try_map(named)
}

fn interrupt(text: &str) -> std::result::Result<Slot, &'static str> {
    match text.parse() {
        _ if text == "timer" || text == "0" => Ok(Slot::Timer),
        Ok(number @ 1..=7) => Ok(Slot::Interrupt(number)),
        _ => Err("expected `timer` or a number from 1 to 7"),
    }
}

/// The `main` of the tool.
pub fn main() -> ExitCode {
    let options: Options = driver::cli::parse_for_compiler();
    io::run_tool(|| options.carry_out())
}

impl Options {
    fn carry_out(&self) -> Result {
        let (file, runs) = (&self.common.file, self.run || self.common.needs_run());
        let flagged = self.flagged_slot();
        let overrides = read_overrides(file)?;
        let dialects = match &self.dialect {
            Some(dialect) => std::slice::from_ref(dialect),
            None => dialect::candidates(&file.to_string_lossy(), flagged.is_some(), &overrides),
        };
        let slot = if runs { Some(Slot::StartUp) } else { flagged };
        let compile = |unit: &mut Unit| {
            let program = pipeline(unit, dialects, slot, &overrides)?;
            compare_with_editor(file, &overrides, &program, unit);
            Some(program)
        };
        let Some(compiled) = self.common.build(compile)? else { return Ok(()) };
        if runs {
            return self.boot(compiled);
        }
        let path = self.common.output.clone().unwrap_or_else(|| output_path(file, slot));
        self.common.save_with_lines(&path, &compiled, &text(&compiled.program, slot.is_some()))
    }

    /// The slot that one of the 2013 compiler's flags names.
    fn flagged_slot(&self) -> Option<Slot> {
        if self.os {
            Some(Slot::StartUp)
        } else if self.exhandler {
            Some(Slot::ExceptionHandler)
        } else {
            self.int
        }
    }

    fn boot(&self, compiled: Compiled) -> Result {
        let mut disk = Disk::blank(compiled.program.hardware());
        let slot = Slot::StartUp.placement(disk.model()).expect("every machine has start-up code");
        slot.store(&mut disk, &compiled.program.words());
        let mut machine = Machine::boot(disk, Timing::default());
        machine.allow_immediate_input();
        let mut session = Session::new(machine);
        session.add_program(compiled, Mode::Kernel);
        self.common.launch(&mut session)
    }
}

const CONSTANTS: &str = "splconstants.cfg";

/// Reads `splconstants.cfg` from the working directory, as the course's compiler does, or else
/// from beside the source.
fn read_overrides(file: &Path) -> Result<Constants> {
    let places = [PathBuf::from(CONSTANTS), file.with_file_name(CONSTANTS)];
    let Some(path) = places.iter().find(|path| path.exists()) else { return Ok(Constants::new()) };
    let (source, mut report) = (io::read_source(path)?, Report::default());
    let constants = constants::parse(&source, &mut report);
    io::show_report(&report, &source).map(|()| constants)
}

/// The nearest `splconstants.cfg` in a source's folder or above it. An editor takes this one, since it
/// cannot know in which folder `spl` will be run.
pub fn constants_above(source: &Path) -> Option<PathBuf> {
    let folder = std::path::absolute(source).ok()?.parent()?.to_path_buf();
    let folder = folder.canonicalize().unwrap_or(folder);
    folder.ancestors().map(|folder| folder.join(CONSTANTS)).find(|file| file.is_file())
}

/// Warns if the editor would show another value for a constant than the program has.
fn compare_with_editor(
    file: &Path,
    overrides: &Constants,
    program: &Program,
    unit: &mut Unit,
) -> Option<()> {
    let path = constants_above(file).filter(|_| file != Path::new("-"))?;
    let editors = constants::parse(&io::read_source(&path).ok()?, &mut Report::default());
    let predefined = constants::predefined(program.hardware());
    let value = |from: &Constants, name| from.get(name).or(predefined.get(name)).copied();
    program.lines.iter().filter_map(|line| line.span).find_map(|span| {
        let mut names = unit.source.slice(span).split(|c: char| !c.is_alphanumeric() && c != '_');
        let (name, ours, other) = names.find_map(|name| {
            let (ours, other) = (value(overrides, name)?, value(&editors, name)?);
            (ours != other && program.constants.get(name) == Some(&ours))
                .then_some((name, ours, other))
        })?;
        unit.report
            .warning(
                span,
                format!("`{name}` is {ours} here, but {} makes it {other}", path.display()),
            )
            .note(format!(
                "`spl` reads {CONSTANTS} from the working directory, or else from beside the source"
            ))
            .help(
                "an editor shows that file's value; to compile with it, run `spl` from its folder",
            );
        Some(())
    })
}

fn output_path(file: &Path, slot: Option<Slot>) -> PathBuf {
    match slot {
        _ if file == Path::new("-") => file.to_path_buf(),
        Some(Slot::StartUp) => file.with_file_name("os_startup.xsm"),
        Some(Slot::ExceptionHandler) => file.with_file_name("exhandler.xsm"),
        Some(Slot::Timer) => file.with_file_name("timer.xsm"),
        Some(Slot::Interrupt(number)) => file.with_file_name(format!("int{number}.xsm")),
        _ => file.with_extension("xsm"),
    }
}

/// With no slot named, the labels stay for the disk tool to resolve.
fn text(program: &Program, is_placed: bool) -> String {
    if is_placed {
        return program.resolved_text().map(|text| text + "\n").collect();
    }
    let mut text = String::new();
    for (line, labels) in program.labels_by_line().into_iter().enumerate() {
        text.extend(labels.iter().map(|label| format!("{label}:\n")));
        text.extend((line < program.lines.len()).then(|| program.text_of(line) + "\n"));
    }
    text
}
