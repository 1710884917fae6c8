//! Lowers the tree to three-address code, for `-O`. The chapter on the optimizer starts here.
//!
//! This file has the functions and their statements. `lower/` has the rest.

mod expressions;
mod heap;
mod places;
#[path = "exercises/tuples/lower.rs"]
mod tuples;

use std::collections::{BTreeSet, HashMap, HashSet};

use expos::abi::NULL;
use expos::library::CONSOLE_OUT;
use optimizer::Builder;
use optimizer::ir::{self, BlockId, Exit, FunctionId, Op, Region, Static, StaticId, Temp, Value};
use xsm_machine::{Span, Use};

use crate::ast::{Expr, ExprKind, Function, Program, Statement, StatementKind, Type};
use crate::frame::Frames;
use crate::symbols::{Symbols, Variable};

const CHECKED: &str = "the checker has found it";

/// What only the whole program can tell.
#[derive(Default)]
struct Survey {
    /// The variables whose address is taken, by the start of their declaration.
    addressed: HashSet<usize>,
    /// The classes that have objects, by their index in the class table.
    instantiated: BTreeSet<usize>,
    /// For the side table.
    uses: Vec<(Span, Use)>,
}

#[derive(Clone)]
enum Place {
    Temps(Vec<Temp>),
    Memory(Value, Region),
}

/// A parameter or a local.
struct Local {
    place: Place,
    /// The start of its declaration.
    declared_at: usize,
}

/// Where `continue` and `break` go.
struct Loop {
    test: BlockId,
    end: BlockId,
}

struct Lowerer<'a> {
    symbols: &'a Symbols,
    frames: &'a Frames,
    survey: Survey,
    program: ir::Program,
    /// The functions by label.
    ids: HashMap<String, FunctionId>,
    /// What a method call calls, by the declared class and the method's slot.
    callees: HashMap<(usize, usize), FunctionId>,
    code: Builder,
    locals: HashMap<&'a str, Local>,
    loops: Vec<Loop>,
}

/// The first lowering is thrown away. It is there to make the survey for the second.
pub fn lower(
    program: &Program,
    symbols: &Symbols,
    frames: &Frames,
) -> (ir::Program, Vec<(Span, Use)>) {
    let (_, survey) = lower_with(program, symbols, frames, Survey::default());
    let (code, survey) = lower_with(program, symbols, frames, survey);
    (code, survey.uses)
}

fn lower_with(
    program: &Program,
    symbols: &Symbols,
    frames: &Frames,
    survey: Survey,
) -> (ir::Program, Survey) {
    let methods = program.classes.iter().flat_map(|class| &class.methods);
    let functions: Vec<_> = program.functions.iter().chain(methods).collect();
    let statics = symbols.globals.iter().map(|(name, global)| Static {
        name: name.clone(),
        span: Some(global.span),
        shape: global.ty.shape(),
        fill: is_filled(&global.ty).then(|| global.ty.initial_value()),
        escapes: survey.addressed.contains(&global.span.start()),
    });
    let program = ir::Program {
        functions: vec![Default::default(); 1 + functions.len()],
        statics: statics.collect(),
    };
    let mut lowerer = Lowerer {
        symbols,
        frames,
        survey,
        program,
        ids: functions.iter().map(|function| function.label.clone()).zip(1..).collect(),
        callees: HashMap::new(),
        code: Builder::new("(start)", None),
        locals: HashMap::new(),
        loops: Vec::new(),
    };
    lowerer.start();
    functions.into_iter().for_each(|function| lowerer.function(function));
    (lowerer.program, lowerer.survey)
}

fn text(text: &str) -> Value {
    Value::Text(text.into())
}

/// What the words of a new variable hold. A class number of 0 is the cheapest to test.
fn initial_words(ty: &Type) -> Vec<Value> {
    let words = if let Type::Class(_) = ty { vec![NULL, 0] } else { ty.initial_words() };
    words.into_iter().map(Value::Number).collect()
}

/// Whether a global gets its first words before the program starts, and not by a store.
fn is_filled(ty: &Type) -> bool {
    matches!(ty, Type::Array(..) | Type::Tuple(..))
}

fn in_static(id: StaticId) -> Place {
    Place::Memory(Value::Address(id, 0), Region::Static(id))
}

impl<'a> Lowerer<'a> {
    // Functions

    fn start(&mut self) {
        for (id, global) in self.symbols.globals.values().enumerate() {
            if is_filled(&global.ty) {
                self.set_tuple_nulls(id, &global.ty);
            } else {
                self.store(in_static(id), initial_words(&global.ty));
            }
        }
        self.call(self.ids["main"], Vec::new(), 1);
        self.code.push(Op::Library(None, vec![text("Exit")]));
        self.finish_function(0);
    }

    fn function(&mut self, function: &'a Function) {
        let frame = &self.frames[&function.label];
        self.code = Builder::new(&frame.name, Some(function.name().span));
        self.locals.clear();
        for (name, parameter) in &frame.parameters {
            let temps = self.variable_temps(name, &parameter.ty);
            self.code.function.parameters.extend(&temps);
            self.declare(name, parameter, temps);
        }
        for (name, local) in &frame.locals {
            let temps = self.variable_temps(name, &local.ty);
            self.store(Place::Temps(temps.clone()), initial_words(&local.ty));
            self.declare(name, local, temps);
        }
        self.statements(&function.body);
        self.finish_function(self.ids[&frame.name]);
    }

    fn finish_function(&mut self, id: FunctionId) {
        let code = std::mem::replace(&mut self.code, Builder::new("", None));
        self.program.functions[id] = code.finish();
    }

