//! The kernel's tables, where the course's design puts them.

use std::fmt;

use xsm_machine::{Register, State, Word};

/// Words in a page.
pub const PAGE: i32 = 512;
/// The pages of NEXSM, which has the most.
pub(super) const FRAMES: i32 = 144;
/// How many entries the process table has.
pub const PROCESSES: i32 = 16;
/// The names of a process's states, from 1 on.
#[rustfmt::skip]
pub const STATES: [&str; 12] = [
    "READY", "RUNNING", "CREATED", "TERMINATED", "WAIT_DISK", "WAIT_FILE", "WAIT_BUFFER",
    "WAIT_TERMINAL", "WAIT_PROCESS", "WAIT_SEMAPHORE", "WAIT_MEM", "ALLOCATED",
];

/// The addresses of all the tables.
pub(super) const TABLES: std::ops::Range<i32> = PROCESS_TABLE..63 * PAGE;
pub(super) const PROCESS_TABLE: i32 = 28672;
pub(super) const SEMAPHORE_TABLE: i32 = 29056;
pub(super) const MEMORY_FREE_LIST: i32 = 29184;
pub(super) const FILE_STATUS_TABLE: i32 = 29312;
pub(super) const DISK_STATUS_TABLE: i32 = 29552;
pub(super) const SYSTEM_STATUS_TABLE: i32 = 29560;
pub(super) const TERMINAL_STATUS_TABLE: i32 = 29568;
const ACCESS_LOCK_TABLE: i32 = 29576;
pub(super) const PAGE_TABLES: i32 = 29696;
pub(super) const BUFFER_TABLE: i32 = 30016;
pub(super) const DISK_MAP_TABLE: i32 = 30032;
pub(super) const OPEN_FILE_TABLE: i32 = 28928;
pub(super) const INODE_TABLE: i32 = 30208;
pub(super) const DISK_FREE_LIST: i32 = 31232;
pub(super) const ROOT_FILE: i32 = 31744;

/// How many pages a process has.
pub const PAGES: i32 = 10;
/// Words in a page table.
pub(super) const TABLE_SIZE: i32 = 2 * PAGES;

/// The process that NEXSM's secondary core runs when no other can.
const SECOND_IDLE: i32 = 14;

/// What a message calls the lock at an address.
pub fn lock_name(address: i32) -> String {
    match ["KERN_LOCK", "SCHED_LOCK", "GLOCK"].get(address.wrapping_sub(ACCESS_LOCK_TABLE) as usize)
    {
        Some(name) => name.to_string(),
        None => format!("the lock at address {address}"),
    }
}

/// A word as SPL would name it, such as `[SYSTEM_STATUS_TABLE + 2]`.
pub(super) fn describe_word(address: i32) -> String {
    #[rustfmt::skip]
    let tables = [
        ("PROCESS_TABLE", PROCESS_TABLE, 256), ("OPEN_FILE_TABLE", OPEN_FILE_TABLE, 128),
        ("SEMAPHORE_TABLE", SEMAPHORE_TABLE, 128), ("MEMORY_FREE_LIST", MEMORY_FREE_LIST, 128),
        ("FILE_STATUS_TABLE", FILE_STATUS_TABLE, 240), ("DISK_STATUS_TABLE", DISK_STATUS_TABLE, 8),
        ("SYSTEM_STATUS_TABLE", SYSTEM_STATUS_TABLE, 8), ("TERMINAL_STATUS_TABLE", TERMINAL_STATUS_TABLE, 8),
        ("ACCESS_LOCK_TABLE", ACCESS_LOCK_TABLE, 8), ("PAGE_TABLE_BASE", PAGE_TABLES, 320),
        ("BUFFER_TABLE", BUFFER_TABLE, 16), ("DISK_MAP_TABLE", DISK_MAP_TABLE, 160),
        ("INODE_TABLE", INODE_TABLE, 960), ("DISK_FREE_LIST", DISK_FREE_LIST, 512), ("ROOT_FILE", ROOT_FILE, 480),
    ];
    match tables.into_iter().find(|&(_, start, words)| (start..start + words).contains(&address)) {
        Some((name, start, _)) => format!("[{name} + {}]", address - start),
        None => format!("[{address}]"),
    }
}

/// What a message calls one of NEXSM's cores.
pub fn core_name(core: usize) -> &'static str {
    if core == 0 { "the primary core" } else { "the secondary core" }
}

