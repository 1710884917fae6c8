//! A booted disk at the level of its source: `tests/kernel`, as it is and with a bug planted in it.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use tempfile::tempdir;

use crate::lab::{Lab, Run};
use crate::root;

fn copy_files(from: &Path, to: &Path) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
    }
}

/// The kernel's files, with all that they are compiled to.
static COMPILED: LazyLock<Vec<(String, Vec<u8>)>> = LazyLock::new(|| {
    let lab = Lab(tempdir().unwrap());
    copy_files(&root().join("tests/kernel"), lab.0.path());
    lab.names().iter().for_each(|name| lab.compile(name));
    lab.run("xsm --write-library library.lib", "");
    lab.names()
        .into_iter()
        .map(|name| (name.clone(), fs::read(lab.0.path().join(name)).unwrap()))
        .collect()
});

impl Lab {
    fn new() -> Lab {
        Lab::with("load.txt", "fdisk", "fdisk")
    }

    /// The kernel with `old` replaced in one file, on a disk.
    fn with(file: &str, old: &str, new: &str) -> Lab {
        let lab = Lab(tempdir().unwrap());
        COMPILED
            .iter()
            .for_each(|(name, bytes)| fs::write(lab.0.path().join(name), bytes).unwrap());
        lab.edit(file, old, new);
        lab.compile(file);
        assert_eq!(lab.run("xfs-interface run load.txt", "").err, "");
        lab
    }

    /// The console is slow enough for the stack to move during Read's wait.
    fn boot(&self, flags: &str) -> Run {
        self.run(format!("xsm --console 100 --max-steps 400000 {flags}").trim_end(), "hello\n")
    }
}

/// A file, what is replaced in it and by what, and the text of the line that must be named first.
/// That is the new text unless it is given.
#[rustfmt::skip]
const BUGS: &[(&str, &str, &str, &str)] = &[
    ("timer.spl", "backup;", "pcb = 7; backup;", ""),
    ("timer.spl", "restore;", "", "ireturn;"),
    ("timer.spl", "restore;", "restore; R1 = 7;", ""),
    ("timer.spl", "* 512 - 1;", "- 1;", "+ 11] - 1;"),
    ("timer.spl", "* 512 - 1;", "* 512 - 300;", ""),
    ("timer.spl", "+ 13];", "+ 13] - 1;", ""),
    ("timer.spl", "call SCHEDULER;", "multipush(R0); call SCHEDULER;", ""),
    ("timer.spl", "ireturn;", "return;", ""),
    ("timer.spl", "DISK_SWAP_AREA);", "17);", ""),
    ("timer.spl", "    store(", "    load(100, 300);\n    store(", "store("),
    ("console.spl", "backup;", "", "reader = "),
    ("console.spl", "SP = [PROCESS_TABLE + 16 * [SYSTEM_STATUS_TABLE + 1] + 11]", "R1 = [0]", "backup;"),
    ("console.spl", "[SYSTEM_STATUS_TABLE + 1] + 11]", "1 + 11]", ""),
    ("console.spl", "ireturn;", "", "SP = [PROCESS_TABLE + 16 * [SYSTEM_STATUS_TABLE + 1] + 13]"),
    ("console.spl", "[reader + 4] = READY;", "", "[TERMINAL_STATUS_TABLE] = 0"),
    ("boot.spl", "page = page + 1;", "[60000] = [60000] + 1;", "while (page"),
    ("scheduler.spl", "PTBR = [pcb + 14];", "PTBR = [PROCESS_TABLE + 14];", ""),
    ("scheduler.spl", "multipop(BP);", "multipop(BP, R0);", ""),
    ("terminal.spl", "multipop(R1, R2);", "multipop(R2, R1);", ""),
    ("terminal.spl", "multipop(R1, R2);", "multipop(R2);", ""),
    ("terminal.spl", "[[PTBR + 2 * (buffer / 512)] * 512 + buffer % 512]", "[buffer]", ""),
    ("terminal.spl", "2 * (buffer / 512)", "(buffer / 512)", "[[PTBR"),
    ("terminal.spl", "read;", "read; read;", ""),
    ("read.spl", "multipush(R3, R4); call DEVICE_MANAGER; multipop(R3, R4);", "call DEVICE_MANAGER;", ""),
    ("read.spl", "result = [PTBR + 2 * ((top - 1) / 512)] * 512 + (top - 1) % 512; //", "//", "[result] = 0"),
    ("read.spl", "SP = top;", "", "ireturn;"),
    ("write.spl", "/ 512)];", "/ 512) + 1];", ""),
    ("write.spl", "[frame * 512 + (SP - 1) % 512] = 0", "[SP - 1] = 0", ""),
    ("write.spl", "[frame * 512 + (SP - 1) % 512] = 0", "[TIMER + 2] = 0", ""),
    ("exception.spl", "\"0110\"", "\"0010\"", ""),
    ("exception.spl", "100 + EPN", "EPN", "= EPN;"),
    ("exception.spl", "SP = SP + 1;", "SP = SP + 1; R1 = 7;", ""),
    ("boot.spl", "loadi(16, 29)", "loadi(16, 35)", ""),
    ("boot.spl", "loadi(48, 61)", "loadi(47, 61)", ""),
    ("boot.spl", "loadi(48, 61);", "", "read.spl:call DEVICE_MANAGER"),
    ("boot.spl", "loadi(16, 29);", "", "echo.expl:write("),
    ("boot.spl", "loadi(63, 13)", "loadi(63, 15)", ""),
    ("boot.spl", "loadi(82, 9)", "loadi(82, 10)", ""),
    ("boot.spl", "\"0000\"", "0000", ""),
    ("boot.spl", "\"0110\"", "0110", ""),
    ("boot.spl", "= code + 1;", "= 128;", ""),
    ("boot.spl", "= code + 1;", "= code + 2;", "[table + 16]"),
    ("boot.spl", "[(code + 1) * 512] =", "[code * 512 + 10] = 0; [(code + 1) * 512] =", ""),
    ("boot.spl", "[code * 512 + 1]", "[code * 512]", ""),
    ("boot.spl", "[pcb + 11] = code + 2;", "[pcb + 11] = 110;", ""),
    ("boot.spl", "SP = 4096;", "SP = 4097;", ""),
    ("load.txt", "load --int=7 write.xsm", "", "boot.spl:loadi(16, 29)"),
];

