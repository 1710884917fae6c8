//! Runs one executable with no kernel: the loader, and the three console system calls.

use xsm_machine::{Cause, Console, Fault, Machine, Model, Register, SP, Stop, Word};

use crate::abi;

pub(crate) const READ: i32 = 6;
pub(crate) const WRITE: i32 = 7;
const EXIT: i32 = 10;

/// A machine about to run `executable`, which has passed `xexe::check`.
///
/// Each logical page is the physical page of the same number. The page table lies after them.
pub fn load(executable: &[Word], library: &[Word]) -> Machine {
    let mut machine = Machine::without_kernel(executable[1].number());
    machine.fill(abi::LIBRARY, library);
    machine.fill(abi::HEADER, executable);
    let page_size = Model::Expos.page_size();
    let pages = abi::END / page_size;
    for page in 0..pages {
        let writable = abi::DATA.iter().any(|data| data.contains(&(page * page_size)));
        let flags = if writable { "0110" } else { "0100" };
        machine.fill(abi::END + 2 * page, &[page.into(), flags.into()]);
    }
    abi::DATA.into_iter().for_each(|data| machine.allow_references(data, true));
    machine.set_register(Register::PTBR, abi::END.into());
    machine.set_register(Register::PTLR, pages.into());
    machine.set_register(SP, (abi::STACK - 1).into());
    machine
}

/// `Machine::run`, with the system calls served if the machine has no kernel.
pub fn run(machine: &mut Machine, console: &mut dyn Console, steps: u64) -> Stop {
    let end = machine.steps().saturating_add(steps);
    loop {
        let stop = machine.run(console, end - machine.steps());
        if let Err(stop) = serve(machine, console, stop) {
            return stop;
        }
    }
}

/// `Machine::step`, likewise.
pub fn step(machine: &mut Machine, console: &mut dyn Console) -> Result<(), Stop> {
    machine.step(console).or_else(|stop| serve(machine, console, stop))
}

/// The stack holds, from SP down: result, argument 3, argument 2, argument 1, number.
/// Like the compiler lab's kernel, the console calls look only at argument 2.
#[inline]
pub(crate) fn serve(
    machine: &mut Machine,
    console: &mut dyn Console,
    stop: Stop,
) -> Result<(), Stop> {
    let Stop::SystemCall(interrupt) = stop else { return Err(stop) };
    let (sp, ip, mode) = (machine.sp(), machine.ip(), machine.mode());
    let fault = |cause| Stop::Fault(Fault { cause, ip, mode });
    match interrupt {
        READ => {
            let address = machine.load(sp - 2).map_err(fault)?.number();
            let word = console.read().ok_or(Stop::InputEnded)?;
            machine.store(address, word).map_err(fault)?;
        }
        WRITE => {
            let word = machine.load(sp - 2).map_err(fault)?;
            console.write(word.normalized()).map_err(|_| Stop::OutputClosed)?;
        }
        EXIT => {
            machine.skip();
            return Err(Stop::Halted);
        }
        _ => {
            let number = machine.load(sp - 4).unwrap_or(Word::EMPTY);
            return Err(fault(Cause::NeedsKernel { interrupt, number }));
        }
    }
    machine.store(sp, 0.into()).map_err(fault)?;
    machine.skip();
    Ok(())
}
