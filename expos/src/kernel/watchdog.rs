//! Notices a machine that can never go on. It tries the future on a copy, so the run is untouched.

use std::cmp::Reverse;

use xsm_machine::{CoreInstruction, CoreView, Instruction, Machine, Mode, Operand, Word};

use super::repetition::{Silence, endless_circle};
use super::tables::{PROCESSES, Process};

/// Why nothing more can happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stuck {
    /// A core cannot leave a loop of the kernel.
    Loop {
        /// Which core.
        core: usize,
        /// The address at which the loop starts.
        start: i32,
    },
    /// A core waits for a lock that is never released.
    Lock(Spin),
    /// Only idle runs, and nothing can change that.
    Deadlock,
}

/// A core that tries a lock again and again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spin {
    /// Which core.
    pub core: usize,
    /// The address of its `TSL`.
    pub site: i32,
    /// That of the lock.
    pub lock: i32,
}

/// Looks at a machine now and then.
#[derive(Clone, Default)]
pub struct Watchdog {
    /// At the last look: each core's instructions in user mode, and the states if only idle could run.
    in_user_mode: [u64; 2],
    states: Option<States>,
    /// The searches that have found nothing, and the step before which there is no other.
    searches: u32,
    next_search: u64,
}

type States = [Word; PROCESSES as usize];
/// For each core, whether it has stayed out of user mode. One that is stopped has.
type InKernel = [bool; 2];

/// A deadlock must last this many of idle's time slices, or else this many steps. The design's
/// pager brings a process back after 1,000.
const PATIENCE: (u32, u64) = (3000, 6_000_000);
const LONGEST_CIRCLE: u64 = 1_000_000;
/// Enough steps for several rounds of a loop that waits for a lock.
const SPIN_STEPS: u32 = 4000;

impl Watchdog {
    /// A good number of steps between two looks.
    pub const INTERVAL: u64 = 50_000;

    /// `Some` only if it is certain.
    pub fn look(&mut self, machine: &Machine) -> Option<Stuck> {
        let in_kernel = in_kernel_since(machine, self.in_user_mode);
        let states = is_idle(machine, in_kernel).then(|| states(machine));
        self.in_user_mode = user_steps(machine);
        let seems_idle = std::mem::replace(&mut self.states, states) == states && states.is_some();
        let is_looping = |core: CoreView| core.is_running && in_kernel[core.number];
        if !(machine.cores().any(is_looping) || seems_idle) || machine.steps() < self.next_search {
            return None;
        }
        // A search takes time, so a machine that is only slow gets ever fewer, and longer ones.
        let steps = (Self::INTERVAL << self.searches.min(8)).min(LONGEST_CIRCLE);
        // Turns of random length never repeat, so a circle is looked for in strict alternation.
        let mut start = machine.clone();
        start.interleave(None);
        let spin = (0..2).filter(|&core| in_kernel[core]).find_map(|core| Spin::of(&start, core));
        let stays_idle = || seems_idle && in_kernel != [true; 2] && stays_idle(&start, in_kernel);
        let found = match spin {
            Some(spin) => (stays_idle() || endless_circle(&start, steps).is_some())
                .then_some(Stuck::Lock(spin)),
            None if in_kernel[0] => {
                endless_loop(&start, 0, steps).map(|start| Stuck::Loop { core: 0, start })
            }
            None => (stays_idle() && is_deadlock(&start, steps)).then_some(Stuck::Deadlock),
        };
        if found.is_none() {
            self.next_search = machine.steps() + (Self::INTERVAL << self.searches.min(8));
            self.searches += 1;
        }
        found
    }

    /// The start of the loop that keeps a core in the kernel for ever, unless it only waits for a lock.
    pub fn loop_of(machine: &Machine, core: usize) -> Option<i32> {
        let mut start = machine.clone();
        start.interleave(None);
        Spin::of(&start, core).is_none().then(|| endless_loop(&start, core, LONGEST_CIRCLE))?
    }
}

