//! `--emit html`: one page that shows a program's phases side by side, and a run of it.
//!
//! The page is the files in `page/`, with the program as JSON. The scripts only ever insert that
//! as text.

mod data;
mod recording;

use frontend::listing::{self, SymbolTable};
use frontend::{ParseStep, Source, Tree};
use xsm_machine::{BP, Instruction, Place, Program, Shape, Span, Variable, Word};

use crate::run::values::address_of;
use crate::{Compiled, Run};

/// A tree with more nodes is cut short. No browser could show it.
const MOST_NODES: usize = 50_000;

/// Each uses only those before it.
const SCRIPTS: [&str; 7] = [
    include_str!("page/common.js"),
    include_str!("page/program.js"),
    include_str!("page/parser.js"),
    include_str!("page/machine.js"),
    include_str!("page/memory.js"),
    include_str!("page/arrows.js"),
    include_str!("page/controls.js"),
];

/// The same source as stage 7's other pipeline compiles it.
pub struct Twin {
    program: Program,
    is_optimized: bool,
}

impl Twin {
    /// `is_optimized` says whether this is the code of `-O`.
    pub fn new(program: Program, is_optimized: bool) -> Twin {
        Twin { program, is_optimized }
    }
}

/// The page for a run that has a program, and has not started. `read` gives its input.
pub fn page(
    run: &mut Run,
    tree: Option<&Tree>,
    parse_steps: &[ParseStep],
    twin: Option<Twin>,
    read: &mut dyn FnMut() -> Option<Word>,
) -> String {
    let recorded = recording::record(run, read);
    let Compiled { source, program } = run.main_program().expect("a compiler has made a program");
    let offsets = Offsets::of(source);
    let mut nodes = Vec::new();
    tree.iter().for_each(|tree| flatten(tree, 0, &offsets, &mut nodes));
    let tables = listing::symbol_tables(program).into_iter();
    let data = data::Page {
        name: source.name().into(),
        source: source.text().into(),
        tree: nodes,
        parse: parse_steps.iter().map(|step| parse_step(step, &offsets)).collect(),
        code: code(program, &offsets),
        is_optimized: twin.as_ref().is_some_and(|twin| !twin.is_optimized),
        twin: twin.map_or(Vec::new(), |twin| code(&twin.program, &offsets)),
        symbols: tables.map(|table| symbols(table, program, &offsets)).collect(),
        globals: program.globals.iter().map(|it| variable(it, program)).collect(),
        functions: program.functions.iter().map(|it| function(it, program)).collect(),
        layouts: program
            .layouts
            .iter()
            .filter(|it| !it.is_tuple())
            .map(|it| layout(it, program))
            .collect(),
        run: recorded,
    };
    // With no `<` in it, the data cannot end its element. It goes in last, so nothing in it is replaced.
    let page = include_str!("page/page.html")
        .replace("/* STYLE */", include_str!("page/page.css"))
        .replace("/* SCRIPT */", &SCRIPTS.join("\n"));
    page.replacen(
        "/* DATA */",
        &serde_json::to_string(&data)
            .expect("it has no map whose keys are not text")
            .replace('<', "\\u003c"),
        1,
    )
}

/// For each byte of the source, its index in a JavaScript string, which counts UTF-16 units.
struct Offsets(Vec<usize>);

impl Offsets {
    fn of(source: &Source) -> Offsets {
        let (mut offsets, mut units) = (Vec::new(), 0);
        for c in source.text().chars().chain(['\n']) {
            offsets.extend(std::iter::repeat_n(units, c.len_utf8()));
            units += c.len_utf16();
        }
        Offsets(offsets)
    }

    fn span(&self, span: Option<Span>) -> data::Span {
        span.map(|span| (self.0[span.start()], self.0[span.end()]))
    }
}

