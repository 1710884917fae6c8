//! Shared stubs for calls to the library.
//!
//! A call takes eight instructions or more. Where several calls have the same function code, they
//! share one copy. The words in which they differ are passed in registers, the last in R0.

use expos::abi;
use expos::library::{CALL_WORDS, CONSOLE_IN};
use xsm_machine::{Arithmetic, Assembler, Instruction, Label, Operand, Register, SP};

use super::{Layout, SCRATCH};
use crate::ir::{Function, Op, Value};

pub(super) struct Stub {
    pub(super) label: Label,
    name: String,
    /// The words that all its calls agree on.
    pub(super) words: Vec<Option<Value>>,
    has_result: bool,
}

pub(super) struct Stubs(Vec<Stub>);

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

/// Calls are of a kind if they have the same number of words and the same constant code.
fn kind(words: &[Value]) -> (usize, Option<Value>) {
    (words.len(), Some(words[0]).filter(|code| matches!(code, Value::Text(_))))
}

impl Stubs {
    pub(super) fn plan(functions: &[Function], asm: &mut Assembler) -> Stubs {
        let mut kinds = std::collections::HashMap::new();
        let mut groups: Vec<Vec<(Vec<Value>, bool)>> = Vec::new();
        for op in functions.iter().flat_map(Function::ops) {
            let Some(words) = words_of(op) else { continue };
            let index = *kinds.entry(kind(&words)).or_insert(groups.len());
            groups.resize(groups.len().max(index + 1), Vec::new());
            groups[index].push((words, !op.targets().is_empty()));
        }
        let stub = |(number, calls): (usize, Vec<(Vec<Value>, bool)>)| {
            let agreed = |(index, &word): (usize, &Value)| {
                Some(word).filter(|_| {
                    word.temp().is_none() && calls.iter().all(|call| call.0[index] == word)
                })
            };
            let (words, name) =
                (calls[0].0.iter().enumerate().map(agreed).collect(), format!("stub.{number}"));
            Stub {
                label: asm.named_label(&name),
                name,
                words,
                has_result: calls.iter().any(|call| call.1),
            }
        };
        Stubs(groups.into_iter().filter(|calls| calls.len() > 1).enumerate().map(stub).collect())
    }

    pub(super) fn find(&self, words: &[Value]) -> Option<&Stub> {
        let code = |stub: &Stub| stub.words[0].filter(|code| matches!(code, Value::Text(_)));
        self.0.iter().find(|stub| (stub.words.len(), code(stub)) == kind(words))
    }

    pub(super) fn emit(&self, layout: &Layout, asm: &mut Assembler) {
        for stub in &self.0 {
            asm.begin_function(&stub.name, None);
            let mut registers = (0..stub.words.iter().filter(|word| word.is_none()).count() as u8)
                .rev()
                .map(Register::r);
            let operand = |word: &Option<Value>| {
                word.map(|it| layout.constant(it)).or_else(|| registers.next().map(Operand::from))
            };
            let words: Vec<_> = stub.words.iter().filter_map(operand).collect();
            sequence(&words, stub.has_result.then_some(Register::r(0)))
                .into_iter()
                .for_each(|instruction| asm.emit(instruction));
            asm.emit(Instruction::Ret);
            asm.end_function(Vec::new(), Vec::new());
        }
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
        code.extend(
            (loaded.replace(word) != Some(word))
                .then_some(Instruction::Mov(SCRATCH[0].into(), word)),
        );
        code.push(Instruction::Push(SCRATCH[0]));
    }
    code.push(Instruction::Arithmetic(
        Arithmetic::Add,
        SP,
        ((CALL_WORDS + 1 - words.len()) as i32).into(),
    ));
    code.push(Instruction::Call(abi::LIBRARY.into()));
    code.extend(result.map(Instruction::Pop));
    code.push(Instruction::Arithmetic(
        Arithmetic::Sub,
        SP,
        (CALL_WORDS as i32 + i32::from(result.is_none())).into(),
    ));
    code
}
