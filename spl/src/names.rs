//! Tells an editor what each name stands for. `resolve` knows, and says so here as it goes.

use std::collections::HashMap;

use frontend::names::{Id, Kind, Names, Symbol};
use xsm_machine::{Hardware, Register, Span};

use crate::ast::Name;
use crate::constants::{self, Constants};
use crate::dialect;

pub struct Recorder<'a> {
    names: &'a mut Names,
    whole_file: Span,
    constants: HashMap<String, Id>,
    /// The labels and the aliases, by the start of the name in their definitions.
    defined: HashMap<usize, Id>,
}

impl<'a> Recorder<'a> {
    /// Starts with the dialect's registers and constants.
    pub fn new(
        names: &'a mut Names,
        length: usize,
        dialect: Hardware,
        constants: &Constants,
    ) -> Recorder<'a> {
        let (meanings, whole_file) = (constants::meanings(dialect), Span::new(0, length));
        let mut recorder =
            Recorder { names, whole_file, constants: HashMap::new(), defined: HashMap::new() };
        for (name, value) in constants {
            let meaning = meanings.get(name.as_str()).unwrap_or(&"a constant of splconstants.cfg");
            recorder.provide(name, format!("define {name} {value}"), meaning);
        }
        for name in
            dialect.registers().map(Register::name).filter(|it| dialect::is_register(it, dialect))
        {
            recorder.provide(name, name.into(), "a register");
        }
        recorder
    }

    fn provide(&mut self, name: &str, declaration: String, meaning: &str) {
        let mut symbol = Symbol::new(name, Kind::Constant, declaration, meaning.into());
        symbol.scope = Some(self.whole_file);
        self.constants.insert(name.into(), self.names.symbols.len());
        self.names.symbols.push(symbol);
    }

    fn define(&mut self, name: &Name, kind: Kind, declaration: String, meaning: String) -> Id {
        let mut symbol = Symbol::new(&name.text, kind, declaration, meaning);
        symbol.scope = Some(self.whole_file);
        let id = self.names.define(symbol, name.span);
        self.defined.insert(name.span.start(), id);
        id
    }

    pub fn constant(&mut self, name: &Name, value: i32) {
        let id = self.define(
            name,
            Kind::Constant,
            format!("define {} {value}", name.text),
            "a constant of this file".into(),
        );
        if let Some(hidden) = self.constants.insert(name.text.clone(), id) {
            self.names.symbols[hidden].scope = None;
        }
    }

    pub fn label(&mut self, name: &Name) {
        self.define(name, Kind::Label, format!("{}:", name.text), "a label".into());
    }

    pub fn alias(&mut self, name: &Name, register: Register) {
        self.define(
            name,
            Kind::Variable,
            format!("alias {} {register}", name.text),
            format!("a name for {register}"),
        );
    }

    /// `scope` starts at the alias's name.
    pub fn end_alias(&mut self, scope: Span) {
        if let Some(&id) = self.defined.get(&scope.start()) {
            self.names.symbols[id].scope = Some(scope);
        }
    }

    /// Mentions the label or the alias that is defined at `definition`, or else the constant.
    pub fn mention(&mut self, name: &str, at: Span, definition: Option<Span>) {
        let defined = definition.and_then(|it| self.defined.get(&it.start()));
        if let Some(&id) = defined.or(self.constants.get(name)) {
            self.names.mention(at, id);
        }
    }
}