#[test]
fn a_right_kernel_gets_no_warning_at_any_timer() {
    let lab = Lab::new();
    let run = lab.boot("--check-kernel");
    assert_eq!(
        (run.status, &run.out[..], &run.err[..]),
        (0, "hello\n147\nMachine is halting.\n", "")
    );
    let image = fs::read(lab.0.path().join("disk.xfs")).unwrap();
    let sweep = lab.boot("--check-kernel --sweep-timer 2..40");
    assert_eq!((sweep.status, &sweep.err[..]), (0, ""), "{}", sweep.out);
    assert!(fs::read(lab.0.path().join("disk.xfs")).unwrap() == image);
}

#[test]
fn each_planted_bug_is_named_at_its_line() {
    let (mut reports, mut missed) = (String::new(), Vec::new());
    for &(file, old, new, guilty) in BUGS {
        let lab = Lab::with(file, old, new);
        let (named, text) =
            guilty.split_once(':').unwrap_or((file, if guilty.is_empty() { new } else { guilty }));
        let line = lab.read(named).lines().position(|line| line.contains(text)).unwrap() + 1;
        fs::copy(lab.0.path().join("disk.xfs"), lab.0.path().join("copy.xfs")).unwrap();
        let checked = lab.boot("--check-kernel");
        let first = checked.err.split("\n\n").next().unwrap();
        reports += &format!("{file}: `{old}` becomes `{new}`\n{first}\n\n");
        if !first.contains(&format!("--> {named}:{line}:")) {
            missed.push(format!("{file}: `{new}` is not named at {named}:{line}\n{first}\n"));
        }
        let plain = lab.boot("--disk-file copy.xfs");
        assert_eq!((plain.status, plain.out), (checked.status, checked.out), "{file}: {new}");
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
    insta::assert_snapshot!(reports);
}

#[test]
fn faults_name_their_lines_with_no_flag() {
    let in_module = Lab::with("terminal.spl", "buffer % 512", "buffer * 512");
    let in_program = Lab::with("sum.expl", "n > 0", "n >= 0");
    let halted = in_program.boot("");
    in_program.run("xfs-interface rm --exhandler", "");
    let reports = [
        in_module.boot(""),
        in_module.boot("--check-kernel"),
        halted,
        in_program.boot(""),
        Lab::new().run("xsm", ""),
    ];
    insta::assert_snapshot!(
        reports.map(|run| format!("status {}\n{}", run.status, run.err)).concat()
    );
}

#[test]
fn a_sweep_finds_the_timers_that_lose_a_wake_up() {
    let racy = Lab::with(
        "console.spl",
        "[reader + 4] = READY;",
        "if ([DISK_STATUS_TABLE + 3] == 0) then [reader + 4] = READY; endif;",
    );
    let run = racy.run("xsm --sweep-timer 5..40", "hi\n");
    assert_eq!(run.status, 3);
    insta::assert_snapshot!(run.err + &run.out);
    assert_eq!(racy.run("xsm --timer 5 --max-steps 400000", "hi\n").status, 3);
}

#[test]
fn the_debugger_goes_by_statement_through_kernel_and_programs() {
    let commands = [
        "break terminal.spl:11; continue; print buffer; print WAIT_TERMINAL; backtrace; next",
        "break read.spl:12; continue; hello; processes; print word; print 2:total; next; backline",
        "delete; break sum.expl:10; continue; delete; print n; print total; line; backline",
        "finish; next; break sum.expl:24; continue; line; finish; break nowhere.spl:1",
    ];
    let input = commands.join("; ").replace("; ", "\n");
    let run = Lab::new().run("xsm --debug --console 100 --check-kernel", &input);
    insta::assert_snapshot!(run.out + &run.err);
}

#[test]
fn lines_are_never_shown_wrongly() {
    let lab = Lab::with("terminal.spl", "buffer % 512", "buffer * 512");
    let fresh = lab.boot("");
    assert!(fresh.err.contains("terminal.spl:14:"), "{}", fresh.err);

    lab.edit("terminal.spl", "// Module 4", "// new\n// Module 4");
    let (edited, note) = (lab.boot("").err, "note: terminal.spl has changed since it was compiled");
    assert!(edited.starts_with(note) && edited.ends_with(&fresh.err), "{edited}");

    // The image has other code now, as if the course's disk tool had loaded it.
    let lines = lab.read("disk.xfs.lines");
    lab.edit("terminal.xsm", "MOV", "NOP\nMOV");
    let load = lab.run("xfs-interface load --module 4 terminal.xsm", "");
    assert!(load.status == 0 && load.err.contains("is for an earlier terminal.xsm"), "{load:?}");
    fs::write(lab.0.path().join("disk.xfs.lines"), &lines).unwrap();
    let stale = lab.boot("").err;
    assert!(
        stale.contains("other code than the disk has in --module 4")
            && !stale.contains("terminal.spl"),
        "{stale}"
    );

    for (text, problem) in [
        (lines.replacen("alias", "alien", 1), "is damaged"),
        (lines[..500].into(), "is damaged"),
        (lines.replacen(" 1 ", " 2 ", 1), "is from another version"),
    ] {
        fs::write(lab.0.path().join("disk.xfs.lines"), text).unwrap();
        let run = lab.boot("");
        assert!(
            run.status == 3 && run.err.contains(problem) && !run.err.contains(".spl"),
            "{run:?}"
        );
    }
}

#[test]
fn lines_move_with_their_folder_and_change_no_byte() {
    let (lab, moved) =
        (Lab::with("write.spl", "frame * 512", "frame * 5120"), Lab(tempdir().unwrap()));
    copy_files(lab.0.path(), moved.0.path());
    let (report, image) = (lab.boot(""), fs::read(lab.0.path().join("disk.xfs")).unwrap());
    drop(lab);
    assert!(report.err.contains("--> write.spl:6:") && moved.boot("") == report, "{report:?}");

    let gone = moved.names().into_iter().filter(|it| it.ends_with(".lines") || it == "disk.xfs");
    gone.for_each(|name| fs::remove_file(moved.0.path().join(name)).unwrap());
    moved.run("xfs-interface run load.txt", "");
    assert!(
        !moved.boot("").err.contains(".spl") && !moved.names().contains(&"disk.xfs.lines".into())
    );
    assert!(fs::read(moved.0.path().join("disk.xfs")).unwrap() == image);
}

#[test]
fn a_caller_is_blamed_for_its_own_mistake() {
    let call = "multipush(R3, R4); call DEVICE_MANAGER; multipop(R3, R4);";
    let unsaved =
        "R5 = result; multipush(R3, R4); R5 = 7; call DEVICE_MANAGER; multipop(R3, R4); [R5] = 0;";
    let lab = Lab::with("read.spl", call, unsaved);
    lab.write("terminal.spl", "return;");
    let reload = || {
        lab.compile("terminal.spl");
        lab.run("xfs-interface run load.txt", "");
        lab.boot("--check-kernel").err
    };
    let overwritten = reload();
    lab.write("terminal.spl", "R5 = 0; return;");
    assert!(reload().starts_with("warning: this call changes R5"));
    lab.edit("read.spl", "R5 = 7;", "R1 = 9;");
    lab.compile("read.spl");
    lab.write(
        "terminal.spl",
        "alias function R1;\nif (function == TERMINAL_READ) then return; endif;",
    );
    let first = |report: String| report.split("\n\n").next().unwrap().to_string();
    insta::assert_snapshot!(first(overwritten) + "\n\n" + &first(reload()));
}

#[test]
fn checks_go_on_after_a_harmless_mistake_and_the_likeliest_cause_is_listed_first() {
    let lab = Lab::with("write.spl", "ireturn;", "multipush(R0); multipop(R0); ireturn;");
    lab.edit("exception.spl", "100 + EPN", "200");
    lab.compile("exception.spl");
    lab.run("xfs-interface run load.txt", "");
    let report = lab.boot("--check-kernel").err;
    let (_, list) = report.split_once("the likeliest cause first:\n").expect(&report);
    let files: Vec<_> =
        list.lines().filter_map(|it| it.trim().split_once(".spl:")).map(|it| it.0).collect();
    assert_eq!(files, ["exception", "write"], "{report}");
}
