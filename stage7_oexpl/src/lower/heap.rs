//! Three-address code for the heap and for method calls.
//!
//! An object's second word is a number for its class, not the address of a table. A method call
//! goes straight to its target if only one is possible, and otherwise tests that number.

use expos::abi::NULL;
use expos::library::FAILURE;
use optimizer::Builder;
use optimizer::ir::{Exit, FunctionId, Op, Region, Value};
use xsm_machine::{CheckKind, Comparison};

use super::{CHECKED, Lowerer, Place, initial_words, text};
use crate::ast::{Expr, MethodCall, Type};

/// A call with more possible targets shares its dispatcher with the rest of the family of classes.
const MOST_OWN_TARGETS: usize = 8;

/// From this class number on, a method call goes to this function.
type Target = (i32, FunctionId);

impl Lowerer<'_> {
    /// The fields in `set_next` need not be made `null` first.
    pub(super) fn alloc(&mut self, expr: &Expr, set_next: &[&str]) -> Vec<Value> {
        let words = vec![text("Alloc"), Value::Number(self.symbols.block_size(&expr.ty))];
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
    pub(super) fn free(&mut self, block: &Expr, wanted: &Type) -> Vec<Value> {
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

    pub(super) fn method_call(&mut self, call: &MethodCall, result_words: i32) -> Vec<Value> {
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
