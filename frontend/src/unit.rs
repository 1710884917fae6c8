//! One source file on its way through a compiler.

use expos::library::Heap;
use xsm_machine::{Model, Program};

use crate::names::Names;
use crate::parse_steps::ParseStep;
use crate::text::table;
use crate::{Report, Source, Tree};

/// The compilers walk trees by recursion. `syntax` limits their depth to what this much holds.
pub const STACK_BYTES: usize = 256 << 20;

/// A phase of a compiler, whose result the user wants to see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// The tokens, with their places.
    Tokens,
    /// Each shift and reduce of the parser.
    Parse,
    /// The parser's states, for Graphviz.
    Automaton,
    /// The syntax tree.
    Ast,
    /// The syntax tree, for Graphviz.
    Dot,
    /// Stage 1's expression, with each operator before its operands.
    Prefix,
    /// The same, with each operator after them.
    Postfix,
    /// The symbol tables.
    Symbols,
    /// Three-address code.
    Ir,
    /// Assembly, with labels and source lines.
    Asm,
    /// All of these, for the explorer page.
    Html,
    /// The grammar, for bison. It does not depend on the source.
    Grammar,
}

/// What a compiler is given, and where it leaves all but the program.
#[non_exhaustive]
pub struct Unit<'a> {
    /// The text to compile.
    pub source: &'a Source,
    /// What is wrong with it.
    pub report: Report,
    /// The machine that it is compiled for.
    pub model: Model,
    /// The phase that `--emit` asks for.
    pub wanted: Option<Phase>,
    /// That phase's text, if the compiler has stopped there.
    pub listing: Option<String>,
    /// The syntax tree, if the explorer page is wanted.
    pub tree: Option<Tree>,
    /// What the parser has done, likewise.
    pub parse_steps: Vec<ParseStep>,
    /// The allocator that the program will run with.
    pub heap: Heap,
    /// If this is `Some`, an editor wants the names. Then the parser gives a tree however much it had to
    /// repair, so the report may have false errors.
    pub names: Option<Names>,
    /// Whether an error has left a declaration in doubt, so that a checker would raise false ones.
    pub(crate) is_unfit_to_check: bool,
}

/// Runs a compiler on a stack that is deep enough. There is a program only if there is no error.
///
/// WebAssembly has no threads, so there the stack is as deep as the linker is told to make it.
pub fn compile(
    source: &Source,
    compiler: impl FnOnce(&mut Unit) -> Option<Program> + Send,
) -> (Option<Program>, Report) {
    let work = || {
        let mut unit = Unit::new(source);
        let program = compiler(&mut unit);
        (unit.report.no_errors().and(program), unit.report)
    };
    if cfg!(target_family = "wasm") {
        return work();
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let outcome = thread.expect("the system can start a thread").join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl<'a> Unit<'a> {
    /// A unit for the eXpOS machine, with no phase wanted.
    pub fn new(source: &'a Source) -> Unit<'a> {
        Unit {
            source,
            report: Report::default(),
            model: Model::Expos,
            wanted: None,
            listing: None,
            tree: None,
            parse_steps: Vec::new(),
            heap: Heap::default(),
            names: None,
            is_unfit_to_check: false,
        }
    }

    /// Whether the program is only to be listed, and so may be of any size.
    pub fn is_for_listing(&self) -> bool {
        matches!(self.wanted, Some(Phase::Asm | Phase::Symbols))
    }

    /// Offers the syntax tree to `--emit`. `None` means that the compiler may stop here.
    pub fn show_tree(&mut self, tree: impl FnOnce() -> Tree) -> Option<()> {
        match self.wanted {
            Some(Phase::Ast) => self.listing = Some(tree().text()),
            Some(Phase::Dot) => self.listing = Some(tree().dot()),
            Some(Phase::Html) => self.tree = Some(tree()),
            _ => {}
        }
        self.listing.is_none().then_some(())
    }

    /// Offers a table of names that the side table lacks to `--emit symbols`, likewise.
    pub fn show_symbols(&mut self, rows: impl FnOnce() -> Vec<Vec<String>>) -> Option<()> {
        self.show(Phase::Symbols, || table(&rows()))
    }

    /// Offers the three-address code to `--emit`, likewise.
    pub fn show_ir(&mut self, text: impl FnOnce() -> String) -> Option<()> {
        self.show(Phase::Ir, text)
    }

    /// Offers the text of any phase, likewise.
    pub fn show(&mut self, phase: Phase, text: impl FnOnce() -> String) -> Option<()> {
        if self.wanted == Some(phase) {
            self.listing = Some(text());
        }
        self.listing.is_none().then_some(())
    }
}
