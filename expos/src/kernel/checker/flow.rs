//! Carries origins through each instruction. This runs for every one, so all else is out of line.

use xsm_machine::{
    Arithmetic, BP, CoreInstruction, Instruction, Operand, Register, SP, State, Watcher,
};

use super::origins::{Cell, How, Kind, NOWHERE, Origin, Slot};
use super::{Checker, Finding};
use crate::abi;
use crate::kernel::tables::{FRAMES, PAGE, PAGE_TABLES, PROCESSES, TABLE_SIZE, TABLES};

impl Watcher for Checker {
    #[inline(always)]
    fn see(
        &mut self,
        ip: i32,
        instruction: &Instruction,
        _: &Option<CoreInstruction>,
        state: State,
    ) {
        self.arrive(ip);
        match *instruction {
            Instruction::Mov(to, from) => {
                let origin = self.read(state, from);
                self.write(state, to, origin);
            }
            Instruction::Arithmetic(operation, left, right) => {
                let right = self.read(state, right).kind;
                self.calculate(Some(operation), left, right);
            }
            Instruction::Inr(register) | Instruction::Dcr(register) => {
                self.calculate(Some(Arithmetic::Add), register, Kind::Plain);
            }
            Instruction::Compare(_, left, right) => {
                let right = self.get(right).kind;
                self.calculate(None, left, right);
            }
            Instruction::Jz(register, _) | Instruction::Jnz(register, _) => {
                let origin = self.get(register);
                self.rely_on(state, origin);
            }
            Instruction::Push(register) => self.push(state, &[register]),
            Instruction::Pop(register) => self.pop(state, register),
            _ => self.see_rarer(instruction, state),
        }
    }

    /// Takes the cases in which the operation does not matter.
    #[inline(always)]
    fn see_alike(&mut self, ip: i32, alike: Instruction, state: State) -> bool {
        match alike {
            Instruction::Mov(Operand::Register(to), Operand::Number(_)) => {
                self.arrive(ip);
                self.set(to, self.made(Kind::Plain));
            }
            Instruction::Mov(Operand::Register(to), Operand::Register(from))
                if self.is_plain(from) =>
            {
                self.arrive(ip);
                let Origin { site, visit, .. } = self.get(from);
                self.set(to, Origin { kind: Kind::Plain, site, visit });
            }
            Instruction::Mov(
                to @ Operand::Register(_),
                from @ (Operand::At(_) | Operand::AtAddress(_)),
            ) => {
                self.arrive(ip);
                let origin = self.read(state, from);
                self.write(state, to, origin);
            }
            Instruction::Inr(left) if self.is_plain(left) => {
                self.arrive(ip);
                self.calculate_plainly(left);
            }
            Instruction::Compare(_, left, right) if self.is_plain(left) && self.is_plain(right) => {
                self.arrive(ip);
                self.get(right);
                self.calculate_plainly(left);
            }
            Instruction::Jz(register, _) if self.is_plain(register) => {
                self.arrive(ip);
                self.get(register);
            }
            Instruction::Jmp(_) => self.arrive(ip),
            _ => return false,
        }
        true
    }
}

/// The registers that `BACKUP` pushes, in order.
#[inline]
pub(super) fn backed_up() -> [Register; 21] {
    std::array::from_fn(|index| index.checked_sub(1).map_or(BP, |n| Register::r(n as u8)))
}

impl Checker {
    #[inline(always)]
    fn arrive(&mut self, ip: i32) {
        self.ahead += 1;
        if (ip ^ self.core.site) >= PAGE {
            self.enter_page(ip);
        }
        self.core.site = ip;
    }

    #[inline(never)]
    fn see_rarer(&mut self, instruction: &Instruction, state: State) {
        match *instruction {
            Instruction::Call(_) => self.call(state),
            Instruction::Ret => self.return_from_call(state),
            Instruction::Backup => self.backup(state),
            Instruction::Restore => self.restore(state),
            Instruction::Encrypt(register) => self.calculate(None, register, Kind::Plain),
            Instruction::Port(to, from) => {
                let origin = self.get(from);
                self.write(state, to.into(), origin);
            }
            _ => {}
        }
    }

    #[inline(always)]
    pub(super) fn made(&self, kind: Kind) -> Origin {
        Origin { kind, site: self.core.site, visit: self.core.visit }
    }

