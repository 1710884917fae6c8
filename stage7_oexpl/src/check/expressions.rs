//! The type of each kind of expression.

use xsm_machine::{Arithmetic, Comparison, Span};

use super::Checker;
use crate::ast::{Expr, ExprKind, Name, Type};

impl Checker<'_> {
    /// Checks an expression, and records its type in it.
    pub(super) fn expression(&mut self, expr: &mut Expr) {
        expr.ty = match &mut expr.kind {
            ExprKind::Number(_) => Type::Int,
            ExprKind::Negate(operand) => {
                self.expect(operand, &Type::Int);
                Type::Int
            }
            ExprKind::Arithmetic(operation, left, right) => {
                self.arithmetic(*operation, left, right)
            }
            ExprKind::Variable(name) => self.variable(name, expr.span),
            ExprKind::Compare(test, left, right) => self.comparison(*test, left, right),
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                self.condition(left);
                self.condition(right);
                Type::Bool
            }
            ExprKind::Not(operand) => {
                self.condition(operand);
                Type::Bool
            }
            ExprKind::Text(_) => Type::Str,
            ExprKind::Index(array, index) => {
                self.expect(index, &Type::Int);
                self.expression(array);
                if let (Type::Array(_, length), Some(constant)) = (&array.ty, index.constant()) {
                    self.report.check_index(constant, *length, index.span);
                }
                match &array.ty {
                    Type::Array(element, _) | Type::Pointer(element) => (**element).clone(),
                    _ => self.wrong_type(array, "an array"),
                }
            }
            ExprKind::AddressOf(place) => {
                self.place(place);
                match &place.ty {
                    Type::Array(..) => self.wrong_type(place, "a variable or an element"),
                    ty => ty.clone().pointer(),
                }
            }
            ExprKind::Dereference(pointer) => {
                self.expression(pointer);
                match &pointer.ty {
                    Type::Pointer(target) => (**target).clone(),
                    _ => self.wrong_type(pointer, "a pointer"),
                }
            }
            ExprKind::Call(name, arguments) => self.call(name, arguments),
            ExprKind::Field(owner, name) => self.field(owner, name),
            ExprKind::Null => Type::Null,
            ExprKind::Initialize => {
                self.initializes_heap = true;
                Type::Int
            }
            ExprKind::Alloc => {
                self.first_allocation.get_or_insert(expr.span);
                Type::Block
            }
            ExprKind::Free(block) => {
                self.expression(block);
                if self.symbols.fields_of(&block.ty).is_none() {
                    self.wrong_type(block, "something that was allocated");
                }
                Type::Int
            }
            ExprKind::Exposcall(arguments) => self.exposcall(arguments),
            ExprKind::New(class) => {
                self.first_allocation.get_or_insert(expr.span);
                self.symbols.named_type(class, self.report)
            }
            ExprKind::MethodCall(call) => self.method_call(call),
        };
    }

    /// Reports an expression that is not `wanted`, unless it has an error of its own.
    pub(super) fn wrong_type(&mut self, expr: &Expr, wanted: &str) -> Type {
        if expr.ty != Type::Unknown {
            self.mismatch(expr, wanted);
        }
        Type::Unknown
    }

    fn arithmetic(&mut self, operation: Arithmetic, left: &mut Expr, right: &mut Expr) -> Type {
        self.expression(left);
        self.expression(right);
        match (operation, &left.ty, &right.ty) {
            (_, Type::Int, Type::Int) => Type::Int,
            (Arithmetic::Add | Arithmetic::Sub, Type::Pointer(_), Type::Int) => left.ty.clone(),
            (Arithmetic::Add, Type::Int, Type::Pointer(_)) => right.ty.clone(),
            (Arithmetic::Sub, Type::Pointer(a), Type::Pointer(b)) if a == b => Type::Int,
            (_, Type::Unknown, _) | (_, _, Type::Unknown) => Type::Unknown,
            (Arithmetic::Add | Arithmetic::Sub, Type::Pointer(_), _) => {
                self.wrong_type(right, "`int`")
            }
            (_, Type::Int, _) => self.wrong_type(right, "`int`"),
            _ => self.wrong_type(left, "`int`"),
        }
    }

    fn comparison(&mut self, test: Comparison, left: &mut Expr, right: &mut Expr) -> Type {
        self.expression(left);
        self.expression(right);
        // Beside a reference, `free` gives one too.
        let is_of_references =
            [&left.ty, &right.ty].iter().any(|ty| ty.is_reference() || **ty == Type::Null);
        for side in [&mut *left, &mut *right] {
            if let (ExprKind::Free(block), true) = (&side.kind, is_of_references) {
                side.ty = block.ty.clone();
            }
        }
        let has_order = matches!(left.ty, Type::Int | Type::Str | Type::Pointer(_));
        if !has_order && !matches!(test, Comparison::Eq | Comparison::Ne) {
            self.wrong_type(left, "`int` or `str`");
        } else if let Type::Array(..) | Type::Tuple(..) | Type::Block = left.ty {
            self.wrong_type(left, "a value to compare");
        } else if !self.fits(&left.ty, &right.ty) && !self.fits(&right.ty, &left.ty) {
            // Of a variable and a constant, it is the constant that is wrong.
            let (fixed, wrong) = if left.constant().is_some() && right.is_place() {
                (right, left)
            } else {
                (left, right)
            };
            self.misfit(wrong, &fixed.ty).note("both sides of a comparison have the same type");
        }
        Type::Bool
    }

    fn variable(&mut self, name: &mut String, span: Span) -> Type {
        // The thesis writes `this`.
        if name == "this" && self.class().is_some() && self.frame.variable(name).is_none() {
            *name = "self".into();
        }
        let name = name.as_str();
        if let Some(variable) = self.frame.variable(name).or(self.symbols.globals.get(name)) {
            self.used.insert(variable.span.start());
            return variable.ty.clone();
        }
        if self.symbols.functions.contains_key(name) {
            self.report
                .error(span, format!("`{name}` is a function, not a variable"))
                .help(format!("call it: `{name}(...)`"));
            return Type::Unknown;
        }
        if self.undeclared.insert(name.to_string()) {
            let is_field = self.class().is_some_and(|class| class.fields.contains_key(name));
            let known = self.symbols.globals.keys().chain(self.frame.names());
            let error = self.report.error(span, format!("the variable `{name}` is not declared"));
            error.suggest(name, known.map(String::as_str));
            if is_field {
                error.help(format!("a field is written `self.{name}`"));
            } else if name == "self" || name == "this" {
                error.note(format!("only a method has `{name}`"));
            }
        }
        Type::Unknown
    }

    fn field(&mut self, owner: &mut Expr, name: &Name) -> Type {
        self.expression(owner);
        let Some(fields) =
            self.symbols.fields_of(&owner.ty).or(self.symbols.tuples.fields_of(&owner.ty))
        else {
            return self.wrong_type(owner, "something with fields");
        };
        let Some(field) = fields.get(&name.text) else {
            let message = format!("`{}` has no field `{}`", owner.ty, name.text);
            let error = self.report.error(name.span, message);
            error.suggest(&name.text, fields.keys().map(String::as_str));
            if let Type::Class(class) = &owner.ty
                && !self.symbols.classes[&**class].slots_of(&name.text).is_empty()
            {
                error.help(format!("that is a method; call it: `{}(...)`", name.text));
            }
            return Type::Unknown;
        };
        // A method may use the fields that its own class declares or inherits, in any object.
        let own = self.class().and_then(|class| class.fields.get(&name.text));
        if matches!(owner.ty, Type::Class(_)) && own.is_none_or(|own| own.span != field.span) {
            self.report
                .error(name.span, format!("the field `{}` of `{}` is private", name.text, owner.ty))
                .help("reach it through a method of the class");
        }
        field.ty.clone()
    }
}