fn flatten(tree: &Tree, depth: usize, offsets: &Offsets, nodes: &mut Vec<data::Node>) {
    if nodes.len() < MOST_NODES {
        nodes.push(data::Node { label: tree.label.clone(), depth, span: offsets.span(tree.span) });
        tree.children.iter().for_each(|child| flatten(child, depth + 1, offsets, nodes));
    }
}

fn parse_step(step: &ParseStep, offsets: &Offsets) -> data::ParseStep {
    let (symbol, span) = step.pushed.clone().unzip();
    data::ParseStep {
        action: step.action.clone(),
        next: step.next.clone(),
        conflict: step.conflict.clone(),
        popped: step.popped,
        symbol,
        span: offsets.span(span),
    }
}

fn code(program: &Program, offsets: &Offsets) -> Vec<data::Line> {
    let lines = program.lines.iter().zip(program.labels_by_line()).enumerate();
    let lines = lines.map(|(index, (line, labels))| data::Line {
        address: program.address_of(index),
        text: program.text_of(index),
        labels: labels.into_iter().map(String::from).collect(),
        span: offsets.span(line.span),
        statement: line.starts_statement,
    });
    lines.collect()
}

fn symbols(table: SymbolTable, program: &Program, offsets: &Offsets) -> data::Table {
    let variables = table.variables.into_iter().map(|(it, place)| data::Row {
        cells: vec![it.name.clone(), it.shape.to_string(), place],
        span: offsets.span(it.span),
    });
    let methods = table.methods.iter().enumerate().map(|(slot, name)| {
        let function = program.functions.iter().find(|function| function.name == *name);
        data::Row {
            cells: vec![name.clone(), "method".into(), format!("slot {slot}")],
            span: offsets.span(function.and_then(|function| function.span)),
        }
    });
    data::Table { title: table.title, rows: variables.chain(methods).collect() }
}

fn function(function: &xsm_machine::Function, program: &Program) -> data::Function {
    // Optimized code has no frame to describe. It shows as plain words.
    let has_frame = program.lines[function.lines.clone()]
        .first()
        .is_some_and(|it| it.instruction == Instruction::Push(BP));
    let result = program.results.get(&function.name).filter(|_| has_frame).map(|shape| Variable {
        name: "result".into(),
        span: None,
        place: Place::Offset(-1 - shape.size() as i32),
        shape: shape.clone(),
    });
    let variables = function.parameters.iter().chain(&function.locals);
    data::Function {
        name: function.name.clone(),
        variables: variables.map(|it| variable(it, program)).collect(),
        result: result.map(|it| variable(&it, program)),
    }
}

fn layout(layout: &xsm_machine::Layout, program: &Program) -> data::Layout {
    let (table, methods) = layout.table.clone().filter(|(_, methods)| !methods.is_empty()).unzip();
    data::Layout {
        name: layout.name.clone(),
        fields: layout.fields.iter().map(|it| variable(it, program)).collect(),
        table,
        methods: methods.unwrap_or_default(),
    }
}

fn variable(variable: &Variable, program: &Program) -> data::Variable {
    let mut element = &variable.shape;
    while let Some((inner, _)) = element.as_array() {
        element = inner;
    }
    let tuple = program.layouts.iter().find(|layout| element.as_tuple() == Some(&layout.name));
    let field = |it: &Variable| part(format!(".{}", it.name), address_of(it, 0), &it.shape);
    data::Variable {
        name: variable.name.clone(),
        at: address_of(variable, 0),
        words: variable.shape.size(),
        stride: element.size(),
        is_array: variable.shape.as_array().is_some(),
        parts: match tuple {
            Some(tuple) => tuple.fields.iter().map(field).collect(),
            None => vec![part(String::new(), 0, element)],
        },
    }
}

fn part(suffix: String, offset: i32, shape: &Shape) -> data::Part {
    data::Part {
        suffix,
        offset,
        is_reference: !matches!(shape, Shape::Int | Shape::Str),
        is_object: matches!(shape, Shape::Object(_)),
        layout: match shape {
            Shape::Record(name) | Shape::Object(name) => Some(name.clone()),
            _ => None,
        },
    }
}
