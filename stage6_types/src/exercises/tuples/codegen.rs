//! Code for tuples. A tuple may have more words than there are registers, so it is never loaded.
//! It is copied from place to place, and one that a call returns waits on the stack.

use expos::abi;
use xsm_machine::{Arithmetic, Instruction, Operand, Place, Register, SP};

use super::Generator;
use crate::ast::{Expr, ExprKind, Name, StatementKind};

/// More words than this are copied by a loop.
const MOST_UNROLLED: i32 = 3;

impl Generator<'_> {
    /// Sets the fields of global tuples that start as `null`.
    ///
    /// ```text
    ///        MOV R0, the first tuple
    ///        MOV R1, how many there are
    /// again: ADD R0, distance              for each such field
    ///        MOV [R0], -1
    ///        ADD R0, distance to the next tuple
    ///        DCR R1
    ///        JNZ R1, again
    /// ```
    pub(super) fn tuples(&mut self) {
        for global in self.symbols.globals.values() {
            let (Some((offsets, size)), Place::Static(start)) =
                (global.ty.tuple_nulls(), global.place)
            else {
                continue;
            };
            let cursor = self.asm.load(start);
            self.repeat(global.ty.size() / size, |this| {
                let mut at = 0;
                for offset in offsets {
                    this.asm.add(cursor, offset - at);
                    this.asm.mov(Operand::At(cursor), abi::NULL);
                    at = offset;
                }
                this.asm.add(cursor, size - at);
            });
            self.asm.release(cursor);
        }
    }

    /// Compiles the statement if its value is a whole tuple, and says whether it is.
    pub(super) fn tuple_statement(&mut self, statement: &StatementKind) -> bool {
        match statement {
            StatementKind::Assign(target, value) if value.is_tuple() => {
                let address = self.address(target);
                self.store_tuple(address, value);
            }
            StatementKind::Return(value) if value.is_tuple() => {
                let result = self.in_frame(self.frame.result);
                self.store_tuple(result.register().expect("a frame's word has a register"), value);
                self.leave_function();
            }
            StatementKind::Discard(call) if call.is_tuple() => {
                self.push_tuple(call);
                self.asm.add(SP, -call.ty.size());
            }
            _ => return false,
        }
        true
    }

    /// Compiles the expression if it is one that only values of several words make different.
    pub(super) fn tuple_expression(&mut self, expr: &Expr) -> Option<Register> {
        match &expr.kind {
            ExprKind::Field(owner, name) if !expr.is_place() => {
                Some(self.field_of_result::<1>(owner, name)[0])
            }
            ExprKind::Arithmetic(operation, left, right)
                if left.ty.stride().or(right.ty.stride()) > Some(1) =>
            {
                Some(self.pointer_arithmetic(*operation, left, right))
            }
            _ => None,
        }
    }

    /// Pointers count in elements, and these take several words.
    fn pointer_arithmetic(&mut self, operation: Arithmetic, left: &Expr, right: &Expr) -> Register {
        let strides = (left.ty.stride(), right.ty.stride());
        let (left, right) = self.operands(left, right);
        match strides {
            (Some(words), None) => self.scale(right, words),
            (None, Some(words)) => self.scale(left, words),
            _ => {}
        }
        self.asm.arithmetic(operation, left, right);
        if let (Some(words), Some(_)) = strides {
            self.asm.arithmetic(Arithmetic::Div, left, words);
        }
        self.asm.release(right);
        left
    }

    /// ```text
    /// ADD the tuple's address, the field's offset
    /// ```
    pub(super) fn tuple_field(&mut self, owner: &Expr, name: &Name) -> Operand {
        let offset = self.symbols.tuples.field_offset(&owner.ty, &name.text);
        match self.place(owner) {
            Operand::AtAddress(address) => Operand::AtAddress(address.saturating_add(offset)),
            place => {
                self.asm.add(place.register().expect("a place has an address"), offset);
                place
            }
        }
    }

    /// `f().x`: pops the `N` words of the field, and drops the rest.
    pub(super) fn field_of_result<const N: usize>(
        &mut self,
        call: &Expr,
        name: &Name,
    ) -> [Register; N] {
        let offset = self.symbols.tuples.field_offset(&call.ty, &name.text);
        self.push_tuple(call);
        self.asm.add(SP, offset + N as i32 - call.ty.size());
        let words = std::array::from_fn(|_| self.asm.take_register());
        words.iter().rev().for_each(|&word| self.asm.pop(word));
        self.asm.add(SP, -offset);
        words
    }

    /// Leaves a copy on top of the stack.
    pub(super) fn push_tuple(&mut self, value: &Expr) {
        let size = value.ty.size();
        self.asm.enter(value.span);
        self.asm.add(SP, size);
        if let ExprKind::Call(name, arguments) = &value.kind {
            // The result lies above the saved registers and the arguments, which must go. So it is
            // copied down, to the words that have just been reserved.
            let saved = self.asm.save_registers();
            let words = self.push_arguments(arguments) + size;
            self.asm.add(SP, size);
            let label = self.asm.named_label(&name.text);
            self.asm.call(label);
            let (to, from) = (self.below_top(words + saved.words() + size), self.below_top(size));
            self.copy(to, from, size);
            let [] = self.asm.finish_call(saved, words);
        } else {
            let from = self.address(value);
            let to = self.below_top(size);
            self.copy(to, from, size);
        }
        self.asm.leave();
    }

    fn store_tuple(&mut self, to: Register, value: &Expr) {
        let size = value.ty.size();
        if value.is_place() {
            let from = self.address(value);
            self.copy(to, from, size);
        } else {
            self.push_tuple(value);
            let from = self.below_top(size);
            self.copy(to, from, size);
            self.asm.add(SP, -size);
        }
    }

    /// Gives the register that holds the address of the first of the stack's top `words`.
    fn below_top(&mut self, words: i32) -> Register {
        let address = self.asm.load(SP);
        self.asm.add(address, 1 - words);
        address
    }

    /// Releases both registers.
    ///
    /// ```text
    /// MOV [to], [from]          for each word
    /// INR to
    /// INR from
    /// ```
    fn copy(&mut self, to: Register, from: Register, words: i32) {
        let word = |this: &mut Self, moves_on: bool| {
            this.asm.mov(Operand::At(to), Operand::At(from));
            if moves_on {
                this.asm.emit(Instruction::Inr(to));
                this.asm.emit(Instruction::Inr(from));
            }
        };
        if words > MOST_UNROLLED {
            self.repeat(words, |this| word(this, true));
        } else {
            (1..=words).for_each(|count| word(self, count < words));
        }
        self.asm.release(to);
        self.asm.release(from);
    }

    fn repeat(&mut self, times: i32, body: impl FnOnce(&mut Self)) {
        if times == 1 {
            return body(self);
        }
        let (counter, again) = (self.asm.load(times), self.asm.label());
        self.asm.place(again);
        body(self);
        self.asm.emit(Instruction::Dcr(counter));
        self.asm.jnz(counter, again);
        self.asm.release(counter);
    }
}
