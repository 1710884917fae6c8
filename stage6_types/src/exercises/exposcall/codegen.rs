//! Code for `exposcall`.

use expos::abi;
use expos::library::CALL_WORDS;
use xsm_machine::{Register, SP};

use super::Generator;
use crate::ast::Expr;

impl Generator<'_> {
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
}
