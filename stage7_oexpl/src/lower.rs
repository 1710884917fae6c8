//! Lowers the tree to three-address code, for `-O`. The chapter on the optimizer starts here.
//!
//! An object's second word is a number for its class, not the address of a table. A method call
//! goes straight to its target if only one is possible, and otherwise tests that number.

use std::collections::{BTreeSet, HashMap, HashSet};

use expos::abi::{BLOCK_SIZE, NULL};
use expos::library::{CALL_WORDS, CONSOLE_OUT, FAILURE};
use optimizer::Builder;
use optimizer::ir::{self, BlockId, Exit, FunctionId, Op, Region, Static, StaticId, Temp, Value};
use xsm_machine::Arithmetic::{self, Add, Div, Mul};
use xsm_machine::{CheckKind, Comparison, Span, Use};

use crate::ast::{Expr, ExprKind, Function, MethodCall, Program, Statement, StatementKind, Type};
use crate::frame::Frames;
use crate::symbols::{Symbols, Variable};

/// A call with more possible targets shares its dispatcher with the rest of the family of classes.
const MOST_OWN_TARGETS: usize = 8;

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

/// From this class number on, a method call goes to this function.
type Target = (i32, FunctionId);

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
        fill: matches!(global.ty, Type::Array(..)).then(|| global.ty.initial_value()),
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

/// What the words of a new variable hold.
fn initial_words(ty: &Type) -> Vec<Value> {
    [ty.initial_value(), 0].map(Value::Number)[..ty.size() as usize].to_vec()
}

fn in_static(id: StaticId) -> Place {
    Place::Memory(Value::Address(id, 0), Region::Static(id))
}

impl<'a> Lowerer<'a> {
    // Functions

