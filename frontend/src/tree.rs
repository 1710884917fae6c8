//! A syntax tree for printing, as indented text or as a Graphviz graph.

use std::fmt::{Display, Write};

use xsm_machine::Span;

use crate::text::dot_string;

/// A node, with all that is under it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tree {
    /// What the node shows.
    pub label: String,
    /// The construct that it stands for. A group has none.
    pub span: Option<Span>,
    /// In the order of the source.
    pub children: Vec<Tree>,
}

/// Deeper nodes are indented no further, so the text grows in proportion to the tree.
const MAX_INDENT: usize = 200;

impl Tree {
    /// A node for the construct at `span`.
    pub fn new(label: impl Display, span: Span) -> Tree {
        Tree { label: label.to_string(), span: Some(span), children: Vec::new() }
    }

    /// A node that only groups others, such as the statements of a loop.
    pub fn group(label: &str, children: impl IntoIterator<Item = Tree>) -> Tree {
        Tree { label: label.to_string(), span: None, children: children.into_iter().collect() }
    }

    /// Adds children. Empty groups are left out.
    pub fn with(mut self, children: impl IntoIterator<Item = Tree>) -> Tree {
        let shown = |child: &Tree| child.span.is_some() || !child.children.is_empty();
        self.children.extend(children.into_iter().filter(shown));
        self
    }

    pub(crate) fn text(&self) -> String {
        let mut text = format!("{}\n", self.label);
        self.write_children("", &mut text);
        text
    }

    fn write_children(&self, indent: &str, text: &mut String) {
        for (index, child) in self.children.iter().enumerate() {
            let is_last = index + 1 == self.children.len();
            let (branch, below) = if is_last { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            let _ = writeln!(text, "{indent}{branch}{}", child.label);
            let below = if indent.len() < MAX_INDENT { below } else { "" };
            child.write_children(&format!("{indent}{below}"), text);
        }
    }

    pub(crate) fn dot(&self) -> String {
        let mut text = String::from("digraph tree {\n  ordering=out;\n  node [shape=box];\n");
        self.write_node(&mut 0, &mut text);
        text + "}\n"
    }

    fn write_node(&self, next_number: &mut usize, text: &mut String) {
        let number = *next_number;
        *next_number += 1;
        let _ = writeln!(text, "  n{number} [label=\"{}\"];", dot_string(&self.label));
        for child in &self.children {
            let _ = writeln!(text, "  n{number} -> n{next_number};");
            child.write_node(next_number, text);
        }
    }
}
