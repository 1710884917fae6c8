//! What a trace and the statistics say about a run.

use xsm_machine::{Console, Stop, TransferKind};

use super::Run;

/// The instruction that is about to run.
#[non_exhaustive]
pub struct Traced {
    /// `None` if it is not in memory.
    pub text: Option<String>,
    /// `file:line`, of source or of assembly.
    pub line: Option<String>,
    /// Such as `the library` or `module 2`.
    pub region: String,
    /// Whether it is compiled from the user's own source.
    pub is_users: bool,
}

/// Counts of instructions.
#[non_exhaustive]
pub struct Statistics {
    /// The program's length, if there is one program.
    pub instructions: Option<usize>,
    /// Those that have run, of the user's own code.
    pub executed: u64,
    /// Those of the library.
    pub in_library: u64,
}

impl Run {
    /// Describes the instruction that is about to run.
    pub fn next_instruction(&self) -> Traced {
        let (mode, ip) = (self.machine.mode(), self.machine.ip());
        let line = self.span_at(mode, ip).map(|(source, span)| {
            format!("{}:{}", source.name(), source.line_number(span.start()))
        });
        let (text, region) = (self.machine.text_at(mode, ip), self.region(mode, ip));
        Traced { text, line, region, is_users: self.here().is_some() }
    }

    /// Runs that instruction, and describes each entry into the kernel that it has led to.
    pub fn step_with_entries(&mut self, console: &mut dyn Console) -> (Stop, Vec<String>) {
        let (core, before) = (self.machine.core(), self.machine.transfers());
        let stop = self.step(console).err().unwrap_or(Stop::Paused);
        let count = self.machine.cores().nth(core).map_or(before, |it| it.transfers) - before;
        let entries = |run: &Run| {
            let transfers: Vec<_> = run.machine.history().take(count as usize).collect();
            let entries = transfers
                .iter()
                .rev()
                .filter(|it| !matches!(it.kind, TransferKind::Call(_) | TransferKind::Iret));
            entries.map(|it| run.describe_transfer(it)).collect()
        };
        (stop, if count > 0 { self.on_core(core, entries) } else { Vec::new() })
    }

    /// How much has run so far.
    pub fn statistics(&self) -> Statistics {
        let machine = &self.machine;
        let in_file = self.files.first().map(|file| file.image.words.len().saturating_sub(8) / 2);
        // The kernel's instructions count only when the kernel is what the user is running.
        let in_kernel = if self.user_programs.is_empty() { 0 } else { machine.steps_in_kernel() };
        Statistics {
            instructions: self.main_program().map(|main| main.program.lines.len()).or(in_file),
            executed: machine.steps() - machine.steps_in_library() - in_kernel,
            in_library: machine.steps_in_library(),
        }
    }
}