    fn start(&mut self) {
        for (id, global) in self.symbols.globals.values().enumerate() {
            if !matches!(global.ty, Type::Array(..)) {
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
            let temps = self.temps(name, parameter.ty.size());
            self.code.function.parameters.extend(&temps);
            self.declare(name, parameter, temps);
        }
        for (name, local) in &frame.locals {
            let temps = self.temps(name, local.ty.size());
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

    // Expressions

    /// Goes to `yes` or to `no`, and then starts the block `next`.
    fn branch(&mut self, condition: &Expr, [yes, no]: [BlockId; 2], next: BlockId) {
        match &condition.kind {
            ExprKind::Not(inner) => self.branch(inner, [no, yes], next),
            ExprKind::And(left, right) => {
                let [second] = self.code.new_blocks();
                self.branch(left, [second, no], second);
                self.branch(right, [yes, no], next);
            }
            ExprKind::Or(left, right) => {
                let [second] = self.code.new_blocks();
                self.branch(left, [yes, second], second);
                self.branch(right, [yes, no], next);
            }
            ExprKind::Compare(test, left, right) => {
                let values = [self.value(left), self.value(right)];
                self.code.span = Some(condition.span);
                self.describe_use(left.ty == Type::Str, Use::ComparesText);
                self.code.end_block(Exit::Branch(*test, values, [yes, no]), next);
            }
            _ => unreachable!("nothing else is a condition"),
        }
    }

    /// A condition as 1 or 0.
    fn truth(&mut self, condition: &Expr) -> Value {
        let truth = self.code.function.new_temp("(truth)");
        let [yes, end] = self.code.new_blocks();
        self.code.push(Op::Copy(truth, Value::Number(0)));
        self.branch(condition, [yes, end], yes);
        self.code.push(Op::Copy(truth, Value::Number(1)));
        self.code.start(end);
        Value::Temp(truth)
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
                vec![self.truth(expr)]
            }
            ExprKind::Variable(_)
            | ExprKind::Index(..)
            | ExprKind::Dereference(_)
            | ExprKind::Field(..) => {
                let place = self.place(expr);
                self.load(place, expr.ty.size())
            }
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
            ExprKind::Free(block) => self.free(block, &expr.ty),
            ExprKind::Exposcall(arguments) => vec![self.exposcall(arguments)],
        };
        self.code.span = outer;
        words
    }

    fn exposcall(&mut self, arguments: &[Expr]) -> Value {
        let mut words = vec![Value::Number(0); CALL_WORDS];
        for (index, argument) in arguments.iter().enumerate() {
            let is_buffer = index == 2 && arguments[0].is_text("Read");
            words[index] = if is_buffer { self.address(argument) } else { self.value(argument) };
        }
        self.code.compute(|result| Op::Library(Some(result), words))
    }

    fn call(&mut self, callee: FunctionId, arguments: Vec<Value>, result_words: i32) -> Vec<Value> {
        let results = self.temps("", result_words);
        self.code.push(Op::Call(results.clone(), callee, arguments));
        results.into_iter().map(Value::Temp).collect()
    }

    /// Pointers count in elements, and an object takes two words.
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

    // Places

    fn place(&mut self, expr: &Expr) -> Place {
        match &expr.kind {
            ExprKind::Variable(name) => match self.locals.get(name.as_str()) {
                Some(local) => local.place.clone(),
                None => in_static(self.symbols.globals.get_index_of(name).expect(CHECKED)),
            },
            ExprKind::Index(array, index) => self.element(array, index, expr.ty.size()),
            ExprKind::Dereference(pointer) => Place::Memory(self.reference(pointer), Region::Any),
            ExprKind::Field(owner, name) => {
                let block = self.reference(owner);
                let offset = self.symbols.field_offset(&owner.ty, &name.text);
                let (address, region) = self.word_of(block, Region::Field(0), offset);
                Place::Memory(address, region)
            }
            _ => unreachable!("the grammar allows only a place here"),
        }
    }

    fn element(&mut self, array: &Expr, index: &Expr, size: i32) -> Place {
        let whole = match array.ty {
            Type::Array(..) => self.place(array),
            _ => Place::Memory(self.value(array), Region::Any),
        };
        let Place::Memory(start, region) = whole else { unreachable!("an array is in memory") };
        let index = self.value(index);
        if let Type::Array(_, length) = array.ty {
            self.code.push(Op::Check(CheckKind::Index(length), index, 0, array.span));
        }
        let offset = self.scaled(index, Mul, size);
        let address = self.code.arithmetic(Add, offset, start);
        if let Type::Pointer(_) = array.ty {
            self.code.push(Op::Check(CheckKind::Reference, address, 0, array.span));
        }
        Place::Memory(address, region)
    }

    fn address(&mut self, expr: &Expr) -> Value {
        let mut whole = expr;
        while let ExprKind::Index(array, _) = &whole.kind
            && let Type::Array(..) = array.ty
        {
            whole = array;
        }
        if let ExprKind::Variable(name) = &whole.kind {
            let declared_at = match self.locals.get(name.as_str()) {
                Some(local) => local.declared_at,
                None => self.symbols.globals[name].span.start(),
            };
            self.survey.addressed.insert(declared_at);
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

    fn load(&mut self, place: Place, words: i32) -> Vec<Value> {
        let load_word = |word: i32| match place {
            Place::Temps(ref temps) => Value::Temp(temps[word as usize]),
            Place::Memory(address, region) => {
                let (address, region) = self.word_of(address, region, word);
                self.code.load(address, region)
            }
        };
        (0..words).map(load_word).collect()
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

    // The heap and objects

    /// The fields in `set_next` need not be made `null` first.
    fn alloc(&mut self, expr: &Expr, set_next: &[&str]) -> Vec<Value> {
        let words = vec![text("Alloc"), Value::Number(BLOCK_SIZE)];
        let block = self.code.compute(|block| Op::Library(Some(block), words));
        let mut offsets = self.symbols.reference_offsets(&expr.ty);
        for name in set_next {
            offsets.retain(|&offset| offset != self.symbols.field_offset(&expr.ty, name));
        }
        if !offsets.is_empty() {
            let [exists, end] = self.code.new_blocks();
            let test = Exit::Branch(Comparison::Ne, [block, Value::Number(NULL)], [exists, end]);
            self.code.end_block(test, exists);
            for offset in offsets {
                let (address, region) = self.word_of(block, Region::Field(0), offset);
                self.code.push(Op::Store(address, Value::Number(NULL), region));
            }
            self.code.start(end);
        }
        let Type::Class(name) = &expr.ty else { return vec![block] };
        let class = self.symbols.classes.get_index_of(&**name).expect(CHECKED);
        self.survey.instantiated.insert(class);
        vec![block, Value::Number(self.survey.instantiated.range(..class).count() as i32)]
    }

    /// The course's library gives no result, so the word for it is set to 0 first.
    fn free(&mut self, block: &Expr, wanted: &Type) -> Vec<Value> {
        let (zero, failure) = (Value::Number(0), Value::Number(FAILURE));
        let mut block = self.words(block);
        let words = vec![text("Free"), block[0], zero, zero, zero];
        let result = self.code.compute(|result| Op::Library(Some(result), words));
        block.resize(wanted.size() as usize, zero);
        let place = Place::Temps(self.temps("(freed)", wanted.size()));
        self.store(place.clone(), if wanted.is_reference() { block } else { vec![failure] });
        let [freed, end] = self.code.new_blocks();
        self.code.end_block(Exit::Branch(Comparison::Ne, [result, failure], [freed, end]), freed);
        self.store(place.clone(), initial_words(wanted));
        self.code.start(end);
        self.load(place, wanted.size())
    }

    fn method_call(&mut self, call: &MethodCall, result_words: i32) -> Vec<Value> {
        let Type::Class(declared) = &call.object.ty else {
            unreachable!("only an object has methods")
        };
        let mut arguments = self.words(&call.object);
        self.code.push(Op::Check(CheckKind::Reference, arguments[0], 0, call.object.span));
        arguments.extend(call.arguments.iter().flat_map(|argument| self.words(argument)));
        let class = self.symbols.classes.get_index_of(&**declared).expect(CHECKED);
        let callee = self.callee(class, call.slot);
        self.call(callee, arguments, result_words)
    }

    /// What to call for the method in `slot`, on an object that is declared to be of `class`.
    fn callee(&mut self, class: usize, slot: usize) -> FunctionId {
        if let Some(&known) = self.callees.get(&(class, slot)) {
            return known;
        }
        let classes = &self.symbols.classes;
        let method_of =
            |class: usize| self.ids[classes[class].methods[slot].label.as_ref().expect(CHECKED)];
        let numbered = (0..).zip(self.survey.instantiated.iter().copied());
        let possible = numbered.filter(|&(_, other)| classes[other].is_a(class));
        let mut targets: Vec<Target> =
            possible.map(|(number, other)| (number, method_of(other))).collect();
        targets.dedup_by_key(|(_, method)| *method);
        let has_slot = |ancestor: &usize| slot < classes[*ancestor].methods.len();
        let oldest = classes[class].lineage.iter().copied().find(has_slot).unwrap_or(class);
        let callee = match targets[..] {
            [] => method_of(class),
            [(_, only)] => only,
            _ if targets.len() > MOST_OWN_TARGETS && oldest != class => self.callee(oldest, slot),
            _ => self.dispatcher(class, slot, &targets),
        };
        self.callees.insert((class, slot), callee);
        callee
    }

    /// A function that picks the target by the object's class number.
    fn dispatcher(&mut self, class: usize, slot: usize, targets: &[Target]) -> FunctionId {
        let (class_name, class) = self.symbols.classes.get_index(class).expect(CHECKED);
        let method = &class.methods[slot];
        let name = format!("{class_name}.{}.slot{slot}", method.signature.name.text);
        let caller = std::mem::replace(&mut self.code, Builder::new(&name, None));
        let argument_words = 2 + method.parameter_types().map(Type::size).sum::<i32>();
        self.code.function.parameters = self.temps("", argument_words);
        self.search(targets, method.signature.result.size());
        let dispatcher = std::mem::replace(&mut self.code, caller);
        self.program.functions.push(dispatcher.finish());
        self.program.functions.len() - 1
    }

    /// A binary search among the targets.
    fn search(&mut self, targets: &[Target], result_words: i32) {
        let arguments: Vec<_> =
            self.code.function.parameters.iter().copied().map(Value::Temp).collect();
        if let [(_, only)] = *targets {
            let results = self.call(only, arguments, result_words);
            return self.code.leave(Exit::Return(results));
        }
        let (lower, upper) = targets.split_at(targets.len() / 2);
        let (test, bound) = match upper[0].0 {
            // A test against 0 is the cheapest.
            1 => (Comparison::Eq, 0),
            number => (Comparison::Lt, number),
        };
        let [below, above] = self.code.new_blocks();
        let values = [arguments[1], Value::Number(bound)];
        self.code.end_block(Exit::Branch(test, values, [below, above]), below);
        self.search(lower, result_words);
        self.code.start(above);
        self.search(upper, result_words);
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
