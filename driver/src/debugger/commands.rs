//! The debugger's commands, and the labs that have them.

use frontend::text::closest;
use frontend::text::table;

/// Whose debugger this one stands in for. They give some short forms different meanings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lab {
    Compiler,
    Expos,
    Nexsm,
    Xos,
    Esim,
}

use Lab::*;

const ALL: &[Lab] = &[Compiler, Expos, Nexsm, Xos, Esim];
const KERNELS: &[Lab] = &[Expos, Nexsm, Xos, Esim];
const XSM_KERNELS: &[Lab] = &[Expos, Nexsm, Xos];
const OS_LAB: &[Lab] = &[Expos, Nexsm];

struct Command {
    name: &'static str,
    /// Of two commands with one short form, the earlier has it.
    shorts: &'static [&'static str],
    arguments: &'static str,
    labs: &'static [Lab],
    meaning: &'static str,
}

const fn command(
    name: &'static str,
    shorts: &'static [&'static str],
    arguments: &'static str,
    labs: &'static [Lab],
    meaning: &'static str,
) -> Command {
    Command { name, shorts, arguments, labs, meaning }
}

#[rustfmt::skip]
const COMMANDS: &[Command] = &[
    command("step", &["s"], "[N]", ALL, "run one instruction, or N"),
    command("continue", &["c"], "[N]", ALL, "run to the next breakpoint or watched write, or the Nth"),
    command("line", &["i"], "[N]", ALL, "run to the next statement, going into calls"),
    command("next", &["n"], "[N]", ALL, "run to the next statement, going over calls"),
    command("finish", &["f"], "", ALL, "run until this function returns"),
    command("back", &["bs"], "[N]", ALL, "undo one instruction, or N"),
    command("backline", &["bl"], "[N]", ALL, "go back to the statement before"),
    command("reverse", &["rc"], "[N]", ALL, "go back to the last breakpoint or watched write"),
    command("break", &["b"], "[[FILE:]LINE|FUNCTION|*ADDRESS]", ALL, "set a breakpoint, or list them"),
    command("delete", &["d"], "", ALL, "clear those breakpoints"),
    command("watch", &["w"], "ADDRESS|NAME", ALL, "stop when a word or a variable is written"),
    command("watchclear", &["wc"], "", ALL, "clear the watch points"),
    command("reg", &["r"], "[FIRST [LAST]]", ALL, "show registers"),
    command("mem", &["m"], "PAGE [LAST]", &[Compiler], "show pages of memory"),
    command("mem", &["m"], "PAGE [LAST]", KERNELS, "write physical pages to the file `mem`"),
    command("val", &["v"], "ADDRESS", &[Compiler], "show a word"),
    command("val", &["v"], "ADDRESS", KERNELS, "show the word at a physical address"),
    command("location", &["l", "loc"], "ADDRESS", &[Xos], "show the word at an address, translated in user mode"),
    command("location", &["loc"], "ADDRESS", &[Compiler, Expos, Nexsm, Esim], "show the word at an address, translated in user mode"),
    command("page", &["pg"], "ADDRESS", ALL, "show the physical page and offset of an address"),
    command("list", &["l"], "", ALL, "show ten instructions on either side"),
    command("processes", &["ps"], "", OS_LAB, "each process's state, and where it stands"),
    command("pcb", &["p"], "[PID]", KERNELS, "a process's entry in the process table"),
    command("pagetable", &["pt"], "[PID]", KERNELS, "its page table"),
    command("diskmaptable", &["dmt"], "[PID]", OS_LAB, "its disk map table"),
    command("resourcetable", &["rt"], "[PID]", OS_LAB, "its resource table"),
    command("filetable", &["ft"], "", KERNELS, "the open file table"),
    command("semtable", &["st"], "", OS_LAB, "the semaphore table"),
    command("memfreelist", &["mf"], "", XSM_KERNELS, "the memory free list"),
    command("diskfreelist", &["df"], "", KERNELS, "the disk free list, as it is in memory"),
    command("filestatus", &["fst"], "", OS_LAB, "the file status table"),
    command("diskstatus", &["dst"], "", OS_LAB, "the disk status table"),
    command("systemstatus", &["sst"], "", OS_LAB, "the system status table"),
    command("terminalstatus", &["tst"], "", OS_LAB, "the terminal status table"),
    command("accesslocktable", &["alt"], "", &[Nexsm], "the locks, and who holds them"),
    command("buffertable", &["bt"], "", OS_LAB, "the buffer table"),
    command("inodetable", &["it"], "", OS_LAB, "the inode table, as it is in memory"),
    command("usertable", &["ut"], "", OS_LAB, "the user table"),
    command("rootfile", &["rf"], "", OS_LAB, "the root file"),
    command("fat", &[], "", &[Xos, Esim], "the file allocation table, as it is in memory"),
    command("stacktrace", &["st"], "", ALL, "show the top 12 words of the stack"),
    command("source", &["src"], "", ALL, "show the source round this line"),
    command("print", &[], "[PID:]NAME", OS_LAB, "show an alias, a constant, or a process's variable"),
    command("print", &["p"], "NAME", &[Compiler, Xos, Esim], "show a variable, or a part: a[i], p.next, *q"),
    command("backtrace", &["bt"], "", ALL, "show the calls, with their arguments"),
    command("frame", &["fr"], "[N]", ALL, "show the words of this frame, or of the Nth caller's"),
    command("heap", &[], "", &[Compiler], "show the blocks that variables lead to"),
    command("help", &["h"], "", ALL, "show this"),
    command("exit", &["e", "quit", "q"], "", ALL, "leave"),
];

fn of(lab: Lab) -> impl Iterator<Item = &'static Command> {
    COMMANDS.iter().filter(move |command| command.labs.contains(&lab))
}

pub(super) fn names(lab: Lab) -> Vec<String> {
    of(lab).map(|command| command.name.to_string()).collect()
}

/// The full name of the command that `word` means.
pub(super) fn find(word: &str, lab: Lab) -> Result<&'static str, String> {
    let is_meant = |command: &&Command| command.name == word || command.shorts.contains(&word);
    if let Some(command) = of(lab).find(is_meant) {
        Ok(command.name)
    } else if let Some(Command { name, .. }) = COMMANDS.iter().find(is_meant) {
        Err(format!("`{name}` is for another machine or kernel; `help` lists the commands"))
    } else if let Some(near) = closest(word, of(lab).map(|command| command.name)) {
        Err(format!("there is no command `{word}`; did you mean `{near}`?"))
    } else {
        Err(format!("there is no command `{word}`; `help` lists them"))
    }
}

pub(super) fn usage(name: &str, lab: Lab) -> String {
    let arguments =
        of(lab).find(|command| command.name == name).map_or("", |command| command.arguments);
    format!("write `{}`", format!("{name} {arguments}").trim_end())
}

pub(super) fn help(lab: Lab) -> String {
    let row = |&Command { name, shorts, arguments, meaning, .. }| {
        let short = shorts.iter().find(|short| find(short, lab) == Ok(name)).unwrap_or(&"");
        vec![format!("{name} {arguments}"), short.to_string(), meaning.into()]
    };
    table(&of(lab).map(row).collect::<Vec<_>>()) + "An empty line repeats the last command.\n"
}
