//! The caller's side of a call. `frame.rs` shows the stack that it builds.

use xsm_machine::{Operand, Register, SP};

use super::Generator;
use crate::ast::{Expr, MethodCall, Name};
use crate::reporting::side_table;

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
        side_table::check_address(&mut self.asm, &call.object, address);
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
