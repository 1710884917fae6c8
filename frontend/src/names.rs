//! What each name in a source file stands for. A compiler fills this in for an editor.

use xsm_machine::Span;

/// A symbol's index in [`Names::symbols`].
pub type Id = usize;

/// What a name can stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A global, a parameter or a local; or in SPL, an alias.
    Variable,
    /// A function.
    Function,
    /// A user-defined type, or a tuple.
    Type,
    /// A class.
    Class,
    /// A field of one of those.
    Field,
    /// A method.
    Method,
    /// A constant of SPL, or one of its registers.
    Constant,
    /// A label of SPL.
    Label,
}

/// Something that has a name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Symbol {
    /// As the source spells it.
    pub name: String,
    /// What it is.
    pub kind: Kind,
    /// How it is declared, such as `int marks[3]`.
    pub declaration: String,
    /// Where it is in the machine, or what it is for.
    pub meaning: String,
    /// Its name in its definition. `None` if the language provides it.
    pub defined_at: Option<Span>,
    /// The whole definition, if that is more than the name.
    pub extent: Option<Span>,
    /// Where it can be named with no dot before it. `None` for a member.
    pub scope: Option<Span>,
    /// The type or the function that it is declared in.
    pub owner: Option<Id>,
    /// The type whose members may follow it after a dot.
    pub of_type: Option<Id>,
    /// For a type, with those that it inherits.
    pub members: Vec<Id>,
    /// The first of the methods that it overrides. They must all have one name.
    pub overrides: Option<Id>,
}

impl Symbol {
    /// A symbol that nothing more is known of.
    pub fn new(name: &str, kind: Kind, declaration: String, meaning: String) -> Symbol {
        let (defined_at, extent, scope, owner, of_type, members, overrides) = Default::default();
        let name = name.into();
        Symbol {
            name,
            kind,
            declaration,
            meaning,
            defined_at,
            extent,
            scope,
            owner,
            of_type,
            members,
            overrides,
        }
    }
}

/// The names of one source file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Names {
    /// All that the file declares, and all that the language provides.
    pub symbols: Vec<Symbol>,
    /// Each place that names a symbol, with the definitions.
    pub mentions: Vec<(Span, Id)>,
    /// The file's tokens, each with whether it is a name. A statement that does not parse has these too.
    pub tokens: Vec<(Span, bool)>,
    /// The language's keywords.
    pub keywords: Vec<&'static str>,
}

impl Names {
    /// Adds a symbol, and the mention in its definition.
    pub fn define(&mut self, mut symbol: Symbol, at: Span) -> Id {
        symbol.defined_at = Some(at);
        self.symbols.push(symbol);
        self.mention(at, self.symbols.len() - 1);
        self.symbols.len() - 1
    }

    /// Adds a mention. A name that a repair has made up is none.
    pub fn mention(&mut self, at: Span, id: Id) {
        self.mentions.extend((!at.is_empty()).then_some((at, id)));
    }
}
