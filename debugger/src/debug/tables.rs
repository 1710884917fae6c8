//! The kernel's tables, at the addresses where the course's designs put them.

use expos::kernel::tables::STATES;
use xsm_machine::{Hardware, Machine, Model, Register};

use super::Answer;

/// An array of entries. A field with no name is unused.
struct Table {
    address: i32,
    entries: i32,
    entry_size: i32,
    fields: &'static [&'static str],
}

const fn at(address: i32, entries: i32, entry_size: i32, fields: &'static [&'static str]) -> Table {
    Table { address, entries, entry_size, fields }
}

#[rustfmt::skip]
const EXPOS_PCB: &[&str] = &[
    "Tick", "PID", "PPID", "UserID", "State", "State argument", "Swap flag", "Inode index",
    "Input buffer", "Mode flag", "User area swap status", "User area page", "Kernel SP", "User SP",
    "PTBR", "PTLR",
];
#[rustfmt::skip]
const XOS_PCB: &[&str] = &[
    "PID", "State", "BP", "SP", "IP", "PTBR", "PTLR", "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7",
    "File 0", "Position 0", "File 1", "Position 1", "File 2", "Position 2", "File 3", "Position 3",
    "File 4", "Position 4", "File 5", "Position 5", "File 6", "Position 6", "File 7", "Position 7",
    "Parent PID",
];
#[rustfmt::skip]
const ESIM_PCB: &[&str] = &[
    "PID", "BP", "SP", "IP", "R0", "R1", "R2", "R3", "R4", "R5", "R6", "R7",
    "File 0", "File 1", "File 2", "File 3",
];
const DISK_MAP: &[&str] =
    &["", "", "Heap 1", "Heap 2", "Code 1", "Code 2", "Code 3", "Code 4", "Stack 1", "Stack 2"];
const INODE: &[&str] = &[
    "Type",
    "Name",
    "Size",
    "UserID",
    "Permission",
    "",
    "",
    "",
    "Block 1",
    "Block 2",
    "Block 3",
    "Block 4",
];
const SYSTEM_STATUS: &[&str] = &[
    "Current user ID",
    "Current PID",
    "Free pages",
    "Waiting for memory",
    "Swapped",
    "Paging status",
    "Secondary's PID",
    "Logout status",
];

fn processes(model: Model) -> i32 {
    [16, 32, 12][model as usize]
}

/// The process whose page table is in use, if it is where the design says.
pub fn current_pid(machine: &Machine) -> Option<i32> {
    let table = machine.register(Register::PTBR).number();
    let pid = match machine.model() {
        Model::Expos => table.checked_sub(29696)?.div_euclid(20),
        Model::Xos => table.checked_sub(1024)?.div_euclid(8),
        Model::Esim => machine.register(Register::PID).number(),
    };
    (0..processes(machine.model())).contains(&pid).then_some(pid)
}

/// A table's words, for a reader.
#[non_exhaustive]
pub struct Contents {
    /// The names of an entry's fields.
    pub fields: Vec<&'static str>,
    /// Each entry's values.
    pub entries: Vec<Vec<String>>,
}

/// The table that the course's debugger shows under this name, or `None`. Some need a process, which
/// is the running one unless `pid` is given.
pub fn read(machine: &Machine, name: &str, pid: Option<i32>) -> Option<Answer<Contents>> {
    let table = match (name, pid) {
        ("pcb" | "pagetable" | "diskmaptable" | "resourcetable", _) => {
            per_process(machine, name, pid)
        }
        (_, None) => Ok(shared(machine.hardware(), name)?),
        _ => return None,
    };
    Some(table.map(|table| contents(machine, &table)))
}

