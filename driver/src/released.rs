//! The releases' paths and functions, for the programs that were written against them.
//!
//! In the first release a function printed its own errors, and gave back only the exit status.

use std::path::Path;
use std::process::ExitCode;

pub use frontend::released::{Failure, Outcome};
pub use frontend::size::check_slot;
pub use frontend::{Diagnostic, Report, Source, Tree, Unit, count, syntax};
use xsm_machine::{Console, Disk, Program, Stop};

use crate::cli::compiler::CompileOptions;
use crate::cli::stage::{Compile, CompileThroughIr, Stage};
pub use crate::cli::{xfs, xsm};
use crate::io::{self, AssemblyFile, DiskFile, Error, Message, Status};
use crate::run::{Compiled, Session};

#[doc(hidden)]
pub mod compiler {
    pub use frontend::size::as_user_program;

    pub use super::{main, main_with_optimizer};
    pub use crate::cli::compiler::CompileOptions;
    pub use crate::cli::stage::{Compile, CompileThroughIr};
    pub use crate::run::Compiled;
}

#[doc(hidden)]
pub mod disk_file {
    use xsm_machine::{Disk, Model};

    pub fn read(path: &std::path::Path, model: Model) -> super::Outcome<Disk> {
        crate::io::read_disk(path, Some(model.into())).map_err(super::printed)
    }
}

#[doc(hidden)]
pub fn main(name: &'static str, compile: Compile) -> ExitCode {
    Stage::new(name, compile).main()
}

#[doc(hidden)]
pub fn main_with_optimizer(
    name: &'static str,
    plain: Compile,
    through_ir: CompileThroughIr,
) -> ExitCode {
    Stage::new(name, plain).with_optimizer(through_ir).main()
}

#[doc(hidden)]
pub fn run_tool(work: impl FnOnce() -> Outcome + Send) -> ExitCode {
    let mut failure = None;
    let status = io::run_tool(|| {
        failure = work().err();
        Ok(())
    });
    failure.map_or(status, |failure| ExitCode::from(failure as u8))
}

fn printed(error: Error) -> Failure {
    io::show_all(&error.messages);
    match error.status {
        Status::ClosedPipe => Failure::ClosedPipe,
        Status::BadFile => Failure::BadFile,
        Status::Usage => Failure::Usage,
        Status::Fault => Failure::Fault,
        Status::Interrupted => Failure::Interrupted,
    }
}

#[doc(hidden)]
impl Compiled {
    pub fn new(
        source: Source,
        compile: impl FnOnce(&mut Unit) -> Option<Program>,
    ) -> Outcome<Compiled> {
        Compiled::build(source, compile).map_err(printed)
    }
}

#[doc(hidden)]
impl CompileOptions {
    pub fn compile(
        &self,
        compile: impl FnOnce(&mut Unit) -> Option<Program>,
    ) -> Outcome<Option<Compiled>> {
        self.build(compile).map_err(printed)
    }

    pub fn write(&self, path: &Path, program: &Program, text: &str) -> Outcome {
        self.save(path, program, text).map_err(printed)
    }

    pub fn start(&self, session: &mut Session) -> Outcome {
        self.launch(session).map_err(printed)
    }
}

#[doc(hidden)]
impl Session {
    pub fn for_executable(executable: AssemblyFile, library: Option<AssemblyFile>) -> Session {
        debugger::Run::for_executable(Default::default(), executable.0, library.map(|it| it.0))
            .into()
    }

    pub fn run_quietly(&mut self, console: &mut dyn Console, limit: u64) -> (Stop, Vec<Message>) {
        self.run.run_quietly(console, limit)
    }

    pub fn explain(&self, stop: &Stop) -> Message {
        self.run.explain(stop)
    }

    pub fn explain_unwritten_read(&self) -> Option<Message> {
        self.run.explain_unwritten_read()
    }

    pub fn keep_disk_in(&mut self, path: &Path, stored: Disk, untouched: Vec<usize>) {
        self.save_disk_to(DiskFile::unlocked(path), stored, untouched);
    }
}
