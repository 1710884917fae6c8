//! The x86-64 code for each instruction. It does what `fast.rs` does, in the same ordinary cases.
//!
//! A word's number is its low half, and a 32-bit operation clears the high half. So the host's arithmetic
//! turns any word into a plain number, and only text, which has the sign bit set, needs a test.

use dynasmrt::{DynamicLabel, DynasmApi, DynasmLabelApi};

use super::host::{self, Host, RAX, RCX, RDX, Space};
use super::unit::{Known, Stub, Unit, emit};
use crate::machine::history::{self, Entry};
use crate::machine::memory::{CHUNK, WORDS};
use crate::machine::op::Op;
use crate::machine::{MOST_REFERENCES, TransferKind};
use crate::{Arithmetic, BP, Comparison, SP, Word};

/// Where a word comes from or goes to.
#[derive(Clone, Copy)]
enum Place {
    Register(u8),
    Constant(Word),
    /// At a register's number plus an offset.
    At(u8, i32),
    AtAddress(i32),
}

const CHUNK_BITS: i8 = CHUNK.ilog2() as i8;

impl Unit<'_> {
    pub(super) fn operation(&mut self, op: Op) {
        use Place::{At, AtAddress, Constant, Register};
        let flags = self.flags.take();
        match op {
            Op::General | Op::Tsl(..) | Op::TslAt(..) => self.give_up(),
            Op::Indexing(guard) => self.guard(guard, false),
            Op::Following(guard) => self.guard(guard, true),
            Op::Nop => {}
            Op::Copy(to, from) => self.copy(Register(to), Register(from)),
            Op::Set(to, word) => self.copy(Register(to), Constant(word)),
            Op::Load(to, from) => self.copy(Register(to), At(from, 0)),
            Op::LoadFrom(to, from) => self.copy(Register(to), AtAddress(from)),
            Op::Store(to, from) => self.copy(At(to, 0), Register(from)),
            Op::StoreTo(to, from) => self.copy(AtAddress(to), Register(from)),
            Op::StoreWord(to, word) => self.copy(At(to, 0), Constant(word)),
            Op::StoreWordTo(to, word) => self.copy(AtAddress(to), Constant(word)),
            Op::Move(to, from) => self.copy(At(to, 0), At(from, 0)),
            Op::MoveFrom(to, from) => self.copy(At(to, 0), AtAddress(from)),
            Op::MoveTo(to, from) => self.copy(AtAddress(to), At(from, 0)),
            Op::MoveFromTo(to, from) => self.copy(AtAddress(to), AtAddress(from)),
            Op::Add(a, b) => self.calculate(Arithmetic::Add, a, b),
            Op::Sub(a, b) => self.calculate(Arithmetic::Sub, a, b),
            Op::Mul(a, b) => self.calculate(Arithmetic::Mul, a, b),
            Op::Div(a, b) => self.calculate(Arithmetic::Div, a, b),
            Op::Mod(a, b) => self.calculate(Arithmetic::Mod, a, b),
            Op::AddNumber(a, number) => self.calculate_with(Arithmetic::Add, a, number),
            Op::MulNumber(a, number) => self.calculate_with(Arithmetic::Mul, a, number),
            Op::DivNumber(a, number) => self.calculate_with(Arithmetic::Div, a, number),
            Op::ModNumber(a, number) => self.calculate_with(Arithmetic::Mod, a, number),
            Op::Eq(a, b) => self.compare_any(Comparison::Eq, a, b),
            Op::Ne(a, b) => self.compare_any(Comparison::Ne, a, b),
            Op::EqText(a, b) => self.compare_texts(Comparison::Eq, a, b),
            Op::NeText(a, b) => self.compare_texts(Comparison::Ne, a, b),
            Op::Lt(a, b) => self.compare_numbers(Comparison::Lt, a, b),
            Op::Gt(a, b) => self.compare_numbers(Comparison::Gt, a, b),
            Op::Le(a, b) => self.compare_numbers(Comparison::Le, a, b),
            Op::Ge(a, b) => self.compare_numbers(Comparison::Ge, a, b),
            Op::Jmp(target) => self.jump(target),
            Op::Jz(a, target) => self.branch(a, false, target, flags),
            Op::Jnz(a, target) => self.branch(a, true, target, flags),
            Op::Push(from) => {
                self.copy(At(SP.0, 1), Register(from));
                self.move_sp(1);
            }
            Op::Pop(to) => {
                self.copy(Register(to), At(SP.0, 0));
                self.move_sp(-1);
            }
            Op::Call(target) => {
                self.push_return(Constant(target.into()));
                self.jump(target);
            }
            Op::CallRegister(target) => {
                self.number(target, RDX);
                self.push_return(Register(target));
                self.jump_to_computed();
            }
            Op::Ret => {
                self.value(At(SP.0, 0), RCX);
                self.move_sp(-1);
                emit!(self ; mov ecx, ecx);
                self.jump_to_computed();
            }
            Op::Backup => self.move_all(true),
            Op::Restore => self.move_all(false),
        }
    }

    fn give_up(&mut self) {
        let unusual = self.unusual();
        emit!(self ; jmp =>unusual);
    }

    // Registers and memory

    /// A host's register with the word: the register's own holder, or else `spare`. It may use rax and rcx.
    fn value(&mut self, place: Place, spare: Host) -> Host {
        match place {
            Place::Register(register) if let Some(holder) = self.setting.holder_of(register) => {
                return holder;
            }
            Place::Register(register) => {
                emit!(self ; mov Rq(spare), [rbx + host::in_core(register)])
            }
            Place::Constant(word) if word == word.number().into() => {
                emit!(self ; mov Rd(spare), word.number())
            }
            Place::Constant(word) => emit!(self ; mov Rq(spare), QWORD word.bits() as i64),
            _ => match self.locate(place, false) {
                Ok(index) => emit!(self ; mov Rq(spare), [rbp + Rq(index) * 8]),
                Err(address) => emit!(self ; mov Rq(spare), [rbp + 8 * address]),
            },
        }
        spare
    }

    /// The same for a register whose word must be no text.
    fn number(&mut self, register: u8, spare: Host) -> Host {
        let value = self.value(Place::Register(register), spare);
        if self.may_be_text(register) {
            let unusual = self.unusual();
            emit!(self ; test Rq(value), Rq(value) ; js =>unusual);
            self.known[usize::from(register)] = Known::NotText;
        }
        value
    }

    /// The same for arithmetic, in which text may count as its leading digits.
    fn operand(&mut self, register: u8, spare: Host) -> Host {
        match self.setting.refuses_text {
            true => self.number(register, spare),
            false => self.value(Place::Register(register), spare),
        }
    }

    fn constant(&self, register: u8) -> Option<Word> {
        if let Known::Word(word) = self.known[usize::from(register)] { Some(word) } else { None }
    }

    fn may_be_text(&self, register: u8) -> bool {
        match self.known[usize::from(register)] {
            Known::Nothing => true,
            Known::NotText => false,
            Known::Word(word) => word.is_text(),
        }
    }

    /// It leaves the host's flags as they are.
    fn set(&mut self, register: u8, value: Host, known: Known) {
        match self.setting.holder_of(register) {
            Some(holder) if holder == value => {}
            Some(holder) => emit!(self ; mov Rq(holder), Rq(value)),
            None => emit!(self ; mov [rbx + host::in_core(register)], Rq(value)),
        }
        self.known[usize::from(register)] = known;
    }

    /// The physical address of a word: in a host's register, or else a constant. It uses rax and rcx.
    fn locate(&mut self, place: Place, writes: bool) -> Result<Host, i32> {
        let (unusual, map, space) = (self.unusual(), self.setting.map(writes), self.setting.space);
        let end = if let Space::Flat(end) = space { end } else { WORDS as i32 };
        let (register, offset) = match place {
            Place::At(register, offset)
                if let Some(word) = self.constant(register).filter(|it| !it.is_text()) =>
            {
                return self.locate(Place::AtAddress(word.number().wrapping_add(offset)), writes);
            }
            Place::At(register, offset) => (register, offset),
            Place::AtAddress(address) if (0..end).contains(&address) => {
                let entry = map + 4 * (address >> CHUNK_BITS);
                if space == Space::Paged {
                    emit!(self ; mov eax, [rbx + entry] ; add eax, address ; js =>unusual);
                    return Ok(RAX);
                } else if writes {
                    emit!(self ; cmp DWORD [rbx + entry], 0 ; jne =>unusual);
                }
                return Err(address);
            }
            _ => {
                self.give_up();
                return Err(0);
            }
        };
        let mut address = self.value(Place::Register(register), RAX);
        if offset != 0 {
            emit!(self ; lea rax, [Rq(address) + offset]);
            address = RAX;
        }
        // As a whole word, text and negative numbers are too large too.
        emit!(self ; cmp Rq(address), end ; jae =>unusual);
        self.known[usize::from(register)] = Known::NotText;
        if space == Space::Paged || writes {
            emit!(self ; mov ecx, Rd(address) ; shr ecx, CHUNK_BITS);
        }
        if space == Space::Paged {
            emit!(self ; mov eax, Rd(address) ; add eax, [rbx + rcx * 4 + map] ; js =>unusual);
            return Ok(RAX);
        } else if writes {
            emit!(self ; cmp DWORD [rbx + rcx * 4 + map], 0 ; jne =>unusual);
        }
        Ok(address)
    }

    fn copy(&mut self, to: Place, from: Place) {
        if let Place::Register(to) = to {
            let value = self.value(from, self.setting.holder_of(to).unwrap_or(RDX));
            let known = match from {
                Place::Register(from) => self.known[usize::from(from)],
                Place::Constant(word) => Known::Word(word),
                _ => Known::Nothing,
            };
            return self.set(to, value, known);
        }
        let value = self.value(from, RDX);
        match self.locate(to, true) {
            Ok(index) => emit!(self ; mov [rbp + Rq(index) * 8], Rq(value)),
            Err(address) => emit!(self ; mov [rbp + 8 * address], Rq(value)),
        }
    }

    fn guard(&mut self, index: u16, is_reference: bool) {
        let guard = self.code.guards[usize::from(index)];
        let (value, unusual) = (self.number(guard.register, RAX), self.unusual());
        let length = if is_reference { MOST_REFERENCES as i32 } else { guard.length as i32 };
        emit!(self ; lea eax, [Rq(value) + guard.offset] ; cmp eax, length ; jae =>unusual);
        if is_reference {
            emit!(self ; mov rcx, [rsp] ; cmp BYTE [rcx + rax], 0 ; je =>unusual);
        }
        self.operation(guard.op);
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

    // The stack

    fn sp(&self) -> Host {
        self.setting.holder_of(SP.0).expect("the host always holds SP")
    }

    fn move_sp(&mut self, by: i32) {
        let sp = self.sp();
        emit!(self ; add Rd(sp), by);
        self.known[SP.index()] = Known::NotText;
    }

    /// Pushes the return address, notes the call in the history, and leaves its target in ecx.
    fn push_return(&mut self, target: Place) {
        let (from, sp) = (self.ip, self.sp());
        self.copy(
            Place::At(SP.0, 1),
            Place::Constant((from + self.setting.model.instruction_size()).into()),
        );
        let (target, kind) =
            (self.value(target, RCX), Entry::code_of(TransferKind::Call(self.setting.mode)));
        let [kind_at, from_at, to_at, sp_at] = host::HISTORY_FIELDS;
        emit!(self
            ; mov ecx, Rd(target)
            ; mov rax, [rbx + host::HISTORY_COUNT] ; lea rdx, [rax + 1] ; mov [rbx + host::HISTORY_COUNT], rdx
            ; and eax, history::KEPT as i32 - 1 ; shl eax, size_of::<Entry>().ilog2() as i8
            ; mov DWORD [rbx + rax + kind_at], kind as i32 ; mov DWORD [rbx + rax + from_at], from
            ; mov [rbx + rax + to_at], ecx ; mov [rbx + rax + sp_at], Rd(sp)
        );
        self.move_sp(1);
    }

    /// `BACKUP` or `RESTORE`, if all 21 words are in one chunk.
    fn move_all(&mut self, pushes: bool) {
        match self.locate(Place::At(SP.0, if pushes { 1 } else { -20 }), pushes) {
            Ok(first) => emit!(self ; mov eax, Rd(first)),
            Err(first) => emit!(self ; mov eax, first),
        }
        let unusual = self.unusual();
        emit!(self ; cmp al, (CHUNK - 21) as i8 ; ja =>unusual ; lea rax, [rbp + rax * 8]);
        for (offset, register) in (0..).step_by(8).zip([BP.0].into_iter().chain(0..20)) {
            if pushes {
                let value = self.value(Place::Register(register), RDX);
                emit!(self ; mov [rax + offset], Rq(value));
            } else {
                let value = self.setting.holder_of(register).unwrap_or(RDX);
                emit!(self ; mov Rq(value), [rax + offset]);
                self.set(register, value, Known::Nothing);
            }
        }
        self.move_sp(if pushes { 21 } else { -21 });
    }
}
