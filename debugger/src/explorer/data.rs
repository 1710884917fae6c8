//! What the page's scripts are given, as JSON.

use serde::Serialize;

/// A start and an end in the source, in UTF-16 units.
pub type Span = Option<(usize, usize)>;

#[derive(Serialize)]
pub struct Page {
    pub name: String,
    pub source: String,
    /// Parents before their children.
    pub tree: Vec<Node>,
    pub parse: Vec<ParseStep>,
    /// The code that runs, and whether that is `-O`'s.
    pub code: Vec<Line>,
    #[serde(rename = "isOptimized")]
    pub is_optimized: bool,
    /// That of stage 7's other pipeline.
    pub twin: Vec<Line>,
    pub symbols: Vec<Table>,
    pub globals: Vec<Variable>,
    pub functions: Vec<Function>,
    pub layouts: Vec<Layout>,
    pub run: Recording,
}

#[derive(Serialize)]
pub struct Node {
    pub label: String,
    pub depth: usize,
    pub span: Span,
}

#[derive(Serialize)]
pub struct ParseStep {
    pub action: String,
    pub next: String,
    pub conflict: Option<String>,
    pub popped: usize,
    /// What it pushes, and the source of that.
    pub symbol: Option<String>,
    pub span: Span,
}

/// An instruction.
#[derive(Serialize)]
pub struct Line {
    pub address: i32,
    pub text: String,
    pub labels: Vec<String>,
    pub span: Span,
    /// Whether it starts one.
    pub statement: bool,
}

#[derive(Serialize)]
pub struct Table {
    pub title: String,
    pub rows: Vec<Row>,
}

#[derive(Serialize)]
pub struct Row {
    pub cells: Vec<String>,
    pub span: Span,
}

#[derive(Serialize)]
pub struct Variable {
    pub name: String,
    /// An address, or an offset in a frame or a block.
    pub at: i32,
    pub words: i64,
    /// The words in one element.
    pub stride: i64,
    #[serde(rename = "isArray")]
    pub is_array: bool,
    /// Those of one element: a tuple's fields, or else the element itself.
    pub parts: Vec<Part>,
}

#[derive(Serialize)]
pub struct Part {
    /// `.field`, or nothing.
    pub suffix: String,
    pub offset: i32,
    #[serde(rename = "isReference")]
    pub is_reference: bool,
    #[serde(rename = "isObject")]
    pub is_object: bool,
    pub layout: Option<String>,
}

#[derive(Serialize)]
pub struct Function {
    pub name: String,
    pub variables: Vec<Variable>,
    /// `None` if it keeps no frame.
    pub result: Option<Variable>,
}

#[derive(Serialize)]
pub struct Layout {
    pub name: String,
    pub fields: Vec<Variable>,
    /// The address of its method table.
    pub table: Option<i32>,
    pub methods: Vec<String>,
}

#[derive(Serialize)]
pub struct Recording {
    pub registers: Vec<&'static str>,
    pub steps: Vec<Step>,
    pub ending: String,
}

/// What one instruction has changed.
#[derive(Serialize)]
pub struct Step {
    /// The next instruction.
    pub line: Option<usize>,
    pub registers: Vec<(usize, String)>,
    pub memory: Vec<(i32, String)>,
    pub console: Vec<ConsoleLine>,
    pub frame: Option<Frame>,
    /// All the blocks of the heap that it makes, frees or loses.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
pub struct Block {
    pub start: i32,
    /// 0 if it is gone.
    pub words: usize,
    #[serde(rename = "isFreed")]
    pub is_freed: bool,
}

#[derive(Serialize)]
pub struct ConsoleLine {
    pub text: String,
    #[serde(rename = "isInput")]
    pub is_input: bool,
}

/// The innermost call. The callers' frames are known from earlier steps.
#[derive(Serialize)]
pub struct Frame {
    pub depth: usize,
    /// Its function and its base.
    pub top: Option<(usize, i32)>,
}
