//! Three-address code for each kind of expression.

use expos::abi::NULL;
use expos::library::CALL_WORDS;
use optimizer::ir::{BlockId, Exit, FunctionId, Op, Value};
use xsm_machine::Arithmetic::{self, Div, Mul};
use xsm_machine::Use;

use super::{Lowerer, text};
use crate::ast::{Expr, ExprKind, Type};

impl Lowerer<'_> {
    /// Goes to `yes` or to `no`, and then starts the block `next`.
    pub(super) fn branch(&mut self, condition: &Expr, [yes, no]: [BlockId; 2], next: BlockId) {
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

    pub(super) fn value(&mut self, expr: &Expr) -> Value {
        self.words(expr)[0]
    }

    /// A value for each word: two for an object, and for a tuple those of its fields.
    pub(super) fn words(&mut self, expr: &Expr) -> Vec<Value> {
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

    pub(super) fn call(
        &mut self,
        callee: FunctionId,
        arguments: Vec<Value>,
        result_words: i32,
    ) -> Vec<Value> {
        let results = self.temps("", result_words);
        self.code.push(Op::Call(results.clone(), callee, arguments));
        results.into_iter().map(Value::Temp).collect()
    }

    /// Pointers count in elements, which may take several words.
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

    pub(super) fn scaled(&mut self, value: Value, operation: Arithmetic, words: i32) -> Value {
        if words == 1 {
            value
        } else {
            self.code.arithmetic(operation, value, Value::Number(words))
        }
    }
}
