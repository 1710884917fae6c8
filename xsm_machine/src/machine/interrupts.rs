//! The timer, the disk controller and the console, and how they and faults reach the kernel.
//!
//! Time passes only in user mode. How processes interleave follows from these rules, so they
//! are the course's to the tick.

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

/// Each device's period, and the ticks that it has left while it is busy.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Devices {
    timer_period: u64,
    disk_period: u64,
    console_period: u64,
    timer: Option<u64>,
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
            timer_period: period(timing.timer),
            disk_period: period(timing.disk),
            console_period: period(timing.console),
            timer: (timing.timer != Some(0)).then_some(period(timing.timer)),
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

    /// The ticks that can pass before one that interrupts.
    pub(super) fn quiet_ticks(&self) -> u64 {
        let transfer = self.disk.map(|(ticks, _)| ticks).or(self.console);
        self.timer.unwrap_or(u64::MAX).min(transfer.unwrap_or(u64::MAX)).saturating_sub(1)
    }

    pub(super) fn advance(&mut self, ticks: u64) {
        let disk = self.disk.as_mut().map(|(left, _)| left);
        for left in [self.timer.as_mut(), disk, self.console.as_mut()].into_iter().flatten() {
            *left = left.saturating_sub(ticks);
        }
    }

    /// The timer comes first. A busy disk holds back the console even when that is due.
    fn due(&self) -> Option<TransferKind> {
        match (self.timer, self.disk, self.console) {
            (Some(0), _, _) => Some(TransferKind::Timer),
            (_, Some((0, _)), _) => Some(TransferKind::Disk),
            (_, None, Some(0)) => Some(TransferKind::Console),
            _ => None,
        }
    }
}

impl Machine {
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
        self.devices == other.devices
    }

    /// Lets time pass after an instruction that began in `began_in`, and takes one interrupt.
    pub(super) fn tick(&mut self, began_in: Mode, console: &mut dyn Console) -> Result<(), Stop> {
        // So `IRET` ticks on eXpOS and `INT` does not; on the older machines it is the reverse.
        let counted = if self.model == Model::Expos { self.mode } else { began_in };
        if counted == Mode::User {
            self.devices.advance(1);
        }
        let Some(kind) = self.devices.due().filter(|_| self.mode == Mode::User) else {
            return Ok(());
        };
        // If the stack's page is missing, the interrupt stays due until the kernel has mended it.
        if let Err(cause) = self.translate(Mode::User, self.sp().wrapping_add(1), Access::Write) {
            return self.raise(cause);
        }
        let handler = match kind {
            TransferKind::Timer => {
                self.devices.timer = Some(self.devices.timer_period);
                self.model.timer_handler()
            }
            TransferKind::Disk => {
                let (_, request) = self.devices.disk.take().expect("the disk is due");
                match request.stores {
                    true => self.store_block(request.page, request.block),
                    false => self.load_block(request.page, request.block),
                }
                self.model.interrupt_handler(2)
            }
            _ => {
                self.set_register(Register::P0, console.read().ok_or(Stop::InputEnded)?);
                self.devices.console = None;
                self.model.interrupt_handler(3)
            }
        };
        match self.push_return(kind, self.ip, handler) {
            Ok(()) => (self.mode, self.ip) = (Mode::Kernel, handler),
            Err(cause) => self.raise(cause)?,
        }
        Ok(())
    }

    /// Hands a fault to the kernel's exception handler. With none to take it, the machine stops.
    pub(super) fn raise(&mut self, cause: Cause) -> Result<(), Stop> {
        let fault = Fault { cause, ip: self.ip, mode: self.mode };
        let handled = self.has_kernel && self.mode == Mode::User;
        let Some(handler) = self.model.exception_handler().filter(|_| handled) else {
            return Err(Stop::Fault(fault));
        };
        match self.model {
            Model::Expos => self.describe_in_registers(&fault.cause),
            _ => self.describe_in_efr(&fault.cause),
        }
        let kind = TransferKind::Exception;
        self.history.record(Transfer { kind, from: self.ip, to: handler, sp: self.sp() });
        (self.mode, self.ip) = (Mode::Kernel, handler);
        self.last_exception = Some(fault.clone());
        let expected = self.supervised.is_empty() || matches!(fault.cause, Cause::PageFault(_));
        if expected { Ok(()) } else { Err(Stop::Exception(fault)) }
    }

    fn describe_in_registers(&mut self, cause: &Cause) {
        let none = Word::EMPTY;
        let (code, page, address) = match *cause {
            Cause::PageFault(address) => (0, (address / self.model.page_size()).into(), none),
            Cause::OutOfRange(address) | Cause::ReadOnly(address) | Cause::BadFrame(address, _) => {
                (2, none, address.into())
            }
            Cause::DivisionByZero => (3, none, none),
            _ => (1, none, none),
        };
        self.set_register(Register::EIP, self.ip.into());
        self.set_register(Register::EC, code.into());
        self.set_register(Register::EPN, page);
        self.set_register(Register::EMA, address);
    }

    /// XOS packs the address, the missing page and the cause into one decimal number.
    fn describe_in_efr(&mut self, cause: &Cause) {
        let (page, code) = match *cause {
            Cause::PageFault(address) => (address / self.model.page_size(), 0),
            Cause::NoInstruction | Cause::NotOnThisMachine | Cause::Privileged => (0, 1),
            Cause::Malformed(crate::ParseError::UnknownMnemonic(_)) => (0, 1),
            Cause::OutOfRange(_) | Cause::BadFrame(..) | Cause::CheckFailed(..) => (0, 2),
            _ => (0, 4),
        };
        let packed = self.ip.wrapping_mul(1000).wrapping_add(page * 10 + code);
        self.set_register(Register::EFR, packed.into());
    }
}
