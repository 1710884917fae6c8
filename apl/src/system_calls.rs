//! The system calls of XOS, which APL uses, and of ESIM, which APSIL uses.

use xsm_machine::Model;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Argument {
    Integer,
    Name,
    /// An integer or a string.
    Word,
    /// A variable that the kernel fills.
    Variable,
    /// A string variable or array, passed by its address.
    Buffer,
}

pub struct SystemCall {
    pub name: &'static str,
    pub number: i32,
    pub interrupt: i32,
    pub arguments: &'static [Argument],
}

use Argument::*;

const fn call(
    name: &'static str,
    number: i32,
    interrupt: i32,
    arguments: &'static [Argument],
) -> SystemCall {
    SystemCall { name, number, interrupt, arguments }
}

pub const EXIT: SystemCall = call("Exit", 10, 7, &[]);

const COMMON: &[SystemCall] = &[
    call("Create", 1, 1, &[Name]),
    call("Open", 2, 2, &[Name]),
    call("Close", 3, 2, &[Integer]),
    call("Delete", 4, 1, &[Name]),
    call("Seek", 6, 3, &[Integer, Integer]),
    call("Fork", 8, 5, &[]),
    call("Exec", 9, 6, &[Name]),
    EXIT,
];

const XOS: &[SystemCall] = &[
    call("Write", 5, 4, &[Integer, Word]),
    call("Read", 7, 3, &[Integer, Variable]),
    call("Getpid", 11, 6, &[]),
    call("Getppid", 12, 6, &[]),
    call("Wait", 13, 7, &[Integer]),
    call("Signal", 14, 7, &[]),
];

const ESIM: &[SystemCall] = &[
    call("Halt", 0, 7, &[]),
    call("Write", 5, 4, &[Integer, Buffer, Integer]),
    call("Read", 7, 3, &[Integer, Buffer, Integer]),
];

pub fn all(model: Model) -> impl Iterator<Item = &'static SystemCall> {
    COMMON.iter().chain(if model == Model::Esim { ESIM } else { XOS })
}

pub fn find(model: Model, name: &str) -> Option<&'static SystemCall> {
    all(model).find(|call| call.name == name)
}

impl SystemCall {
    pub fn returns(&self) -> bool {
        !matches!(self.name, "Exit" | "Halt")
    }
}
