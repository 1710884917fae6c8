//! The x86-64 code for each instruction. It does what `fast.rs` does, in the same ordinary cases.
//!
//! A word's number is its low half, and a 32-bit operation clears the high half. So the host's arithmetic
//! turns any word into a plain number, and only text, which has the sign bit set, needs a test.

use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi};

use super::host::{self, Host, RAX, RCX, RDX};
use super::places::Place;
use super::unit::{Known, Stub, Unit, emit};
use crate::machine::op::Op;
use crate::machine::text_order::{self, Key};
use crate::{Arithmetic, Comparison, SP, Word};

impl Unit<'_> {
    pub(super) fn operation(&mut self, op: Op) {
        use Place::{At, AtAddress, Constant, OnStack, Register};
        let flags = self.flags.take();
        match op {
            Op::General | Op::Tsl(..) | Op::TslAt(..) => self.give_up(),
            Op::Indexing(guard) => self.guard(guard, false),
            Op::Following(guard) => self.guard(guard, true),
            Op::Nop => {}
            // `MOV R0, BP` and `SUB R0, 3` are how compiled code finds a variable.
            Op::Copy(to, from)
                if let Some(&Op::AddNumber(same, number)) = self.ahead.get(1)
                    && same == to =>
            {
                let (value, sum) =
                    (self.operand(from, RAX), self.setting.holder_of(to).unwrap_or(RAX));
                emit!(self ; lea Rd(sum), [Rq(value) + number]);
                self.set(to, sum, Known::NotText);
                self.is_next_done = true;
            }
            Op::Copy(to, from) => self.copy(Register(to), Register(from)),
            Op::Set(to, word) => self.copy(Register(to), Constant(word)),
            Op::Load(to, from) => self.copy(Register(to), At(from)),
            Op::LoadFrom(to, from) => self.copy(Register(to), AtAddress(from)),
            Op::Store(to, from) => self.copy(At(to), Register(from)),
            Op::StoreTo(to, from) => self.copy(AtAddress(to), Register(from)),
            Op::StoreWord(to, word) => self.copy(At(to), Constant(word)),
            Op::StoreWordTo(to, word) => self.copy(AtAddress(to), Constant(word)),
            Op::Move(to, from) => self.copy(At(to), At(from)),
            Op::MoveFrom(to, from) => self.copy(At(to), AtAddress(from)),
            Op::MoveTo(to, from) => self.copy(AtAddress(to), At(from)),
            Op::MoveFromTo(to, from) => self.copy(AtAddress(to), AtAddress(from)),
            Op::Add(a, b) => self.calculate(Arithmetic::Add, a, b),
            Op::Sub(a, b) => self.calculate(Arithmetic::Sub, a, b),
            Op::Mul(a, b) => self.calculate(Arithmetic::Mul, a, b),
            Op::Div(a, b) => self.calculate(Arithmetic::Div, a, b),
            Op::Mod(a, b) => self.calculate(Arithmetic::Mod, a, b),
            Op::AddNumber(a, number) if a == SP.0 && self.checked_stack.is_some() => {
                self.move_sp(number)
            }
            Op::AddNumber(a, number) => self.calculate_with(Arithmetic::Add, a, number),
            Op::MulNumber(a, number) => self.calculate_with(Arithmetic::Mul, a, number),
            Op::DivNumber(a, number) => self.calculate_with(Arithmetic::Div, a, number),
            Op::ModNumber(a, number) => self.calculate_with(Arithmetic::Mod, a, number),
            Op::Eq(a, b) => self.compare_any(Comparison::Eq, a, b),
            Op::Ne(a, b) => self.compare_any(Comparison::Ne, a, b),
            Op::EqText(a, b) => self.compare_texts(Comparison::Eq, a, b),
            Op::NeText(a, b) => self.compare_texts(Comparison::Ne, a, b),
            Op::OrderText(test, a, b) => self.order_texts(test, a, b),
            Op::Lt(a, b) => self.compare_numbers(Comparison::Lt, a, b),
            Op::Gt(a, b) => self.compare_numbers(Comparison::Gt, a, b),
            Op::Le(a, b) => self.compare_numbers(Comparison::Le, a, b),
            Op::Ge(a, b) => self.compare_numbers(Comparison::Ge, a, b),
            Op::Jmp(target) => self.jump(target),
            Op::Jz(a, target) => self.branch(a, false, target, flags),
            Op::Jnz(a, target) => self.branch(a, true, target, flags),
            Op::Push(from) => {
                self.copy(OnStack(1), Register(from));
                self.move_sp(1);
            }
            Op::Pop(to) => {
                self.copy(Register(to), OnStack(0));
                self.move_sp(-1);
            }
            Op::Call(target) => {
                self.push_return(Constant(target.into()));
                if target == 0 {
                    self.pass_into_library();
                }
                self.jump(target);
            }
            Op::CallRegister(target) => {
                self.number(target, RDX);
                self.push_return(Register(target));
                self.jump_to_computed();
            }
            Op::Ret => {
                self.value(OnStack(0), RCX);
                self.move_sp(-1);
                self.jump_to_computed();
            }
            Op::Backup => self.move_all(true),
            Op::Restore => self.move_all(false),
        }
    }

    pub(super) fn give_up(&mut self) {
        let unusual = self.unusual();
        emit!(self ; jmp =>unusual);
    }

    // Arithmetic

    fn calculate(&mut self, operation: Arithmetic, to: u8, by: u8) {
        if let Some(word) = self.constant(by).filter(|it| !it.is_text()) {
            return self.calculate_with(operation, to, word.number());
        }
        let (b, a) = (self.operand(by, RCX), self.operand(to, RAX));
        match operation {
            Arithmetic::Add => emit!(self ; add Rd(a), Rd(b)),
            Arithmetic::Sub => emit!(self ; sub Rd(a), Rd(b)),
            Arithmetic::Mul => emit!(self ; imul Rd(a), Rd(b)),
            Arithmetic::Div | Arithmetic::Mod => return self.divide(operation, to, a, b),
        }
        self.set(to, a, Known::NotText);
    }

    fn divide(&mut self, operation: Arithmetic, to: u8, a: Host, b: Host) {
        let unusual = self.unusual();
        // The host traps on 0, and may on -1.
        emit!(self ; lea edx, [Rq(b) + 1] ; cmp edx, 1 ; jbe =>unusual ; mov eax, Rd(a) ; cdq ; idiv Rd(b));
        self.set(to, if operation == Arithmetic::Div { RAX } else { RDX }, Known::NotText);
    }

    fn calculate_with(&mut self, operation: Arithmetic, to: u8, number: i32) {
        let a = self.operand(to, RCX);
        match operation {
            Arithmetic::Add => emit!(self ; add Rd(a), number),
            Arithmetic::Sub => emit!(self ; sub Rd(a), number),
            Arithmetic::Mul => emit!(self ; imul Rd(a), Rd(a), number),
            _ if number < 2 => {
                emit!(self ; mov eax, Rd(a) ; mov ecx, number);
                return self.divide(operation, to, RAX, RCX);
            }
            // Multiplies by the reciprocal, and rounds toward zero (Granlund and Montgomery, 1994).
            _ => {
                let shift = 32 + (number - 1).ilog2();
                let reciprocal = (1u64 << shift) / number as u64 + 1;
                emit!(self
                    ; movsxd rax, Rd(a) ; mov edx, reciprocal as i32 ; imul rax, rdx ; sar rax, shift as i8
                    ; mov edx, Rd(a) ; shr edx, 31 ; add eax, edx
                );
                if operation == Arithmetic::Div {
                    return self.set(to, RAX, Known::NotText);
                }
                emit!(self ; imul eax, eax, number ; sub Rd(a), eax);
            }
        }
        self.set(to, a, Known::NotText);
    }

    // Comparisons and jumps

    fn compare_numbers(&mut self, test: Comparison, to: u8, with: u8) {
        let (b, a) = (self.number(with, RCX), self.number(to, RAX));
        emit!(self ; cmp Rd(a), Rd(b));
        self.keep_result(test, to);
    }

    /// Equal texts are the same word, and equal numbers have the same low half.
    fn compare_any(&mut self, test: Comparison, to: u8, with: u8) {
        let (b, a) = (self.value(Place::Register(with), RCX), self.value(Place::Register(to), RAX));
        if [to, with].iter().any(|&it| self.constant(it).is_some_and(Word::is_text)) {
            emit!(self ; cmp Rq(a), Rq(b));
            return self.keep_result(test, to);
        }
        let (compared, mut as_words) = (self.asm.new_dynamic_label(), None::<DynamicLabel>);
        for (register, value) in [(to, a), (with, b)] {
            if self.may_be_text(register) {
                let as_words =
                    *as_words.get_or_insert_with(|| self.later(Stub::CompareWords(a, b, compared)));
                emit!(self ; test Rq(value), Rq(value) ; js =>as_words);
            }
        }
        emit!(self ; cmp Rd(a), Rd(b) ; =>compared);
        self.keep_result(test, to);
    }

    /// Two strings that look like numbers are left to `step`, where they get a warning.
    fn compare_texts(&mut self, test: Comparison, to: u8, with: u8) {
        let (b, a) = (self.value(Place::Register(with), RCX), self.value(Place::Register(to), RAX));
        let unusual = self.unusual();
        emit!(self ; mov rdx, Rq(a) ; or rdx, Rq(b) ; jns =>unusual ; cmp Rq(a), Rq(b));
        self.keep_result(test, to);
    }

    /// As `TextOrder::of`.
    fn order_texts(&mut self, test: Comparison, to: u8, with: u8) {
        let (b, a) = (self.value(Place::Register(with), RCX), self.value(Place::Register(to), RAX));
        let (unusual, [word, halves]) = (self.unusual(), host::KEY_FIELDS);
        emit!(self ; mov rdx, Rq(a) ; or rdx, Rq(b) ; jns =>unusual);
        for (value, key) in [(a, RAX), (b, RDX)] {
            emit!(self
                ; mov rdx, Rq(value) ; shr rdx, 32 ; xor edx, Rd(value)
                ; and edx, text_order::KEPT as i32 - 1 ; shl edx, size_of::<Key>().ilog2() as i8
                ; cmp [rbx + rdx + word], Rq(value) ; jne =>unusual
                ; mov Rq(key), rdx
            );
        }
        emit!(self
            ; mov rcx, [rbx + rax + halves] ; cmp rcx, [rbx + rdx + halves] ; jne >ordered
            ; mov rcx, [rbx + rax + halves + 8] ; cmp rcx, [rbx + rdx + halves + 8]
            ; ordered:
        );
        self.keep_result(test, to);
    }

    fn keep_result(&mut self, test: Comparison, to: u8) {
        match test {
            Comparison::Eq => emit!(self ; sete al),
            Comparison::Ne => emit!(self ; setne al),
            Comparison::Lt => emit!(self ; setl al),
            Comparison::Gt => emit!(self ; setg al),
            Comparison::Le => emit!(self ; setle al),
            Comparison::Ge => emit!(self ; setge al),
        }
        let result = self.setting.holder_of(to).unwrap_or(RAX);
        emit!(self ; movzx Rd(result), al);
        self.set(to, result, Known::NotText);
        self.flags = Some((test, to));
    }

    /// Straight after the comparison that has set `register`, it goes by that one's flags.
    fn branch(
        &mut self,
        register: u8,
        on_true: bool,
        target: i32,
        flags: Option<(Comparison, u8)>,
    ) {
        let test = flags
            .filter(|&(_, result)| result == register)
            .map(|(test, _)| test)
            .unwrap_or_else(|| {
                let value = self.number(register, RAX);
                emit!(self ; test Rd(value), Rd(value));
                Comparison::Ne
            });
        let target = self.label_for(target);
        match if on_true { test } else { test.negated() } {
            Comparison::Eq => emit!(self ; je =>target),
            Comparison::Ne => emit!(self ; jne =>target),
            Comparison::Lt => emit!(self ; jl =>target),
            Comparison::Gt => emit!(self ; jg =>target),
            Comparison::Le => emit!(self ; jle =>target),
            Comparison::Ge => emit!(self ; jge =>target),
        }
    }
}
