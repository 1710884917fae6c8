//! `--emit html`: one page that shows a program's phases side by side, and a run of it.
//!
//! The page is `page.html`, `page.css` and `page.js`, with the program as JSON. The script only
//! ever inserts that as text.

mod recording;

use serde_json::{Value, json};
use xsm_machine::{Place, Shape, Span, Variable};

use crate::compiler::Compiled;
use crate::run::Session;
use crate::{Source, Tree, emit};

pub(crate) fn page(session: &mut Session) -> String {
    let run = recording::record(session);
    let Compiled { source, program, tree } =
        session.main_program().expect("a compiler has made a program");
    let offsets = Offsets::of(source);

    let mut nodes = Vec::new();
    tree.iter().for_each(|tree| flatten(tree, 0, &offsets, &mut nodes));
    let labels = program.labels_by_line();
    let code = program.lines.iter().enumerate().map(|(index, line)| {
        json!({ "address": program.address_of(index), "text": program.text_of(index), "labels": labels[index], "span": offsets.span(line.span), "statement": line.starts_statement })
    });
    let symbols = emit::symbol_tables(program).into_iter().map(|symbols| {
        let variables = symbols.variables.iter().map(|(it, place)| json!({ "cells": [it.name, it.shape.to_string(), place], "span": offsets.span(it.span) }));
        let methods = symbols.methods.iter().enumerate().map(|(slot, name)| {
            let span = program.functions.iter().find(|function| function.name == *name).and_then(|function| function.span);
            json!({ "cells": [name, "method", format!("slot {slot}")], "span": offsets.span(span) })
        });
        json!({ "title": symbols.title, "rows": variables.chain(methods).collect::<Value>() })
    });
    let functions = program.functions.iter().map(|it| json!({ "name": it.name, "variables": variables(it.parameters.iter().chain(&it.locals)) }));
    let layouts = program.layouts.iter().map(|it| {
        let table = it
            .table
            .as_ref()
            .filter(|(_, methods)| !methods.is_empty())
            .map(|(address, _)| address);
        json!({ "name": it.name, "fields": variables(it.fields.iter()), "table": table })
    });
    let data = json!({
        "name": source.name(),
        "source": source.text(),
        "tree": nodes,
        "code": code.collect::<Value>(),
        "symbols": symbols.collect::<Value>(),
        "globals": variables(program.globals.iter()),
        "functions": functions.collect::<Value>(),
        "layouts": layouts.collect::<Value>(),
        "run": run,
    });
    // With no `<` in it, the data cannot end its element. It goes in last, so nothing in it is replaced.
    let page = include_str!("page.html")
        .replace("/* STYLE */", include_str!("page.css"))
        .replace("/* SCRIPT */", include_str!("page.js"));
    page.replacen("/* DATA */", &data.to_string().replace('<', "\\u003c"), 1)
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

    fn span(&self, span: Option<Span>) -> Value {
        json!(span.map(|span| [self.0[span.start()], self.0[span.end()]]))
    }
}

fn flatten(tree: &Tree, depth: usize, offsets: &Offsets, nodes: &mut Vec<Value>) {
    nodes.push(json!({ "label": tree.label, "depth": depth, "span": offsets.span(tree.span) }));
    tree.children.iter().for_each(|child| flatten(child, depth + 1, offsets, nodes));
}

fn variables<'a>(variables: impl Iterator<Item = &'a Variable>) -> Value {
    let describe = |variable: &Variable| {
        let (Place::Static(at) | Place::Offset(at)) = variable.place;
        let mut element = &variable.shape;
        while let Shape::Array(inner, _) = element {
            element = inner;
        }
        let layout =
            if let Shape::Record(name) | Shape::Object(name) = element { Some(name) } else { None };
        let is_reference = !matches!(element, Shape::Int | Shape::Str);
        json!({ "name": variable.name, "at": at, "words": variable.shape.size(), "stride": element.size(), "isArray": matches!(variable.shape, Shape::Array(..)), "isReference": is_reference, "layout": layout })
    };
    variables.map(describe).collect()
}
