//! How translated code gets at registers and at words of memory, and what it checks first.

use dynasmrt::{DynasmApi, DynasmLabelApi};

use super::host::{self, Host, RAX, RDX, Space};
use super::unit::{Known, Unit, emit};
use crate::machine::MOST_REFERENCES;
use crate::machine::chunks::CHUNK;
use crate::{SP, Word};

/// Where a word comes from or goes to.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Register(u8),
    Constant(Word),
    At(u8),
    /// This far from SP.
    OnStack(i32),
    AtAddress(i32),
}

const CHUNK_BITS: i8 = CHUNK.ilog2() as i8;

/// A physical address: what is in a host's register, if any, plus a constant.
pub(super) type Located = (Option<Host>, i32);

impl Unit<'_> {
    /// A host's register with the word: the register's own holder, or else `spare`. It may use rax and rcx.
    pub(super) fn value(&mut self, place: Place, spare: Host) -> Host {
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
                (Some(index), offset) => {
                    emit!(self ; mov Rq(spare), [rbp + Rq(index) * 8 + 8 * offset])
                }
                (None, address) => emit!(self ; mov Rq(spare), [rbp + 8 * address]),
            },
        }
        spare
    }

    /// The same for a register whose word must be no text.
    pub(super) fn number(&mut self, register: u8, spare: Host) -> Host {
        let value = self.value(Place::Register(register), spare);
        if self.may_be_text(register) {
            let unusual = self.unusual();
            emit!(self ; test Rq(value), Rq(value) ; js =>unusual);
            self.known[usize::from(register)] = Known::NotText;
        }
        value
    }

    /// The same for arithmetic, in which text may count as its leading digits.
    pub(super) fn operand(&mut self, register: u8, spare: Host) -> Host {
        match self.setting.refuses_text {
            true => self.number(register, spare),
            false => self.value(Place::Register(register), spare),
        }
    }

    pub(super) fn constant(&self, register: u8) -> Option<Word> {
        if let Known::Word(word) = self.known[usize::from(register)] { Some(word) } else { None }
    }

    pub(super) fn may_be_text(&self, register: u8) -> bool {
        match self.known[usize::from(register)] {
            Known::Nothing => true,
            Known::NotText => false,
            Known::Word(word) => word.is_text(),
        }
    }

    /// It leaves the host's flags as they are.
    pub(super) fn set(&mut self, register: u8, value: Host, known: Known) {
        match self.setting.holder_of(register) {
            Some(holder) if holder == value => {}
            Some(holder) => emit!(self ; mov Rq(holder), Rq(value)),
            None => emit!(self ; mov [rbx + host::in_core(register)], Rq(value)),
        }
        self.known[usize::from(register)] = known;
        self.checked_stack.take_if(|_| register == SP.0);
    }

    /// Checks that a word of memory can be reached, and says where it is. It uses rax and rcx.
    pub(super) fn locate(&mut self, place: Place, writes: bool) -> Located {
        match (place, self.setting.space) {
            (Place::At(register), _)
                if let Some(word) = self.constant(register).filter(|it| !it.is_text()) =>
            {
                self.locate_address(word.number(), writes)
            }
            (Place::At(register), _) => self.locate_through(register, 0, writes),
            (Place::OnStack(offset), Space::Flat(end)) => self.locate_on_stack(offset, end),
            (Place::OnStack(offset), Space::Paged) => self.locate_through(SP.0, offset, writes),
            (Place::AtAddress(address), _) => self.locate_address(address, writes),
            (Place::Register(_) | Place::Constant(_), _) => unreachable!("those are not in memory"),
        }
    }

    fn locate_address(&mut self, address: i32, writes: bool) -> Located {
        let (unusual, setting) = (self.unusual(), self.setting);
        match setting.space {
            _ if !(0..setting.space.end()).contains(&address) => {
                self.give_up();
                return (None, 0);
            }
            Space::Paged => {
                let entry = setting.map(writes) + 4 * (address >> CHUNK_BITS);
                emit!(self ; mov eax, [rbx + entry] ; add eax, address ; js =>unusual);
                return (Some(RAX), 0);
            }
            Space::Flat(_) if writes => {
                emit!(self ; cmp BYTE [rbx + setting.writable() + address], 0 ; je =>unusual)
            }
            Space::Flat(_) => {}
        }
        (None, address)
    }

    fn locate_through(&mut self, register: u8, offset: i32, writes: bool) -> Located {
        let (unusual, setting) = (self.unusual(), self.setting);
        let mut address = self.value(Place::Register(register), RAX);
        if offset != 0 {
            emit!(self ; lea rax, [Rq(address) + offset]);
            address = RAX;
        }
        // As whole words, text and negative numbers are too large too.
        emit!(self ; cmp Rq(address), setting.space.end() ; jae =>unusual);
        self.known[usize::from(register)] = Known::NotText;
        match setting.space {
            Space::Paged => {
                emit!(self
                    ; mov ecx, Rd(address) ; shr ecx, CHUNK_BITS
                    ; mov eax, Rd(address) ; add eax, [rbx + rcx * 4 + setting.map(writes)] ; js =>unusual
                );
                address = RAX;
            }
            Space::Flat(_) if writes => {
                emit!(self ; cmp BYTE [rbx + Rq(address) + setting.writable()], 0 ; je =>unusual)
            }
            Space::Flat(_) => {}
        }
        (Some(address), 0)
    }

    pub(super) fn copy(&mut self, to: Place, from: Place) {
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
            (Some(index), offset) => {
                emit!(self ; mov [rbp + Rq(index) * 8 + 8 * offset], Rq(value))
            }
            (None, address) => emit!(self ; mov [rbp + 8 * address], Rq(value)),
        }
    }

    pub(super) fn guard(&mut self, index: u16, is_reference: bool) {
        let guard = self.code.guards[usize::from(index)];
        let (value, unusual) = (self.number(guard.register, RAX), self.unusual());
        let length = if is_reference { MOST_REFERENCES as i32 } else { guard.length as i32 };
        if guard.offset == 0 && !is_reference {
            emit!(self ; cmp Rd(value), length ; jae =>unusual);
        } else {
            emit!(self ; lea eax, [Rq(value) + guard.offset] ; cmp eax, length ; jae =>unusual);
        }
        if is_reference {
            emit!(self ; mov rcx, [rsp] ; cmp BYTE [rcx + rax], 0 ; je =>unusual);
        }
        self.operation(guard.op);
    }
}
