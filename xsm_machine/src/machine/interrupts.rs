//! The timer, the disk controller and the console, and how they and faults reach the kernel.
//!
//! Time passes only in user mode. How processes interleave follows from these rules, so they
//! are the course's to the tick. On NEXSM each core has its own timer. The disk and the console count
//! the ticks of both, and interrupt only the primary.

use super::cores::Core;
use super::paging::Access;
use super::{Cause, Console, Fault, Machine, Mode, Stop, Transfer, TransferKind};
use crate::{Model, Register, Word};

/// How many user instructions each device takes. `None` is the course's default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timing {
    /// 0 turns the timer off.
    pub timer: Option<u32>,
    /// For one transfer.
    pub disk: Option<u32>,
    /// For one word of input.
    pub console: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct DiskRequest {
    page: usize,
    block: usize,
    stores: bool,
}

/// Each device's period, and the ticks that a transfer has left. A core counts down its own timer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Devices {
    /// `None` if the timer is off.
    timer_period: Option<u64>,
    disk_period: u64,
    console_period: u64,
    disk: Option<(u64, DiskRequest)>,
    console: Option<u64>,
}

impl Devices {
    pub(super) fn new(model: Model, timing: Timing) -> Devices {
        // On eXpOS the `IRET` that starts a time slice is a tick too.
        let period = |instructions: Option<u32>| match model {
            Model::Expos => u64::from(instructions.unwrap_or(19)) + 1,
            Model::Xos | Model::Esim => u64::from(instructions.unwrap_or(10)),
        };
        Devices {
            timer_period: (timing.timer != Some(0)).then_some(period(timing.timer)),
            disk_period: period(timing.disk),
            console_period: period(timing.console),
            disk: None,
            console: None,
        }
    }

    /// A busy disk drops the request.
    pub(super) fn start_disk(&mut self, page: usize, block: usize, stores: bool) {
        self.disk.get_or_insert((self.disk_period, DiskRequest { page, block, stores }));
    }

    pub(super) fn start_console(&mut self) {
        self.console.get_or_insert(self.console_period);
    }

    pub(super) fn fresh_timer(&self) -> Option<u64> {
        self.timer_period
    }

    /// The ticks until a transfer interrupts. A busy disk holds back the console even when that is due.
    fn transfer(&self) -> Option<u64> {
        self.disk.map(|(ticks, _)| ticks).or(self.console)
    }
}

/// The ticks that can pass before the one that interrupts.
fn before(interrupt: Option<u64>) -> u64 {
    interrupt.unwrap_or(u64::MAX).saturating_sub(1)
}

impl Machine {
    /// The ticks that this core can have before one that interrupts it.
    pub(super) fn quiet_ticks(&self) -> u64 {
        before(self.core.timer).min(before(self.devices.transfer().filter(|_| self.core() == 0)))
    }

    /// How often each of two cores can have a turn before either is interrupted.
    pub(super) fn quiet_rounds(&self) -> u64 {
        let ticking = || self.all_cores().filter(|core| core.mode == Mode::User);
        let transfer = self.devices.transfer().filter(|_| ticking().any(|core| core.number == 0));
        let for_transfer = before(transfer) >> u32::from(ticking().count() == 2);
        ticking().map(|core| before(core.timer)).fold(for_transfer, u64::min)
    }

    pub(super) fn pass_time(&mut self, ticks: u64) {
        let Devices { disk, console, .. } = &mut self.devices;
        let disk = disk.as_mut().map(|(left, _)| left);
        for left in [self.core.timer.as_mut(), disk, console.as_mut()].into_iter().flatten() {
            *left = left.saturating_sub(ticks);
        }
    }

    /// The timer comes first.
    fn due(&self) -> Option<TransferKind> {
        match (self.core.timer, self.devices.transfer()) {
            (Some(0), _) => Some(TransferKind::Timer),
            (_, Some(0)) if self.core() != 0 => None,
            (_, Some(0)) if self.is_disk_busy() => Some(TransferKind::Disk),
            (_, Some(0)) => Some(TransferKind::Console),
            _ => None,
        }
    }

    /// Whether a transfer has been started, and its interrupt is still to come.
    pub fn is_disk_busy(&self) -> bool {
        self.devices.disk.is_some()
    }

    /// The same for a word of input.
    pub fn is_console_busy(&self) -> bool {
        self.devices.console.is_some()
    }

