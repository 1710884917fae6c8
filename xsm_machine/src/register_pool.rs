//! Hands out registers to a code generator, and borrows the stack when they run low.

use crate::{Assembler, Operand, Register};

/// The registers that any one construct may need at a time, besides those of its operands.
const RESERVE: u32 = 4;

/// A value that is set aside while another is computed.
#[must_use]
pub struct Held(Option<Register>);

/// The registers that were pushed before a call.
#[must_use]
pub struct Saved(Vec<Register>);

impl Saved {
    /// How many words of the stack they take.
    pub fn words(&self) -> i32 {
        self.0.len() as i32
    }
}

impl Assembler {
    /// Takes the lowest free register.
    pub fn take_register(&mut self) -> Register {
        let number = self.pool.taken.trailing_ones() as u8;
        assert!(number < self.pool.size, "`hold` keeps a reserve of registers");
        self.pool.taken |= 1 << number;
        Register::r(number)
    }

    /// Gives a register back.
    pub fn release(&mut self, register: Register) {
        self.pool.taken &= !(1 << register.0);
    }

    /// Releases the register, if any, that an operand uses.
    pub fn release_operand(&mut self, operand: Operand) {
        if let Some(register) = operand.register().filter(|register| register.0 < self.pool.size) {
            self.release(register);
        }
    }

    /// Copies `value` into a register, which may be the one that held its address.
    pub fn load(&mut self, value: impl Into<Operand>) -> Register {
        let value = value.into();
        self.release_operand(value);
        let register = self.take_register();
        if value != register.into() {
            self.mov(register, value);
        }
        register
    }

    /// Sets a value aside: in its register if plenty are free, and otherwise on the stack.
    /// That is why no expression runs out of registers. Resume in the opposite order.
    pub fn hold(&mut self, register: Register) -> Held {
        if u32::from(self.pool.size) - self.pool.taken.count_ones() >= RESERVE {
            return Held(Some(register));
        }
        self.push(register);
        self.release(register);
        Held(None)
    }

    /// Gives the register that holds a value which was set aside.
    pub fn resume(&mut self, held: Held) -> Register {
        held.0.unwrap_or_else(|| {
            let register = self.take_register();
            self.pop(register);
            register
        })
    }

    /// Pushes the registers in use, since a call may change them all. They are then free.
    pub fn save_registers(&mut self) -> Saved {
        let taken = std::mem::take(&mut self.pool.taken);
        let saved: Vec<_> =
            (0..self.pool.size).filter(|n| taken & 1 << n != 0).map(Register::r).collect();
        saved.iter().for_each(|&register| self.push(register));
        Saved(saved)
    }

    /// Ends a call: pops the `N` words of its result, drops `arguments` words below them, and
    /// pops the saved registers.
    pub fn finish_call<const N: usize>(&mut self, saved: Saved, arguments: i32) -> [Register; N] {
        self.pool.taken = saved.0.iter().fold(0, |taken, register| taken | 1 << register.0);
        let result = std::array::from_fn(|_| self.take_register());
        result.iter().rev().for_each(|&register| self.pop(register));
        self.add(crate::SP, -arguments);
        saved.0.iter().rev().for_each(|&register| self.pop(register));
        result
    }
}
