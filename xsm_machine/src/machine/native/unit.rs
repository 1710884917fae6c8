//! Lays out one chunk's native code: the way in, the blocks, the jumps between them, and the ways out.
//!
//! A block takes all its steps when it starts. An instruction that turns out to be unusual jumps to a
//! stub, before it has changed anything. The stub gives back the steps that have not run, and leaves.

use dynasmrt::x64::X64Relocation;
use dynasmrt::{AssemblyOffset, DynamicLabel, DynasmApi, DynasmLabelApi, VecAssembler, dynasm};

use super::Marks;
use super::host::{self, Exit, Setting, Space};
use crate::machine::chunks::CHUNK;
use crate::machine::code::Code;
use crate::machine::op::Op;
use crate::machine::{LibraryCall, Mode};
use crate::{Comparison, Word};

/// Adds x86-64 instructions to a `Unit`.
macro_rules! emit {
    ($unit:ident $($code:tt)*) => {
        dynasmrt::dynasm!($unit.asm ; .arch x64 $($code)*)
    };
}
pub(super) use emit;

pub(super) struct Unit<'a> {
    pub(super) asm: VecAssembler<X64Relocation>,
    pub(super) setting: &'a Setting,
    pub(super) code: &'a Code,
    /// The host's address of this mode's links.
    links: usize,
    /// By offset in the chunk: a label wherever control can come from elsewhere.
    entries: Vec<Option<DynamicLabel>>,
    /// By `Exit`. Each takes IP in ecx.
    exits: [DynamicLabel; 3],
    /// What is rare, and so comes after all the blocks.
    stubs: Vec<(DynamicLabel, Stub)>,
    /// The instruction that is being translated: its address, its block from it on, and its stub.
    pub(super) ip: i32,
    pub(super) ahead: &'a [Op],
    unusual: Option<DynamicLabel>,
    /// Whether its code does the next instruction's work too.
    pub(super) is_next_done: bool,
    /// The first and the last word round SP that are known to be writable. SP is then a valid index.
    pub(super) checked_stack: Option<(i32, i32)>,
    /// For each register, what the instructions since the last entry have shown.
    pub(super) known: [Known; 64],
    /// The comparison that the host's flags still hold, and the register with its result.
    pub(super) flags: Option<(Comparison, u8)>,
}

#[derive(Clone, Copy)]
pub(super) enum Known {
    Nothing,
    NotText,
    Word(Word),
}

pub(super) enum Stub {
    Leave {
        exit: Exit,
        ip: i32,
        unused_steps: i32,
    },
    Jump(i32),
    /// Compares two of the host's registers as whole words, and goes back.
    CompareWords(host::Host, host::Host, DynamicLabel),
}

/// The code, and where each entry is in it, by its offset in the chunk.
pub(super) fn translate(
    setting: &Setting,
    code: &Code,
    arrivals: &Marks,
    links: usize,
) -> (Vec<u8>, Vec<(usize, AssemblyOffset)>) {
    let ops: Vec<_> = offsets(setting).map(|offset| code.ops[offset]).collect();
    let mut asm = VecAssembler::new(0);
    let exits = [(); 3].map(|()| asm.new_dynamic_label());
    let entries = entries_of(setting, code, arrivals)
        .map(|is_entry| is_entry.then(|| asm.new_dynamic_label()))
        .into();
    let (stubs, ip, ahead, unusual, is_next_done, checked_stack, flags) = Default::default();
    let known = [Known::Nothing; 64];
    let mut unit = Unit {
        asm,
        setting,
        code,
        links,
        entries,
        exits,
        stubs,
        ip,
        ahead,
        unusual,
        is_next_done,
        checked_stack,
        known,
        flags,
    };
    let entries = unit.blocks(&ops);
    while let Some((label, stub)) = unit.stubs.pop() {
        unit.stub(label, stub);
    }
    unit.epilogue();
    (unit.asm.finalize().expect("every label is placed"), entries)
}

