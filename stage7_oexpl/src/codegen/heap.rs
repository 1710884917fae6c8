//! Code for what lives in the heap. The library hands out the blocks.

use expos::{abi, library};
use xsm_machine::{Arithmetic, Instruction, Operand, Register};

use super::Generator;
use crate::ast::{Expr, ExprKind, Name, Type};

impl Generator<'_> {
    /// ```text
    /// ADD owner, the field's offset
    /// ```
    pub(super) fn field(&mut self, owner: &Expr, name: &Name) -> Operand {
        let address = self.reference(owner);
        self.asm.add(address, self.symbols.field_offset(&owner.ty, &name.text));
        Operand::At(address)
    }

    /// The library clears the block. The fields that start as `null` are set here.
    ///
    /// ```text
    ///      block = Alloc
    ///      MOV R1, block
    ///      INR R1                  null + 1 is 0
    ///      JZ R1, end
    ///      ADD R1, distance        for each such field
    ///      MOV [R1], -1
    /// end:
    /// ```
    pub(super) fn alloc(&mut self, ty: &Type) -> Register {
        let block = library::alloc_words(&mut self.asm, self.symbols.block_size(ty));
        let offsets = self.symbols.reference_offsets(ty);
        if offsets.is_empty() {
            return block;
        }
        let (cursor, end) = (self.asm.take_register(), self.asm.label());
        self.asm.mov(cursor, block);
        self.asm.emit(Instruction::Inr(cursor));
        self.asm.jz(cursor, end);
        let mut at = 1;
        for offset in offsets {
            self.asm.add(cursor, offset - at);
            self.asm.mov(Operand::At(cursor), abi::NULL);
            at = offset;
        }
        self.asm.place(end);
        self.asm.release(cursor);
        block
    }

    /// Gives 0 or -1 where an int is wanted. Where a reference is, it gives `null`, or the block
    /// itself if the library refuses to free it.
    pub(super) fn free(&mut self, block: Register, wanted: &Type) -> Register {
        if !wanted.is_reference() {
            let failed = library::try_free(&mut self.asm, block);
            self.asm.arithmetic(Arithmetic::Mul, failed, library::FAILURE);
            return failed;
        }
        let (copy, end) = (self.asm.take_register(), self.asm.label());
        self.asm.mov(copy, block);
        let failed = library::try_free(&mut self.asm, copy);
        self.asm.jnz(failed, end);
        self.asm.mov(block, abi::NULL);
        self.asm.place(end);
        self.asm.release(failed);
        block
    }

    /// Computes all the words of a value: two for an object, and one for anything else.
    pub(super) fn words(&mut self, expr: &Expr) -> Vec<Register> {
        if let Type::Class(_) = expr.ty {
            self.object(expr).to_vec()
        } else {
            vec![self.expression(expr)]
        }
    }

    /// Gives the registers that hold an object's address and the address of its method table.
    pub(super) fn object(&mut self, expr: &Expr) -> [Register; 2] {
        self.asm.enter(expr.span);
        let words = match &expr.kind {
            ExprKind::New(class) => {
                [self.alloc(&expr.ty), self.asm.load(self.symbols.classes[&class.text].table)]
            }
            ExprKind::Call(name, arguments) => self.call(name, arguments),
            ExprKind::MethodCall(call) => self.method_call(call),
            ExprKind::Field(owner, name) if !expr.is_place() => self.field_of_result(owner, name),
            ExprKind::Null => [self.asm.load(abi::NULL), self.asm.load(abi::NULL)],
            ExprKind::Free(block) => {
                let words = self.words(block);
                let table = words.get(1).copied().unwrap_or_else(|| self.asm.load(abi::NULL));
                [self.free(words[0], &expr.ty), table]
            }
            _ => {
                let place = self.place(expr);
                let address = self.asm.take_register();
                self.asm.mov(address, place);
                let table = self.next_word(place, 1);
                [address, self.asm.load(table)]
            }
        };
        self.asm.leave();
        words
    }

    /// Moves a place on by `words`.
    pub(super) fn next_word(&mut self, place: Operand, words: usize) -> Operand {
        match place {
            Operand::AtAddress(address) => Operand::AtAddress(address.saturating_add(words as i32)),
            _ => {
                self.asm.add(place.register().expect("a place has an address"), words as i32);
                place
            }
        }
    }
}
