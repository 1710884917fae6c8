//! Lowers the tree to three-address code, for `-O`. The chapter on the optimizer starts here.
//!
//! An object's second word is a number for its class, not the address of a table. A method call
//! goes straight to its target if only one is possible, and otherwise tests that number.

use std::collections::{BTreeSet, HashMap, HashSet};

use expos::abi::{BLOCK_SIZE, NULL};
use expos::library::{CALL_WORDS, CONSOLE_OUT};
use optimizer::Builder;
use optimizer::ir::{self, BlockId, Exit, FunctionId, Op, Region, Static, Temp, Value};
use xsm_machine::Arithmetic::{self, Add, Div, Mul};
use xsm_machine::{CheckKind, Comparison};

use crate::ast::{Expr, ExprKind, Function, MethodCall, Program, Statement, StatementKind, Type};
use crate::symbols::Symbols;

/// What only the whole program can tell.
#[derive(Default)]
struct Survey {
    /// The variables whose address is taken, by the start of their declaration.
    addressed: HashSet<usize>,
    /// The classes that have objects, by their index in the class table.
    instantiated: BTreeSet<usize>,
}

#[derive(Clone)]
enum Place {
    Temps(Vec<Temp>),
    Memory(Value, Region),
}

struct Lowerer<'a> {
    symbols: &'a Symbols,
    survey: Survey,
    program: ir::Program,
    ids: HashMap<String, FunctionId>,
    code: Builder,
    /// The parameters and locals, each with the start of its declaration.
    variables: HashMap<&'a str, (Place, usize)>,
    /// Where `continue` and `break` go.
    loops: Vec<(BlockId, BlockId)>,
}

/// The first lowering is thrown away. It is there to make the survey for the second.
pub fn lower(program: &Program, symbols: &Symbols) -> ir::Program {
    let (_, survey) = lower_with(program, symbols, Survey::default());
    lower_with(program, symbols, survey).0
}

fn lower_with(program: &Program, symbols: &Symbols, survey: Survey) -> (ir::Program, Survey) {
    let functions: Vec<_> = program
        .functions
        .iter()
        .chain(program.classes.iter().flat_map(|class| &class.methods))
        .collect();
    let statics = symbols.globals.iter().map(|(name, global)| Static {
        name: name.clone(),
        span: Some(global.span),
        shape: global.ty.shape(),
        fill: matches!(global.ty, Type::Array(..)).then(|| global.ty.initial_value()),
        escapes: survey.addressed.contains(&global.span.start()),
    });
    let program = ir::Program {
        functions: vec![Default::default(); 1 + functions.len()],
        statics: statics.collect(),
    };
    let ids = functions.iter().map(|function| function.frame.name.clone()).zip(1..).collect();
    let code = Builder::new("(start)", None);
    let mut lowerer = Lowerer {
        symbols,
        survey,
        program,
        ids,
        code,
        variables: HashMap::new(),
        loops: Vec::new(),
    };
    lowerer.start();
    functions.into_iter().for_each(|function| lowerer.function(function));
    (lowerer.program, lowerer.survey)
}

fn text(text: &str) -> Value {
    Value::Text(text.into())
}

/// What the words of a new variable hold.
fn initial_words(ty: &Type) -> Vec<Value> {
    [ty.initial_value(), 0].map(Value::Number)[..ty.size() as usize].to_vec()
}

impl<'a> Lowerer<'a> {
    fn start(&mut self) {
        for (id, global) in self
            .symbols
            .globals
            .values()
            .enumerate()
            .filter(|(_, it)| !matches!(it.ty, Type::Array(..)))
        {
            self.store(
                Place::Memory(Value::Address(id, 0), Region::Static(id)),
                initial_words(&global.ty),
            );
        }
        self.call(self.ids["main"], Vec::new(), 1);
        self.code.push(Op::Library(None, vec![text("Exit")]));
        self.program.functions[0] = self.switch_to(Builder::new("", None)).finish();
    }

    fn switch_to(&mut self, code: Builder) -> Builder {
        std::mem::replace(&mut self.code, code)
    }

    fn temps(&mut self, name: &str, words: i32) -> Vec<Temp> {
        (0..words)
            .map(|word| {
                self.code.function.new_temp(&if word == 0 || name.is_empty() {
                    name.into()
                } else {
                    format!("{name}.class")
                })
            })
            .collect()
    }