/// An entry of the process table.
#[derive(Clone, Copy)]
pub struct Process<'a> {
    state: State<'a>,
    pid: i32,
}

/// What a process waits for.
#[non_exhaustive]
pub struct Wait {
    /// In words, with whoever has it.
    pub what: String,
    /// The address of the word that says it is taken.
    pub lock: Option<i32>,
    /// The live process that it waits on, if there is one.
    pub holder: Option<i32>,
}

impl<'a> Process<'a> {
    /// For each core, the address of the PID of the process that it runs.
    pub(super) const CURRENT_PIDS: [i32; 2] = [SYSTEM_STATUS_TABLE + 1, SYSTEM_STATUS_TABLE + 6];

    /// The address of the PID of the process that this core runs.
    pub(super) fn current_pid_address(state: State) -> i32 {
        Self::CURRENT_PIDS[state.core().unwrap_or(0)]
    }

    /// `None` if there is no such entry.
    pub fn new(state: State<'a>, pid: i32) -> Option<Process<'a>> {
        (0..PROCESSES).contains(&pid).then_some(Process { state, pid })
    }

    /// Those that have a state, and have not ended.
    pub fn live(state: State<'a>) -> impl Iterator<Item = Process<'a>> + Clone {
        (0..PROCESSES).map(move |pid| Process { state, pid }).filter(|it| it.is_live())
    }

    /// The live ones, and those that have no state only because the kernel keeps none yet.
    pub fn known(state: State<'a>) -> impl Iterator<Item = Process<'a>> {
        let current = Process::current(state).map(Process::pid);
        (0..PROCESSES).map(move |pid| Process { state, pid }).filter(move |it| {
            it.is_live() || !it.has_ended() && (it.user_area().is_some() || current == Some(it.pid))
        })
    }

    /// The one whose page table is in use.
    pub fn current(state: State<'a>) -> Option<Process<'a>> {
        Process::with_table(state, state.register(Register::PTBR).number())
    }

    pub(super) fn with_table(state: State<'a>, table: i32) -> Option<Process<'a>> {
        let all = (0..PROCESSES).map(|pid| Process { state, pid });
        Process::live(state).chain(all).find(|it| it.page_table() == table)
    }

    /// The one that has the terminal, and waits for its word.
    pub fn with_terminal(state: State<'a>) -> Option<Process<'a>> {
        let holder = Process::new(state, state.number(TERMINAL_STATUS_TABLE + 1));
        holder.filter(|it| it.named_state() == Some("WAIT_TERMINAL"))
    }

    /// The one that the system status table says is running.
    pub(super) fn said_to_run(state: State<'a>) -> Option<Process<'a>> {
        Process::new(state, state.number(Self::current_pid_address(state)))
    }

    /// Its place in the table.
    pub fn pid(self) -> i32 {
        self.pid
    }

    pub(super) fn address_of(self, offset: i32) -> i32 {
        PROCESS_TABLE + 16 * self.pid + offset
    }

    fn field(self, offset: i32) -> Word {
        self.state.word(self.address_of(offset))
    }

    /// The address of its state.
    pub fn state_address(self) -> i32 {
        PROCESS_TABLE + 16 * self.pid + 4
    }

    /// Its state, by name if it has one.
    pub fn state(self) -> String {
        self.named_state().map_or_else(|| format!("{:?}", self.field(4)), String::from)
    }

    pub(super) fn named_state(self) -> Option<&'static str> {
        STATES.get(self.field(4).number().wrapping_sub(1) as usize).copied()
    }

    /// Whether it has a state, and has not ended.
    pub fn is_live(self) -> bool {
        self.field(4).number() != 0 && !self.has_ended()
    }

    /// Whether it has run, and has not ended.
    pub(super) fn is_under_way(self) -> bool {
        self.is_live() && !matches!(self.named_state(), Some("CREATED" | "ALLOCATED"))
    }

    pub(super) fn is_running(self) -> bool {
        self.named_state() == Some("RUNNING")
    }

    pub(super) fn has_ended(self) -> bool {
        self.named_state() == Some("TERMINATED")
    }

    pub(super) fn user_area_address(self) -> i32 {
        PROCESS_TABLE + 16 * self.pid + 11
    }

    /// Whether it is an idle process or the swapper, which run when nothing else does.
    pub fn is_daemon(self) -> bool {
        let frame_of_code = |table: i32| self.state.word(table.wrapping_add(8));
        let idle = Process { pid: 0, ..self };
        self.pid == 0
            || ((self.pid == PROCESSES - 1
                || (self.pid == SECOND_IDLE && self.state.core().is_some()))
                && frame_of_code(self.page_table()) == frame_of_code(idle.page_table()))
    }

    /// Whether its pages are on the disk.
    pub fn is_swapped_out(self) -> bool {
        self.field(6).number() == 1
    }

    /// The address of its page table.
    pub fn page_table(self) -> i32 {
        Some(self.field(14).number())
            .filter(|&it| it > 0)
            .unwrap_or(PAGE_TABLES + TABLE_SIZE * self.pid)
    }

    /// The frame of its kernel stack.
    pub(super) fn user_area(self) -> Option<i32> {
        Some(self.field(11).number())
            .filter(|frame| (1..self.state.hardware().pages()).contains(frame))
    }

    /// SP as the scheduler has saved it.
    pub fn kernel_sp(self) -> Option<i32> {
        Some(self.user_area()? * PAGE + self.field(12).number().rem_euclid(PAGE))
    }

    /// SP as a handler has saved it.
    pub fn user_sp(self) -> i32 {
        self.field(13).number()
    }

    /// The disk block that holds one of its pages.
    pub fn block_of(self, page: i32) -> Option<usize> {
        let block = self.state.number(DISK_MAP_TABLE + PAGES * self.pid + page);
        (1..512).contains(&block).then_some(block as usize)
    }

    /// `None` if it is in none of the design's waiting states.
    pub fn wait(self) -> Option<Wait> {
        let (state, argument) = (self.state, self.field(5).number());
        let entry = |table: i32| table.wrapping_add(argument.wrapping_mul(4));
        let unlocked = |what: String| Wait { what, lock: None, holder: None };
        let held = |what: String, lock: i32, is_taken: bool, holder: i32| match Process::new(
            state,
            state.number(holder),
        )
        .filter(|_| is_taken)
        {
            Some(it) => Wait {
                what: match it.is_live() {
                    true if it.pid == self.pid => format!("{what}, which it has"),
                    true => format!("{what}, which {it} has"),
                    false => format!("{what}, which {it} had when it ended"),
                },
                lock: Some(lock),
                holder: it.is_live().then_some(it.pid),
            },
            None if is_taken => Wait { lock: Some(lock), ..unlocked(what) },
            None => Wait { lock: Some(lock), ..unlocked(format!("{what}, which is free")) },
        };
        let device = |what: &str, table: i32, holder: i32| {
            held(what.into(), table, state.number(table) != 0, table + holder)
        };
        let locked = |what: &str, lock: i32| {
            held(format!("{what} {argument}"), lock, state.number(lock) != -1, lock)
        };
        Some(match self.named_state()? {
            "WAIT_DISK" => device("the disk", DISK_STATUS_TABLE, 4),
            "WAIT_TERMINAL" => device("the terminal", TERMINAL_STATUS_TABLE, 1),
            "WAIT_FILE" => locked("inode", entry(FILE_STATUS_TABLE)),
            "WAIT_BUFFER" => locked("buffer", entry(BUFFER_TABLE + 2)),
            "WAIT_SEMAPHORE" => locked("semaphore", entry(SEMAPHORE_TABLE)),
            "WAIT_MEM" => unlocked("memory".into()),
            "WAIT_PROCESS" => match Process::new(state, argument) {
                Some(it) if it.is_live() => {
                    Wait { holder: Some(argument), ..unlocked(it.to_string()) }
                }
                _ => unlocked(format!("process {argument}, which has ended")),
            },
            _ => return None,
        })
    }
}

impl fmt::Display for Process<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "process {}", self.pid)
    }
}

/// An entry of a page table, read as the machine reads it.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) address: i32,
    pub(super) page: i32,
    pub(super) frame: i32,
    pub(super) flags: Word,
}

impl Entry {
    pub(super) fn of(state: State, table: i32, page: i32) -> Entry {
        let address = table.wrapping_add(page.wrapping_mul(2));
        Entry {
            address,
            page,
            frame: state.number(address),
            flags: state.word(address.wrapping_add(1)),
        }
    }

    pub(super) fn is_valid(self) -> bool {
        self.flags.page_flags()[0] != Some(b'0')
    }

    pub(super) fn is_writable(self) -> bool {
        self.flags.page_flags()[1] != Some(b'0')
    }
}
