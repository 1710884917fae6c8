//! What tuples add to the tree and to types.

use super::{Declaration, Declarator, Expr, Name, Type};

/// The name of a tuple's type is both words, so it differs from every other.
pub fn tuple_name(name: Name) -> Name {
    Name { text: format!("tuple {}", name.text), ..name }
}

/// `tuple NAME(fields) variables;`
pub fn define_tuple(
    name: Name,
    fields: Vec<Declaration>,
    variables: Vec<Declarator>,
) -> Vec<Declaration> {
    let name = tuple_name(name);
    let mut variables: Vec<_> = variables.into_iter().map(|each| each.of(name.clone())).collect();
    variables[0].tuple_fields = fields;
    variables
}

impl Expr {
    pub fn is_tuple(&self) -> bool {
        matches!(self.ty, Type::Tuple(..))
    }
}

impl Type {
    /// The words of a new local.
    pub fn initial_words(&self) -> Vec<i32> {
        match self {
            Type::Tuple(_, words) => words.to_vec(),
            _ => vec![self.initial_value(); self.size() as usize],
        }
    }

    /// For a pointer, the words from one element to the next.
    pub fn stride(&self) -> Option<i32> {
        if let Type::Pointer(target) = self { Some(target.size()) } else { None }
    }
}
