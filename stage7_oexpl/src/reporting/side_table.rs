//! Fills the side table: the names, places and types that the debugger and the fault reports need.
//! It also says what the machine should check as the program runs. None of this costs an instruction.

use xsm_machine::{Assembler, CheckKind, Layout, Register, Shape, Use, Variable};

use crate::ast::{Expr, ExprKind, Statement, StatementKind, Type};
use crate::frame::Frame;
use crate::symbols::{Scope, Symbols};

pub fn globals(asm: &mut Assembler, symbols: &Symbols) {
    describe(&symbols.globals).into_iter().for_each(|global| asm.describe_global(global));
    for (name, record) in &symbols.records {
        let (name, fields) = (name.clone(), describe(&record.fields));
        asm.describe_layout(Layout { name, span: record.span, fields, table: None });
    }
    for (name, class) in &symbols.classes {
        let (name, fields) = (name.clone(), describe(&class.fields));
        let labels = class.methods.iter().flat_map(|method| method.label.clone()).collect();
        let table = Some((class.table, labels));
        asm.describe_layout(Layout { name, span: class.span, fields, table });
    }
    tuple_layouts(symbols).for_each(|layout| asm.describe_layout(layout));
}

pub fn tuple_layouts(symbols: &Symbols) -> impl Iterator<Item = Layout> {
    symbols.tuples.all.iter().map(|(name, tuple)| Layout {
        name: name.clone(),
        span: tuple.span,
        fields: describe(&tuple.fields),
        table: None,
    })
}

pub fn end_function(asm: &mut Assembler, frame: &Frame) {
    asm.describe_result(frame.result_type.shape());
    asm.end_function(describe(&frame.parameters), describe(&frame.locals));
}

/// The instructions that follow belong to this statement.
pub fn statement(asm: &mut Assembler, statement: &Statement) {
    asm.statement(statement.span);
    match &statement.kind {
        StatementKind::Read(target) if target.ty == Type::Int => asm.describe_use(Use::ReadsNumber),
        StatementKind::Write(value) if value.ty == Type::Str => asm.describe_use(Use::WritesText),
        _ => {}
    }
}

/// The instructions that follow belong to this expression, until `Assembler::leave`.
pub fn enter(asm: &mut Assembler, expr: &Expr) {
    asm.enter(expr.span);
    if matches!(&expr.kind, ExprKind::Compare(_, left, _) if left.ty == Type::Str) {
        asm.describe_use(Use::ComparesText);
    }
}

/// The index of an array must be within its bounds.
pub fn check_index(asm: &mut Assembler, array: &Expr, index: Register) {
    if let Type::Array(_, length) = array.ty {
        asm.check(CheckKind::Index(length), index, array.span);
    }
}

/// An address that is about to be followed must not be `null`. That of an array never is.
pub fn check_address(asm: &mut Assembler, from: &Expr, address: Register) {
    if !matches!(from.ty, Type::Array(..)) {
        asm.check(CheckKind::Reference, address, from.span);
    }
}

pub fn describe(scope: &Scope) -> Vec<Variable> {
    let variables = scope.iter().map(|(name, variable)| Variable {
        name: name.clone(),
        span: Some(variable.span),
        place: variable.place,
        shape: variable.ty.shape(),
    });
    variables.collect()
}

impl Type {
    /// The type as the side table records it.
    pub fn shape(&self) -> Shape {
        match self {
            Type::Str => Shape::Str,
            Type::Pointer(target) => Shape::Pointer(target.shape().into()),
            Type::Array(element, length) => Shape::Array(element.shape().into(), *length),
            Type::Tuple(name, _) => Shape::tuple(name, self.size()),
            Type::Record(name) => Shape::Record(name.to_string()),
            Type::Class(name) => Shape::Object(name.to_string()),
            _ => Shape::Int,
        }
    }
}
