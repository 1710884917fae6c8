//! Translated code's use of the stack. One check covers all the pushes and pops of a block.

use dynasmrt::{DynasmApi, DynasmLabelApi};

use super::host::{self, Host, RCX, RDX, Space};
use super::places::{Located, Place};
use super::unit::{Known, Unit, emit};
use crate::machine::TransferKind;
use crate::machine::chunks::CHUNK;
use crate::machine::history::{self, Entry};
use crate::machine::op::Op;
use crate::machine::writable::MARGIN;
use crate::{BP, SP};

/// The words of a `BACKUP`.
const ALL: i32 = 21;
/// One check covers words this far from SP. Then they are within the margin, and in at most two chunks.
const REACH: i32 = MARGIN as i32 / 2 - 1;

/// The first and the last word that an operation uses, counted from SP, and how far it moves SP.
fn use_of_stack(op: Op) -> Option<(i32, i32, i32)> {
    match op {
        Op::Push(_) | Op::Call(_) | Op::CallRegister(_) => Some((1, 1, 1)),
        Op::Pop(_) | Op::Ret => Some((0, 0, -1)),
        Op::Backup => Some((1, ALL, ALL)),
        Op::Restore => Some((1 - ALL, 0, -ALL)),
        _ => None,
    }
}

impl Unit<'_> {
    pub(super) fn sp(&self) -> Host {
        self.setting.holder_of(SP.0).expect("the host always holds SP")
    }

    /// In a flat space that ends at `end`.
    pub(super) fn locate_on_stack(&mut self, offset: i32, end: i32) -> Located {
        let sp = self.sp();
        if !self.checked_stack.is_some_and(|(first, last)| (first..=last).contains(&offset)) {
            let (first, last) = self.stack_ahead(offset);
            let (unusual, writable) = (self.unusual(), self.setting.writable());
            emit!(self ; cmp Rq(sp), end ; jae =>unusual ; cmp BYTE [rbx + Rq(sp) + writable + first], 0 ; je =>unusual);
            if last != first {
                emit!(self ; cmp BYTE [rbx + Rq(sp) + writable + last], 0 ; je =>unusual);
            }
            (self.checked_stack, self.known[SP.index()]) = (Some((first, last)), Known::NotText);
        }
        (Some(sp), offset)
    }

    /// The words that the rest of the block uses, with the one at `offset`. Only the speed depends on this.
    fn stack_ahead(&self, offset: i32) -> (i32, i32) {
        let (mut span, mut sp) = ((offset, offset), 0);
        for &op in self.ahead {
            match (op, use_of_stack(op)) {
                (Op::AddNumber(register, by), _) if register == SP.0 => {
                    sp += by.clamp(-2 * REACH, 2 * REACH)
                }
                (Op::Copy(to, _) | Op::Set(to, _) | Op::Load(to, _) | Op::LoadFrom(to, _), _)
                    if to == SP.0 =>
                {
                    break;
                }
                (_, Some((first, last, _))) if sp + first < -REACH || sp + last > REACH => break,
                (_, Some((first, last, by))) => {
                    (span, sp) = ((span.0.min(sp + first), span.1.max(sp + last)), sp + by)
                }
                _ => {}
            }
        }
        span
    }

    /// SP is a plain number, in memory or near it.
    pub(super) fn move_sp(&mut self, by: i32) {
        let sp = self.sp();
        emit!(self ; add Rd(sp), by);
        self.known[SP.index()] = Known::NotText;
        // A negative SP would be no index, so it must stay at or above a word that has been checked, or move up.
        let stays_plain = |&(first, _): &(i32, i32)| {
            by.unsigned_abs() <= REACH as u32 && (by >= 0 || by >= first)
        };
        self.checked_stack =
            self.checked_stack.filter(stays_plain).map(|(first, last)| (first - by, last - by));
    }

    /// Pushes the return address, notes the call in the history, and leaves its target in ecx.
    pub(super) fn push_return(&mut self, target: Place) {
        let (from, sp) = (self.ip, self.sp());
        self.copy(
            Place::OnStack(1),
            Place::Constant((from + self.setting.model.instruction_size()).into()),
        );
        let (target, kind) =
            (self.value(target, RCX), Entry::code_of(TransferKind::Call(self.setting.mode)));
        if target != RCX {
            emit!(self ; mov rcx, Rq(target));
        }
        let [kind_at, from_at, to_at, sp_at] = host::HISTORY_FIELDS;
        emit!(self
            ; mov eax, [rbx + host::HISTORY_COUNT] ; add QWORD [rbx + host::HISTORY_COUNT], 1
            ; and eax, history::ROOM as i32 - 1 ; shl eax, size_of::<Entry>().ilog2() as i8
            ; mov DWORD [rbx + rax + kind_at], kind as i32 ; mov DWORD [rbx + rax + from_at], from
            ; mov [rbx + rax + to_at], ecx ; mov [rbx + rax + sp_at], Rd(sp)
        );
        self.move_sp(1);
    }

    /// `BACKUP` or `RESTORE`. They are the kernel's, so the space is flat.
    pub(super) fn move_all(&mut self, pushes: bool) {
        let Space::Flat(end) = self.setting.space else { return self.give_up() };
        let (first, sp) = (if pushes { 1 } else { 1 - ALL }, self.sp());
        self.checked_stack.take_if(|&mut (low, high)| first < low || high < first + ALL - 1);
        // This operation is the first of those ahead, so the check covers all its words.
        self.locate_on_stack(first, end);
        assert!(self.checked_stack.is_some_and(|(_, last)| last >= first + ALL - 1));
        for (offset, register) in (first..).zip([BP.0].into_iter().chain(0..20)) {
            if pushes {
                let value = self.value(Place::Register(register), RDX);
                emit!(self ; mov [rbp + Rq(sp) * 8 + 8 * offset], Rq(value));
            } else {
                let value = self.setting.holder_of(register).unwrap_or(RDX);
                emit!(self ; mov Rq(value), [rbp + Rq(sp) * 8 + 8 * offset]);
                self.set(register, value, Known::Nothing);
            }
        }
        self.move_sp(if pushes { ALL } else { -ALL });
    }
}

const _: () = assert!(2 * REACH < CHUNK as i32);
