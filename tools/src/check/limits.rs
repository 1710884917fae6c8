//! Runs a shell command, and holds it and its children to limits of time, memory and output.

use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use driver::io::signals;

/// Of what the command prints, this much is kept. After a thousand times more it counts as hung.
pub const MOST_PRINTED: u64 = 64 << 10;
const MOST_MEMORY: u64 = 2 << 30;

/// How the command has ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Status(i32),
    Hung,
    OutOfMemory,
}

impl std::fmt::Display for Exit {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Exit::Status(status) => {
                write!(f, "ends with status {status}, and says nothing unusual")
            }
            Exit::Hung => write!(f, "was ended by `--timeout`, or for printing without end"),
            Exit::OutOfMemory => write!(f, "was ended for taking more than 2 GiB of memory"),
        }
    }
}

pub struct Limits {
    pub time: Duration,
    /// A program built with `-fsanitize=address` starts by reserving terabytes that it never uses.
    pub is_sanitized: bool,
}

/// Whether a command has printed this because the system's limit on memory has kept it from starting.
pub fn has_stopped_a_sanitizer(printed: &str) -> bool {
    printed.contains("Sanitizer") && printed.contains("failed to allocate")
}

impl Limits {
    /// The command reads the file `input`, and all that it prints goes to `log`.
    pub fn shell(&self, line: &str, input: &Path, log: &Path) -> io::Result<Command> {
        let (mut shell, printed) = (self.system_shell(line, input)?, File::create(log)?);
        shell.stdout(printed.try_clone()?).stderr(printed);
        Ok(shell)
    }

    /// The system's own limits are only a last resort, since `wait` could not tell why they have ended
    /// a process. The shell's standard input is a pipe that closes when this tool ends, even by a kill,
    /// and then a second shell ends the whole group.
    #[cfg(unix)]
    fn system_shell(&self, line: &str, input: &Path) -> io::Result<Command> {
        use std::os::unix::process::CommandExt;
        let kilobytes = (MOST_MEMORY * 7 / 5) >> 10;
        let memory =
            if self.is_sanitized { String::new() } else { format!("ulimit -d {kilobytes};") };
        let cores = driver::io::parallel::cores() as u64;
        let seconds = self.time.as_secs().saturating_add(1).saturating_mul(cores);
        let script = format!(
            "{{ ulimit -c 0; ulimit -f 500000; ulimit -t {seconds}; {memory} }} 2>/dev/null
             exec 3<&0
             {{ read -r nothing <&3; kill -s KILL 0; }} &
             exec sh -c \"$1\" <\"$2\" 3<&-"
        );
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, "sh", line]).arg(input);
        shell.stdin(std::process::Stdio::piped()).process_group(0);
        Ok(shell)
    }

    #[cfg(windows)]
    fn system_shell(&self, line: &str, input: &Path) -> io::Result<Command> {
        use std::os::windows::process::CommandExt;
        let mut shell = Command::new("cmd");
        shell.raw_arg(format!("/S /C \"{line}\"")).stdin(File::open(input)?);
        Ok(shell)
    }

    pub fn wait(&self, mut child: Child, log: &Path) -> io::Result<Exit> {
        let (start, mut memory) = (Instant::now(), 0);
        let exit = loop {
            if let Some(status) = child.try_wait()? {
                break Exit::Status(status_number(status));
            }
            let before = std::mem::replace(&mut memory, self.memory_of(child.id(), start));
            let floods = fs::metadata(log).is_ok_and(|log| log.len() > 1000 * MOST_PRINTED);
            if memory > MOST_MEMORY {
                break Exit::OutOfMemory;
            } else if start.elapsed() > self.time || floods || signals::is_interrupted() {
                break Exit::Hung;
            }
            // Memory that grows fast is watched closely, to be ahead of the system's limit.
            let grows_fast = memory > before + (1 << 20);
            let longest = if grows_fast { SHORTEST_WAIT } else { Duration::from_millis(20) };
            std::thread::sleep((start.elapsed() / 8).clamp(SHORTEST_WAIT, longest));
        };
        end_with_children(&mut child);
        child.wait().map(|_| exit)
    }

    /// The bytes that a process and its descendants have taken. Linux tells cheaply. Elsewhere it takes
    /// `ps`, which is worth starting only for a slow command.
    fn memory_of(&self, process: u32, start: Instant) -> u64 {
        let field = if self.is_sanitized { "VmRSS:" } else { "VmData:" };
        let slowly = || (start.elapsed().as_millis() > 200).then(|| kilobytes_by_ps(process))?;
        kilobytes_by_proc(&process.to_string(), field).or_else(slowly).unwrap_or(0) << 10
    }
}

const SHORTEST_WAIT: Duration = Duration::from_micros(300);

fn kilobytes_by_proc(process: &str, field: &str) -> Option<u64> {
    let children = fs::read_to_string(format!("/proc/{process}/task/{process}/children")).ok()?;
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let own = status.split_once(field)?.1.split_whitespace().next()?.parse().ok();
    let others = children.split_whitespace().filter_map(|child| kilobytes_by_proc(child, field));
    Some(own.into_iter().chain(others).sum())
}

fn kilobytes_by_ps(group: u32) -> Option<u64> {
    let table = Command::new("ps").args(["-A", "-o", "pgid=", "-o", "rss="]).output().ok()?;
    let size = |line: &str| {
        let (its_group, size) = line.trim().split_once(' ')?;
        size.trim().parse::<u64>().ok().filter(|_| its_group == group.to_string())
    };
    Some(String::from_utf8_lossy(&table.stdout).lines().filter_map(size).sum())
}

#[cfg(unix)]
fn end_with_children(child: &mut Child) {
    use nix::sys::signal::{SIGKILL, killpg};
    // It is no error if they have all ended.
    let _ = killpg(nix::unistd::Pid::from_raw(child.id() as i32), SIGKILL);
}

#[cfg(windows)]
fn end_with_children(child: &mut Child) {
    if matches!(child.try_wait(), Ok(None)) {
        let _ =
            Command::new("taskkill").args(["/F", "/T", "/PID", &child.id().to_string()]).output();
        let _ = child.kill();
    }
}

/// As a shell gives it: 128 and the signal, for a process that one has ended.
fn status_number(status: std::process::ExitStatus) -> i32 {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return 128 + signal;
    }
    status.code().unwrap_or(1)
}
