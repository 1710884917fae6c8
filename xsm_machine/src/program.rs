//! What a compiler returns: instructions, and a side table that ties them to the source.
//!
//! Fault reports, run-time checks and the debugger all read the side table, so they cost the
//! executable no instruction.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use crate::{CoreInstruction, Hardware, Instruction, Label, Model, Operand, Register, Span, Word};

/// A compiled program.
#[derive(Clone, Debug)]
pub struct Program {
    /// The machine that it is for.
    pub model: Model,
    /// The address of the first instruction.
    pub origin: i32,
    /// Its instructions.
    pub lines: Vec<Line>,
    /// In the order of their code.
    pub functions: Vec<Function>,
    /// The type that each function returns, by its name.
    pub results: BTreeMap<String, Shape>,
    /// Its global variables.
    pub globals: Vec<Variable>,
    /// Its types and classes.
    pub layouts: Vec<Layout>,
    /// SPL's names for registers, in the order of their declarations.
    pub aliases: Vec<Alias>,
    /// SPL's constants.
    pub constants: BTreeMap<String, i32>,
    pub(crate) hardware: Hardware,
    /// Each label's name, and the line that it stands before.
    pub(crate) labels: Vec<(String, Option<usize>)>,
    /// By the start and the end of their spans.
    pub(crate) uses: BTreeMap<(usize, usize), Use>,
}

/// A name for a register.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Alias {
    /// As the source spells it.
    pub name: String,
    /// What it stands for.
    pub register: Register,
    /// The part of the source in which it does.
    pub scope: Span,
}

impl Alias {
    /// An alias with these fields.
    pub fn new(name: &str, register: Register, scope: Span) -> Alias {
        Alias { name: name.into(), register, scope }
    }
}

/// What a construct takes a word to be. The machine has no types, so it may see it otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Use {
    /// Input goes into an integer.
    ReadsNumber,
    /// A string is printed.
    WritesText,
    /// Two strings are compared.
    ComparesText,
}

/// One instruction, with what is known about it.
#[derive(Clone, Debug)]
pub struct Line {
    /// Its jump may still be to a label.
    pub instruction: Instruction,
    /// The construct that it was compiled from. Start-up code has none.
    pub span: Option<Span>,
    /// Whether the debugger stops here when it steps by line.
    pub starts_statement: bool,
    pub(crate) checks: Vec<Check>,
    /// What `instruction` stands for, if that is one of NEXSM's.
    pub(crate) of_cores: Option<CoreInstruction>,
}

/// Something that must hold of a register before an instruction runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Check {
    /// What must hold.
    pub kind: CheckKind,
    /// The register that it must hold of.
    pub register: Register,
    /// Added to the register first. It lets optimized code check `i + 1` without computing it.
    pub offset: i32,
    /// The array that is indexed, or the reference that is followed.
    pub subject: Span,
}

/// What a check demands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckKind {
    /// The register indexes an array of this length.
    Index(i32),
    /// The register is an address that `Machine::allow_references` has allowed, and so not `null`.
    Reference,
}

impl CheckKind {
    /// The first release's test, which knows one layout of memory. The machine does not use it.
    #[doc(hidden)]
    pub fn passes(self, value: i32) -> bool {
        match self {
            CheckKind::Index(length) => (0..length).contains(&value),
            CheckKind::Reference => (1024..5120).contains(&value),
        }
    }
}

/// A function or a method.
#[derive(Clone, Debug)]
pub struct Function {
    /// Its label.
    pub name: String,
    /// Its name in the source.
    pub span: Option<Span>,
    /// Its instructions, as indices into `Program::lines`.
    pub lines: Range<usize>,
    /// First to last.
    pub parameters: Vec<Variable>,
    /// In the order of their declarations.
    pub locals: Vec<Variable>,
}

/// A global, a parameter, a local or a field.
#[derive(Clone, Debug)]
pub struct Variable {
    /// As the source spells it.
    pub name: String,
    /// Its declaration.
    pub span: Option<Span>,
    /// Where its first word is.
    pub place: Place,
    /// Its type.
    pub shape: Shape,
}

/// Where a variable is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// At this address.
    Static(i32),
    /// This far from the base of a frame, or from the start of a record or an object.
    Offset(i32),
}

/// A variable's type, as far as it decides how the variable's words are shown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    /// An integer.
    Int,
    /// A string.
    Str,
    /// The address of one of these.
    Pointer(Box<Shape>),
    /// This many of these.
    Array(Box<Shape>, i32),
    /// The address of a block with the named layout.
    Record(String),
    /// The address of a block, then the address of its class's method table.
    Object(String),
}

/// The fields of a record type or a class.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The type's name.
    pub name: String,
    /// Its name in its definition.
    pub span: Span,
    /// With those that it inherits first.
    pub fields: Vec<Variable>,
    /// For a class: where its method table is, and the function in each slot.
    pub table: Option<(i32, Vec<String>)>,
}

/// How the name of a tuple's type starts. No other name has a space in it.
const TUPLE: &str = "tuple ";

impl Layout {
    /// Whether its fields lie in the variable itself, and not in a block of the heap.
    pub fn is_tuple(&self) -> bool {
        self.name.starts_with(TUPLE)
    }
}

