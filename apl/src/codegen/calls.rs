//! The caller's side of a function call, and of a system call on each machine.

use xsm_machine::{BP, Instruction, Model, Operand, Register, SP};

use super::Generator;
use crate::ast::{Expr, ExprKind, Name};
use crate::system_calls::{Argument, SystemCall};

impl Generator<'_> {
    /// A reference parameter is copied in, and copied back afterwards. The address to copy back
    /// to is worked out once, and waits in a slot under the arguments.
    ///
    /// ```text
    /// push the registers in use, and room for those slots
    /// push the arguments, last to first, and room for the result
    /// CALL name
    /// MOV [slot], argument        for each reference, first to last
    /// pop the result, drop the rest, pop the registers
    /// ```
    pub(super) fn call(&mut self, name: &Name, arguments: &[Expr]) -> Register {
        let parameters = &self.symbols.functions[&name.text].parameters;
        let needs_slot =
            |&index: &usize| parameters[index].by_reference && is_computed(&arguments[index]);
        let slots: Vec<_> = (0..arguments.len()).filter(needs_slot).collect();
        // How far below the first argument a slot is.
        let slot_of =
            |index| slots.binary_search(&index).ok().map(|slot| (arguments.len() + slot) as i32);

        let saved = self.asm.save_registers();
        self.asm.add(SP, slots.len() as i32);
        for (index, argument) in arguments.iter().enumerate().rev() {
            let value = self.operand(argument);
            if let Some(depth) = slot_of(index) {
                let slot = self.on_stack(depth - index as i32 - 1);
                self.asm.mov(slot, address_in(value));
                self.asm.release_operand(slot);
            }
            self.push(value);
        }
        self.asm.add(SP, 1);
        let label = self.asm.named_label(&name.text);
        self.asm.call(label);

        for (index, argument) in
            arguments.iter().enumerate().filter(|(index, _)| parameters[*index].by_reference)
        {
            let place = match slot_of(index) {
                Some(depth) => {
                    let slot = self.on_stack(depth + 1);
                    Operand::At(self.asm.load(slot))
                }
                None => self.place(argument),
            };
            let value = self.on_stack(index as i32 + 1);
            self.store(place, value);
        }
        let [result] = self.asm.finish_call(saved, (arguments.len() + slots.len()) as i32);
        result
    }

    /// The word `depth` below the top of the stack.
    fn on_stack(&mut self, depth: i32) -> Operand {
        let address = self.asm.load(SP);
        self.asm.add(address, -depth);
        Operand::At(address)
    }

    fn push(&mut self, value: Operand) {
        let register = self.asm.load(value);
        self.asm.push(register);
        self.asm.release(register);
    }

    pub(super) fn system_call(&mut self, call: &SystemCall, arguments: &[Expr]) -> Register {
        if !call.returns() {
            self.end_process(call);
            self.asm.take_register()
        } else if self.model == Model::Xos {
            self.xos_call(call, arguments)
        } else {
            self.esim_call(call, arguments)
        }
    }

    /// `Exit` and `Halt` push only their number.
    pub(super) fn end_process(&mut self, call: &SystemCall) {
        self.push(call.number.into());
        self.asm.emit(Instruction::Int(call.interrupt));
    }

    /// The kernel keeps the registers.
    ///
    /// ```text
    /// push the arguments, room for the result, and the number
    /// INT n
    /// ```
    fn xos_call(&mut self, call: &SystemCall, arguments: &[Expr]) -> Register {
        let mut filled = None;
        for (argument, kind) in arguments.iter().zip(call.arguments) {
            let value = self.operand(argument);
            if *kind == Argument::Variable {
                // Its old value is pushed, so that a call that fails leaves the variable alone.
                let old = self.asm.take_register();
                self.asm.mov(old, value);
                self.push(old.into());
                filled = Some(value);
            } else {
                self.push(value);
            }
        }
        let result = self.asm.load(call.number);
        self.asm.push(result);
        self.asm.push(result);
        self.asm.emit(Instruction::Int(call.interrupt));
        self.asm.pop(result);
        self.asm.pop(result);
        if let Some(place) = filled {
            self.store(place, Operand::At(SP));
        }
        self.asm.add(SP, -(arguments.len() as i32));
        result
    }

    /// The frame has room for R0 to R7, but only the caller reads them, so it saves its own way.
    ///
    /// ```text
    /// push room for the result, BP, room for eight registers, the arguments, and the number
    /// MOV BP, SP
    /// INT n
    /// ```
    fn esim_call(&mut self, call: &SystemCall, arguments: &[Expr]) -> Register {
        let saved = self.asm.save_registers();
        self.asm.add(SP, 1);
        self.asm.push(BP);
        self.asm.add(SP, 8);
        for (argument, kind) in arguments.iter().zip(call.arguments) {
            let value = self.operand(argument);
            self.push(if *kind == Argument::Buffer { address_in(value) } else { value });
        }
        self.push(call.number.into());
        self.asm.mov(BP, SP);
        self.asm.emit(Instruction::Int(call.interrupt));
        self.asm.add(SP, -9 - arguments.len() as i32);
        self.asm.pop(BP);
        let [result] = self.asm.finish_call(saved, 0);
        result
    }
}

/// Whether a place's address could be different after the call.
fn is_computed(argument: &Expr) -> bool {
    matches!(&argument.kind, ExprKind::Place(access) if access.index.is_some())
}

fn address_in(place: Operand) -> Operand {
    match place {
        Operand::At(register) => register.into(),
        Operand::AtAddress(address) => address.into(),
        _ => unreachable!("a place is in memory"),
    }
}
