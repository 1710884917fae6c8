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
    last: Glance,
    /// The looks in a row that have seen no progress.
    looks: u64,
}

/// What shows progress.
#[derive(Clone, Default, PartialEq)]
enum Glance {
    #[default]
    Busy,
    /// With the count of instructions run in user mode.
    InKernel(u64),
    Idle([Word; PROCESSES as usize]),
}

/// A deadlock must last this many of idle's time slices, or else this many steps. The design's
/// pager brings a process back after 1,000.
const PATIENCE: (u32, u64) = (3000, 6_000_000);
const LONGEST_CIRCLE: u64 = 1_000_000;

impl Watchdog {
    /// A good number of steps between two looks.
    pub const INTERVAL: u64 = 50_000;

    /// `Some` only if it is certain.
    pub fn look(&mut self, machine: &Machine) -> Option<Stuck> {
        let in_kernel = Glance::InKernel(machine.steps() - machine.steps_in_kernel());
        let now = if is_idle(machine) { Glance::Idle(states(machine)) } else { in_kernel };
        self.looks = if now == self.last { self.looks + 1 } else { 0 };
        self.last = now;
        // A search takes time, so a machine that is only slow gets ever fewer.
        if !self.looks.is_power_of_two() {
            return None;
        }
        let steps = (self.looks * Self::INTERVAL / 4).min(LONGEST_CIRCLE);
        match endless_loop(machine, steps) {
            Some(start) => Some(Stuck::Loop(start)),
            None => is_deadlock(machine, steps).then_some(Stuck::Deadlock),
        }
    }
}

fn is_idle(machine: &Machine) -> bool {
    Process::current(machine.state()).is_some_and(Process::is_daemon)
        && !machine.is_disk_busy()
        && !machine.is_console_busy()
}

fn states(machine: &Machine) -> [Word; PROCESSES as usize] {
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
    // A kernel that never lets idle run is in a loop of its own.
    is_idle(&machine)
        && machine.steps() - machine.steps_in_kernel() > start.steps() - start.steps_in_kernel()
}
