//! Finds a register that is relied on across `INT 6` or `INT 7`.
//!
//! Here the system calls change no register, but the compiler lab's kernel computes in five. The
//! value in one of those is followed for a while after the call. To copy it does no harm, since
//! programs save registers blindly and push them as fillers. To compute with it or print it does.

use std::collections::HashMap;

use xsm_machine::{Instruction, Machine, Operand, Register};

use super::{Mistake, Site};
use crate::abi;
use crate::process::{READ, WRITE};

const OVERWRITTEN: [u8; 5] = [3, 4, 5, 16, 17];
/// Values are followed step by step, which is slow. So it is done for this many steps,
const MOST_STEPS: u32 = 1000;
/// and after only the first few calls from each site.
const MOST_CALLS: u32 = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Register(Register),
    Memory(i32),
}

#[derive(Clone, Copy)]
struct Lost {
    register: Register,
    call: Site,
    /// The instruction that took it out of that register.
    taken_at: Option<i32>,
}

#[derive(Clone, Default)]
pub(super) struct Overwritten {
    lost: HashMap<Holder, Lost>,
    steps_left: u32,
    calls: HashMap<Site, u32>,
}

impl Overwritten {
    pub(super) fn needs_steps(&self) -> bool {
        !self.lost.is_empty()
    }

    /// Whether a system call from this site can be made without `before_step`.
    pub(super) fn ignores_call(&self, site: Site) -> bool {
        !self.needs_steps() && self.calls.get(&site) == Some(&MOST_CALLS)
    }

    /// Follows the values through the instruction that is about to run. `site` is the program's.
    pub(super) fn before_step(&mut self, machine: &Machine, site: Site) -> Option<(Site, Mistake)> {
        let instruction = machine.instruction_at(machine.mode(), machine.ip())?;
        self.steps_left = self.steps_left.saturating_sub(1);
        if self.steps_left == 0 {
            self.lost.clear();
        }
        let used = if self.needs_steps() { self.follow(instruction, machine) } else { None };
        if let Instruction::Int(number @ (READ | WRITE)) = instruction {
            self.system_call(number, machine, site);
        }
        let Lost { register, call, taken_at } = used?;
        let at = taken_at.unwrap_or(machine.ip());
        // The call's own place says more than a place in the built-in library.
        let at = if at < abi::HEAP { [at, site[0]] } else { [at; 2] };
        Some((at, Mistake::OverwrittenRegister(register, call)))
    }

    fn system_call(&mut self, number: i32, machine: &Machine, call: Site) {
        let sp = machine.sp();
        self.lost.remove(&Holder::Memory(sp));
        if let Some(address) = machine.physical(sp.wrapping_sub(2)).filter(|_| number == READ) {
            self.lost.remove(&Holder::Memory(address.number()));
        }
        let calls = self.calls.entry(call).or_default();
        if *calls < MOST_CALLS {
            *calls += 1;
            self.steps_left = MOST_STEPS;
            for register in OVERWRITTEN.map(Register::r) {
                self.lost
                    .insert(Holder::Register(register), Lost { register, call, taken_at: None });
            }
        }
    }

    /// Gives the lost value that the instruction depends on, if there is one.
    fn follow(&mut self, instruction: Instruction, machine: &Machine) -> Option<Lost> {
        use Instruction::*;
        let on_stack = |depth: i32| Holder::Memory(machine.sp().wrapping_sub(depth));
        let holder = |operand| match operand {
            Operand::Register(register) => Some(Holder::Register(register)),
            Operand::At(register) => Some(Holder::Memory(machine.register(register).number())),
            Operand::AtAddress(address) => Some(Holder::Memory(address)),
            _ => None,
        };
        let (used, copy): (Vec<_>, _) = match instruction {
            Mov(to, from) => {
                let addresses = [to, from].into_iter().filter(|operand| operand.is_memory());
                let used = addresses.filter_map(Operand::register).map(Holder::Register).collect();
                (used, holder(to).map(|to| (to, holder(from))))
            }
            Push(from) => (vec![], Some((on_stack(-1), holder(from.into())))),
            Pop(to) => (vec![], Some((Holder::Register(to), Some(on_stack(0))))),
            Int(READ | WRITE) => (vec![on_stack(2)], None),
            Call(_) => (
                instruction.registers().map(Holder::Register).collect(),
                Some((on_stack(-1), None)),
            ),
            _ => (instruction.registers().map(Holder::Register).collect(), None),
        };
        let found = used.iter().filter_map(|holder| self.lost.remove(holder)).last();
        if let Some((to, from)) = copy {
            match from.and_then(|from| self.lost.get(&from)).copied() {
                Some(lost) => self
                    .lost
                    .insert(to, Lost { taken_at: lost.taken_at.or(Some(machine.ip())), ..lost }),
                None => self.lost.remove(&to),
            };
        }
        found
    }
}
