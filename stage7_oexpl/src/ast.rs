//! The abstract syntax tree, which the parser builds.

#[path = "exercises/tuples/ast.rs"]
pub mod tuples;

use std::rc::Rc;

use expos::abi;
use xsm_machine::{Arithmetic, Comparison, Span, Word};

pub struct Program {
    pub records: Vec<RecordDefinition>,
    pub classes: Vec<ClassDefinition>,
    pub globals: Vec<Declaration>,
    pub functions: Vec<Function>,
}

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

pub struct RecordDefinition {
    pub name: Name,
    pub fields: Vec<Declaration>,
}

pub struct ClassDefinition {
    pub name: Name,
    pub parent: Option<Name>,
    /// Fields, and declarations of methods.
    pub members: Vec<Declaration>,
    pub methods: Vec<Function>,
}

/// One declared name. `int a, *b;` is two of these.
pub struct Declaration {
    pub type_name: Name,
    pub declarator: Declarator,
    /// The fields, in the first variable of `tuple NAME(...) a, b;`.
    pub tuple_fields: Vec<Declaration>,
}

/// What follows the type's name: `**p`, or `grid[3][4]`.
pub struct Declarator {
    pub stars: usize,
    pub name: Name,
    pub lengths: Vec<i32>,
    /// `Some` for a function.
    pub parameters: Option<Vec<Declaration>>,
}

pub struct Function {
    pub header: Declaration,
    pub locals: Vec<Declaration>,
    pub body: Vec<Statement>,
    pub span: Span,
    /// What the assembly calls it.
    pub label: String,
}

pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

pub enum StatementKind {
    Read(Expr),
    Write(Expr),
    /// The target, then the value.
    Assign(Expr, Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    DoWhile(Vec<Statement>, Expr),
    RepeatUntil(Vec<Statement>, Expr),
    Break,
    Continue,
    Breakpoint,
    Return(Expr),
    /// A call whose result is not used.
    Discard(Expr),
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Filled in by the checker.
    pub ty: Type,
}

pub enum ExprKind {
    Number(i32),
    Negate(Box<Expr>),
    Arithmetic(Arithmetic, Box<Expr>, Box<Expr>),
    Variable(String),
    Compare(Comparison, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    Text(Word),
    Index(Box<Expr>, Box<Expr>),
    AddressOf(Box<Expr>),
    Dereference(Box<Expr>),
    Call(Name, Vec<Expr>),
    Field(Box<Expr>, Name),
    Null,
    Initialize,
    Alloc,
    Free(Box<Expr>),
    Exposcall(Vec<Expr>),
    New(Name),
    MethodCall(MethodCall),
}

pub struct MethodCall {
    pub object: Box<Expr>,
    pub name: Name,
    pub arguments: Vec<Expr>,
    /// The method's place in its class's table. Filled in by the checker.
    pub slot: usize,
}

#[derive(Clone, Default, PartialEq)]
pub enum Type {
    /// Not checked yet, or wrong. It fits anywhere, so one mistake gives one error.
    #[default]
    Unknown,
    Int,
    Bool,
    Str,
    Pointer(Rc<Type>),
    Array(Rc<Type>, i32),
    /// Its name, and what each of its words starts as.
    Tuple(Rc<str>, Rc<[i32]>),
    Record(Rc<str>),
    Null,
    /// What `alloc()` gives, until the place that it goes to says which record it is.
    Block,
    Class(Rc<str>),
}

impl Type {
    pub fn pointer(self) -> Type {
        if self == Type::Unknown { self } else { Type::Pointer(self.into()) }
    }

    /// How many words a variable of this type takes.
    pub fn size(&self) -> i32 {
        match self {
            Type::Array(element, length) => element.size().saturating_mul(*length),
            Type::Tuple(_, words) => words.len() as i32,
            // The object's address, and the address of its class's method table.
            Type::Class(_) => 2,
            _ => 1,
        }
    }

    /// What each word of a new global holds. A tuple's `null`s are set afterwards.
    pub fn initial_value(&self) -> i32 {
        match self {
            Type::Array(element, _) => element.initial_value(),
            Type::Int | Type::Str | Type::Tuple(..) => 0,
            _ => abi::NULL,
        }
    }

    /// Whether a value of this type is an address, and so may be `null`.
    pub fn is_reference(&self) -> bool {
        matches!(self, Type::Pointer(_) | Type::Record(_) | Type::Class(_))
    }
}

impl Name {
    pub fn new(text: &str, span: Span) -> Name {
        Name { text: text.to_string(), span }
    }
}

impl Declarator {
    pub fn of(self, type_name: Name) -> Declaration {
        Declaration { type_name, declarator: self, tuple_fields: Vec::new() }
    }
}

impl Function {
    pub fn new(
        header: Declaration,
        locals: Vec<Declaration>,
        body: Vec<Statement>,
        span: Span,
    ) -> Function {
        let label = header.declarator.name.text.clone();
        Function { header, locals, body, span, label }
    }

    pub fn name(&self) -> &Name {
        &self.header.declarator.name
    }
}

/// Makes `int main()` out of statements that stand outside any function.
pub fn script(mut body: Vec<Statement>, span: Span) -> Vec<Function> {
    let start = body.first().map_or(span, |first| first.span);
    let end = Span::new(span.end(), span.end());
    if !matches!(body.last(), Some(Statement { kind: StatementKind::Return(_), .. })) {
        let kind = StatementKind::Return(Expr::new(ExprKind::Number(0), end));
        body.push(Statement { kind, span: end });
    }
    let main = Declarator {
        stars: 0,
        name: Name::new("main", start),
        lengths: vec![],
        parameters: Some(vec![]),
    };
    vec![Function::new(main.of(Name::new("int", start)), vec![], body, span)]
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span, ty: Type::Unknown }
    }

    pub fn arithmetic(operation: Arithmetic, left: Expr, right: Expr, span: Span) -> Expr {
        Expr::new(ExprKind::Arithmetic(operation, left.into(), right.into()), span)
    }

    /// Whether it names words in memory, as the grammar's `Place` does.
    pub fn is_place(&self) -> bool {
        use ExprKind::{Dereference, Field, Index, Variable};
        match &self.kind {
            // A tuple that a call returns is in no variable.
            Field(owner, _) if owner.is_tuple() => owner.is_place(),
            kind => matches!(kind, Variable(_) | Index(..) | Dereference(_) | Field(..)),
        }
    }

    pub fn method_call(object: Expr, name: Name, arguments: Vec<Expr>, span: Span) -> Expr {
        let call = MethodCall { object: object.into(), name, arguments, slot: 0 };
        Expr::new(ExprKind::MethodCall(call), span)
    }
}
