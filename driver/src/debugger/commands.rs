//! The debugger's commands, and the labs that have them.

use crate::diagnostics::closest;
use crate::output::table;

/// Whose debugger this one stands in for. They give some short forms different meanings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lab {
    Compiler,
    Expos,
    Xos,
    Esim,
}

use Lab::*;

const ALL: &[Lab] = &[Compiler, Expos, Xos, Esim];
const KERNELS: &[Lab] = &[Expos, Xos, Esim];
const XSM_KERNELS: &[Lab] = &[Expos, Xos];

/// Name, short forms, arguments, labs, and meaning. Of two commands with one short form, the
/// earlier has it.
type Command = (&'static str, &'static [&'static str], &'static str, &'static [Lab], &'static str);

#[rustfmt::skip]
const COMMANDS: &[Command] = &[
    ("step", &["s"], "[N]", ALL, "run one instruction, or N"),
    ("continue", &["c"], "[N]", ALL, "run to the next breakpoint or watched write, or the Nth"),
    ("line", &["i"], "[N]", ALL, "run to the next statement, going into calls"),
    ("next", &["n"], "[N]", ALL, "run to the next statement, going over calls"),
    ("finish", &["f"], "", ALL, "run until this function returns"),
    ("back", &["bs"], "[N]", ALL, "undo one instruction, or N"),
    ("backline", &["bl"], "[N]", ALL, "go back to the statement before"),
    ("reverse", &["rc"], "[N]", ALL, "go back to the last breakpoint or watched write"),
    ("break", &["b"], "[LINE|FUNCTION|*ADDRESS]", ALL, "set a breakpoint, or list them"),
    ("delete", &["d"], "", ALL, "clear those breakpoints"),
    ("watch", &["w"], "ADDRESS|NAME", ALL, "stop when a word or a variable is written"),
    ("watchclear", &["wc"], "", ALL, "clear the watch points"),
    ("reg", &["r"], "[FIRST [LAST]]", ALL, "show registers"),
    ("mem", &["m"], "PAGE [LAST]", &[Compiler], "show pages of memory"),
    ("mem", &["m"], "PAGE [LAST]", KERNELS, "write physical pages to the file `mem`"),
    ("val", &["v"], "ADDRESS", &[Compiler], "show a word"),
    ("val", &["v"], "ADDRESS", KERNELS, "show the word at a physical address"),
    ("location", &["l", "loc"], "ADDRESS", &[Xos], "show the word at an address, translated in user mode"),
    ("location", &["loc"], "ADDRESS", &[Compiler, Expos, Esim], "show the word at an address, translated in user mode"),
    ("page", &["pg"], "ADDRESS", ALL, "show the physical page and offset of an address"),
    ("list", &["l"], "", ALL, "show ten instructions on either side"),
    ("pcb", &["p"], "[PID]", KERNELS, "a process's entry in the process table"),
    ("pagetable", &["pt"], "[PID]", KERNELS, "its page table"),
    ("diskmaptable", &["dmt"], "[PID]", &[Expos], "its disk map table"),
    ("resourcetable", &["rt"], "[PID]", &[Expos], "its resource table"),
    ("filetable", &["ft"], "", KERNELS, "the open file table"),
    ("semtable", &["st"], "", &[Expos], "the semaphore table"),
    ("memfreelist", &["mf"], "", XSM_KERNELS, "the memory free list"),
    ("diskfreelist", &["df"], "", KERNELS, "the disk free list, as it is in memory"),
    ("filestatus", &["fst"], "", &[Expos], "the file status table"),
    ("diskstatus", &["dst"], "", &[Expos], "the disk status table"),
    ("systemstatus", &["sst"], "", &[Expos], "the system status table"),
    ("terminalstatus", &["tst"], "", &[Expos], "the terminal status table"),
    ("buffertable", &["bt"], "", &[Expos], "the buffer table"),
    ("inodetable", &["it"], "", &[Expos], "the inode table, as it is in memory"),
    ("usertable", &["ut"], "", &[Expos], "the user table"),
    ("rootfile", &["rf"], "", &[Expos], "the root file"),
    ("fat", &[], "", &[Xos, Esim], "the file allocation table, as it is in memory"),
    ("stacktrace", &["st"], "", ALL, "show the top 12 words of the stack"),
    ("source", &["src"], "", ALL, "show the source round this line"),
    ("print", &["p"], "NAME", ALL, "show a variable, or a part: a[i], p.next, *q"),
    ("backtrace", &["bt"], "", ALL, "show the calls, with their arguments"),
    ("frame", &["fr"], "[N]", ALL, "show the words of this frame, or of the Nth caller's"),
    ("heap", &[], "", &[Compiler], "show the blocks that variables lead to"),
    ("help", &["h"], "", ALL, "show this"),
    ("exit", &["e", "quit", "q"], "", ALL, "leave"),
];

fn of(lab: Lab) -> impl Iterator<Item = &'static Command> {
    COMMANDS.iter().filter(move |command| command.3.contains(&lab))
}

pub(super) fn names(lab: Lab) -> Vec<String> {
    of(lab).map(|command| command.0.to_string()).collect()
}

/// The full name of the command that `word` means.
pub(super) fn find(word: &str, lab: Lab) -> Result<&'static str, String> {
    let is_meant = |command: &&Command| command.0 == word || command.1.contains(&word);
    of(lab).find(is_meant).map(|command| command.0).ok_or_else(|| {
        match (COMMANDS.iter().find(is_meant), closest(word, of(lab).map(|command| command.0))) {
            (Some(command), _) => format!(
                "`{}` is for another machine or kernel; `help` lists the commands",
                command.0
            ),
            (_, Some(near)) => format!("there is no command `{word}`; did you mean `{near}`?"),
            _ => format!("there is no command `{word}`; `help` lists them"),
        }
    })
}

pub(super) fn usage(name: &str, lab: Lab) -> String {
    let arguments = of(lab).find(|command| command.0 == name).map_or("", |command| command.2);
    format!("write `{}`", format!("{name} {arguments}").trim_end())
}

pub(super) fn help(lab: Lab) -> String {
    let row = |&(name, shorts, arguments, _, meaning): &Command| {
        let short = shorts.iter().find(|short| find(short, lab) == Ok(name)).unwrap_or(&"");
        vec![format!("{name} {arguments}"), short.to_string(), meaning.into()]
    };
    table(&of(lab).map(row).collect::<Vec<_>>()) + "An empty line repeats the last command.\n"
}