impl Shape {
    /// A tuple of this many words, whose layout has the name `tuple NAME`.
    ///
    /// This enum is released and cannot grow, so code that knows no tuples sees an array of words.
    pub fn tuple(layout: &str, words: i32) -> Shape {
        Shape::Array(Shape::Record(layout.into()).into(), words)
    }

    /// The name of its layout, if it is a tuple.
    pub fn as_tuple(&self) -> Option<&str> {
        let Shape::Array(word, _) = self else { return None };
        let Shape::Record(name) = &**word else { return None };
        name.starts_with(TUPLE).then_some(name)
    }

    /// Its element and its length, if it is an array in the source.
    pub fn as_array(&self) -> Option<(&Shape, i32)> {
        let Shape::Array(element, length) = self else { return None };
        self.as_tuple().is_none().then_some((element, *length))
    }

    /// How many words a variable of this shape takes.
    pub fn size(&self) -> i64 {
        match self {
            Shape::Array(element, length) => element.size().saturating_mul((*length).into()),
            Shape::Object(_) => 2,
            _ => 1,
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (mut element, mut lengths) = (self, String::new());
        while let Some((inner, length)) = element.as_array() {
            lengths += &format!("[{length}]");
            element = inner;
        }
        match element {
            _ if let Some(name) = element.as_tuple() => write!(f, "{name}{lengths}"),
            Shape::Pointer(target) => write!(f, "{target}*{lengths}"),
            Shape::Record(name) | Shape::Object(name) => write!(f, "{name}{lengths}"),
            Shape::Str => write!(f, "str{lengths}"),
            Shape::Int | Shape::Array(..) => write!(f, "int{lengths}"),
        }
    }
}

impl Program {
    /// The machine that it is for, with its number of cores.
    pub fn hardware(&self) -> Hardware {
        if self.hardware.model() == self.model { self.hardware } else { self.model.into() }
    }

    /// Records what the construct at `span` takes a word to be.
    pub fn describe_use(&mut self, span: Span, what: Use) {
        self.uses.insert((span.start(), span.end()), what);
    }

    /// What has been recorded for the construct at `span`.
    pub fn use_at(&self, span: Span) -> Option<Use> {
        self.uses.get(&(span.start(), span.end())).copied()
    }

    /// The aliases that a line's statement can use. One that hides another comes before it.
    pub fn aliases_at(&self, line: usize) -> impl Iterator<Item = &Alias> {
        let at = self.lines[line].span.map(|span| span.start());
        let holds =
            move |it: &&Alias| at.is_some_and(|at| it.scope.start() <= at && at < it.scope.end());
        self.aliases.iter().rev().filter(holds)
    }

    /// The address of a line's instruction.
    pub fn address_of(&self, line: usize) -> i32 {
        self.origin + line as i32 * self.model.instruction_size()
    }

    /// The line whose instruction starts at `address`.
    pub fn line_at(&self, address: i32) -> Option<usize> {
        let size = self.model.instruction_size() as usize;
        let offset = usize::try_from(address.checked_sub(self.origin)?).ok()?;
        (offset % size == 0 && offset / size < self.lines.len()).then_some(offset / size)
    }

    /// The function that a line belongs to.
    pub fn function_of(&self, line: usize) -> Option<&Function> {
        self.functions.iter().find(|function| function.lines.contains(&line))
    }

    pub(crate) fn line_of(&self, label: Label) -> usize {
        self.labels[label.0].1.expect("every label that is used is placed")
    }

    /// The instructions, with addresses in place of labels.
    pub fn resolved(&self) -> impl Iterator<Item = Instruction> {
        self.lines.iter().map(|line| {
            let mut instruction = line.instruction;
            if let Some(target) = instruction.target_mut()
                && let Operand::Label(label) = *target
            {
                *target = self.address_of(self.line_of(label)).into();
            }
            instruction
        })
    }

    /// The same as text.
    pub fn resolved_text(&self) -> impl Iterator<Item = String> {
        self.lines.iter().zip(self.resolved()).map(|(line, instruction)| match line.of_cores {
            Some(of_cores) => of_cores.to_string(),
            None => instruction.text(|_| unreachable!("the labels are resolved")),
        })
    }

    /// The instructions as they lie in memory.
    pub fn words(&self) -> Vec<Word> {
        self.resolved_text().flat_map(|text| self.model.encode(&text)).collect()
    }

    /// A line's instruction, with its label by name.
    pub fn text_of(&self, line: usize) -> String {
        match self.lines[line].of_cores {
            Some(of_cores) => of_cores.to_string(),
            None => self.lines[line].instruction.text(|label| self.labels[label.0].0.clone()),
        }
    }

    /// The labels before each line, and those at the very end. Those of a function are always
    /// there; the others only if an instruction uses them.
    pub fn labels_by_line(&self) -> Vec<Vec<&str>> {
        let mut shown = vec![false; self.labels.len()];
        for label in self.lines.iter().filter_map(|line| line.instruction.label()) {
            shown[label.0] = true;
        }
        let mut starts = vec![None; self.lines.len() + 1];
        for function in &self.functions {
            starts[function.lines.start] = Some(&function.name);
        }
        let mut labels = vec![Vec::new(); self.lines.len() + 1];
        for ((name, line), shown) in self.labels.iter().zip(shown) {
            if let Some(line) = line.filter(|&line| shown || starts[line] == Some(name)) {
                labels[line].push(name.as_str());
            }
        }
        labels
    }
}
