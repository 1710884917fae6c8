//! The words of each error and warning. The checker finds what is wrong, and this file says it.

use std::collections::HashSet;
use std::fmt::{self, Display};

use expos::library::Heap;
use frontend::{Diagnostic, Report, count};
use xsm_machine::Span;

use crate::ast::{Expr, ExprKind, Name, Type};

pub struct Messages<'a> {
    report: &'a mut Report,
    /// Undeclared names that have been reported. Once is enough.
    undeclared: HashSet<String>,
    /// The variables that have been mentioned, by the start of their declarations.
    used: HashSet<usize>,
    first_allocation: Option<Span>,
    pub initializes_heap: bool,
}

// Types
impl Messages<'_> {
    pub fn new(report: &mut Report) -> Messages<'_> {
        let (undeclared, used) = Default::default();
        Messages { report, undeclared, used, first_allocation: None, initializes_heap: false }
    }

    /// Reports an expression that is not `wanted`, unless it has an error of its own.
    pub fn wrong_type(&mut self, expr: &Expr, wanted: &str) -> Type {
        if expr.ty != Type::Unknown {
            self.mismatch(expr, wanted);
        }
        Type::Unknown
    }

    /// For an expression that stands where a `wanted` must.
    pub fn misfit(&mut self, expr: &Expr, wanted: &Type) {
        let error = self.mismatch_with(expr, wanted);
        if *wanted == Type::Bool {
            error.help("a condition is a comparison, such as `n != 0`");
        }
    }

    pub fn unlike_sides(&mut self, left: &Expr, right: &Expr) {
        // Of a variable and a constant, it is the constant that is wrong.
        let is_left_wrong = constant(left).is_some() && right.is_place();
        let (fixed, wrong) = if is_left_wrong { (right, left) } else { (left, right) };
        self.mismatch_with(wrong, &fixed.ty).note("both sides of a comparison have the same type");
    }

    pub fn not_for_console(&mut self, expr: &Expr) {
        self.mismatch(expr, "`int` or `str`").note("nothing else can be read or written");
    }

    pub fn whole_array(&mut self, target: &Expr) {
        self.error(target.span, "a whole array cannot be assigned to").help("give an index");
    }

    pub fn empty_array(&mut self, name: &Name) {
        self.error(name.span, "an array needs at least one element");
    }

    /// A mismatch with one type, and what was probably meant.
    fn mismatch_with(&mut self, expr: &Expr, wanted: &Type) -> &mut Diagnostic {
        let error = self.mismatch(expr, &format!("`{wanted}`"));
        match (wanted, &expr.ty) {
            _ if wanted.is_reference() && constant(expr) == Some(0) => {
                error.help("a reference to nothing is `null`")
            }
            (Type::Pointer(target), Type::Array(element, _)) if target == element => error
                .help("write `&` before it and `[0]` after it, for its first element's address"),
            (Type::Pointer(target), found) if **target == *found && expr.is_place() => {
                error.help("write `&` before it, for its address")
            }
            _ => error,
        }
    }

    fn mismatch(&mut self, expr: &Expr, wanted: &str) -> &mut Diagnostic {
        let message = format!("type mismatch: expected {wanted}, found `{}`", expr.ty);
        let error = self.error(expr.span, message);
        match expr.ty {
            Type::Bool => error.label("a condition is not a value"),
            Type::Array(..) => error.label("this is a whole array; give an index"),
            Type::Pointer(_) => error.label("this is a pointer; `*` gives what it points to"),
            Type::Block => error
                .label("this makes a value of a user-defined type; an object needs `new(Class)`"),
            _ => error.label(format!("this has type `{}`", expr.ty)),
        }
    }

    pub fn error(&mut self, span: Span, message: impl Display) -> &mut Diagnostic {
        self.report.error(span, message)
    }
}

// Names
impl Messages<'_> {
    pub fn duplicate(&mut self, name: &Name, first: Span) {
        self.report.duplicate(&name.text, name.span, first);
    }

    pub fn undeclared_variable<'n>(
        &mut self,
        name: &str,
        span: Span,
        known: impl Iterator<Item = &'n String>,
        is_field: bool,
    ) {
        if self.undeclared.insert(name.to_string()) {
            let error = self.error(span, format!("the variable `{name}` is not declared"));
            error.suggest(name, known.map(String::as_str));
            if is_field {
                error.help(format!("a field is written `self.{name}`"));
            } else if name == "self" || name == "this" {
                error.note(format!("only a method has `{name}`"));
            }
        }
    }
}

