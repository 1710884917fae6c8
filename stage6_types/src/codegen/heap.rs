//! Code for what lives in the heap. The library hands out the blocks.

use expos::{abi, library};
use xsm_machine::{Arithmetic, Instruction, Operand, Register};

use super::Generator;
use crate::ast::{Expr, Name, Type};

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
}
