//! Shows a running program's variables, by the types in its side table.

use expos::abi;
use xsm_machine::{Frame, Layout, Machine, Mode, Place, Program, Shape, Variable, Word};

/// A program's view of memory.
#[derive(Clone, Copy)]
pub(crate) struct Values<'a> {
    pub(crate) machine: &'a Machine,
    pub(crate) program: &'a Program,
}

/// Longer arrays are cut short.
const MOST_ELEMENTS: i32 = 100;

pub(crate) fn address_of(variable: &Variable, base: i32) -> i32 {
    match variable.place {
        Place::Static(address) => address,
        Place::Offset(offset) => base.wrapping_add(offset),
    }
}

impl<'a> Values<'a> {
    pub(crate) fn word(&self, address: i32) -> Option<Word> {
        self.machine.peek(Mode::User, address)
    }

    /// `name(a = 1, b = "two")`
    pub(crate) fn call(&self, frame: &Frame) -> String {
        let Some(function) = frame.function else { return "the program".into() };
        let argument = |parameter: &Variable| {
            let value = self.show(&parameter.shape, address_of(parameter, frame.base), 0);
            format!("{} = {value}", parameter.name)
        };
        let arguments: Vec<_> = function.parameters.iter().map(argument).collect();
        if arguments.is_empty() {
            function.name.clone()
        } else {
            format!("{}({})", function.name, arguments.join(", "))
        }
    }

    /// The value at `address`. References are followed `depth` deep.
    pub(crate) fn show(&self, shape: &Shape, address: i32, depth: u32) -> String {
        let Some(word) = self.word(address) else { return "?".into() };
        let word = word.normalized();
        match shape {
            Shape::Array(element, length) => {
                let at =
                    |index: i32| address.wrapping_add(index.wrapping_mul(element.size() as i32));
                let shown =
                    (0..MOST_ELEMENTS.min(*length)).map(|index| self.show(element, at(index), 0));
                let rest = (*length > MOST_ELEMENTS)
                    .then(|| format!("and {} more", length - MOST_ELEMENTS));
                format!("[{}]", shown.chain(rest).collect::<Vec<_>>().join(", "))
            }
            Shape::Int | Shape::Str => format!("{word:?}"),
            _ if word == abi::NULL.into() => "null".into(),
            Shape::Pointer(target) if depth > 0 => {
                format!("@{word} -> {}", self.show(target, word.number(), depth - 1))
            }
            _ => match self.layout(shape, address) {
                Some(layout) if depth > 0 => {
                    let field = |field: &Variable| {
                        let address = address_of(field, word.number());
                        format!("{}: {}", field.name, self.show(&field.shape, address, depth - 1))
                    };
                    let fields: Vec<_> = layout.fields.iter().map(field).collect();
                    format!("{}@{word} {{ {} }}", layout.name, fields.join(", "))
                }
                Some(layout) => format!("{}@{word}", layout.name),
                None => format!("@{word}"),
            },
        }
    }

    /// The layout of what the reference at `address` refers to. For an object that is the class
    /// that it was made as, which its method table tells.
    pub(crate) fn layout(&self, shape: &Shape, address: i32) -> Option<&'a Layout> {
        let (Shape::Record(name) | Shape::Object(name)) = shape else { return None };
        let table =
            self.word(address.wrapping_add(1)).filter(|_| shape.size() == 2).map(Word::number);
        let has_table = |layout: &&Layout| {
            layout
                .table
                .as_ref()
                .is_some_and(|(at, methods)| Some(*at) == table && !methods.is_empty())
        };
        let mut layouts = self.program.layouts.iter();
        layouts.clone().find(has_table).or_else(|| layouts.find(|layout| layout.name == *name))
    }
}
