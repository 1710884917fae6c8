//! Tells an editor what each name stands for. The checker has found that out; this only walks the tree
//! again and writes it down.

use std::collections::HashMap;

use frontend::names::{Id, Kind, Names, Symbol};
use xsm_machine::{Place, Shape, Span};

use crate::ast::{
    ClassDefinition, Declaration, Expr, ExprKind, Function, Program, Statement, StatementKind, Type,
};
use crate::frame::Frames;
use crate::reporting::side_table::{describe, tuple_layouts};
use crate::symbols::{Scope, Symbols};

struct Walker<'a> {
    names: &'a mut Names,
    symbols: &'a Symbols,
    frames: &'a Frames,
    whole_file: Span,
    /// The symbols so far, by the start of the name in their definitions.
    defined: HashMap<usize, Id>,
    types: HashMap<String, Id>,
    globals: HashMap<String, Id>,
    /// The label of the function being walked, and its names.
    function: String,
    locals: HashMap<String, Id>,
}

pub fn collect(
    program: &Program,
    symbols: &Symbols,
    frames: &Frames,
    length: usize,
    names: &mut Names,
) {
    let (defined, types, globals, function, locals) = Default::default();
    let whole_file = Span::new(0, length);
    let mut walker =
        Walker { names, symbols, frames, whole_file, defined, types, globals, function, locals };
    walker.types(program);
    walker.globals(program);
    walker.methods();
    for class in &program.classes {
        walker.class(class);
    }
    let mut prototypes = HashMap::new();
    for global in &program.globals {
        prototypes.entry(&global.declarator.name.text).or_insert(global);
    }
    for function in &program.functions {
        walker.function(function, prototypes.get(&function.name().text).copied());
    }
}

fn parameters(header: &Declaration) -> impl Iterator<Item = &Declaration> {
    header.declarator.parameters.iter().flatten()
}

fn from_to(first: Span, last: Span) -> Span {
    Span::new(first.start(), last.end().max(first.end()))
}

