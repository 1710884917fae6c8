//! Notices a machine that can never go on. It tries the future on a copy, so the run is untouched.

use std::cmp::Reverse;

use xsm_machine::{Instruction, Machine, Mode, Stop, Word};

use super::repetition::{Silence, endless_circle};
use super::tables::{PROCESSES, Process};

/// Why nothing more can happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stuck {
    /// The kernel cannot leave the loop that starts at this address.
    Loop(i32),
    /// Only idle runs, and nothing can change that.
    Deadlock,
}

/// Looks at a machine now and then.
#[derive(Clone, Default)]
pub struct Watchdog {
    /// At the last look: the instructions run in user mode, and the states if only idle could run.
    in_user_mode: u64,
    states: Option<States>,
    /// The searches that have found nothing, and the step before which there is no other.
    searches: u32,
    next_search: u64,
}

type States = [Word; PROCESSES as usize];

/// A deadlock must last this many of idle's time slices, or else this many steps. The design's
/// pager brings a process back after 1,000.
const PATIENCE: (u32, u64) = (3000, 6_000_000);
const LONGEST_CIRCLE: u64 = 1_000_000;

impl Watchdog {
    /// A good number of steps between two looks.
    pub const INTERVAL: u64 = 50_000;

    /// `Some` only if it is certain.
    pub fn look(&mut self, machine: &Machine) -> Option<Stuck> {
        let (in_user_mode, states) =
            (user_steps(machine), is_idle(machine).then(|| states(machine)));
        let stays_in_kernel =
            std::mem::replace(&mut self.in_user_mode, in_user_mode) == in_user_mode;
        let seems_idle = std::mem::replace(&mut self.states, states) == states && states.is_some();
        if !(stays_in_kernel || seems_idle) || machine.steps() < self.next_search {
            return None;
        }
        // A search takes time, so a machine that is only slow gets ever fewer, and longer ones.
        let steps = (Self::INTERVAL << self.searches.min(8)).min(LONGEST_CIRCLE);
        let found = match stays_in_kernel {
            true => endless_loop(machine, steps).map(Stuck::Loop),
            false => is_deadlock(machine, steps).then_some(Stuck::Deadlock),
        };
        if found.is_none() {
            self.next_search = machine.steps() + (Self::INTERVAL << self.searches.min(8));
            self.searches += 1;
        }
        found
    }
}

fn user_steps(machine: &Machine) -> u64 {
    machine.steps() - machine.steps_in_kernel()
}

fn is_idle(machine: &Machine) -> bool {
    Process::current(machine.state()).is_some_and(Process::is_daemon)
        && !machine.is_disk_busy()
        && !machine.is_console_busy()
}

fn states(machine: &Machine) -> States {
    std::array::from_fn(|pid| match Process::new(machine.state(), pid as i32) {
        Some(process) if !process.is_daemon() => machine.state().word(process.state_address()),
        _ => Word::EMPTY,
    })
}

/// The start of the outermost loop of a circle that stays in the kernel.
fn endless_loop(start: &Machine, steps: u64) -> Option<i32> {
    if start.mode() == Mode::User {
        return None;
    }
    let (mut machine, mut jumps) = (start.clone(), Vec::new());
    for _ in 0..endless_circle(start, steps)? {
        let (from, instruction) =
            (machine.ip(), machine.instruction_at(Mode::Kernel, machine.ip())?);
        machine.step(&mut Silence::default()).ok().filter(|()| instruction != Instruction::Iret)?;
        if machine.ip() <= from {
            let is_call = matches!(instruction, Instruction::Call(_) | Instruction::Ret);
            jumps.push((is_call, machine.sp(), Reverse(from - machine.ip()), machine.ip()));
        }
    }
    jumps.into_iter().min().map(|(.., to)| to)
}

fn is_deadlock(start: &Machine, steps: u64) -> bool {
    let mut others = Process::live(start.state()).filter(|it| !it.is_daemon()).peekable();
    let all_wait = others.peek().is_some() && others.all(|it| it.wait().is_some());
    // In the lab's first stages the only program is process 0, and its loop is not the kernel's.
    let has_others = states(start).iter().any(|&state| state != Word::EMPTY);
    has_others && stays_idle(start) && (all_wait || endless_circle(start, steps).is_some())
}

fn stays_idle(start: &Machine) -> bool {
    let (mut machine, mut console, mut slices) = (start.clone(), Silence::default(), 0);
    let (end, before) = (start.steps() + PATIENCE.1, states(start));
    while slices < PATIENCE.0 && machine.steps() < end {
        let mode = machine.mode();
        machine.run_ordinary(end - machine.steps(), &mut |_| {});
        if machine.run(&mut console, 1) != Stop::Paused || console.is_broken {
            return false;
        }
        if machine.mode() != mode {
            slices += u32::from(mode == Mode::User);
            if !is_idle(&machine) || states(&machine) != before {
                return false;
            }
        }
    }
    is_idle(&machine) && user_steps(&machine) > user_steps(start)
}
