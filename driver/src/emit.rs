//! The phases that `--emit` prints.

use std::fmt::Write;

use clap::ValueEnum;
use xsm_machine::{Place, Program, Variable};

use crate::Source;
use crate::output::table;
use crate::syntax::Token;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Phase {
    /// The tokens, with their places
    Tokens,
    /// The syntax tree
    Ast,
    /// The syntax tree, for Graphviz
    Dot,
    /// The symbol tables
    Symbols,
    /// Three-address code (stage 7 only)
    Ir,
    /// Assembly, with labels and source lines
    Asm,
    /// A page that shows all of these, and a run to step through
    Html,
}

pub(crate) fn tokens(source: &Source, tokens: &[Token]) -> String {
    let (mut line, mut column, mut counted) = (0, 0, 0);
    let row = |token: &Token| {
        // Columns are counted on from the last token, since a line may be very long.
        let start = token.span.start();
        column = match std::mem::replace(&mut line, source.line_number(start)) == line {
            true => column + source.text()[counted..start].chars().count(),
            false => source.column(start),
        };
        counted = start;
        let text = if token.kind == token.text { "" } else { token.text };
        vec![format!("{line}:{column}"), token.kind.to_string(), text.to_string()]
    };
    table(&tokens.iter().map(row).collect::<Vec<_>>())
}

/// A heading, and the variables under it with their types and places.
pub(crate) struct SymbolTable<'a> {
    pub(crate) title: String,
    pub(crate) variables: Vec<(&'a Variable, String)>,
    pub(crate) methods: &'a [String],
}

pub(crate) fn symbol_tables(program: &Program) -> Vec<SymbolTable<'_>> {
    let placed = |variable, base: &str| match (variable as &Variable).place {
        Place::Static(address) => (variable, address.to_string()),
        Place::Offset(offset) => (variable, format!("{base}{offset:+}")),
    };
    let mut tables = Vec::new();
    for layout in &program.layouts {
        let variables = layout.fields.iter().map(|field| placed(field, "")).collect();
        let (title, methods) = match &layout.table {
            Some((at, methods)) => {
                (format!("class {}, method table at {at}", layout.name), &methods[..])
            }
            None => (format!("type {}", layout.name), &[][..]),
        };
        tables.push(SymbolTable { title, variables, methods });
    }
    if !program.globals.is_empty() {
        let variables = program.globals.iter().map(|global| placed(global, "")).collect();
        tables.push(SymbolTable { title: "globals".into(), variables, methods: &[] });
    }
    for function in &program.functions {
        let title =
            format!("function {}, at {}", function.name, program.address_of(function.lines.start));
        let variables = function.parameters.iter().chain(&function.locals);
        let variables = variables.map(|variable| placed(variable, "BP")).collect();
        tables.push(SymbolTable { title, variables, methods: &[] });
    }
    tables
}

pub(crate) fn symbols(program: &Program) -> String {
    let text = |symbols: SymbolTable| {
        let variable = |(variable, place): (&Variable, String)| {
            vec![format!("  {}", variable.name), variable.shape.to_string(), place]
        };
        let method = |(slot, name): (usize, &String)| vec![format!("  slot {slot}"), name.clone()];
        let variables: Vec<_> = symbols.variables.into_iter().map(variable).collect();
        let methods: Vec<_> = symbols.methods.iter().enumerate().map(method).collect();
        format!("{}\n{}{}", symbols.title, table(&variables), table(&methods))
    };
    symbol_tables(program).into_iter().map(text).collect()
}

pub(crate) fn assembly(source: &Source, program: &Program) -> String {
    let (mut text, mut shown) = (String::new(), 0);
    for (index, labels) in program.labels_by_line().into_iter().enumerate() {
        text.extend(labels.iter().map(|label| format!("{label}:\n")));
        let Some(line) = program.lines.get(index) else { break };
        let statement = line.span.filter(|_| line.starts_statement);
        if let Some(number) = statement.map(|span| source.line_number(span.start()))
            && std::mem::replace(&mut shown, number) != number
        {
            let _ = writeln!(text, "    // {number}: {}", source.line(number).trim());
        }
        let _ = writeln!(text, "    {}", program.text_of(index));
    }
    text
}
