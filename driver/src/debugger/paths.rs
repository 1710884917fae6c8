//! Finds what `list[i].next`, `*p` and the like stand for.

use expos::abi;
use xsm_machine::Shape;

use super::{Debugger, did_you_mean};
use crate::run::values::{Values, address_of};

/// This bounds the recursion.
const LONGEST_PATH: usize = 1000;

/// An address, and the type of what is there.
type Found = Result<(i32, Shape), String>;

impl Debugger<'_> {
    /// A path is read from its end: its last part is applied to what the rest stands for.
    pub(super) fn locate_variable(&self, path: &str) -> Found {
        if path.len() > LONGEST_PATH {
            return Err(format!("a name and its parts may have {LONGEST_PATH} characters"));
        }
        if let Some(pointer) = path.strip_prefix('*') {
            self.locate_target(pointer)
        } else if let Some((array, index)) = split_brackets(path, '[', ']') {
            self.locate_element(array, index)
        } else if let Some(("", inner)) = split_brackets(path, '(', ')') {
            self.locate_variable(inner)
        } else if let Some((owner, field)) = path.rsplit_once('.') {
            self.locate_field(owner, field)
        } else {
            self.locate_name(path)
        }
    }

    fn locate_name(&self, name: &str) -> Found {
        let (_, variables) = self.variables()?;
        let named = |name: &str| variables.iter().find(|(variable, _)| variable.name == name);
        match named(name).or_else(|| named("self").filter(|_| name == "this")) {
            Some((variable, address)) => Ok((*address, variable.shape.clone())),
            None => {
                let known = variables.iter().map(|(variable, _)| variable.name.as_str());
                Err(format!("there is no variable `{name}` here{}", did_you_mean(name, known)))
            }
        }
    }

    fn locate_target(&self, pointer: &str) -> Found {
        match self.locate_variable(pointer)? {
            (address, Shape::Pointer(target)) => Ok((self.follow(address, pointer)?, *target)),
            _ => Err(format!("`{pointer}` is not a pointer")),
        }
    }

    fn locate_element(&self, array: &str, index: &str) -> Found {
        let (address, shape) = self.locate_variable(array)?;
        let index = match index.parse() {
            Ok(index) => index,
            Err(_) => self.number_at(self.locate_variable(index)?.0, index)?,
        };
        let (start, element) = match shape {
            _ if shape.as_tuple().is_some() => return Err(format!("`{array}` is not an array")),
            Shape::Array(element, length) if (0..length).contains(&index) => (address, element),
            Shape::Array(_, length) => {
                let why = format!("`{array}`, which has {length} elements");
                return Err(format!("index {index} is out of bounds for {why}"));
            }
            Shape::Pointer(element) => (self.follow(address, array)?, element),
            _ => return Err(format!("`{array}` is not an array")),
        };
        Ok((start.wrapping_add(index.wrapping_mul(element.size() as i32)), *element))
    }

    fn locate_field(&self, owner: &str, name: &str) -> Found {
        let (address, shape) = self.locate_variable(owner)?;
        let values = self.program_values()?;
        let tuple = values.tuple(&shape);
        let fields = tuple.or(values.layout(&shape, address)).map(|layout| &layout.fields);
        let field = fields.into_iter().flatten().find(|field| field.name == name);
        let field = field.ok_or(format!("`{owner}` has no field `{name}`"))?;
        let start = if tuple.is_some() { address } else { self.follow(address, owner)? };
        Ok((address_of(field, start), field.shape.clone()))
    }

    /// Where the reference `what`, which is at `address`, leads.
    fn follow(&self, address: i32, what: &str) -> Result<i32, String> {
        match self.number_at(address, what)? {
            abi::NULL => Err(format!("`{what}` is null")),
            target => Ok(target),
        }
    }

    fn number_at(&self, address: i32, what: &str) -> Result<i32, String> {
        let word = self.program_values()?.word(address);
        Ok(word.ok_or(format!("`{what}` is not in memory"))?.number())
    }

    fn program_values(&self) -> Result<Values<'_>, String> {
        Ok(self.values(self.variables()?.0))
    }
}

/// Cuts `a[b[0]]` into `a` and `b[0]`.
fn split_brackets(path: &str, open: char, close: char) -> Option<(&str, &str)> {
    let inner = path.strip_suffix(close)?;
    let mut depth = 1;
    let (start, _) = inner.char_indices().rev().find(|&(_, c)| {
        depth += i32::from(c == close) - i32::from(c == open);
        depth == 0
    })?;
    Some((&inner[..start], &inner[start + 1..]))
}