// Functions. A `signature` is whatever prints as `int f(int n)`.
impl Messages<'_> {
    pub fn start_function(&mut self) {
        self.undeclared.clear();
    }

    pub fn defined_twice(&mut self, Name { text, span }: &Name, first: Span) {
        let error = self.error(*span, format!("`{text}` is defined twice"));
        error.note_at(first, "the first definition is here");
    }

    pub fn never_defined(&mut self, Name { text, span }: &Name) {
        self.error(*span, format!("`{text}` is declared but never defined"));
    }

    pub fn never_declared<'n>(
        &mut self,
        Name { text, span }: &Name,
        signature: &impl Display,
        known: impl Iterator<Item = &'n String>,
    ) {
        self.error(*span, format!("`{text}` is defined but not declared"))
            .suggest(text, known.map(String::as_str).chain(["main"]))
            .help(format!("add `{signature};` between the global `decl` and `enddecl`"));
    }

    /// `at` is the first thing that differs.
    pub fn unlike_declaration(
        &mut self,
        at: &Name,
        signature: &impl Display,
        (name, declared): (&Name, &impl Display),
    ) {
        let text = &name.text;
        self.error(at.span, format!("the definition of `{text}` does not match its declaration"))
            .label(format!("it is defined as `{signature}`"))
            .note_at(name.span, format!("it is declared as `{declared}`"));
    }

    pub fn no_main(&mut self, last: &Name) {
        self.error(last.span, "the program has no `main`")
            .label("this is its last function")
            .help("add `int main() { begin ... return 0; end }`");
    }

    pub fn declared_main(&mut self, name: &Name) {
        self.error(name.span, "`main` must not be declared").help("remove this");
    }

    pub fn wrong_main(&mut self, name: &Name, signature: &impl Display) {
        self.error(name.span, format!("`main` must be `int main()`, not `{signature}`"));
    }

    pub fn no_return(&mut self, Name { text, span }: &Name) {
        self.error(*span, format!("`{text}` can reach its `end` without a `return`"))
            .help("make `return` its last statement");
    }

    pub fn wrong_result(&mut self, value: &Expr, result: &Type) {
        self.mismatch_with(value, result).note(format!("the function returns `{result}`"));
    }

    /// For something that is `what`, and is declared as an array or else as a function.
    pub fn not_simple(&mut self, name: &Name, what: &str, is_array: bool) {
        if is_array {
            let error = self.error(name.span, format!("{what} cannot be an array"));
            error.help("declare the array globally");
        } else {
            self.error(name.span, format!("{what} cannot be a function"));
        }
    }

    pub fn not_a_variable(&mut self, name: &str, span: Span) {
        self.error(span, format!("`{name}` is a function, not a variable"))
            .help(format!("call it: `{name}(...)`"));
    }

    pub fn not_a_function(&mut self, Name { text, span }: &Name, variable: Span) {
        let error = self.error(*span, format!("`{text}` is a variable, not a function"));
        error.note_at(variable, "it is declared here");
    }

    pub fn undeclared_function<'n>(
        &mut self,
        Name { text, span }: &Name,
        known: impl Iterator<Item = &'n String>,
        is_method: bool,
    ) {
        if self.undeclared.insert(text.clone()) {
            let known = known.map(String::as_str).chain(["read", "write"]);
            let known = known.chain(["initialize", "alloc", "free", "exposcall"]);
            let error = self.error(*span, format!("the function `{text}` is not declared"));
            error.suggest(text, known);
            if is_method {
                error.help(format!("a method is called as `self.{text}(...)`"));
            }
        }
    }

    pub fn wrong_count(&mut self, call: &Name, given: usize, declared: &Name, wanted: usize) {
        let wanted = count(wanted, "argument");
        self.error(call.span, format!("`{}` takes {wanted}, but is given {given}", call.text))
            .note_at(declared.span, "it is declared here");
    }

    pub fn wrong_argument(&mut self, argument: &Expr, parameter: &Name, ty: &Type) {
        self.mismatch_with(argument, ty).note_at(parameter.span, "the parameter is declared here");
    }
}

// Fields
impl Messages<'_> {
    pub fn no_field<'n>(
        &mut self,
        owner: &Type,
        Name { text, span }: &Name,
        known: impl Iterator<Item = &'n String>,
        is_method: bool,
    ) {
        let error = self.error(*span, format!("`{owner}` has no field `{text}`"));
        error.suggest(text, known.map(String::as_str));
        if is_method {
            error.help(format!("that is a method; call it: `{text}(...)`"));
        }
    }

    pub fn no_type<'n>(
        &mut self,
        Name { text, span }: &Name,
        known: impl Iterator<Item = &'n String>,
        has_classes: bool,
    ) {
        let error = self.error(*span, format!("there is no type `{text}`"));
        error.suggest(text, known.map(String::as_str).chain(["int", "str"]));
        if has_classes {
            error.note("a class must be defined before it is used");
        }
    }

    /// For a type of `size` words, where a block has only `most`.
    pub fn too_many_fields(&mut self, owner: &Name, size: i32, most: i32) {
        let error = self.error(owner.span, format!("`{}` has too many fields", owner.text));
        error.label(format!("it is too large by {}", count(size - most, "word")));
        error.note(format!("it takes {size} words, and a block of the heap has {most}"));
        if size <= Heap::Buddy.largest() {
            error.help("`--heap buddy` has larger blocks");
        }
    }
}

