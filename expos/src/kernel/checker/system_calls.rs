//! Each system call, from its `INT` to its `ireturn`: what it was asked, and who stored its result.

use xsm_machine::{Machine, Mode, Word};

use super::origins::{How, NOWHERE};
use super::visits::Visit;
use super::{Checker, Finding};
use crate::abi;
use crate::kernel::tables::Process;

/// Each call's name, number and interrupt.
#[rustfmt::skip]
const CALLS: [(&str, i32, i32); 26] = [
    ("Create", 1, 4), ("Delete", 4, 4), ("Open", 2, 5), ("Close", 3, 5), ("Seek", 6, 5), ("Read", 7, 6),
    ("Write", 5, 7), ("Fork", 8, 8), ("Exec", 9, 9), ("Exit", 10, 10), ("Getpid", 11, 11), ("Getppid", 12, 11),
    ("Wait", 13, 11), ("Signal", 14, 11), ("Logout", 28, 12), ("Semget", 17, 13), ("Semrelease", 18, 13),
    ("SemLock", 19, 14), ("SemUnLock", 20, 14), ("Shutdown", 21, 15), ("Newusr", 22, 16), ("Remusr", 23, 16),
    ("Setpwd", 24, 16), ("Getuname", 25, 16), ("Getuid", 26, 16), ("Login", 27, 17),
];

/// A system call that has been made.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SystemCall {
    /// Such as `Fork`.
    pub name: &'static str,
    /// The caller, if the process table says.
    pub pid: Option<i32>,
    /// Its first two arguments. No call has more.
    pub arguments: [Word; 2],
    /// The word under the call's own on the stack. If our library has made the call, that is where the
    /// program goes on.
    pub caller: i32,
    /// The first word of the caller's stack, which is a program's first global.
    pub first_global: Word,
    /// Where the kernel has last stored into that word.
    pub first_global_stored_at: Option<i32>,
    /// `None` until it returns.
    pub returned: Option<Returned>,
}

/// How a system call has ended. Each place is the address of one of the kernel's instructions.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Returned {
    /// `None` if the kernel has stored none.
    pub result: Option<Word>,
    /// Where that was stored, or else the `ireturn`.
    pub stored_at: i32,
    /// Where it was worked out.
    pub made_at: i32,
    /// For Read, where the word was stored.
    pub delivered_at: Option<i32>,
}

impl SystemCall {
    /// Whether there is a system call with this name.
    pub fn exists(name: &str) -> bool {
        CALLS.iter().any(|it| it.0 == name)
    }

    /// For a machine that has just run `INT`. `None` if that interrupt serves no call with this number.
    pub(super) fn entering(
        checker: &Checker,
        machine: &Machine,
        interrupt: i32,
    ) -> Option<SystemCall> {
        let word = |address| machine.peek(Mode::User, address).unwrap_or(Word::EMPTY);
        let below = |depth| word(machine.sp().wrapping_sub(depth));
        // A compiled program may end with no number on its stack.
        let is_it = |it: &&(&str, i32, i32)| {
            it.2 == interrupt && (interrupt == 10 || below(5) == it.1.into())
        };
        Some(SystemCall {
            name: CALLS.iter().find(is_it)?.0,
            pid: Process::current(machine.state()).map(Process::pid),
            arguments: [below(4), below(3)],
            caller: below(6).number(),
            first_global: word(abi::STACK),
            first_global_stored_at: machine
                .locate(Mode::User, abi::STACK)
                .and_then(|at| checker.writer_of(at)),
            returned: None,
        })
    }

    /// Whether it can sleep for long with no table half changed.
    pub(super) fn only_waits(&self) -> bool {
        matches!(self.name, "Wait" | "SemLock" | "Login")
            || self.name == "Read" && self.arguments[0] == (-1).into()
    }
}

impl Checker {
    /// The calls that have started or returned since this was last asked. None is kept before the first time.
    pub fn take_system_calls(&mut self) -> Vec<SystemCall> {
        self.system_calls.replace(Vec::new()).unwrap_or_default()
    }

    /// At the `ireturn` that takes a process back to where it made a call.
    pub(super) fn end_system_call(&mut self, machine: &Machine, visit: &Visit, call: SystemCall) {
        let stored = |address: i32| {
            let address = machine.locate(Mode::User, address)?;
            Some((address, self.cell(address)))
                .filter(|(_, it)| it.how == How::Store && it.written_in >= visit.number)
        };
        let (result, site) = (stored(machine.sp() - 1), self.core.site);
        let stored_at = result.map_or(site, |(_, cell)| cell.written_at);
        let returned = Returned {
            result: result.map(|(address, _)| machine.state().word(address)),
            stored_at,
            made_at: result
                .map(|(_, cell)| cell.origin.site)
                .filter(|&it| it != NOWHERE)
                .unwrap_or(stored_at),
            delivered_at: stored(call.arguments[1].number())
                .filter(|_| call.name == "Read")
                .map(|it| it.1.written_at),
        };
        // The design's own Login stores none. And a store that has gone astray has had its warning.
        if result.is_none()
            && !matches!(call.name, "Login" | "Exit")
            && self.last_fault_in != visit.number
        {
            let finding =
                Finding::new(site, format!("{} returns here, and has stored no result", call.name));
            self.report_once_on_track(|_| {
                finding.help("every way through it must store one, at the user's SP - 1")
            });
        }
        if let Some(calls) = &mut self.system_calls {
            calls.push(SystemCall { returned: Some(returned), ..call });
        }
    }
}