    fn function(&mut self, function: &'a Function) {
        self.code = Builder::new(&function.frame.name, Some(function.name().span));
        self.variables.clear();
        let (parameters, locals) = (&function.frame.parameters, &function.frame.locals);
        for (index, (name, variable)) in parameters.iter().chain(locals).enumerate() {
            let temps = self.temps(name, variable.ty.size());
            let mut place = Place::Temps(temps.clone());
            if index < parameters.len() {
                self.code.function.parameters.extend(&temps);
            } else {
                self.store(place.clone(), initial_words(&variable.ty));
            }
            if self.survey.addressed.contains(&variable.span.start()) {
                let address = self.code.function.new_temp(&format!("&{name}"));
                self.code.push(Op::Slot(address, variable.ty.size()));
                place = Place::Memory(Value::Temp(address), Region::Any);
                self.store(place.clone(), temps.into_iter().map(Value::Temp).collect());
            }
            self.variables.insert(name, (place, variable.span.start()));
        }
        self.statements(&function.body);
        self.program.functions[self.ids[&function.frame.name]] =
            self.switch_to(Builder::new("", None)).finish();
    }

    fn statements(&mut self, statements: &[Statement]) {
        for (index, statement) in statements.iter().enumerate() {
            self.code.span = Some(statement.span);
            self.statement(statement, &statements[index + 1..]);
        }
    }

    fn statement(&mut self, statement: &Statement, following: &[Statement]) {
        match &statement.kind {
            StatementKind::Read(target) => match self.place(target) {
                Place::Memory(address, region) => self.code.push(Op::Read(address, region)),
                Place::Temps(temps) => {
                    let input = self.program.input_word();
                    self.code.push(Op::Read(Value::Address(input, 0), Region::Static(input)));
                    self.code.push(Op::Load(
                        temps[0],
                        Value::Address(input, 0),
                        Region::Static(input),
                    ));
                }
            },
            StatementKind::Write(value) => {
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
                let [yes, no, end] = [(); 3].map(|()| self.code.new_block());
                self.branch(condition, [yes, no], yes);
                self.statements(then);
                self.code.end_block(Exit::Jump(end), no);
                self.statements(otherwise);
                self.code.start(end);
            }
            StatementKind::While(condition, body) => {
                let [test, start, end] = [(); 3].map(|()| self.code.new_block());
                self.code.start(test);
                self.branch(condition, [start, end], start);
                self.loop_body(body, test, end);
                self.code.end_block(Exit::Jump(test), end);
            }
            StatementKind::DoWhile(body, condition)
            | StatementKind::RepeatUntil(body, condition) => {
                let [start, test, end] = [(); 3].map(|()| self.code.new_block());
                self.code.start(start);
                self.loop_body(body, test, end);
                self.code.start(test);
                let is_while = matches!(statement.kind, StatementKind::DoWhile(..));
                self.branch(condition, if is_while { [start, end] } else { [end, start] }, end);
            }
            StatementKind::Continue => {
                self.loops.last().into_iter().for_each(|inner| self.code.leave(Exit::Jump(inner.0)))
            }
            StatementKind::Break => {
                self.loops.last().into_iter().for_each(|inner| self.code.leave(Exit::Jump(inner.1)))
            }
            StatementKind::Breakpoint => self.code.push(Op::Breakpoint),
            StatementKind::Return(value) => {
                let words = self.words(value);
                self.code.leave(Exit::Return(words));
            }
            StatementKind::Discard(call) => drop(self.words(call)),
        }
    }

    fn loop_body(&mut self, body: &[Statement], test: BlockId, end: BlockId) {
        self.loops.push((test, end));
        self.statements(body);
        self.loops.pop();
    }

