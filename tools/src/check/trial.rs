//! Tries the compiler on one program. Nothing here judges.

use debugger::assembly::Assembly;
use driver::io::Result;
use expos::abi;
use xsm_machine::Model;

use super::compiler::{Compilation, Compiler};
use super::execution::{self, Ending, Run};
use super::limits::Exit;
use super::programs::Program;
use super::spelling::Spelling;

/// The compiler under test, and what its executables are run with.
pub struct Bench {
    pub stage: u8,
    pub compiler: Compiler,
    pub library: Option<Assembly>,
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

    /// Whether the command has been ended at a limit.
    pub fn has_hung(&self) -> bool {
        !matches!(self.compilation.exit, Exit::Status(_))
    }
}

impl Bench {
    /// Tries `short`, which is `program` itself or its ill-formed twin.
    pub fn trial(&self, program: &Program, short: &str, spelling: &Spelling) -> Result<Trial> {
        let expected = execution::reference(program).expect("our compiler runs every program");
        let text = spelling.apply(&program.text(short, self.stage));
        let compilation = self.compiler.compile(&text, &program.input)?;
        let executable = match compilation
            .executable
            .clone()
            .filter(|_| matches!(compilation.exit, Exit::Status(_)))
        {
            None => Executable::Missing,
            Some(file) if is_too_large(file.text()) => Executable::TooLarge,
            Some(file) => match Assembly::executable(file) {
                Ok(file) => Executable::Ran(execution::run(
                    file,
                    self.library.clone(),
                    &program.input,
                    &expected,
                )),
                Err(errors) => Executable::Unloadable(errors.iter().map(|it| it.text()).collect()),
            },
        };
        Ok(Trial { text, expected, compilation, executable })
    }
}

fn is_too_large(text: &str) -> bool {
    let image = expos::assembly::assemble(text, Model::Expos, abi::HEADER);
    image.is_ok_and(|image| image.words.len() > (abi::STACK - abi::HEADER) as usize)
}
