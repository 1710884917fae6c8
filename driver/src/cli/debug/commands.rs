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
    command("run", &[], "", ALL, "start again, and run to the first breakpoint"),
    command("step", &["s", "stepi", "si"], "[N]", ALL, "run one instruction, or N"),
    command("continue", &["c"], "[N]", ALL, "run to the next breakpoint or watched write, or the Nth"),
    command("line", &["i"], "[N]", ALL, "run to the next statement, going into calls"),
    command("next", &["n"], "[N]", ALL, "run to the next statement, going over calls"),
    command("until", &["u"], "[LINE]", ALL, "run to a later line than this, or to LINE, going over calls"),
    command("finish", &["f"], "", ALL, "run until this function returns"),
    command("back", &["bs", "reverse-stepi", "rsi"], "[N]", ALL, "undo one instruction, or N"),
    command("backline", &["bl", "reverse-step", "rs"], "[N]", ALL, "go back to the statement before"),
    command("reverse-next", &["rn"], "[N]", ALL, "go back to the statement before, going over calls"),
    command("reverse", &["rc", "reverse-continue"], "[N]", ALL, "go back to the last breakpoint or watched write"),
    command("break", &["b"], "[PLACE] [if CONDITION]", ALL, "stop at [FILE:]LINE, FUNCTION or *ADDRESS; alone, list those"),
    command("tbreak", &["tb"], "[PLACE] [if CONDITION]", ALL, "stop there once"),
    command("delete", &["d"], "[N]...", ALL, "clear the breakpoints, or those with these numbers"),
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
    command("list", &["l", "ls"], "", ALL, "show ten instructions on either side"),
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
    command("print", &[], "[PID:]EXPRESSION", OS_LAB, "show a value, made of aliases, constants, [ADDRESS] or a process's variables"),
    command("print", &["p"], "EXPRESSION", &[Compiler, Xos, Esim], "show a value: n * 2, a[i], p.next, *q, $sp"),
    command("display", &[], "[EXPRESSION]", ALL, "show a value at every stop"),
    command("undisplay", &[], "[N]...", ALL, "end the displays, or those with these numbers"),
    command("info", &[], "locals|args|breakpoints|registers", ALL, "show those; also frame and display"),
    command("backtrace", &["bt", "where"], "", ALL, "show the calls, with their arguments"),
    command("up", &[], "[N]", ALL, "use the names of the caller"),
    command("down", &[], "[N]", ALL, "use those of the callee again"),
    command("frame", &["fr"], "[N]", ALL, "select the Nth frame, and show its words"),
    command("heap", &[], "", &[Compiler], "show the blocks that variables lead to"),
    command("help", &["h"], "[COMMAND]", ALL, "show this, or all the names of one command"),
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
    } else if let [name] = starting_with(word, lab)[..] {
        Ok(name)
    } else if let Some(near) = nearest(word, lab) {
        Err(format!("there is no command `{word}`; did you mean `{near}`?"))
    } else {
        Err(format!("there is no command `{word}`; `help` lists them"))
    }
}

/// As in gdb, the start of a name is enough.
fn starting_with(word: &str, lab: Lab) -> Vec<&'static str> {
    of(lab)
        .map(|command| command.name)
        .filter(|name| word.len() > 1 && name.starts_with(word))
        .collect()
}

fn nearest(word: &str, lab: Lab) -> Option<&'static str> {
    let spellings = of(lab).flat_map(|command| {
        command.shorts.iter().copied().filter(|it| it.len() > 3).chain([command.name])
    });
    closest(word, spellings).or(starting_with(word, lab).first().copied())
}

pub(super) fn help_on(word: &str, lab: Lab) -> Result<String, String> {
    let name = find(word, lab)?;
    let command = of(lab).find(|command| command.name == name).expect("`find` has found it");
    let others: Vec<_> =
        command.shorts.iter().copied().filter(|short| find(short, lab) == Ok(name)).collect();
    let also = if others.is_empty() {
        String::new()
    } else {
        format!("  also written {}\n", others.join(", "))
    };
    Ok(format!(
        "{}\n  {}\n{also}",
        format!("{name} {}", command.arguments).trim_end(),
        command.meaning
    ))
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
