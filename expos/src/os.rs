//! The sources of eXpOS itself, from the folder `os`, each with its place as `load.txt` gives it.

use xsm_machine::Hardware;

use crate::disk::Slot;

/// A source file: its name and its text.
pub type File = (&'static str, &'static str);

macro_rules! files {
    ($($place:expr => $file:literal,)*) => {
        &[$(($place, (concat!("expos/os/", $file), include_str!(concat!("../os/", $file))))),*]
    };
}

const ONE_CORE: &[(Slot, File)] = files! {
    Slot::StartUp => "startup.spl",
    Slot::ExceptionHandler => "exception.spl",
    Slot::Timer => "timer.spl",
    Slot::Disk => "disk.spl",
    Slot::Console => "console.spl",
    Slot::Interrupt(4) => "int4_create_delete.spl",
    Slot::Interrupt(5) => "int5_open_close_seek.spl",
    Slot::Interrupt(6) => "int6_read.spl",
    Slot::Interrupt(7) => "int7_write.spl",
    Slot::Interrupt(8) => "int8_fork.spl",
    Slot::Interrupt(9) => "int9_exec.spl",
    Slot::Interrupt(10) => "int10_exit.spl",
    Slot::Interrupt(11) => "int11_wait_signal.spl",
    Slot::Interrupt(12) => "int12_logout.spl",
    Slot::Interrupt(13) => "int13_semget.spl",
    Slot::Interrupt(14) => "int14_semlock.spl",
    Slot::Interrupt(15) => "int15_shutdown.spl",
    Slot::Interrupt(16) => "int16_users.spl",
    Slot::Interrupt(17) => "int17_login.spl",
    Slot::Interrupt(18) => "int18_test.spl",
    Slot::Module(0) => "resources.spl",
    Slot::Module(1) => "processes.spl",
    Slot::Module(2) => "memory.spl",
    Slot::Module(3) => "files.spl",
    Slot::Module(4) => "devices.spl",
    Slot::Module(5) => "scheduler.spl",
    Slot::Module(6) => "pager.spl",
    Slot::Module(7) => "boot.spl",
    Slot::Idle => "idle.expl",
    Slot::Init => "login.expl",
    Slot::Shell => "shell.expl",
};

const TWO_CORES: &[(Slot, File)] = files! {
    Slot::StartUp => "two_cores/startup.spl",
    Slot::SECONDARY => "two_cores/secondary.spl",
    Slot::Interrupt(19) => "int18_test.spl",
    Slot::Module(5) => "two_cores/scheduler.spl",
    Slot::Module(8) => "two_cores/access_control.spl",
};

/// The programs that are files on the disk, by their names there.
pub const UTILITIES: &[(&str, File)] = files! {
    "ls.xsm" => "ls.expl",
    "rm.xsm" => "rm.expl",
    "cp.xsm" => "cp.expl",
    "cat.xsm" => "cat.expl",
    "lu.xsm" => "lu.expl",
    "ru.xsm" => "ru.expl",
};

/// What goes into each slot of a machine's disk, but for the library.
pub fn slots(hardware: Hardware) -> Vec<(Slot, File)> {
    let changed = if hardware.has_two_cores() { TWO_CORES } else { &[] };
    let kept = ONE_CORE.iter().filter(|(slot, _)| changed.iter().all(|it| it.0 != *slot));
    kept.chain(changed).copied().collect()
}

/// In place of INIT, while one program is run.
const LOGIN: &str = r#"int main() {
  decl int result; enddecl
  begin
    result = exposcall("Login", "root", "root");
    return 0;
  end
}"#;

/// In place of the shell. `int18_test.spl` has the two calls that it needs.
const SHELL: &str = r#"int main() {
  decl int child, result; enddecl
  begin
    result = exposcall("Test1");
    child = exposcall("Fork");
    if (child == 0) then result = exposcall("Exec", "PROGRAM"); endif;
    while (child > 0) do
      result = exposcall("Wait", child);
      child = exposcall("Test0");
    endwhile;
    result = exposcall("Shutdown");
    return 0;
  end
}"#;

/// Each slot with the name and the text of its source, for a system that runs the executable `file` and shuts down.
pub fn slots_to_run(hardware: Hardware, file: &str) -> Vec<(Slot, &'static str, String)> {
    let source = |(slot, (name, text)): (Slot, File)| match slot {
        Slot::Init => (slot, "<login>", LOGIN.into()),
        Slot::Shell => (slot, "<shell>", SHELL.replace("PROGRAM", file)),
        _ => (slot, name, text.into()),
    };
    slots(hardware).into_iter().map(source).collect()
}