fn per_process(machine: &Machine, name: &str, pid: Option<i32>) -> Answer<Table> {
    let pid = pid.or(current_pid(machine)).ok_or("no process is running; give a PID")?;
    if !(0..processes(machine.model())).contains(&pid) {
        return Err(format!("a PID runs from 0 to {}", processes(machine.model()) - 1));
    }
    Ok(match (machine.model(), name) {
        (Model::Expos, "pcb") => at(28672 + 16 * pid, 1, 16, EXPOS_PCB),
        (Model::Expos, "pagetable") => at(29696 + 20 * pid, 10, 2, &["Frame", "Flags"]),
        (Model::Expos, "diskmaptable") => at(30032 + 10 * pid, 1, 10, DISK_MAP),
        (Model::Expos, _) => {
            let page = machine
                .physical(28672 + 16 * pid + 11)
                .map(|word| word.number())
                .filter(|page| (1..machine.hardware().pages()).contains(page));
            at(
                512 * page.ok_or(format!("process {pid} has no user area page"))? + 496,
                8,
                2,
                &["Kind (0 file, 1 semaphore)", "Index"],
            )
        }
        (Model::Xos, "pcb") => at(1536 + 32 * pid, 1, 32, XOS_PCB),
        (Model::Xos, _) => at(1024 + 8 * pid, 4, 2, &["Frame or block", "Flags"]),
        (Model::Esim, "pcb") => at(768 + 16 * pid, 1, 16, ESIM_PCB),
        (Model::Esim, _) => at(512 + 4 * pid, 4, 1, &["Frame"]),
    })
}

fn shared(hardware: Hardware, name: &str) -> Option<Table> {
    Some(match (hardware.model(), name) {
        (Model::Expos, "filetable") => {
            at(28928, 32, 4, &["Inode index", "Open instances", "Position"])
        }
        (Model::Expos, "semtable") => at(29056, 32, 4, &["Locking PID", "Processes"]),
        (Model::Expos, "memfreelist") => at(29184, 128, 1, &["Users"]),
        (Model::Expos, "filestatus") => at(29312, 60, 4, &["Locking PID", "Open count"]),
        (Model::Expos, "diskstatus") => {
            at(29552, 1, 8, &["Status", "Load or store", "Page", "Block", "PID"])
        }
        (_, "systemstatus") if hardware.has_two_cores() => at(29560, 1, 8, SYSTEM_STATUS),
        (Model::Expos, "systemstatus") => at(29560, 1, 8, &SYSTEM_STATUS[..6]),
        (Model::Expos, "terminalstatus") => at(29568, 1, 4, &["Status", "PID"]),
        (Model::Expos, "buffertable") => at(30016, 4, 4, &["Block", "Dirty", "Locking PID"]),
        (Model::Expos, "inodetable") => at(30208, 60, 16, INODE),
        (Model::Expos, "usertable") => at(31168, 16, 2, &["Name", "Encrypted password"]),
        (Model::Expos, "diskfreelist") => at(31232, 512, 1, &["Used"]),
        (Model::Expos, "rootfile") => {
            at(31744, 60, 8, &["Name", "Size", "Type", "User", "Permission"])
        }
        (Model::Xos, "filetable") => at(1344, 64, 2, &["FAT index", "Open count"]),
        (Model::Xos, "memfreelist") => at(1280, 64, 1, &["Users"]),
        (Model::Xos, "diskfreelist") => at(3072, 512, 1, &["Used"]),
        (Model::Xos, "fat") => at(2560, 64, 8, &["Name", "Size", "Basic block"]),
        (Model::Esim, "filetable") => at(624, 48, 2, &["FAT index", "Position"]),
        (Model::Esim, "diskfreelist") => at(1536, 512, 1, &["Used"]),
        (Model::Esim, "fat") => at(1024, 32, 16, &["Name", "Size", "Basic block"]),
        _ => return None,
    })
}

fn contents(machine: &Machine, it: &Table) -> Contents {
    let fields = (0..).zip(it.fields).filter(|(_, name)| !name.is_empty());
    let cell = |entry: i32, (offset, name): (i32, &&str)| {
        let word = machine
            .physical(it.address + entry * it.entry_size + offset)
            .expect("the tables are in memory");
        let state = STATES
            .get(word.number().wrapping_sub(1) as usize)
            .filter(|_| *name == "State" && machine.model() == Model::Expos);
        state.map_or(word.to_string(), |state| format!("{word} ({state})"))
    };
    let entry = |entry| fields.clone().map(|field| cell(entry, field)).collect();
    Contents {
        entries: (0..it.entries).map(entry).collect(),
        fields: fields.map(|it| *it.1).collect(),
    }
}
