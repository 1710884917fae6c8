//! How each of the disk tool's commands is written.

use super::words;

pub(super) const NAMES: [&str; 12] =
    ["fdisk", "load", "rm", "ls", "cat", "df", "export", "copy", "dump", "run", "help", "exit"];

pub(super) const HELP: &str = "\
Commands:
  fdisk                    format the disk; the code in its slots survives
  load --exec FILE.xsm     add an executable file
  load --data FILE.dat     add a data file
  load SLOT FILE           put code in a slot: --os, --exhandler, --int=timer, --int=disk,
                           --int=console, --int=N, --module N, --init, --shell, --idle, --library;
                           on NEXSM also --os=primary and --os=secondary
  rm NAME                  remove a file
  rm SLOT                  empty a slot
  ls                       list the files
  cat NAME                 print a file
  df                       print the free list
  export NAME [PATH]       copy a file to the host; with no PATH, to this folder
  copy FIRST LAST PATH     copy blocks to the host
  dump --inodeusertable    copy those tables to inodeusertable.txt
  dump --rootfile          copy the root file to rootfile.txt
  run SCRIPT               run the commands in a file
  help                     print this
  exit                     leave
";

/// The lines of the help that are about one command.
pub(super) fn of(name: &str) -> Vec<&'static str> {
    let mut is_its_own = false;
    let lines = HELP.lines().filter_map(|line| line.strip_prefix("  ")).filter(|line| {
        // A line that starts with a space goes on with the one before.
        if !line.starts_with(' ') {
            is_its_own = line.split(' ').next() == Some(name);
        }
        is_its_own
    });
    lines.collect()
}

/// The command in a line that has been pasted from the roadmap with its prompt, as in `# fdisk`.
pub(super) fn behind_prompt(line: &str) -> Option<&str> {
    let command = line.trim().strip_prefix('#')?.trim();
    let words = words::split(command);
    // A remark such as `# load the kernel` is none.
    let is_command = match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["fdisk" | "ls" | "df" | "help" | "exit"] => true,
        ["load" | "rm" | "dump", flag, ..] if flag.starts_with("--") => true,
        ["rm" | "cat" | "export" | "run", name, ..] => name.contains(['.', '/']),
        ["copy", first, _, _] => first.parse::<usize>().is_ok(),
        _ => false,
    };
    is_command.then_some(command)
}