    fn variable_temps(&mut self, name: &str, ty: &Type) -> Vec<Temp> {
        self.tuple_temps(name, ty).unwrap_or_else(|| self.temps(name, ty.size()))
    }

    /// A temporary for each word of a value.
    fn temps(&mut self, name: &str, words: i32) -> Vec<Temp> {
        let second = if name.is_empty() { String::new() } else { format!("{name}.class") };
        let names = (0..words).map(|word| if word == 0 { name } else { &second });
        names.map(|name| self.code.function.new_temp(name)).collect()
    }

    /// A variable stays in `temps`, unless its address is taken.
    fn declare(&mut self, name: &'a str, variable: &Variable, temps: Vec<Temp>) {
        let declared_at = variable.span.start();
        let place = if self.survey.addressed.contains(&declared_at) {
            let address = self.code.function.new_temp(&format!("&{name}"));
            self.code.push(Op::Slot(address, variable.ty.size()));
            let place = Place::Memory(Value::Temp(address), Region::Any);
            self.store(place.clone(), temps.into_iter().map(Value::Temp).collect());
            place
        } else {
            Place::Temps(temps)
        };
        self.locals.insert(name, Local { place, declared_at });
    }

    // Statements

    fn statements(&mut self, statements: &[Statement]) {
        for (index, statement) in statements.iter().enumerate() {
            self.code.span = Some(statement.span);
            self.statement(statement, &statements[index + 1..]);
        }
    }

    fn statement(&mut self, statement: &Statement, following: &[Statement]) {
        match &statement.kind {
            StatementKind::Read(target) => self.read(target),
            StatementKind::Write(value) => {
                self.describe_use(value.ty == Type::Str, Use::WritesText);
                let words = vec![text("Write"), Value::Number(CONSOLE_OUT), self.value(value)];
                self.code.push(Op::Library(None, words));
            }
            StatementKind::Assign(target, value) => {
                let place = self.place(target);
                let words = match value.kind {
                    ExprKind::Alloc | ExprKind::New(_) => {
                        self.alloc(value, &fields_set_next(target, following))
                    }
                    _ => self.words(value),
                };
                self.store(place, words);
            }
            StatementKind::If(condition, then, otherwise) => {
                self.if_else(condition, then, otherwise)
            }
            StatementKind::While(condition, body) => self.while_loop(condition, body),
            StatementKind::DoWhile(body, condition) => self.loop_then_test(body, condition, true),
            StatementKind::RepeatUntil(body, condition) => {
                self.loop_then_test(body, condition, false)
            }
            StatementKind::Break => {
                if let Some(inner) = self.loops.last() {
                    self.code.leave(Exit::Jump(inner.end));
                }
            }
            StatementKind::Continue => {
                if let Some(inner) = self.loops.last() {
                    self.code.leave(Exit::Jump(inner.test));
                }
            }
            StatementKind::Breakpoint => self.code.push(Op::Breakpoint),
            StatementKind::Return(value) => {
                let words = self.words(value);
                self.code.leave(Exit::Return(words));
            }
            StatementKind::Discard(Expr { kind: ExprKind::Free(block), .. }) => {
                let words = vec![text("Free"), self.value(block)];
                self.code.push(Op::Library(None, words));
            }
            StatementKind::Discard(call) => {
                self.words(call);
            }
        }
    }

    fn describe_use(&mut self, applies: bool, what: Use) {
        self.survey.uses.extend(self.code.span.filter(|_| applies).map(|span| (span, what)));
    }

    fn read(&mut self, target: &Expr) {
        self.describe_use(target.ty == Type::Int, Use::ReadsNumber);
        match self.place(target) {
            Place::Memory(address, region) => self.code.push(Op::Read(address, region)),
            Place::Temps(temps) => {
                for op in Op::read_into(temps[0], self.program.input_word()) {
                    self.code.push(op);
                }
            }
        }
    }

    fn if_else(&mut self, condition: &Expr, then: &[Statement], otherwise: &[Statement]) {
        let [yes, no, end] = self.code.new_blocks();
        self.branch(condition, [yes, no], yes);
        self.statements(then);
        self.code.end_block(Exit::Jump(end), no);
        self.statements(otherwise);
        self.code.start(end);
    }

    fn while_loop(&mut self, condition: &Expr, body: &[Statement]) {
        let [test, start, end] = self.code.new_blocks();
        self.code.start(test);
        self.branch(condition, [start, end], start);
        self.loop_body(body, Loop { test, end });
        self.code.end_block(Exit::Jump(test), end);
    }

    fn loop_then_test(&mut self, body: &[Statement], condition: &Expr, goes_on_if: bool) {
        let [start, test, end] = self.code.new_blocks();
        self.code.start(start);
        self.loop_body(body, Loop { test, end });
        self.code.start(test);
        self.branch(condition, if goes_on_if { [start, end] } else { [end, start] }, end);
    }

    fn loop_body(&mut self, body: &[Statement], blocks: Loop) {
        self.loops.push(blocks);
        self.statements(body);
        self.loops.pop();
    }
}

/// The fields of the variable `target` that the next statements set, before anything can read them.
fn fields_set_next<'s>(target: &Expr, following: &'s [Statement]) -> Vec<&'s str> {
    let ExprKind::Variable(variable) = &target.kind else { return Vec::new() };
    let field = |statement: &'s Statement| {
        let StatementKind::Assign(place, value) = &statement.kind else { return None };
        let ExprKind::Field(owner, name) = &place.kind else { return None };
        let is_same = matches!(&owner.kind, ExprKind::Variable(other) if other == variable);
        let is_simple = matches!(
            value.kind,
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Null | ExprKind::Variable(_)
        );
        (is_same && is_simple).then_some(name.text.as_str())
    };
    following.iter().map_while(field).collect()
}