// Classes
impl Messages<'_> {
    pub fn private_field(&mut self, owner: &Type, Name { text, span }: &Name) {
        self.error(*span, format!("the field `{text}` of `{owner}` is private"))
            .help("reach it through a method of the class");
    }

    pub fn assigns_self(&mut self, span: Span) {
        self.error(span, "`self` cannot be assigned to");
    }

    pub fn not_a_class(&mut self, Name { text, span }: &Name) {
        self.error(*span, format!("`{text}` is not a class"));
    }

    pub fn class_too_large(&mut self, name: &Name, most: usize) {
        let message = format!("there can be at most {most} classes, and {most} members in each");
        self.error(name.span, message);
    }

    pub fn too_many_overloads(&mut self, name: &Name, most: usize) {
        self.error(name.span, format!("at most {most} methods can have one name"));
    }

    pub fn override_changes_result(&mut self, name: &Name, old: (&Name, &impl Display)) {
        let message =
            format!("`{}` must have the result type of the method that it overrides", name.text);
        self.error(name.span, message).note_at(old.0.span, format!("that method is `{}`", old.1));
    }

    /// `other` is a definition with the same name.
    pub fn method_never_defined<S: Display>(
        &mut self,
        (name, signature): (&Name, &S),
        other: Option<(&Name, &S)>,
    ) {
        let message = format!("the method `{signature}` is declared but never defined");
        let error = self.error(name.span, message);
        if let Some((name, other)) = other {
            error.note_at(name.span, format!("this definition does not match: it is `{other}`"));
        }
    }

    /// `children` are the descendants that have such a method.
    pub fn no_method<'n>(
        &mut self,
        class: &str,
        Name { text, span }: &Name,
        known: impl Iterator<Item = &'n str>,
        mut children: impl Iterator<Item = &'n String>,
    ) {
        let error = self.error(*span, format!("the class `{class}` has no method `{text}`"));
        // The search for a child is slow, so it is made only for an error that is shown.
        let Some(child) = error.is_shown().then(|| children.next()).flatten() else {
            error.suggest(text, known);
            return;
        };
        error.note(format!("`{child}` has one, but a call goes by the declared class, `{class}`"));
        error.help(format!("give `{class}` a method `{text}` for `{child}` to override"));
    }
}

// Warnings, about what is allowed but seldom meant
impl Messages<'_> {
    pub fn outside_loop(&mut self, span: Span) {
        self.report.warning(span, "this is outside any loop, so it does nothing");
    }

    pub fn writes_address(&mut self, value: &Expr) {
        let warning = self.report.warning(value.span, "this writes an address");
        warning.help("`*` gives what it points to");
    }

    pub fn if_out_of_bounds(&mut self, array: &Expr, index: &Expr) {
        if let (Type::Array(_, length), Some(constant)) = (&array.ty, constant(index)) {
            self.report.check_index(constant, *length, index.span);
        }
    }

    /// Notes that the variable with this declaration is used.
    pub fn mention(&mut self, declaration: Span) {
        self.used.insert(declaration.start());
    }

    pub fn if_unused(&mut self, name: &str, declaration: Span) {
        if !self.used.contains(&declaration.start()) {
            self.report.unused(name, declaration);
        }
    }

    pub fn early_return(&mut self, span: Span) {
        self.report
            .warning(span, "this `return` is not the function's last statement")
            .note("it works here, but the specification allows only a final one");
    }

    pub fn allocates(&mut self, span: Span) {
        self.first_allocation.get_or_insert(span);
    }

    pub fn if_heap_is_not_initialized(&mut self) {
        // An error may have hidden the call.
        let lacks_call = !self.initializes_heap && self.report.no_errors().is_some();
        if let Some(span) = self.first_allocation.filter(|_| lacks_call) {
            self.report
                .warning(span, "this allocates, but the program never calls `initialize()`")
                .note("the built-in library does without that call, but the course's needs it");
        }
    }
}

/// Its value, if it is made of numbers alone.
fn constant(expr: &Expr) -> Option<i32> {
    match &expr.kind {
        ExprKind::Number(number) => Some(*number),
        ExprKind::Negate(operand) => Some(constant(operand)?.wrapping_neg()),
        ExprKind::Arithmetic(operation, left, right) => {
            operation.apply(constant(left)?, constant(right)?)
        }
        _ => None,
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Type::Unknown => write!(f, "?"),
            Type::Int => write!(f, "int"),
            Type::Bool => write!(f, "bool"),
            Type::Str => write!(f, "str"),
            Type::Pointer(_) | Type::Array(..) | Type::Tuple(..) => write!(f, "{}", self.shape()),
            Type::Record(name) => write!(f, "{name}"),
            Type::Null => write!(f, "null"),
            Type::Block => write!(f, "alloc()"),
            Type::Class(name) => write!(f, "{name}"),
        }
    }
}
