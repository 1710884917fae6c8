//! Proves that a machine goes round in a circle.
//!
//! A copy runs on until it is back at the same instruction. If nothing else differs either, it will
//! do so for ever. If some words do differ, such as a counter of ticks, the same holds as long as no
//! jump and no address depends on them. A second run of the circle shows whether one does.

use std::collections::BTreeSet;

use xsm_machine::{
    Arithmetic, BP, Console, CoreView, Instruction, Machine, Mode, Operand, OutputClosed, Register,
    SP, TransferKind, Word,
};

/// A word of the machine's state.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    /// With the number of its core.
    Register(usize, Register),
    Memory(i32),
}

type Cells = BTreeSet<Cell>;

/// A console with no input, which notes whether anything is printed.
#[derive(Default)]
pub(super) struct Silence {
    pub(super) is_broken: bool,
}

impl Console for Silence {
    fn read(&mut self) -> Option<Word> {
        None
    }

    fn write(&mut self, _: Word) -> Result<(), OutputClosed> {
        self.is_broken = true;
        Ok(())
    }
}

/// The length of a circle that the machine is in and cannot leave, if one shows within `steps`.
pub(super) fn endless_circle(start: &Machine, steps: u64) -> Option<u64> {
    let (length, mut drifting) = closest_return(start, steps)?;
    // A word may depend on those that drift, and still have come back to its value this once.
    loop {
        let dependent = dependent_cells(start, length, drifting.clone())?;
        if dependent.is_subset(&drifting) {
            return Some(length);
        }
        drifting.extend(dependent);
    }
}

/// After how many steps the machine is most like it is now, and what differs then.
fn closest_return(start: &Machine, steps: u64) -> Option<(u64, Cells)> {
    let (mut machine, mut changed) = (start.clone(), Cells::new());
    let mut best: Option<(u64, Cells)> = None;
    for length in 1..=steps {
        machine.step(&mut Silence::default()).ok()?;
        for &address in machine.written() {
            match machine.physical(address) == start.physical(address) {
                true => changed.remove(&Cell::Memory(address)),
                false => changed.insert(Cell::Memory(address)),
            };
        }
        let fewest = best.as_ref().map_or(usize::MAX, |(_, cells)| cells.len());
        let pairs = || machine.cores().zip(start.cores());
        let place = |it: CoreView| (it.is_running, it.ip, it.mode, it.state.register(SP).number());
        if (machine.core(), machine.ip()) == (start.core(), start.ip())
            && pairs().all(|(now, before)| place(now) == place(before))
            && machine.has_devices_like(start)
            && changed.len() < fewest
        {
            let registers = pairs().flat_map(|(now, before)| {
                let differs =
                    move |&it: &Register| now.state.register(it) != before.state.register(it);
                start
                    .hardware()
                    .registers()
                    .filter(differs)
                    .map(move |it| Cell::Register(now.number, it))
            });
            let cells: Cells = registers.chain(changed.iter().copied()).collect();
            if cells.len() < fewest && machine.disk() == start.disk() {
                best = Some((length, cells));
            }
        }
        if best.as_ref().is_some_and(|(_, cells)| cells.is_empty()) {
            break;
        }
    }
    best
}

/// The cells that depend on `cells` after `steps`. `None` if the way there depends on them.
fn dependent_cells(start: &Machine, steps: u64, mut cells: Cells) -> Option<Cells> {
    let mut machine = start.clone();
    for _ in 0..steps {
        let flow = Flow::of(&machine)?;
        if flow.deciding.iter().any(|cell| cells.contains(cell)) {
            return None;
        }
        let (core, transfers, mut newest) = (machine.core(), machine.transfers(), None);
        let look =
            |it: &Machine| newest = it.history().next().filter(|_| it.transfers() > transfers);
        machine.step_and_look(&mut Silence::default(), look).ok()?;
        if newest.is_some_and(|it| it.kind == TransferKind::Exception) {
            return None;
        }
        let dependent = flow.moves.iter().filter(|(from, _)| cells.contains(from));
        let dependent: Vec<_> = dependent.map(|&(_, to)| to).collect();
        let written = machine.written().iter().map(|&address| Cell::Memory(address));
        for cell in written.chain(flow.replaced.iter().map(|&it| Cell::Register(core, it))) {
            cells.remove(&cell);
        }
        cells.extend(dependent);
    }
    Some(cells)
}

/// What the next instruction does with the cells.
#[derive(Default)]
struct Flow {
    /// Those that choose the next instruction, an address, or whether it faults.
    deciding: Vec<Cell>,
    /// The first of each pair goes into the second.
    moves: Vec<(Cell, Cell)>,
    /// The registers whose old values are gone.
    replaced: Vec<Register>,
}

impl Flow {
    /// `None` if the instruction uses a device or the disk, or is none.
    fn of(machine: &Machine) -> Option<Flow> {
        use Instruction as I;
        let (mode, sp) = (machine.mode(), machine.sp());
        let at = |mode, address| machine.locate(mode, address).map(Cell::Memory);
        let (mut flow, of_core) =
            (Flow::default(), |register| Cell::Register(machine.core(), register));
        flow.deciding.extend([SP, Register::PTBR, Register::PTLR].map(of_core));
        flow.deciding.extend([at(mode, machine.ip())?, at(mode, machine.ip() + 1)?]);
        let mut cell = |operand| match operand {
            Operand::Register(register) => Some(of_core(register)),
            Operand::At(register) => {
                flow.deciding.push(of_core(register));
                at(mode, machine.register(register).number())
            }
            Operand::AtAddress(address) => at(mode, address),
            _ => None,
        };
        let saved = || (0..).zip([BP].into_iter().chain((0..20).map(Register::r)));
        let on_stack = |offset: i32| Operand::AtAddress(sp.wrapping_add(offset));
        let (mut copies, mut deciding): (Vec<(Operand, Operand)>, _) = (Vec::new(), None);
        match machine.instruction_at(mode, machine.ip())? {
            I::Mov(to, from) => copies.push((from, to)),
            I::Port(to, from) => copies.push((from.into(), to.into())),
            I::Arithmetic(Arithmetic::Div | Arithmetic::Mod, _, by) => deciding = cell(by),
            I::Arithmetic(_, to, from) => {
                copies.extend([(from, to.into()), (to.into(), to.into())])
            }
            I::Compare(_, to, from) => copies.extend([from, to].map(|it| (it.into(), to.into()))),
            I::Jz(register, _) | I::Jnz(register, _) => deciding = cell(register.into()),
            I::Jmp(target) | I::Call(target) => deciding = cell(target),
            I::Push(register) => copies.push((register.into(), on_stack(1))),
            I::Pop(register) => copies.push((on_stack(0), register.into())),
            I::Backup => copies.extend(saved().map(|(n, it)| (it.into(), on_stack(n + 1)))),
            I::Restore => copies.extend(saved().map(|(n, it)| (on_stack(n - 20), it.into()))),
            I::Ret => deciding = cell(on_stack(0)),
            I::Iret => deciding = at(Mode::User, sp),
            I::Inr(_) | I::Dcr(_) | I::Encrypt(_) | I::Int(_) | I::Brkp | I::Nop | I::Out => {}
            _ => return None,
        }
        for (from, to) in copies {
            let (from, to) = (cell(from), cell(to)?);
            flow.moves.extend(from.map(|from| (from, to)));
            if let Cell::Register(_, register) = to {
                flow.replaced.push(register);
            }
        }
        flow.deciding.extend(deciding);
        Some(flow)
    }
}