    /// Goes to `yes` or to `no`, and then starts the block `next`.
    fn branch(&mut self, condition: &Expr, [yes, no]: [BlockId; 2], next: BlockId) {
        match &condition.kind {
            ExprKind::Not(inner) => self.branch(inner, [no, yes], next),
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let second = self.code.new_block();
                self.branch(
                    left,
                    if let ExprKind::And(..) = condition.kind {
                        [second, no]
                    } else {
                        [yes, second]
                    },
                    second,
                );
                self.branch(right, [yes, no], next);
            }
            ExprKind::Compare(test, left, right) => {
                let values = [self.value(left), self.value(right)];
                self.code.span = Some(condition.span);
                self.code.end_block(Exit::Branch(*test, values, [yes, no]), next);
            }
            _ => unreachable!("nothing else is a condition"),
        }
    }

    fn value(&mut self, expr: &Expr) -> Value {
        self.words(expr)[0]
    }

    /// Two values for an object, and one for anything else.
    fn words(&mut self, expr: &Expr) -> Vec<Value> {
        let outer = self.code.span.replace(expr.span);
        let words = match &expr.kind {
            ExprKind::Number(number) => vec![Value::Number(*number)],
            ExprKind::Text(text) => vec![Value::Text(*text)],
            ExprKind::Null => {
                vec![Value::Number(NULL), Value::Number(0)][..expr.ty.size() as usize].to_vec()
            }
            ExprKind::Negate(operand) => {
                let value = self.value(operand);
                vec![self.code.arithmetic(Mul, value, Value::Number(-1))]
            }
            ExprKind::Arithmetic(operation, left, right) => {
                vec![self.arithmetic(*operation, left, right)]
            }
            ExprKind::Compare(..) | ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Not(_) => {
                let (truth, [yes, end]) = (
                    self.code.function.new_temp("(truth)"),
                    [(); 2].map(|()| self.code.new_block()),
                );
                self.code.push(Op::Copy(truth, Value::Number(0)));
                self.branch(expr, [yes, end], yes);
                self.code.push(Op::Copy(truth, Value::Number(1)));
                self.code.start(end);
                vec![Value::Temp(truth)]
            }
            ExprKind::Variable(_)
            | ExprKind::Index(..)
            | ExprKind::Dereference(_)
            | ExprKind::Field(..) => match self.place(expr) {
                Place::Temps(temps) => temps.into_iter().map(Value::Temp).collect(),
                Place::Memory(address, region) => (0..expr.ty.size())
                    .map(|word| {
                        let (address, region) = self.word_of(address, region, word);
                        self.code.load(address, region)
                    })
                    .collect(),
            },
            ExprKind::AddressOf(place) => vec![self.address(place)],
            ExprKind::Call(name, arguments) => {
                let arguments =
                    arguments.iter().flat_map(|argument| self.words(argument)).collect();
                self.call(self.ids[&name.text], arguments, expr.ty.size())
            }
            ExprKind::MethodCall(call) => self.method_call(call, expr.ty.size()),
            ExprKind::Alloc | ExprKind::New(_) => self.alloc(expr, &[]),
            ExprKind::Initialize => {
                self.code.push(Op::Library(None, vec![text("Heapset")]));
                vec![Value::Number(0)]
            }
            ExprKind::Free(block) => {
                let words = vec![text("Free"), self.value(block)];
                self.code.push(Op::Library(None, words));
                initial_words(&expr.ty)
            }
            ExprKind::Exposcall(arguments) => {
                let word = |(index, argument)| {
                    if index == 2 && arguments[0].is_text("Read") {
                        self.address(argument)
                    } else {
                        self.value(argument)
                    }
                };
                let mut words: Vec<_> = arguments.iter().enumerate().map(word).collect();
                words.resize(CALL_WORDS, Value::Number(0));
                vec![self.code.compute(|result| Op::Library(Some(result), words))]
            }
        };
        self.code.span = outer;
        words
    }

    fn arithmetic(&mut self, operation: Arithmetic, left: &Expr, right: &Expr) -> Value {
        let (mut a, mut b) = (self.value(left), self.value(right));
        match (left.ty.stride(), right.ty.stride()) {
            (Some(words), None) => b = self.scaled(b, Mul, words),
            (None, Some(words)) => a = self.scaled(a, Mul, words),
            _ => {}
        }
        let result = self.code.arithmetic(operation, a, b);
        self.scaled(result, Div, left.ty.stride().and(right.ty.stride()).unwrap_or(1))
    }

    fn scaled(&mut self, value: Value, operation: Arithmetic, words: i32) -> Value {
        if words == 1 {
            value
        } else {
            self.code.arithmetic(operation, value, Value::Number(words))
        }
    }

    fn place(&mut self, expr: &Expr) -> Place {
        match &expr.kind {
            ExprKind::Variable(name) => self
                .variables
                .get(name.as_str())
                .map(|local| local.0.clone())
                .unwrap_or_else(|| {
                    let id =
                        self.symbols.globals.get_index_of(name).expect("the checker has found it");
                    Place::Memory(Value::Address(id, 0), Region::Static(id))
                }),
            ExprKind::Index(array, index) => {
                let start = if let Type::Array(..) = array.ty {
                    self.place(array)
                } else {
                    Place::Memory(self.reference(array), Region::Any)
                };
                let (Place::Memory(start, region), index) = (start, self.value(index)) else {
                    unreachable!("an array is in memory")
                };
                if let Type::Array(_, length) = array.ty {
                    self.code.push(Op::Check(CheckKind::Index(length), index, 0, array.span));
                }
                let offset = self.scaled(index, Mul, expr.ty.size());
                Place::Memory(self.code.arithmetic(Add, offset, start), region)
            }
            ExprKind::Dereference(pointer) => Place::Memory(self.reference(pointer), Region::Any),
            ExprKind::Field(owner, name) => {
                let block = self.reference(owner);
                let (address, region) = self.word_of(
                    block,
                    Region::Field(0),
                    self.symbols.field_offset(&owner.ty, &name.text),
                );
                Place::Memory(address, region)
            }
            _ => unreachable!("the grammar allows only a place here"),
        }
    }

    fn address(&mut self, expr: &Expr) -> Value {
        let mut whole = expr;
        while let ExprKind::Index(array, _) = &whole.kind
            && let Type::Array(..) = array.ty
        {
            whole = array;
        }
        if let ExprKind::Variable(name) = &whole.kind {
            let local = self.variables.get(name.as_str()).map(|local| local.1);
            self.survey
                .addressed
                .insert(local.unwrap_or_else(|| self.symbols.globals[name].span.start()));
        }
        match self.place(expr) {
            Place::Memory(address, _) => address,
            // Only in the first lowering, before the survey has put the variable in memory.
            Place::Temps(_) => Value::Number(NULL),
        }
    }

    fn reference(&mut self, expr: &Expr) -> Value {
        let address = self.value(expr);
        self.code.push(Op::Check(CheckKind::Reference, address, 0, expr.span));
        address
    }

    /// The word `words` after an address.
    fn word_of(&mut self, address: Value, region: Region, words: i32) -> (Value, Region) {
        let region =
            if let Region::Field(offset) = region { Region::Field(offset + words) } else { region };
        match address {
            _ if words == 0 => (address, region),
            Value::Address(id, offset) => (Value::Address(id, offset + words), region),
            _ => (self.code.arithmetic(Add, address, Value::Number(words)), region),
        }
    }

    fn store(&mut self, place: Place, words: Vec<Value>) {
        for (index, value) in words.into_iter().enumerate() {
            match place {
                Place::Temps(ref temps) => self.code.assign(temps[index], value),
                Place::Memory(address, region) => {
                    let (address, region) = self.word_of(address, region, index as i32);
                    self.code.push(Op::Store(address, value, region));
                }
            }
        }
    }

    /// The fields in `set_next` need not be made `null` first.
    fn alloc(&mut self, expr: &Expr, set_next: &[&str]) -> Vec<Value> {
        let block = self.code.compute(|block| {
            Op::Library(Some(block), vec![text("Alloc"), Value::Number(BLOCK_SIZE)])
        });
        let set_next: Vec<_> =
            set_next.iter().map(|name| self.symbols.field_offset(&expr.ty, name)).collect();
        let offsets: Vec<_> = self
            .symbols
            .reference_offsets(&expr.ty)
            .into_iter()
            .filter(|it| !set_next.contains(it))
            .collect();
        if !offsets.is_empty() {
            let [exists, end] = [(); 2].map(|()| self.code.new_block());
            self.code.end_block(
                Exit::Branch(Comparison::Ne, [block, Value::Number(NULL)], [exists, end]),
                exists,
            );
            for offset in offsets {
                let (address, region) = self.word_of(block, Region::Field(0), offset);
                self.code.push(Op::Store(address, Value::Number(NULL), region));
            }
            self.code.start(end);
        }
        let Type::Class(name) = &expr.ty else { return vec![block] };
        let class = self.symbols.classes.get_index_of(&**name).expect("the checker has found it");
        self.survey.instantiated.insert(class);
        vec![block, Value::Number(self.survey.instantiated.range(..class).count() as i32)]
    }

    fn call(&mut self, callee: FunctionId, arguments: Vec<Value>, result_words: i32) -> Vec<Value> {
        let results = self.temps("", result_words);
        self.code.push(Op::Call(results.clone(), callee, arguments));
        results.into_iter().map(Value::Temp).collect()
    }

    fn method_call(&mut self, call: &MethodCall, result_words: i32) -> Vec<Value> {
        let Type::Class(declared) = &call.object.ty else {
            unreachable!("only an object has methods")
        };
        let mut arguments = self.words(&call.object);
        self.code.push(Op::Check(CheckKind::Reference, arguments[0], 0, call.object.span));
        arguments.extend(call.arguments.iter().flat_map(|argument| self.words(argument)));

        // The first class number of each run of classes with the same target.
        let target = |class: usize| {
            self.ids[self.symbols.classes[class].methods[call.slot]
                .label
                .as_ref()
                .expect("it is defined")]
        };
        let is_possible = |class| {
            self.symbols
                .classes
                .get_index(class)
                .is_some_and(|(name, _)| self.symbols.descends_from(name, declared))
        };
        let classes =
            (0..).zip(&self.survey.instantiated).filter(|&(_, &class)| is_possible(class));
        let mut runs: Vec<_> = classes.map(|(number, &class)| (number, target(class))).collect();
        runs.dedup_by_key(|run| run.1);
        let callee = match runs[..] {
            [] => target(
                self.symbols.classes.get_index_of(&**declared).expect("the checker has found it"),
            ),
            [(_, only)] => only,
            _ => self.dispatcher(
                &format!("{declared}.{}.slot{}", call.name.text, call.slot),
                &runs,
                arguments.len(),
                result_words,
            ),
        };
        self.call(callee, arguments, result_words)
    }

    /// A function that picks the target by the object's class. All calls of the method share it.
    fn dispatcher(
        &mut self,
        name: &str,
        runs: &[(i32, FunctionId)],
        argument_words: usize,
        result_words: i32,
    ) -> FunctionId {
        if let Some(&id) = self.ids.get(name) {
            return id;
        }
        let caller = self.switch_to(Builder::new(name, None));
        self.code.function.parameters = self.temps("", argument_words as i32);
        self.search(runs, result_words);
        let function = self.switch_to(caller).finish();
        self.program.functions.push(function);
        *self.ids.entry(name.to_string()).or_insert(self.program.functions.len() - 1)
    }

    /// A binary search among the runs.
    fn search(&mut self, runs: &[(i32, FunctionId)], result_words: i32) {
        let arguments: Vec<_> =
            self.code.function.parameters.iter().copied().map(Value::Temp).collect();
        if let [(_, only)] = runs {
            let results = self.call(*only, arguments, result_words);
            return self.code.leave(Exit::Return(results));
        }
        let ((lower, upper), [below, above]) =
            (runs.split_at(runs.len() / 2), [(); 2].map(|()| self.code.new_block()));
        // A test against 0 is the cheapest.
        let (test, bound) =
            if upper[0].0 == 1 { (Comparison::Eq, 0) } else { (Comparison::Lt, upper[0].0) };
        self.code.end_block(
            Exit::Branch(test, [arguments[1], Value::Number(bound)], [below, above]),
            below,
        );
        self.search(lower, result_words);
        self.code.start(above);
        self.search(upper, result_words);
    }
}

/// The fields of the variable `target` that the next statements set, before anything can read them.
fn fields_set_next<'s>(target: &Expr, following: &'s [Statement]) -> Vec<&'s str> {
    let field = |statement: &'s Statement| {
        let StatementKind::Assign(Expr { kind: ExprKind::Field(owner, name), .. }, value) =
            &statement.kind
        else {
            return None;
        };
        let is_same = matches!((&owner.kind, &target.kind), (ExprKind::Variable(a), ExprKind::Variable(b)) if a == b);
        let is_simple = matches!(
            value.kind,
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Null | ExprKind::Variable(_)
        );
        (is_same && is_simple).then_some(name.text.as_str())
    };
    following.iter().map_while(field).collect()
}
