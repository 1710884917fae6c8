//! A program that runs on a kernel which is not the user's. It is the program's faults that matter then.

use expos::abi;
use expos::kernel::tables::{PAGE, Process};
use frontend::Diagnostic;
use xsm_machine::{Cause, Fault, Mode, TransferKind};

use crate::{Message, Run};

const SHELL: i32 = 2;

impl Run {
    /// Makes a stop of each exception that ends a process. `main` is the name of the user's source.
    pub fn report_exceptions(&mut self, main: Option<String>) {
        self.machine.stop_at_exceptions();
        self.hosted = main;
    }

    /// The core that is about to enter the exception handler.
    fn faulting_core(&self, fault: &Fault) -> usize {
        let handler = self.machine.model().exception_handler();
        let has_it =
            |core: usize| self.on_core(core, |it| it.machine.last_exception() == Some(fault));
        let mut cores =
            self.machine.cores().filter(|it| it.mode == Mode::Kernel && Some(it.ip) == handler);
        cores.find(|it| has_it(it.number)).map_or(0, |it| it.number)
    }

    /// Whether the kernel will bring a page, and let the process go on.
    pub(in crate::run) fn is_mended(&self, fault: &Fault) -> bool {
        let Cause::PageFault(address) = fault.cause else { return false };
        let Some(core) = self.machine.cores().nth(self.faulting_core(fault)) else { return false };
        let is_on_disk =
            Process::current(core.state).is_some_and(|it| it.block_of(address / PAGE).is_some());
        let has_room = core.state.register(xsm_machine::SP).number() + 1 < abi::END;
        has_room && (is_on_disk || (abi::HEAP..abi::HEADER).contains(&address))
    }

    /// Login and the shell only wait for the user's processes, so they are left out.
    pub(super) fn explain_hosted_deadlock(&self) -> Message {
        let mut message =
            Message::from(Diagnostic::error("deadlock: every process waits for another"));
        for process in
            Process::live(self.machine.state()).filter(|it| !it.is_daemon() && it.pid() > SHELL)
        {
            let what = process.wait().map_or(process.state(), |wait| wait.what);
            let place = self
                .places()
                .standing(process)
                .pop()
                .map_or(String::new(), |it| format!(", at {it}"));
            message.diagnostic.note(format!("{process} waits for {what}{place}"));
            if let (None, Some((source, span))) =
                (&message.source, self.places().statement_of(process))
            {
                message.diagnostic.at(span);
                message.source = Some(source);
            }
        }
        message
    }

    pub(in crate::run) fn explain_exception(&self, fault: &Fault) -> Message {
        self.on_core(self.faulting_core(fault), |it| {
            let error = it.in_common_terms(&fault.cause, fault.ip);
            let mut message =
                match it.machine.history().find(|it| it.kind == TransferKind::Exception) {
                    Some(entry) => it.at_entry(error, entry),
                    None => error.into(),
                };
            message
                .diagnostic
                .note(format!("the kernel ends {}, and the others go on", it.process_name()));
            message
        })
    }
}
