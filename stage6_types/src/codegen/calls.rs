//! The caller's side of a call. `frame.rs` shows the stack that it builds.

use xsm_machine::{Register, SP};

use super::Generator;
use crate::ast::{Expr, Name};

impl Generator<'_> {
    /// ```text
    /// push the registers in use, then the arguments
    /// ADD SP, 1                room for the result
    /// CALL name
    /// pop the result, drop the arguments, pop the registers
    /// ```
    pub(super) fn call(&mut self, name: &Name, arguments: &[Expr]) -> Register {
        let saved = self.asm.save_registers();
        let words = self.push_arguments(arguments);
        self.asm.add(SP, 1);
        let label = self.asm.named_label(&name.text);
        self.asm.call(label);
        let [result] = self.asm.finish_call(saved, words);
        result
    }

    /// Gives the number of words pushed.
    pub(super) fn push_arguments(&mut self, arguments: &[Expr]) -> i32 {
        for argument in arguments {
            if argument.is_tuple() {
                self.push_tuple(argument);
                continue;
            }
            let word = self.expression(argument);
            self.asm.push(word);
            self.asm.release(word);
        }
        arguments.iter().map(|argument| argument.ty.size()).sum()
    }
}