    #[inline(always)]
    pub(super) fn get(&mut self, register: Register) -> Origin {
        let slot = &mut self.core.registers[register.index() % 64];
        slot.is_read = true;
        slot.origin
    }

    /// Whether nothing is known of a register's value but who has made it, as is so for most.
    #[inline(always)]
    fn is_plain(&self, register: Register) -> bool {
        matches!(self.core.registers[register.index() % 64].origin.kind, Kind::Plain)
    }

    /// `calculate`, for operands that are plain.
    #[inline(always)]
    fn calculate_plainly(&mut self, register: Register) {
        let (site, visit) = (self.core.site, self.core.visit);
        let slot = &mut self.core.registers[register.index() % 64];
        (slot.origin.site, slot.origin.visit) = (site, visit);
        (slot.written_at, slot.written_in, slot.is_read, slot.wasted) =
            (site, visit, false, NOWHERE);
    }

    #[inline(always)]
    pub(super) fn set(&mut self, register: Register, origin: Origin) {
        let slot = &self.core.registers[register.index() % 64];
        let wasted = if slot.is_read { NOWHERE } else { slot.written_at };
        if matches!(slot.origin.kind, Kind::Register) && !slot.is_read {
            self.lose_register(register);
        } else if let Kind::Frame { .. } = slot.origin.kind
            && let old = slot.origin
            && let Some(overwritten) = self.core.overwritten.get_mut(register.index())
            && !matches!(origin.kind, Kind::Frame { .. })
        {
            *overwritten = (old, self.core.site);
        }
        self.core.registers[register.index() % 64] = Slot {
            origin,
            written_at: self.core.site,
            written_in: self.core.visit,
            is_read: false,
            wasted,
        };
    }

    #[inline(always)]
    pub(super) fn rely_on(&mut self, state: State, origin: Origin) {
        if origin.kind.is_mistaken() {
            self.report_mistaken(state, origin);
        }
    }

    #[inline(always)]
    fn calculate(&mut self, operation: Option<Arithmetic>, left: Register, right: Kind) {
        use Arithmetic::{Add, Mul, Sub};
        let origin = self.core.registers[left.index() % 64].origin;
        let made = match (origin.kind, right) {
            (Kind::Plain, Kind::Plain) => self.made(Kind::Plain),
            (kind, _) | (_, kind) if kind.is_mistaken() => self.made(kind),
            (kind @ Kind::Frame { .. }, _) | (_, kind @ Kind::Frame { .. })
                if matches!(operation, Some(Add | Sub | Mul)) =>
            {
                self.made(kind)
            }
            (Kind::Flags, _) if operation == Some(Mul) => {
                Origin { kind: Kind::FlagsAsFrame, ..origin }
            }
            (_, Kind::Flags) if operation == Some(Mul) => self.made(Kind::FlagsAsFrame),
            (Kind::FlagsAsFrame, _) if operation == Some(Add) => origin,
            (Kind::UserSp, Kind::Plain) if matches!(operation, Some(Add | Sub)) => {
                self.made(Kind::UserSp)
            }
            _ => self.made(Kind::Plain),
        };
        self.set(left, made);
        self.core.registers[left.index() % 64].wasted = NOWHERE;
    }

    #[inline(always)]
    pub(super) fn read(&mut self, state: State, operand: Operand) -> Origin {
        let (address, is_translated) = match operand {
            Operand::Register(register) => return self.get(register),
            Operand::At(register) => self.follow(state, register, "reads"),
            Operand::AtAddress(address) => (address, false),
            _ => return self.made(Kind::Plain),
        };
        self.core.reads[self.core.read_count % self.core.reads.len()] = (self.core.site, address);
        self.core.read_count += 1;
        let origin = self.memory.get(address as usize).map_or(Origin::UNSET, |cell| cell.origin);
        let within = |first: i32, words: i32| {
            Some(address.wrapping_sub(first)).filter(|offset| (0..words).contains(offset))
        };
        let table = state.register(Register::PTBR).number().max(PAGE);
        match within(PAGE_TABLES, PROCESSES * TABLE_SIZE).or(within(table, TABLE_SIZE)) {
            Some(offset) => self.read_entry(state, address, offset),
            // The checker does not see what a process stores, so only the machine's own word is known.
            None if is_translated && !origin.kind.is_way_back(state.word(address)) => {
                self.made(Kind::UserWord)
            }
            None => origin,
        }
    }

