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
            _ if let Some(layout) = self.tuple(shape) => {
                format!("{{ {} }}", self.fields(layout, address, depth))
            }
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
                    let fields = self.fields(layout, word.number(), depth - 1);
                    format!("{}@{word} {{ {fields} }}", layout.name)
                }
                Some(layout) => format!("{}@{word}", layout.name),
                None => format!("@{word}"),
            },
        }
    }

    /// `a: 1, b: "two"`
    fn fields(&self, layout: &Layout, start: i32, depth: u32) -> String {
        let field = |field: &Variable| {
            format!("{}: {}", field.name, self.show(&field.shape, address_of(field, start), depth))
        };
        layout.fields.iter().map(field).collect::<Vec<_>>().join(", ")
    }

    /// The name, the address and the shape of each word of a local. A method table has no shape.
    pub(crate) fn words_of(
        &self,
        name: &str,
        shape: &'a Shape,
        address: i32,
    ) -> Vec<(String, i32, Option<&'a Shape>)> {
        let field = |it: &'a Variable| {
            self.words_of(&format!("{name}.{}", it.name), &it.shape, address_of(it, address))
        };
        if let Some(layout) = self.tuple(shape) {
            return layout.fields.iter().flat_map(field).collect();
        }
        let table = matches!(shape, Shape::Object(_))
            .then(|| (format!("method table of {name}"), address + 1, None));
        [(name.into(), address, Some(shape))].into_iter().chain(table).collect()
    }

    /// The layout of a shape that is a tuple.
    pub(crate) fn tuple(&self, shape: &Shape) -> Option<&'a Layout> {
        let name = shape.as_tuple()?;
        self.program.layouts.iter().find(|layout| layout.name == name)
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