impl Spin {
    /// What a core does in the next few steps, if it only fails to take one lock.
    pub fn of(start: &Machine, core: usize) -> Option<Spin> {
        start.cores().find(|it| it.number == core && it.is_running && it.state.core().is_some())?;
        let (mut machine, mut spin) = (start.clone(), None);
        for _ in 0..SPIN_STEPS {
            if machine.core() == core
                && let Some(CoreInstruction::Tsl(_, word)) =
                    machine.core_instruction_at(machine.mode(), machine.ip())
            {
                let lock = match word {
                    Operand::AtAddress(address) => address,
                    _ => machine.register(word.register()?).number(),
                };
                machine.physical(lock).filter(|&word| word == 1.into())?;
                spin = Some(Spin { core, site: machine.ip(), lock });
            }
            machine.step(&mut Silence::default()).ok()?;
        }
        spin.filter(|_| in_kernel_since(&machine, user_steps(start))[core])
    }
}

fn user_steps(machine: &Machine) -> [u64; 2] {
    let mut steps = machine.cores().map(|core| core.steps_in_user_mode);
    [(); 2].map(|()| steps.next().unwrap_or(0))
}

fn in_kernel_since(machine: &Machine, before: [u64; 2]) -> InKernel {
    let now = user_steps(machine);
    [0, 1].map(|core| now[core] == before[core])
}

/// Whether the cores that reach user mode run only idle there, and no device will change that.
fn is_idle(machine: &Machine, in_kernel: InKernel) -> bool {
    let is_idle = |core: CoreView| Process::current(core.state).is_some_and(Process::is_daemon);
    // A transfer ends only while the primary is in user mode.
    let awaits_transfer = (machine.is_disk_busy() || machine.is_console_busy()) && !in_kernel[0];
    machine.cores().all(|core| in_kernel[core.number] || is_idle(core)) && !awaits_transfer
}

fn states(machine: &Machine) -> States {
    std::array::from_fn(|pid| match Process::new(machine.state(), pid as i32) {
        Some(process) if !process.is_daemon() => machine.state().word(process.state_address()),
        _ => Word::EMPTY,
    })
}

/// The start of the outermost loop of a circle in which a core stays in the kernel.
fn endless_loop(start: &Machine, core: usize, steps: u64) -> Option<i32> {
    let (mut machine, mut jumps) = (start.clone(), Vec::new());
    for _ in 0..endless_circle(start, steps)? {
        let (from, instruction) =
            (machine.ip(), machine.instruction_at(machine.mode(), machine.ip())?);
        if machine.core() == core && instruction == Instruction::Iret {
            return None;
        }
        let is_call = matches!(instruction, Instruction::Call(_) | Instruction::Ret);
        let look = |it: &Machine| {
            if it.core() == core && it.ip() <= from {
                jumps.push((is_call, it.sp(), Reverse(from - it.ip()), it.ip()));
            }
        };
        machine.step_and_look(&mut Silence::default(), look).ok()?;
        machine.cores().nth(core).filter(|it| it.mode == Mode::Kernel)?;
    }
    jumps.into_iter().min().map(|(.., to)| to)
}

fn is_deadlock(start: &Machine, steps: u64) -> bool {
    let mut others = Process::live(start.state()).filter(|it| !it.is_daemon()).peekable();
    let all_wait = others.peek().is_some() && others.all(|it| it.wait().is_some());
    // In the lab's first stages the only program is process 0, and its loop is not the kernel's.
    let has_others = states(start).iter().any(|&state| state != Word::EMPTY);
    has_others && (all_wait || endless_circle(start, steps).is_some())
}

/// Whether the cores that are `in_kernel` stay there, and the others stay idle.
fn stays_idle(start: &Machine, in_kernel: InKernel) -> bool {
    let (mut machine, mut console, mut slices) = (start.clone(), Silence::default(), [0; 2]);
    let (end, before) = (start.steps() + PATIENCE.1, states(start));
    let is_unchanged = |it: &Machine| is_idle(it, in_kernel) && states(it) == before;
    while (0..2).any(|core| !in_kernel[core] && slices[core] < PATIENCE.0) && machine.steps() < end
    {
        machine.run_inspected(end - machine.steps(), &mut ());
        let (core, mode, mut has_switched) = (machine.core(), machine.mode(), false);
        let outcome = machine.step_and_look(&mut console, |it| has_switched = it.mode() != mode);
        if outcome.is_err() || console.is_broken || (has_switched && !is_unchanged(&machine)) {
            return false;
        }
        slices[core] += u32::from(has_switched && mode == Mode::User);
    }
    is_unchanged(&machine) && in_kernel_since(&machine, user_steps(start)) == in_kernel
}
