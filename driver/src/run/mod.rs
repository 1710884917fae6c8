//! Runs a machine for a user: its console, its limits, its trace and its disk file.

mod fault;
mod places;
pub(crate) mod values;

use std::path::{Path, PathBuf};

use clap::Args;
use expos::assembly::Image;
use xsm_machine::{Disk, Machine, Mode, Model, Stop, TransferKind};

use crate::compiler::Compiled;
use crate::output::tell;
use crate::terminal::{self, InputStyle, Terminal};
use crate::{Failure, Outcome, Source, debugger, disk_file};

#[derive(Args)]
pub(crate) struct RunOptions {
    /// Count instructions, on standard error
    #[arg(long)]
    pub(crate) stats: bool,
    /// Stop after this many instructions
    #[arg(long, value_name = "N")]
    pub(crate) max_steps: Option<u64>,
    /// Show each instruction and interrupt, on standard error
    #[arg(long, conflicts_with = "debug")]
    pub(crate) trace: bool,
    /// Run in the debugger
    #[arg(short, long)]
    pub(crate) debug: bool,
}

/// A file of assembly in a process's memory.
pub(crate) struct AssemblyFile {
    pub(crate) source: Source,
    pub(crate) image: Image,
    pub(crate) origin: i32,
}

/// Where the disk is saved, and what is there now.
struct DiskFile {
    path: PathBuf,
    stored: Disk,
    untouched: Vec<usize>,
}

/// A machine, with all that is known about the code in it.
pub struct Session {
    pub(crate) machine: Machine,
    /// In the order in which the machine supervises them.
    user_programs: Vec<Compiled>,
    kernel_routines: Vec<Compiled>,
    pub(crate) files: Vec<AssemblyFile>,
    disk_file: Option<DiskFile>,
    pub(crate) has_halted: bool,
}

/// Output is flushed, and Ctrl-C noticed, after this many instructions.
const SLICE: u64 = 10_000_000;

impl Session {
    pub fn new(machine: Machine) -> Session {
        Session {
            machine,
            user_programs: Vec::new(),
            kernel_routines: Vec::new(),
            files: Vec::new(),
            disk_file: None,
            has_halted: false,
        }
    }

    /// Makes a program's source known. Its code must reach memory by other means.
    pub fn add_program(&mut self, compiled: Compiled, mode: Mode) {
        if mode == Mode::User {
            self.machine.supervise(&compiled.program);
            self.user_programs.push(compiled);
        } else {
            self.kernel_routines.push(compiled);
        }
    }

    /// Has the disk saved to this file when the run ends, however it ends. `stored` is what the
    /// file holds now, and the `untouched` blocks stay as they are there.
    pub fn keep_disk_in(&mut self, path: &Path, stored: Disk, untouched: Vec<usize>) {
        self.disk_file = Some(DiskFile { path: path.to_path_buf(), stored, untouched });
    }

    fn save_disk(&self) -> Outcome {
        let Some(DiskFile { path, stored, untouched }) = &self.disk_file else { return Ok(()) };
        let mut disk = self.machine.disk().clone();
        for &block in untouched {
            disk.block_mut(block).copy_from_slice(stored.block(block));
        }
        if disk == *stored { Ok(()) } else { disk_file::write(path, &disk) }
    }

    /// The program that the user named.
    pub(crate) fn main_program(&self) -> Option<&Compiled> {
        self.user_programs.first().or(self.kernel_routines.first())
    }

    /// The mode in which the main program runs.
    pub(crate) fn main_mode(&self) -> Mode {
        if self.user_programs.is_empty() && self.machine.has_kernel() {
            Mode::Kernel
        } else {
            Mode::User
        }
    }

    pub(crate) fn terminal(&self) -> Terminal {
        Terminal::new(match self.machine.model() {
            Model::Expos if self.machine.has_kernel() && self.main_program().is_none() => {
                InputStyle::Pieces
            }
            Model::Xos => InputStyle::Token,
            Model::Expos | Model::Esim => InputStyle::Line,
        })
    }

    pub(crate) fn run(&mut self, options: &RunOptions) -> Outcome {
        if self.disk_file.is_some() || options.debug {
            terminal::catch_ctrl_c();
        }
        let outcome = if options.debug {
            debugger::debug(self, options.max_steps)
        } else {
            self.run_to_end(options)
        };
        if options.stats {
            self.print_statistics();
        }
        self.save_disk().and(outcome)
    }

    fn run_to_end(&mut self, options: &RunOptions) -> Outcome {
        let mut terminal = self.terminal();
        let limit = options.max_steps.unwrap_or(u64::MAX);
        let mut outcome = Ok(());
        loop {
            let steps = SLICE.min(limit - self.machine.steps());
            let stop = if options.trace && steps > 0 {
                self.trace_step(&mut terminal)
            } else {
                expos::run(&mut self.machine, &mut terminal, steps)
            };
            terminal.flush()?;
            if terminal::take_interrupt() {
                return Err(Failure::Interrupted);
            }
            match stop {
                Stop::Paused if self.machine.steps() < limit => continue,
                Stop::Halted => {
                    self.has_halted = true;
                    return outcome;
                }
                _ => self.explain(&stop).print(),
            }
            outcome = Err(Failure::Fault);
            // After an exception the kernel ends that process, and the others go on.
            if !matches!(stop, Stop::Exception(_)) {
                return outcome;
            }
        }
    }

    fn trace_step(&mut self, terminal: &mut Terminal) -> Stop {
        let (mode, ip, before) = (self.machine.mode(), self.machine.ip(), self.machine.transfers());
        let text = self.machine.text_at(mode, ip).unwrap_or_default();
        let place = self.span_at(mode, ip).map(|(source, span)| {
            format!("{}:{}", source.name(), source.line_number(span.start()))
        });
        let place = place.unwrap_or_else(|| self.region(mode, ip));
        tell(format!("{ip:5}  {text:26}  {place}"));
        let stop = expos::step(&mut self.machine, terminal).err().unwrap_or(Stop::Paused);
        let transfers: Vec<_> =
            self.machine.history().take((self.machine.transfers() - before) as usize).collect();
        for transfer in transfers.iter().rev() {
            if !matches!(transfer.kind, TransferKind::Call(_) | TransferKind::Iret) {
                tell(format!("   --  {}", self.describe_transfer(transfer)));
            }
        }
        stop
    }

    fn print_statistics(&self) {
        let machine = &self.machine;
        let in_file = self.files.first().map(|file| file.image.words.len().saturating_sub(8) / 2);
        if let Some(length) = self.main_program().map(|main| main.program.lines.len()).or(in_file) {
            tell(format!("instructions: {length}"));
        }
        // The kernel's instructions count only when the kernel is what the user is running.
        let in_kernel = if self.user_programs.is_empty() { 0 } else { machine.steps_in_kernel() };
        tell(format!("executed: {}", machine.steps() - machine.steps_in_library() - in_kernel));
        tell(format!("executed in the library: {}", machine.steps_in_library()));
    }
}
