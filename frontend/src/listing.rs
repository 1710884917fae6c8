//! A compiled program as text: its symbol tables and its assembly.

use std::fmt::Write;

use xsm_machine::{Place, Program, Variable};

use crate::Source;
use crate::text::table;

/// A heading, and the variables under it with their types and places.
#[non_exhaustive]
pub struct SymbolTable<'a> {
    /// The type, class or function that it belongs to, or `globals`.
    pub title: String,
    /// Each with its address or offset.
    pub variables: Vec<(&'a Variable, String)>,
    /// A class's methods, by slot.
    pub methods: &'a [String],
}

/// The tables of the types and classes, then the globals', then each function's.
pub fn symbol_tables(program: &Program) -> Vec<SymbolTable<'_>> {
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
            None if layout.is_tuple() => (layout.name.clone(), &[][..]),
            None => (format!("type {}", layout.name), &[][..]),
        };
        tables.push(SymbolTable { title, variables, methods });
    }
    if !program.globals.is_empty() {
        let variables = program.globals.iter().map(|global| placed(global, "")).collect();
        tables.push(SymbolTable { title: "globals".into(), variables, methods: &[] });
    }
    for function in &program.functions {
        let (name, address) = (&function.name, program.address_of(function.lines.start));
        let result = program.results.get(name).map(|result| format!(", returns {result}"));
        let title = format!("function {name}, at {address}{}", result.unwrap_or_default());
        let variables = function.parameters.iter().chain(&function.locals);
        let variables = variables.map(|variable| placed(variable, "BP")).collect();
        tables.push(SymbolTable { title, variables, methods: &[] });
    }
    tables
}

/// Those tables as text.
pub fn symbols(program: &Program) -> String {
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

/// The instructions, with their labels and their source lines.
pub fn assembly(source: &Source, program: &Program) -> String {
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