    fn read_entry(&self, state: State, address: i32, offset: i32) -> Origin {
        let word = state.word(address);
        self.made(match word.number() {
            _ if offset % 2 == 1 && word != word.number().into() => Kind::Flags,
            frame @ 1..FRAMES if offset % 2 == 0 => {
                Kind::Frame { entry: address, frame: frame as u8 }
            }
            _ => Kind::Plain,
        })
    }

    #[inline(always)]
    fn write(&mut self, state: State, operand: Operand, origin: Origin) {
        match operand {
            Operand::Register(register) => {
                // The ports, SP and the page table's registers act on what they are given.
                if register.index() >= Register::P0.index() && register != BP {
                    self.rely_on(state, origin);
                }
                self.set(register, origin);
            }
            Operand::At(register) => {
                let (address, _) = self.follow(state, register, "writes");
                self.core.address_from = self.core.registers[register.index() % 64].origin.site;
                self.store(state, address, origin, How::Store, true);
            }
            Operand::AtAddress(address) => {
                self.core.address_from = self.core.site;
                self.store(state, address, origin, How::Store, false);
            }
            _ => {}
        }
    }

    /// The address in a register, and whether it has come through a page table.
    #[inline(always)]
    fn follow(&mut self, state: State, register: Register, verb: &str) -> (i32, bool) {
        let address = state.register(register).number();
        if self.is_plain(register) {
            self.get(register);
            return (address, false);
        }
        let origin = self.get(register);
        (address, self.check_address(state, address, origin, verb))
    }

    /// Whether the address has come through a page table.
    #[inline(never)]
    fn check_address(&mut self, state: State, address: i32, origin: Origin, verb: &str) -> bool {
        match origin.kind {
            Kind::Frame { entry, frame } if address / PAGE == i32::from(frame) => {
                self.check_kept_address(state, entry, address, origin, verb);
                self.core.followed = origin;
                return true;
            }
            Kind::Argument { register, made_at } if address < abi::END => {
                self.report_unsaved(register, made_at, origin.site, verb)
            }
            Kind::UserSp | Kind::UserWord if self.is_logical(state, address) => {
                self.report_once_on_track(|it| {
                    Finding::new(it.core.site, format!("this {verb} at a logical address as if it were physical"))
                        .note(format!("{address} is an address of the process, and the kernel's are not translated"))
                        .note_at("it comes from", origin.site)
                        .help("write `[PTBR + 2 * (address / 512)] * 512 + address % 512`")
                });
            }
            Kind::FlagsAsFrame => self.report_once_on_track(|it| {
                Finding::new(origin.site, "this takes a page-table entry's flags for its frame")
                    .note_at(
                        format!("that gives address {address}, which the kernel {verb} at"),
                        it.core.site,
                    )
                    .help("the frame is at `PTBR + 2 * (address / 512)`; the brackets matter")
            }),
            _ => self.rely_on(state, origin),
        }
        false
    }

    #[inline(always)]
    pub(super) fn store(
        &mut self,
        state: State,
        address: i32,
        origin: Origin,
        how: How,
        is_computed: bool,
    ) {
        if self.code.guards(address) {
            self.check_store(state, address, how, is_computed);
        }
        if how == How::Store && TABLES.contains(&address) {
            self.invariants.note_store(address);
            self.rely_on(state, origin);
        }
        if let Some(cell) = self.memory.get_mut(address as usize) {
            *cell = Cell {
                origin,
                how,
                written_at: self.core.site,
                written_in: self.core.visit,
                ..Cell::UNSET
            };
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, state: State, registers: &[Register]) {
        let mut top = self.stack_top(state);
        for &register in registers {
            let origin = self.get(register);
            top = top.wrapping_add(1);
            self.store(state, top, origin, How::Push(register), true);
        }
    }

    /// SP, for an instruction that uses the stack.
    #[inline(always)]
    pub(super) fn stack_top(&mut self, state: State) -> i32 {
        if self.core.registers[SP.index()].origin.kind == Kind::UserSp {
            self.use_users_stack(state);
        }
        state.register(SP).number()
    }

    pub(super) fn cell(&self, address: i32) -> Cell {
        self.memory.get(address as usize).copied().unwrap_or(Cell::UNSET)
    }
}