/// The way into any code of this mode. The arguments are those of `Prologue`.
pub(super) fn prologue(setting: &Setting) -> Vec<u8> {
    let mut asm = VecAssembler::<X64Relocation>::new(0);
    dynasm!(asm
        ; .arch x64
        ; push rbx ; push rbp ; push r12 ; push r13 ; push r14 ; push r15
        ; push rdx
        ; mov rbx, rdi ; mov rbp, rsi ; mov r15, rcx ; mov rax, r8
    );
    for (register, holder) in setting.held() {
        dynasm!(asm ; .arch x64 ; mov Rq(holder), [rbx + host::in_core(register)]);
    }
    dynasm!(asm ; .arch x64 ; jmp rax);
    asm.finalize().expect("it has no labels")
}

fn offsets(setting: &Setting) -> impl Iterator<Item = usize> + Clone + use<> {
    (setting.first..CHUNK).step_by(setting.model.instruction_size() as usize)
}

/// The operation under any guards.
fn unguarded(code: &Code, offset: usize) -> Op {
    let mut op = code.ops[offset];
    while let Op::Indexing(guard) | Op::Following(guard) = op {
        op = code.guards[usize::from(guard)].op;
    }
    op
}

/// Whether control gets from it to the next instruction only by a jump, if at all.
fn leaves(op: Op) -> bool {
    matches!(
        op,
        Op::Jmp(_)
            | Op::Call(_)
            | Op::CallRegister(_)
            | Op::Ret
            | Op::General
            | Op::Tsl(..)
            | Op::TslAt(..)
    )
}

fn entries_of(setting: &Setting, code: &Code, arrivals: &Marks) -> Marks {
    let (mut wanted, mut entries) = (*arrivals, [false; CHUNK]);
    wanted[setting.first] = true;
    for offset in offsets(setting) {
        let op = unguarded(code, offset);
        let target = match op {
            Op::Jmp(to) | Op::Jz(_, to) | Op::Jnz(_, to) | Op::Call(to) => {
                Some(to.wrapping_sub(setting.start) as usize)
            }
            _ => None,
        };
        let next = leaves(op).then_some(offset + setting.model.instruction_size() as usize);
        target.into_iter().chain(next).filter(|&it| it < CHUNK).for_each(|it| wanted[it] = true);
    }
    offsets(setting).for_each(|offset| entries[offset] = wanted[offset]);
    entries
}

impl<'a> Unit<'a> {
    fn epilogue(&mut self) {
        for exit in [Exit::TooFewSteps, Exit::Unusual] {
            emit!(self ; =>self.exits[exit as usize] ; mov edx, exit as i32 ; jmp >leave);
        }
        emit!(self ; =>self.exits[Exit::Jumped as usize] ; mov edx, Exit::Jumped as i32 ; leave:);
        for (register, holder) in self.setting.held() {
            emit!(self ; mov [rbx + host::in_core(register)], Rq(holder));
        }
        emit!(self
            ; mov [rbx + host::IP], ecx ; mov rax, r15
            ; pop rcx
            ; pop r15 ; pop r14 ; pop r13 ; pop r12 ; pop rbp ; pop rbx
            ; ret
        );
    }

    fn blocks(&mut self, mut ops: &'a [Op]) -> Vec<(usize, AssemblyOffset)> {
        let (code, mut placed) = (self.code, Vec::new());
        let goes_on = |&offset: &usize, &next: &usize| {
            self.entries[next].is_none()
                && !matches!(unguarded(code, offset), Op::Jz(..) | Op::Jnz(..))
        };
        let offsets: Vec<_> = offsets(self.setting).collect();
        for block in offsets.chunk_by(goes_on).collect::<Vec<_>>() {
            if let Some(label) = self.entries[block[0]] {
                placed.push((block[0], self.asm.offset()));
                emit!(self ; =>label);
                (self.known, self.checked_stack) = ([Known::Nothing; 64], None);
            }
            self.block(block, ops.split_off(..block.len()).expect("there is one for each offset"));
        }
        self.jump(self.ip + self.setting.model.instruction_size());
        placed
    }

    fn block(&mut self, offsets: &[usize], ops: &'a [Op]) {
        let (ip, steps) = (self.setting.start + offsets[0] as i32, offsets.len() as i32);
        let too_few = self.later(Stub::Leave { exit: Exit::TooFewSteps, ip, unused_steps: steps });
        emit!(self ; sub r15, steps ; jb =>too_few);
        self.flags = None;
        for (index, &offset) in offsets.iter().enumerate() {
            (self.ip, self.ahead, self.unusual) =
                (self.setting.start + offset as i32, &ops[index..], None);
            if !std::mem::take(&mut self.is_next_done) {
                self.operation(ops[index]);
            }
        }
    }

