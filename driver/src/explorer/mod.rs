//! `--emit html`: one page that shows a program's phases side by side, and a run of it.
//!
//! The page is `page.html`, `page.css` and `page.js`, with the program as JSON. The script only
//! ever inserts that as text.

mod data;
mod recording;

use frontend::listing::{self, SymbolTable};
use frontend::{Source, Tree};
use xsm_machine::{Program, Shape, Span};

use crate::run::values::address_of;
use crate::run::{Compiled, Session};

/// A tree with more nodes is cut short. No browser could show it.
const MOST_NODES: usize = 50_000;

pub(crate) fn page(session: &mut Session) -> String {
    let run = recording::record(session);
    let Compiled { source, program, tree } =
        session.main_program().expect("a compiler has made a program");
    let offsets = Offsets::of(source);
    let mut nodes = Vec::new();
    tree.iter().for_each(|tree| flatten(tree, 0, &offsets, &mut nodes));
    let tables = listing::symbol_tables(program).into_iter();
    let data = data::Page {
        name: source.name().into(),
        source: source.text().into(),
        tree: nodes,
        code: code(program, &offsets),
        symbols: tables.map(|table| symbols(table, program, &offsets)).collect(),
        globals: program.globals.iter().map(variable).collect(),
        functions: program.functions.iter().map(function).collect(),
        layouts: program.layouts.iter().map(layout).collect(),
        run,
    };
    // With no `<` in it, the data cannot end its element. It goes in last, so nothing in it is replaced.
    let page = include_str!("page.html")
        .replace("/* STYLE */", include_str!("page.css"))
        .replace("/* SCRIPT */", include_str!("page.js"));
    page.replacen("/* DATA */", &miniserde::json::to_string(&data).replace('<', "\\u003c"), 1)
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

fn function(function: &xsm_machine::Function) -> data::Function {
    let variables = function.parameters.iter().chain(&function.locals).map(variable).collect();
    data::Function { name: function.name.clone(), variables }
}

fn layout(layout: &xsm_machine::Layout) -> data::Layout {
    let table = layout.table.as_ref().filter(|(_, methods)| !methods.is_empty());
    data::Layout {
        name: layout.name.clone(),
        fields: layout.fields.iter().map(variable).collect(),
        table: table.map(|&(address, _)| address),
    }
}

fn variable(variable: &xsm_machine::Variable) -> data::Variable {
    let mut element = &variable.shape;
    while let Shape::Array(inner, _) = element {
        element = inner;
    }
    data::Variable {
        name: variable.name.clone(),
        at: address_of(variable, 0),
        words: variable.shape.size(),
        stride: element.size(),
        is_array: matches!(variable.shape, Shape::Array(..)),
        is_reference: !matches!(element, Shape::Int | Shape::Str),
        layout: match element {
            Shape::Record(name) | Shape::Object(name) => Some(name.clone()),
            _ => None,
        },
    }
}
