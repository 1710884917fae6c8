//! Shared stubs for calls to the library.
//!
//! A call takes eight instructions or more. Where several calls have the same function code, they
//! share one copy. The words in which they differ are passed in registers, the last in R0.

use std::collections::HashMap;

use expos::abi;
use expos::library::{CALL_WORDS, CONSOLE_IN};
use xsm_machine::{Arithmetic, Assembler, Instruction, Label, Operand, Register, SP};

use super::{Layout, SCRATCH};
use crate::ir::{Function, Op, Value};

pub(super) struct Stub {
    pub(super) label: Label,
    name: String,
    /// The words that all its calls agree on.
    words: Vec<Option<Value>>,
    has_result: bool,
}

/// Calls are of a kind if they have the same number of words and the same constant code.
type Kind = (usize, Option<Value>);

pub(super) struct Stubs {
    stubs: Vec<Stub>,
    by_kind: HashMap<Kind, usize>,
}

/// The words that a step hands to the library, if it is such a step.
pub(super) fn words_of(op: &Op) -> Option<Vec<Value>> {
    match op {
        Op::Library(_, words) => Some(words.clone()),
        Op::Read(address, _) => {
            Some(vec![Value::Text("Read".into()), Value::Number(CONSOLE_IN), *address])
        }
        _ => None,
    }
}

fn kind(words: &[Value]) -> Kind {
    (words.len(), Some(words[0]).filter(|code| matches!(code, Value::Text(_))))
}

impl Stub {
    /// The words of a call that are passed in registers.
    pub(super) fn arguments(&self, words: &[Value]) -> Vec<Value> {
        let differing = words.iter().zip(&self.words).filter(|(_, agreed)| agreed.is_none());
        differing.map(|(&word, _)| word).rev().collect()
    }

    /// Makes the stub fit one more call.
    fn widen(&mut self, words: &[Value], has_result: bool) {
        for (agreed, &word) in self.words.iter_mut().zip(words) {
            agreed.take_if(|agreed| *agreed != word || word.temp().is_some());
        }
        self.has_result |= has_result;
    }

    fn emit(&self, layout: &Layout, asm: &mut Assembler) {
        let mut in_registers = self.words.iter().filter(|word| word.is_none()).count() as u8;
        let operand = |word: &Option<Value>| match *word {
            Some(constant) => layout.constant(constant),
            None => {
                in_registers -= 1;
                Register::r(in_registers).into()
            }
        };
        let words: Vec<_> = self.words.iter().map(operand).collect();
        asm.begin_function(&self.name, None);
        for instruction in sequence(&words, self.has_result.then_some(Register::r(0))) {
            asm.emit(instruction);
        }
        asm.emit(Instruction::Ret);
        asm.end_function(Vec::new(), Vec::new());
    }
}

impl Stubs {
    /// Makes a stub for each kind of call that `functions` have more than one of.
    pub(super) fn plan(functions: &[Function], asm: &mut Assembler) -> Stubs {
        let calls = || {
            let ops = functions.iter().flat_map(Function::ops);
            ops.filter_map(|op| Some((words_of(op)?, !op.targets().is_empty())))
        };
        let mut counts = HashMap::new();
        calls().for_each(|(words, _)| *counts.entry(kind(&words)).or_insert(0) += 1);
        let (mut stubs, mut by_kind) = (Vec::new(), HashMap::new());
        for (words, has_result) in calls().filter(|(words, _)| counts[&kind(words)] > 1) {
            let index = *by_kind.entry(kind(&words)).or_insert(stubs.len());
            if index == stubs.len() {
                let name = format!("stub.{index}");
                let words = words.iter().copied().map(Some).collect();
                stubs.push(Stub { label: asm.named_label(&name), name, words, has_result });
            }
            stubs[index].widen(&words, has_result);
        }
        Stubs { stubs, by_kind }
    }

    pub(super) fn find(&self, words: &[Value]) -> Option<&Stub> {
        self.by_kind.get(&kind(words)).map(|&index| &self.stubs[index])
    }

    pub(super) fn emit(&self, layout: &Layout, asm: &mut Assembler) {
        self.stubs.iter().for_each(|stub| stub.emit(layout, asm));
    }
}

/// A call to the library from wherever SP is.
pub(super) fn sequence(words: &[Operand], result: Option<Register>) -> Vec<Instruction> {
    let (mut code, mut loaded) = (Vec::new(), None);
    for &word in words {
        if let Operand::Register(register) = word {
            code.push(Instruction::Push(register));
            continue;
        }
        if loaded.replace(word) != Some(word) {
            code.push(Instruction::Mov(SCRATCH[0].into(), word));
        }
        code.push(Instruction::Push(SCRATCH[0]));
    }
    let unset = CALL_WORDS + 1 - words.len();
    code.extend(
        (unset > 0).then(|| Instruction::Arithmetic(Arithmetic::Add, SP, (unset as i32).into())),
    );
    code.push(Instruction::Call(abi::LIBRARY.into()));
    code.extend(result.map(Instruction::Pop));
    let left = CALL_WORDS + usize::from(result.is_none());
    code.push(Instruction::Arithmetic(Arithmetic::Sub, SP, (left as i32).into()));
    code
}
