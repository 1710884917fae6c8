//! The command line of `spl`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use driver::cli::compiler::CompileOptions;
use driver::io::{self, Result};
use driver::run::{Compiled, Session};
use expos::disk::Slot;
use frontend::Report;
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
        let Some(compiled) =
            self.common.build(|unit| pipeline(unit, dialects, slot, &overrides))?
        else {
            return Ok(());
        };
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

/// Reads `splconstants.cfg` from the working directory, as the course's compiler does, or else
/// from beside the source.
fn read_overrides(file: &Path) -> Result<Constants> {
    let places = [PathBuf::from("splconstants.cfg"), file.with_file_name("splconstants.cfg")];
    let Some(path) = places.iter().find(|path| path.exists()) else { return Ok(Constants::new()) };
    let (source, mut report) = (io::read_source(path)?, Report::default());
    let constants = constants::parse(&source, &mut report);
    io::show_report(&report, &source).map(|()| constants)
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
