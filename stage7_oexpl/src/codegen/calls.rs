//! The caller's side of a call. `frame.rs` shows the stack that it builds.

use expos::abi;
use expos::library::CALL_WORDS;
use xsm_machine::{CheckKind, Operand, Register, SP};

use super::Generator;
use crate::ast::{Expr, MethodCall, Name};

impl Generator<'_> {
    /// ```text
    /// push the registers in use, then the arguments
    /// ADD SP, N                room for the result
    /// CALL name
    /// pop the result, drop the arguments, pop the registers
    /// ```
    pub(super) fn call<const N: usize>(
        &mut self,
        name: &Name,
        arguments: &[Expr],
    ) -> [Register; N] {
        let saved = self.asm.save_registers();
        let words = self.push_arguments(arguments);
        self.asm.add(SP, N as i32);
        let label = self.asm.named_label(&name.text);
        self.asm.call(label);
        self.asm.finish_call(saved, words)
    }

    /// Gives the number of words pushed.
    pub(super) fn push_arguments(&mut self, arguments: &[Expr]) -> i32 {
        for argument in arguments {
            if argument.is_tuple() {
                self.push_tuple(argument);
                continue;
            }
            for word in self.words(argument) {
                self.asm.push(word);
                self.asm.release(word);
            }
        }
        arguments.iter().map(|argument| argument.ty.size()).sum()
    }

    /// A call to address 0, with the function code and three arguments. Those left out are 0.
    pub(super) fn exposcall(&mut self, arguments: &[Expr]) -> Register {
        let saved = self.asm.save_registers();
        for (index, argument) in arguments.iter().enumerate() {
            let is_buffer = index == 2 && arguments[0].is_text("Read");
            let word = if is_buffer { self.address(argument) } else { self.expression(argument) };
            self.asm.push(word);
            self.asm.release(word);
        }
        self.asm.push_values(vec![0; CALL_WORDS - arguments.len()]);
        self.asm.add(SP, 1);
        self.asm.call(abi::LIBRARY);
        let [result] = self.asm.finish_call(saved, CALL_WORDS as i32);
        result
    }

    /// Late binding: the method is found in the table that came with the object.
    ///
    /// ```text
    /// push the registers in use, the object and its table, then the arguments
    /// ADD SP, N
    /// ADD table, slot
    /// MOV table, [table]
    /// CALL table
    /// ```
    pub(super) fn method_call<const N: usize>(&mut self, call: &MethodCall) -> [Register; N] {
        let saved = self.asm.save_registers();
        let [address, table] = self.object(&call.object);
        self.asm.check(CheckKind::Reference, address, call.object.span);
        self.asm.push(address);
        self.asm.push(table);
        self.asm.release(address);
        let words = call.object.ty.size() + self.push_arguments(&call.arguments);
        self.asm.add(SP, N as i32);
        self.asm.add(table, call.slot as i32);
        self.asm.mov(table, Operand::At(table));
        self.asm.call(table);
        self.asm.finish_call(saved, words)
    }
}
