//! What an executable has been seen to do.

use xsm_machine::Word;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Act {
    Store,
    /// A store into the word that a caller has left for the result.
    Return,
    Write,
    Alloc,
    Free,
}

#[derive(Clone, Copy)]
pub struct Event {
    pub act: Act,
    /// What is stored or written.
    pub word: Word,
    /// The address of the instruction.
    pub at: i32,
    pub origin: Origin,
}

/// Where the word in a register or in memory has come from. A copy, a push or a pop keeps it.
#[derive(Clone, Copy, Default)]
pub struct Origin {
    /// The instruction that has computed or loaded it.
    pub made_at: Option<i32>,
    /// For a load: the address, and the instruction that had last written there.
    pub loaded: Option<(i32, Option<i32>)>,
    /// The call whose result it is, until something uses it.
    pub result_of: Option<i32>,
}

/// A break of the rules for calls, which no right executable makes.
#[derive(Clone, Copy)]
pub enum Breach {
    /// A `RET` finds this many more words on the stack than its `CALL` has left.
    Unbalanced {
        at: i32,
        words: i32,
    },
    ChangedBp {
        at: i32,
    },
    /// The return address or the saved BP is gone by the time of the `RET`.
    Overwritten {
        at: i32,
        call: i32,
        what: &'static str,
        is_push: bool,
    },
    /// A function stores a word above SP, a push overwrites it, and the function then loads it.
    Unreserved {
        at: i32,
        address: i32,
        push: i32,
    },
    /// One turn of a loop moves SP by this much.
    Creep {
        at: i32,
        words: i32,
    },
    /// The only copy of a call's result is overwritten before any use.
    LostResult {
        at: i32,
        call: i32,
    },
    /// A call to the library has only this many of its five words.
    ShortCall {
        at: i32,
        name: Word,
        words: i32,
    },
    /// A call through a register reaches the library, with no service's name.
    StrayCall {
        at: i32,
        word: Word,
        target: Origin,
    },
    /// Free gets this, which is no block that Alloc has given.
    BadFree {
        at: i32,
        word: Word,
        /// Whether a block is in another argument, or in the word that this one points to.
        is_near: bool,
    },
}

#[derive(Default)]
pub struct Trace {
    pub events: Vec<Event>,
    /// The first, with the number of events before it.
    pub breach: Option<(usize, Breach)>,
    /// Whether a function has stored a word above SP.
    pub has_unreserved: bool,
}