    /// Whether the two machines' next interrupts are equally far off.
    pub fn has_devices_like(&self, other: &Machine) -> bool {
        let same_timer = |(its, other): (&Core, &Core)| its.timer == other.timer;
        self.devices == other.devices && self.all_cores().zip(other.all_cores()).all(same_timer)
    }

    /// Lets time pass after an instruction that began in `began_in`, and takes one interrupt.
    pub(super) fn tick(&mut self, began_in: Mode, console: &mut dyn Console) -> Result<(), Stop> {
        // So `IRET` ticks on eXpOS and `INT` does not; on the older machines it is the reverse.
        let counted = if self.model() == Model::Expos { self.core.mode } else { began_in };
        if counted == Mode::User {
            self.pass_time(1);
        }
        let Some(kind) = self.due().filter(|_| self.core.mode == Mode::User) else {
            return Ok(());
        };
        // If the stack's page is missing, the interrupt stays due until the kernel has mended it.
        if let Err(cause) = self.translate(Mode::User, self.sp().wrapping_add(1), Access::Write) {
            return self.raise(cause);
        }
        let handler = match kind {
            TransferKind::Timer => {
                self.core.timer = self.devices.fresh_timer();
                self.model().timer_handler()
            }
            TransferKind::Disk => {
                let (_, request) = self.devices.disk.take().expect("the disk is due");
                match request.stores {
                    true => self.store_block(request.page, request.block),
                    false => self.load_block(request.page, request.block),
                }
                self.hardware.interrupt_handler(2)
            }
            _ => {
                self.set_register(Register::P0, console.read().ok_or(Stop::InputEnded)?);
                self.devices.console = None;
                self.hardware.interrupt_handler(3)
            }
        };
        match self.push_return(kind, self.core.ip, handler) {
            Ok(()) => (self.core.mode, self.core.ip) = (Mode::Kernel, handler),
            Err(cause) => self.raise(cause)?,
        }
        Ok(())
    }

    /// Hands a fault to the kernel's exception handler. With none to take it, the machine stops.
    pub(super) fn raise(&mut self, cause: Cause) -> Result<(), Stop> {
        let fault = Fault { cause, ip: self.core.ip, mode: self.core.mode };
        let handled = self.has_kernel && self.core.mode == Mode::User;
        let Some(handler) = self.model().exception_handler().filter(|_| handled) else {
            return Err(Stop::Fault(fault));
        };
        match self.model() {
            Model::Expos => self.describe_in_registers(&fault.cause),
            _ => self.describe_in_efr(&fault.cause),
        }
        let kind = TransferKind::Exception;
        self.core.history.record(Transfer { kind, from: self.core.ip, to: handler, sp: self.sp() });
        (self.core.mode, self.core.ip) = (Mode::Kernel, handler);
        self.core.last_exception = Some(fault.clone());
        let expected = self.supervised.is_empty() || matches!(fault.cause, Cause::PageFault(_));
        if expected && !self.stops_at_exceptions { Ok(()) } else { Err(Stop::Exception(fault)) }
    }

    fn describe_in_registers(&mut self, cause: &Cause) {
        let none = Word::EMPTY;
        let (code, page, address) = match *cause {
            Cause::PageFault(address) => (0, (address / self.model().page_size()).into(), none),
            Cause::OutOfRange(address) | Cause::ReadOnly(address) | Cause::BadFrame(address, _) => {
                (2, none, address.into())
            }
            Cause::DivisionByZero => (3, none, none),
            _ => (1, none, none),
        };
        self.set_register(Register::EIP, self.core.ip.into());
        self.set_register(Register::EC, code.into());
        self.set_register(Register::EPN, page);
        self.set_register(Register::EMA, address);
    }

    /// XOS packs the address, the missing page and the cause into one decimal number.
    fn describe_in_efr(&mut self, cause: &Cause) {
        let (page, code) = match *cause {
            Cause::PageFault(address) => (address / self.model().page_size(), 0),
            Cause::NoInstruction | Cause::NotOnThisMachine | Cause::Privileged => (0, 1),
            Cause::Malformed(crate::ParseError::UnknownMnemonic(_)) => (0, 1),
            Cause::OutOfRange(_) | Cause::BadFrame(..) | Cause::CheckFailed(..) => (0, 2),
            _ => (0, 4),
        };
        let packed = self.core.ip.wrapping_mul(1000).wrapping_add(page * 10 + code);
        self.set_register(Register::EFR, packed.into());
    }
}
