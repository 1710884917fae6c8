//! A program's source and side table, in the form in which they are stored.

use std::collections::{BTreeMap, HashMap};

use frontend::Source;
use serde::{Deserialize, Serialize};
use xsm_machine::{
    Alias, Assembler, Function, Instruction, Layout, Model, Operand, Place, Program, Register,
    Shape, Span, Variable, Word,
};

/// It has the text itself, so a line is always shown as it was compiled.
#[derive(Clone, Serialize, Deserialize)]
pub struct LineTable {
    text: String,
    /// Three numbers for each instruction: 0, 1 if it has a span or 2 if it also starts a statement;
    /// and the span.
    instructions: Vec<usize>,
    aliases: Vec<StoredAlias>,
    constants: BTreeMap<String, i32>,
    functions: Vec<StoredFunction>,
    globals: Vec<StoredVariable>,
    layouts: Vec<StoredLayout>,
}

#[derive(Clone, Serialize, Deserialize)]
struct StoredAlias {
    name: String,
    register: String,
    scope: (usize, usize),
}

#[derive(Clone, Serialize, Deserialize)]
struct StoredFunction {
    name: String,
    instructions: (usize, usize),
    result: Option<Vec<String>>,
    parameters: Vec<StoredVariable>,
    locals: Vec<StoredVariable>,
}

#[derive(Clone, Serialize, Deserialize)]
struct StoredVariable {
    name: String,
    is_static: bool,
    at: i32,
    /// Outermost first: an array's length or `*`, and last `int`, `str`, `type T` or `class C`.
    shape: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
struct StoredLayout {
    name: String,
    fields: Vec<StoredVariable>,
    table: Option<(i32, Vec<String>)>,
}

impl LineTable {
    /// The table of a program that has just been compiled.
    pub fn new(source: &Source, program: &Program) -> LineTable {
        let instructions = program.lines.iter().flat_map(|line| match line.span {
            Some(span) => [1 + usize::from(line.starts_statement), span.start(), span.end()],
            None => [0; 3],
        });
        let alias = |it: &Alias| StoredAlias {
            name: it.name.clone(),
            register: it.register.to_string(),
            scope: (it.scope.start(), it.scope.end()),
        };
        let function = |it: &Function| StoredFunction {
            name: it.name.clone(),
            instructions: (it.lines.start, it.lines.end),
            result: program.results.get(&it.name).map(parts_of),
            parameters: store(&it.parameters),
            locals: store(&it.locals),
        };
        let layout = |it: &Layout| StoredLayout {
            name: it.name.clone(),
            fields: store(&it.fields),
            table: it.table.clone(),
        };
        LineTable {
            text: source.text().into(),
            instructions: instructions.collect(),
            aliases: program.aliases.iter().map(alias).collect(),
            constants: program.constants.clone(),
            functions: program.functions.iter().map(function).collect(),
            globals: store(&program.globals),
            layouts: program.layouts.iter().map(layout).collect(),
        }
    }

    /// The source.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The program whose instructions are `words`, from `origin` on. `None` if the table is unsound.
    pub(crate) fn restore(
        &self,
        name: &str,
        model: Model,
        origin: i32,
        words: &[Word],
    ) -> Option<(Source, Program)> {
        let source = Source::new(name, &self.text);
        let span = |start, end| source.text().get(start..end).map(|_| Span::new(start, end));
        let (rows, []) = self.instructions.as_chunks::<3>() else { return None };
        let mut program = disassemble(
            model,
            origin,
            words.get(..rows.len() * model.instruction_size() as usize)?,
        );
        for (line, &[kind, start, end]) in program.lines.iter_mut().zip(rows) {
            line.span = if kind > 0 { Some(span(start, end)?) } else { None };
            line.starts_statement = kind > 1;
        }
        for it in &self.aliases {
            program.aliases.push(Alias::new(
                &it.name,
                Register::named(&it.register)?,
                span(it.scope.0, it.scope.1)?,
            ));
        }
        for StoredFunction { name, instructions, result, parameters, locals } in &self.functions {
            if let Some(result) = result {
                program.results.insert(name.clone(), shape_of(result)?);
            }
            let lines =
                Some(instructions.0..instructions.1).filter(|it| rows.get(it.clone()).is_some())?;
            let (parameters, locals) = (restore(parameters)?, restore(locals)?);
            program.functions.push(Function {
                name: name.clone(),
                span: None,
                lines,
                parameters,
                locals,
            });
        }
        for StoredLayout { name, fields, table } in &self.layouts {
            let (span, fields) = (Span::new(0, 0), restore(fields)?);
            program.layouts.push(Layout { name: name.clone(), span, fields, table: table.clone() });
        }
        (program.constants, program.globals) = (self.constants.clone(), restore(&self.globals)?);
        Some((source, program))
    }
}

/// Finding the calls on a stack needs the instructions, with labels for their targets.
fn disassemble(model: Model, origin: i32, words: &[Word]) -> Program {
    let (mut asm, size) = (Assembler::new(model, origin), model.instruction_size() as usize);
    let addresses = (origin..).step_by(size).take(words.len() / size);
    let labels: HashMap<_, _> = addresses.clone().map(|address| (address, asm.label())).collect();
    for (address, words) in addresses.zip(words.chunks(size)) {
        let text: Vec<_> = words.iter().map(Word::to_string).collect();
        let mut instruction = text.join(" ").trim().parse().unwrap_or(Instruction::Nop);
        if let Some(target) = instruction.target_mut()
            && let Operand::Number(address) = *target
            && let Some(&label) = labels.get(&address)
        {
            *target = label.into();
        }
        asm.place(labels[&address]);
        asm.emit(instruction);
    }
    asm.finish()
}

fn store(variables: &[Variable]) -> Vec<StoredVariable> {
    let stored = |it: &Variable| {
        let (Place::Static(at) | Place::Offset(at)) = it.place;
        let is_static = matches!(it.place, Place::Static(_));
        StoredVariable { name: it.name.clone(), is_static, at, shape: parts_of(&it.shape) }
    };
    variables.iter().map(stored).collect()
}

fn parts_of(shape: &Shape) -> Vec<String> {
    match shape {
        Shape::Array(element, length) => [vec![length.to_string()], parts_of(element)].concat(),
        Shape::Pointer(target) => [vec!["*".into()], parts_of(target)].concat(),
        Shape::Record(name) => vec![format!("type {name}")],
        Shape::Object(name) => vec![format!("class {name}")],
        Shape::Int | Shape::Str => vec![shape.to_string()],
    }
}

fn restore(variables: &[StoredVariable]) -> Option<Vec<Variable>> {
    let restored = |it: &StoredVariable| {
        let place = if it.is_static { Place::Static(it.at) } else { Place::Offset(it.at) };
        Some(Variable { name: it.name.clone(), span: None, place, shape: shape_of(&it.shape)? })
    };
    variables.iter().map(restored).collect()
}

fn shape_of(parts: &[String]) -> Option<Shape> {
    let (last, outer) = parts.split_last()?;
    let innermost = match last.split_once(' ') {
        Some(("type", name)) => Shape::Record(name.into()),
        Some(("class", name)) => Shape::Object(name.into()),
        _ if last == "str" => Shape::Str,
        _ => Shape::Int,
    };
    outer.iter().rev().try_fold(innermost, |inner, part| match part.as_str() {
        "*" => Some(Shape::Pointer(inner.into())),
        length => Some(Shape::Array(inner.into(), length.parse().ok()?)),
    })
}
