//! Watches a process that runs with no kernel, for mistakes that are no fault to the machine.
//!
//! It looks only where the process enters and leaves the library, and at the instructions that
//! the machine's fast loop hands back. So it costs little, and it never changes what a run does.

mod heap;
mod registers;

use std::ops::Range;

use xsm_machine::{Border, Cause, CheckKind, Console, LibraryCall, Machine, Register, Stop, Word};

use crate::library::{self, Heap};
use crate::{abi, process};
use heap::Account;
use registers::Overwritten;

/// Where the program is: the addresses of an instruction and, if that is in a stub that several
/// statements share, of the call to the stub.
pub type Site = [i32; 2];

/// Something that is surely not what the program's author meant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mistake {
    /// A reference is followed into a block that was freed at this site.
    UseAfterFree(Site),
    /// The block was freed already, at this site.
    SecondFree(Site),
    /// The heap is initialized while this many blocks are in use.
    BlocksLost(usize),
    /// The built-in library has no service with this function code.
    UnknownCode(Word),
    /// The code is "Exit", but this many words are missing above it.
    ShortExit(i32),
    /// The course's kernel overwrites this register in the system call at this site.
    OverwrittenRegister(Register, Site),
}

/// What is known of a run so far. It belongs with one machine, and is copied with it.
#[derive(Clone, Default)]
pub struct Inspector {
    heap: Account,
    /// Only for assembly that no compiler here has made.
    overwritten: Option<Overwritten>,
    has_own_library: bool,
    /// The last call to the library.
    call: Call,
    mistakes: Vec<(Site, Mistake)>,
}

#[derive(Clone, Copy, Default)]
struct Call {
    site: Site,
    sp: i32,
    service: Option<heap::Service>,
}

impl Inspector {
    /// For a run whose library has this allocator.
    pub fn for_heap(heap: Heap) -> Inspector {
        let mut inspector = Inspector::default();
        inspector.heap.kind = heap;
        inspector
    }

    /// That allocator.
    pub fn heap(&self) -> Heap {
        self.heap.kind
    }

    /// The words of each block that has been handed out, and whether it has been freed since.
    pub fn blocks(&self) -> impl Iterator<Item = (Range<i32>, bool)> {
        self.heap.blocks()
    }

    /// Says that the machine runs code from files: an executable, or a library of the user's own.
    pub fn expect_assembly(&mut self, has_own_library: bool) {
        self.overwritten = Some(Overwritten::default());
        self.has_own_library = has_own_library;
    }

    /// The mistakes since the last call, each with its site.
    pub fn take_mistakes(&mut self) -> Vec<(Site, Mistake)> {
        std::mem::take(&mut self.mistakes)
    }

    /// Where the program itself is: in the library, that is at its call.
    pub fn site(&self, machine: &Machine) -> Site {
        if is_in_library(machine) { self.call.site } else { [machine.ip(); 2] }
    }

    /// Where the heap was last found to be full.
    pub fn failed_allocation(&self) -> Option<Site> {
        self.heap.failed_allocation
    }

    /// [`Machine::run_ordinary`], under inspection.
    pub fn run_ordinary(&mut self, machine: &mut Machine, steps: u64) {
        if machine.has_kernel() {
            machine.run_inspected(steps, &mut ());
        } else if !self.overwritten.as_ref().is_some_and(Overwritten::needs_steps) {
            machine.run_inspected(steps, self);
        }
    }

    /// The same, but it also serves the commonest system call: a Write of a word that is printed as it is.
    pub fn run_and_write(
        &mut self,
        machine: &mut Machine,
        console: &mut dyn Console,
        steps: u64,
    ) -> Result<(), Stop> {
        let end = machine.steps().saturating_add(steps);
        loop {
            self.run_ordinary(machine, end - machine.steps());
            let word = machine.state().word(machine.sp().wrapping_sub(2));
            let is_plain = word == word.normalized()
                && self.mistakes.is_empty()
                && self.overwritten.as_ref().is_none_or(|it| it.ignores_call(self.site(machine)))
                // From the library's last word, the call would cross its border.
                && machine.ip() != abi::HEAP - 2;
            if !(is_plain && machine.steps() < end && machine.begin_system_call(process::WRITE)) {
                return Ok(());
            }
            process::serve(machine, console, Stop::SystemCall(process::WRITE))?;
        }
    }

    /// [`crate::step`], under inspection.
    pub fn step(&mut self, machine: &mut Machine, console: &mut dyn Console) -> Result<(), Stop> {
        if machine.has_kernel() {
            return machine.step(console);
        }
        let (site, was_in_library) = (self.site(machine), is_in_library(machine));
        if let Some(overwritten) = &mut self.overwritten {
            self.mistakes.extend(overwritten.before_step(machine, site));
        }
        self.step_into_any_block(machine, console)?;
        if is_in_library(machine) != was_in_library {
            machine.cross(self);
        }
        Ok(())
    }

    /// A freed block fails the check on a reference. That is only a mistake, so the run goes on.
    fn step_into_any_block(
        &mut self,
        machine: &mut Machine,
        console: &mut dyn Console,
    ) -> Result<(), Stop> {
        let outcome = process::step(machine, console);
        if let Err(Stop::Fault(fault)) = &outcome
            && let Cause::CheckFailed(check, word) = fault.cause
            && check.kind == CheckKind::Reference
            && let Some(freed_at) = self.heap.freed_at(word)
        {
            self.mistakes.push(([fault.ip; 2], Mistake::UseAfterFree(freed_at)));
            let word = word.number()..word.number() + 1;
            machine.allow_references(word.clone(), true);
            let outcome = self.step_into_any_block(machine, console);
            machine.allow_references(word, false);
            return outcome;
        }
        outcome
    }

    /// `pushed` should be a function code, three arguments and a word for the result.
    #[inline(never)]
    fn mistake_in_code(&self, pushed: [Word; 5]) -> Option<Mistake> {
        if library::codes().contains(&pushed[0]) {
            return None;
        }
        match pushed.iter().position(|&word| word == "Exit".into()) {
            Some(missing) => Some(Mistake::ShortExit(missing as i32)),
            None => (!self.has_own_library).then_some(Mistake::UnknownCode(pushed[0])),
        }
    }

    #[cold]
    fn note(&mut self, mistake: Mistake) {
        if !self.mistakes.contains(&(self.call.site, mistake.clone())) {
            self.mistakes.push((self.call.site, mistake));
        }
    }
}

impl Border for Inspector {
    #[inline(always)]
    fn enter(&mut self, call: &LibraryCall) {
        let [under, code, first, second, third, result, back] = call.words;
        let site = [back, under].map(|back| back.number().wrapping_sub(2));
        let service = self.heap.service(code, first);
        self.call = Call { site, sp: call.sp, service };
        let mistake = match service {
            Some(service) => self.heap.mistake_in(service),
            None if call.is_called => self.mistake_in_code([code, first, second, third, result]),
            None => None,
        };
        if let Some(mistake) = mistake {
            self.note(mistake);
        }
    }

    #[inline(always)]
    fn leave(&mut self, machine: &mut Machine) {
        if let Some(service) = self.call.service.take() {
            let result = machine.state().word(self.call.sp.wrapping_sub(1));
            self.heap.finish(service, result, self.call.site, machine);
        }
    }
}

fn is_in_library(machine: &Machine) -> bool {
    machine.ip() < abi::HEAP
}