    pub(super) fn later(&mut self, stub: Stub) -> DynamicLabel {
        let label = self.asm.new_dynamic_label();
        self.stubs.push((label, stub));
        label
    }

    /// Where this instruction goes if it needs `step`.
    pub(super) fn unusual(&mut self) -> DynamicLabel {
        let stub =
            Stub::Leave { exit: Exit::Unusual, ip: self.ip, unused_steps: self.ahead.len() as i32 };
        let label = self.unusual.unwrap_or_else(|| self.later(stub));
        *self.unusual.insert(label)
    }

    fn stub(&mut self, label: DynamicLabel, stub: Stub) {
        emit!(self ; =>label);
        match stub {
            Stub::Leave { exit, ip, unused_steps } => {
                emit!(self ; add r15, unused_steps ; mov ecx, ip ; jmp =>self.exits[exit as usize]);
            }
            Stub::Jump(target) => self.jump(target),
            Stub::CompareWords(a, b, back) => emit!(self ; cmp Rq(a), Rq(b) ; jmp =>back),
        }
    }

    fn entry_at(&self, address: i32) -> Option<DynamicLabel> {
        *self.entries.get(address.wrapping_sub(self.setting.start) as usize)?
    }

    /// A label that leads to an address.
    pub(super) fn label_for(&mut self, target: i32) -> DynamicLabel {
        self.entry_at(target).unwrap_or_else(|| self.later(Stub::Jump(target)))
    }

    pub(super) fn jump(&mut self, target: i32) {
        if let Some(label) = self.entry_at(target) {
            return emit!(self ; jmp =>label);
        }
        emit!(self ; mov ecx, target);
        match self.setting.linked.contains(&target) {
            true => self.follow_link(),
            false => emit!(self ; jmp =>self.exits[Exit::Jumped as usize]),
        }
    }

    /// After a `CALL 0` with no kernel: notes the call, and goes on in the library if that is allowed and translated.
    pub(super) fn pass_into_library(&mut self) {
        let Setting { mode: Mode::User, space: Space::Flat(_), linked, .. } = self.setting else {
            return;
        };
        if linked.contains(&0) {
            return;
        }
        let (sp, words) = (self.sp(), LibraryCall::NONE.words.len() as i32);
        emit!(self
            ; mov rax, QWORD self.links as i64 ; mov rax, [rax] ; test rax, rax ; jz >stop
            ; cmp BYTE [rbx + host::PASSES_BORDER], 0 ; je >stop
            // SP has just been pushed to, so it is in memory.
            ; cmp Rd(sp), words ; jl >stop
        );
        for index in 0..words {
            emit!(self ; mov rdx, [rbp + Rq(sp) * 8 + 8 * (index + 1 - words)] ; mov [rbx + host::CALL_WORDS + 8 * index], rdx);
        }
        emit!(self ; mov [rbx + host::CALL_SP], Rd(sp) ; mov [rbx + host::LEFT_AT_BORDER], r15 ; jmp rax ; stop:);
    }

    /// Jumps to the number of the word in rcx.
    pub(super) fn jump_to_computed(&mut self) {
        emit!(self ; mov ecx, ecx);
        let (first, count) = (self.setting.linked.start, self.setting.linked.len() as i32);
        emit!(self ; lea eax, [rcx - first] ; cmp eax, count ; jae =>self.exits[Exit::Jumped as usize]);
        self.follow_link();
    }

    /// The address in ecx is one of those that are linked, so it is as far from its physical one as this chunk is.
    fn follow_link(&mut self) {
        let distance = (self.setting.chunk * CHUNK) as i64 - i64::from(self.setting.start);
        emit!(self
            ; mov rax, QWORD self.links as i64 + 8 * distance
            ; mov rax, [rax + rcx * 8]
            ; test rax, rax ; jz =>self.exits[Exit::Jumped as usize]
            ; jmp rax
        );
    }
}
