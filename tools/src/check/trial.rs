//! Tries the compiler on one program, and on many at once. Nothing here judges.

use std::io::{IsTerminal, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use driver::io::{AssemblyFile, Result};
use expos::abi;
use xsm_machine::Model;

use super::compiler::{Compilation, Compiler, Exit};
use super::execution::{self, Ending, Run};
use super::programs::Program;
use super::spelling::Spelling;

/// The compiler under test, and what its executables are run with.
pub struct Bench {
    pub stage: u8,
    pub compiler: Compiler,
    pub library: Option<AssemblyFile>,
}

#[derive(Clone)]
pub enum Executable {
    Missing,
    /// More than the machine holds, which a right but naive compiler may make.
    TooLarge,
    /// With the loader's errors.
    Unloadable(Vec<String>),
    Ran(Run),
}

#[derive(Clone)]
pub struct Trial {
    /// The program as the compiler has got it.
    pub text: String,
    pub expected: Vec<String>,
    pub compilation: Compilation,
    pub executable: Executable,
}

impl Trial {
    pub fn run(&self) -> Option<&Run> {
        if let Executable::Ran(run) = &self.executable { Some(run) } else { None }
    }

    /// What our loader or our machine has to say about the executable.
    pub fn explanations(&self) -> &[String] {
        match &self.executable {
            Executable::Unloadable(errors) => errors,
            Executable::Ran(run) => &run.explanations,
            Executable::Missing | Executable::TooLarge => &[],
        }
    }

    pub fn has_right_output(&self) -> bool {
        self.run().is_some_and(|run| run.output == self.expected)
    }

    pub fn exits(&self) -> bool {
        self.run().is_some_and(|run| run.ending == Ending::Exit)
    }

    pub fn has_hung(&self) -> bool {
        self.compilation.exit == Exit::Hung
    }
}

impl Bench {
    /// Tries `short`, which is `program` itself or its ill-formed twin.
    pub fn trial(&self, program: &Program, short: &str, spelling: &Spelling) -> Result<Trial> {
        let expected = execution::reference(program).expect("our compiler runs every program");
        let text = spelling.apply(&program.text(short, self.stage));
        let compilation = self.compiler.compile(&text, &program.input)?;
        let executable =
            match compilation.executable.clone().filter(|_| compilation.exit != Exit::Hung) {
                None => Executable::Missing,
                Some(file) if is_too_large(file.text()) => Executable::TooLarge,
                Some(file) => match AssemblyFile::executable(file) {
                    Ok(file) => Executable::Ran(execution::run(
                        file,
                        self.library.clone(),
                        &program.input,
                        &expected,
                    )),
                    Err(error) => {
                        Executable::Unloadable(error.messages.iter().map(|it| it.text()).collect())
                    }
                },
            };
        Ok(Trial { text, expected, compilation, executable })
    }
}

fn is_too_large(text: &str) -> bool {
    let image = expos::assembly::assemble(text, Model::Expos, abi::HEADER);
    image.is_ok_and(|image| image.words.len() > (abi::STACK - abi::HEADER) as usize)
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Does `work` on each item, on all cores, and counts them at a terminal.
pub fn for_each<T: Sync, U: Send>(
    doing: &str,
    items: &[T],
    work: impl Fn(&T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let worker = || -> Result {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(index) else { return Ok(()) };
            let outcome = work(item)?;
            let mut done = done.lock().expect("no worker panics while it holds this");
            done.push((index, outcome));
            show_progress(&format!("{doing}: {} of {}", done.len(), items.len()));
        }
    };
    let outcome = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..cores().min(items.len())).map(|_| scope.spawn(worker)).collect();
        workers.into_iter().try_for_each(|worker| worker.join().expect("a worker does not panic"))
    });
    show_progress("");
    outcome?;
    let mut done = done.into_inner().expect("no worker has panicked");
    done.sort_by_key(|&(index, _)| index);
    Ok(done.into_iter().map(|(_, outcome)| outcome).collect())
}

fn show_progress(line: &str) {
    if std::io::stderr().is_terminal() {
        let _ = write!(std::io::stderr(), "\r{line:50}\r");
    }
}