impl Walker<'_> {
    fn define(&mut self, symbol: Symbol, at: Span) -> Id {
        *self.defined.entry(at.start()).or_insert_with(|| self.names.define(symbol, at))
    }

    /// Mentions the symbol that is defined at `definition`.
    fn mention(&mut self, at: Span, definition: Option<Span>) {
        if let Some(&id) = definition.and_then(|it| self.defined.get(&it.start())) {
            self.names.mention(at, id);
        }
    }

    /// The type whose members a value of this shape leads to.
    fn type_in(&self, shape: &Shape) -> Option<Id> {
        match shape {
            Shape::Array(inner, _) | Shape::Pointer(inner) => self.type_in(inner),
            Shape::Record(name) | Shape::Object(name) => self.types.get(name).copied(),
            Shape::Int | Shape::Str => None,
        }
    }

    fn variable(&mut self, variable: &xsm_machine::Variable, kind: Kind, what: &str) -> Option<Id> {
        let xsm_machine::Variable { name, span, place, shape } = variable;
        let meaning = match (*place, kind) {
            (Place::Static(address), _) => format!("{what}, at address {address}"),
            (Place::Offset(offset), Kind::Field) => format!("{what}, at offset {offset}"),
            (Place::Offset(offset), _) => format!("{what}, at BP{offset:+}"),
        };
        let ty = shape.to_string();
        let (element, lengths) = ty.split_at(ty.find('[').unwrap_or(ty.len()));
        let mut symbol = Symbol::new(name, kind, format!("{element} {name}{lengths}"), meaning);
        symbol.of_type = self.type_in(shape);
        Some(self.define(symbol, (*span)?))
    }

    /// All the types come before any field, since a field may be of any of them.
    fn types(&mut self, program: &Program) {
        let with = |name: &String, kind, span, fields: &Scope| {
            (name.clone(), kind, span, describe(fields))
        };
        let records = self
            .symbols
            .records
            .iter()
            .map(|(name, it)| with(name, Kind::Type, it.span, &it.fields));
        let classes = self
            .symbols
            .classes
            .iter()
            .map(|(name, it)| with(name, Kind::Class, it.span, &it.fields));
        let tuples =
            tuple_layouts(self.symbols).map(|it| (it.name, Kind::Type, it.span, it.fields));
        let all: Vec<_> = records.chain(classes).chain(tuples).collect();
        for (key, kind, span, fields) in &all {
            let name = key.rsplit([' ', '.']).next().unwrap_or(key);
            let words =
                frontend::count(fields.iter().map(|it| it.shape.size()).sum::<i64>(), "word");
            let (declaration, meaning) = match self.symbols.classes.get(key) {
                Some(class) => (
                    format!("class {name}"),
                    format!(
                        "an object has {words}; the method table is at address {}",
                        class.table
                    ),
                ),
                None if name != key => (format!("tuple {name}"), format!("a variable has {words}")),
                None => (format!("type {name}"), format!("a block has {words}")),
            };
            let mut symbol = Symbol::new(name, *kind, declaration, meaning);
            symbol.scope = Some(self.whole_file);
            let id = self.define(symbol, *span);
            self.types.insert(key.clone(), id);
        }
        for (key, _, _, fields) in &all {
            let owner = self.types[key];
            let what = format!("a field of `{}`", self.names.symbols[owner].name);
            for id in fields
                .iter()
                .filter_map(|it| self.variable(it, Kind::Field, &what))
                .collect::<Vec<_>>()
            {
                self.names.symbols[id].owner.get_or_insert(owner);
                self.names.symbols[owner].members.push(id);
            }
        }
        program.records.iter().flat_map(|it| &it.fields).for_each(|it| self.types_in(it));
    }

    /// Mentions the types that a declaration names.
    fn types_in(&mut self, declaration: &Declaration) {
        let name = &declaration.type_name;
        let local = name.text.replacen(' ', &format!(" {}.", self.function), 1);
        if let Some(&id) = self.types.get(&local).or(self.types.get(&name.text)) {
            self.names.mention(name.span, id);
        }
        parameters(declaration).chain(&declaration.tuple_fields).for_each(|it| self.types_in(it));
    }

    fn globals(&mut self, program: &Program) {
        let variables = describe(&self.symbols.globals);
        let mut ids: Vec<_> = variables
            .iter()
            .filter_map(|it| self.variable(it, Kind::Variable, "a global"))
            .collect();
        let definitions: HashMap<_, _> =
            program.functions.iter().map(|it| (&it.name().text, it)).collect();
        for (name, signature) in &self.symbols.functions {
            // The statements of a program with no functions are a `main` that nothing names.
            let definition = definitions.get(name).map(|it| it.name().span);
            let Some(at) =
                Some(definition.unwrap_or(signature.name.span)).filter(|it| it.len() == name.len())
            else {
                continue;
            };
            let mut symbol =
                Symbol::new(name, Kind::Function, signature.to_string(), "a function".into());
            symbol.of_type = self.type_in(&signature.result.shape());
            ids.push(self.define(symbol, at));
            self.mention(signature.name.span, Some(at));
        }
        for id in ids {
            self.names.symbols[id].scope = Some(self.whole_file);
            self.globals.insert(self.names.symbols[id].name.clone(), id);
        }
        program.globals.iter().for_each(|it| self.types_in(it));
    }

    /// A parent comes before its child.
    fn methods(&mut self) {
        for (name, class) in &self.symbols.classes {
            let owner = self.types[name];
            for (slot, method) in class.methods.iter().enumerate() {
                let (signature, meaning) = (
                    &method.signature,
                    format!("a method of `{name}`, in slot {slot} of its table"),
                );
                let mut symbol =
                    Symbol::new(&signature.name.text, Kind::Method, signature.to_string(), meaning);
                let first =
                    class.lineage.iter().find_map(|&it| self.symbols.classes[it].methods.get(slot));
                symbol.overrides =
                    first.and_then(|it| self.defined.get(&it.signature.name.span.start())).copied();
                (symbol.owner, symbol.of_type) =
                    (Some(owner), self.type_in(&signature.result.shape()));
                let id = self.define(symbol, signature.name.span);
                self.names.symbols[owner].members.push(id);
            }
        }
    }

    fn class(&mut self, class: &ClassDefinition) {
        if let Some(parent) = &class.parent {
            self.mention(parent.span, self.symbols.classes.get(&parent.text).map(|it| it.span));
        }
        class.members.iter().for_each(|it| self.types_in(it));
        let form = |header: &Declaration| {
            let types =
                parameters(header).map(|it| (it.type_name.text.clone(), it.declarator.stars));
            (header.declarator.name.text.clone(), types.collect::<Vec<_>>())
        };
        let prototypes: HashMap<_, _> = class.members.iter().map(|it| (form(it), it)).collect();
        for method in &class.methods {
            self.function(method, prototypes.get(&form(&method.header)).copied());
        }
    }

    /// A prototype repeats the names of the function and of its parameters.
    fn function(&mut self, function: &Function, prototype: Option<&Declaration>) {
        let Some(frame) = self.frames.get(&function.label) else { return };
        let owner = self.defined.get(&function.name().span.start()).copied();
        if let Some(owner) = owner {
            self.names.symbols[owner].extent = Some(from_to(function.span, function.name().span));
        }
        self.types_in(&function.header);
        self.function = function.label.clone();
        for (scope, what) in [(&frame.parameters, "a parameter"), (&frame.locals, "a local")] {
            for variable in describe(scope) {
                let id = match variable.span == Some(function.name().span) {
                    true => Some(self.own_object(&variable)),
                    false => self.variable(&variable, Kind::Variable, what),
                };
                let Some(id) = id else { continue };
                (self.names.symbols[id].scope, self.names.symbols[id].owner) =
                    (Some(function.span), owner);
                self.locals.insert(variable.name, id);
            }
        }
        if let Some(prototype) = prototype {
            self.mention(prototype.declarator.name.span, Some(function.name().span));
            for name in parameters(prototype).map(|it| &it.declarator.name) {
                self.mention(name.span, frame.parameters.get(&name.text).map(|it| it.span));
            }
        }
        function.locals.iter().for_each(|it| self.types_in(it));
        self.statements(&function.body);
        (self.function, self.locals) = Default::default();
    }

    fn own_object(&mut self, variable: &xsm_machine::Variable) -> Id {
        let (Place::Offset(offset) | Place::Static(offset)) = variable.place;
        let (declaration, meaning) =
            (format!("{} self", variable.shape), format!("the method's object, at BP{offset:+}"));
        let mut symbol = Symbol::new("self", Kind::Variable, declaration, meaning);
        symbol.of_type = self.type_in(&variable.shape);
        self.names.symbols.push(symbol);
        self.names.symbols.len() - 1
    }

    fn statements(&mut self, statements: &[Statement]) {
        use StatementKind::*;
        for statement in statements {
            match &statement.kind {
                Read(value) | Write(value) | Return(value) | Discard(value) => {
                    self.expression(value)
                }
                Assign(target, value) => self.expressions([target, value]),
                If(condition, then, otherwise) => {
                    self.expression(condition);
                    self.statements(then);
                    self.statements(otherwise);
                }
                While(condition, body)
                | DoWhile(body, condition)
                | RepeatUntil(body, condition) => {
                    self.expression(condition);
                    self.statements(body);
                }
                Break | Continue | Breakpoint => {}
            }
        }
    }

    fn expressions<'e>(&mut self, all: impl IntoIterator<Item = &'e Expr>) {
        all.into_iter().for_each(|it| self.expression(it));
    }

    fn name(&mut self, name: &str, at: Span) {
        if let Some(&id) = self.locals.get(name).or(self.globals.get(name)) {
            self.names.mention(at, id);
        }
    }

    fn expression(&mut self, expr: &Expr) {
        use ExprKind::*;
        let symbols = self.symbols;
        match &expr.kind {
            Number(_) | Text(_) | Null | Initialize | Alloc => {}
            Negate(inner) | Not(inner) | AddressOf(inner) | Dereference(inner) | Free(inner) => {
                self.expression(inner)
            }
            Arithmetic(_, a, b) | Compare(_, a, b) | And(a, b) | Or(a, b) | Index(a, b) => {
                self.expressions([&**a, &**b])
            }
            Exposcall(arguments) => self.expressions(arguments),
            Variable(name) => self.name(name, expr.span),
            Call(name, arguments) => {
                self.name(&name.text, name.span);
                self.expressions(arguments);
            }
            New(class) => {
                if let Some(&id) = self.types.get(&class.text) {
                    self.names.mention(class.span, id);
                }
            }
            Field(owner, name) => {
                let fields = symbols.fields_of(&owner.ty).or(symbols.tuples.fields_of(&owner.ty));
                self.mention(name.span, fields.and_then(|it| it.get(&name.text)).map(|it| it.span));
                self.expression(owner);
            }
            MethodCall(call) => {
                if let Type::Class(class) = &call.object.ty {
                    let name = symbols.classes[&**class]
                        .methods
                        .get(call.slot)
                        .map(|it| &it.signature.name);
                    self.mention(
                        call.name.span,
                        name.filter(|it| it.text == call.name.text).map(|it| it.span),
                    );
                }
                self.expressions(call.arguments.iter().chain([&*call.object]));
            }
        }
    }
}
