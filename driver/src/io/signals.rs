//! Ctrl-C, and requests to terminate. Once caught they only set a flag, so that a tool can say
//! where it was and save its work.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::error::Status;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static TERMINATED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// The thread that sees to it that a request to terminate is obeyed.
static WATCH: Mutex<Option<JoinHandle<()>>> = Mutex::new(None);
/// Whether the tool is in the line editor, which heeds nothing but Ctrl-C.
static IS_PROMPTING: AtomicBool = AtomicBool::new(false);

/// How often a wait looks at the flags.
const GLANCE: Duration = Duration::from_millis(20);
/// How long output may stay stuck once there is a reason to stop.
const PATIENCE: Duration = Duration::from_millis(500);
/// How long a tool has to save its work.
const GRACE: Duration = Duration::from_secs(20);

/// Catches Ctrl-C. A second one, before the first has been seen, ends the tool at once.
pub fn catch_ctrl_c() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        // If the system refuses, Ctrl-C just ends the tool.
        let status = Status::Interrupted as i32;
        let _ = flag::register_conditional_shutdown(SIGINT, status, INTERRUPTED.clone());
        let _ = flag::register(SIGINT, INTERRUPTED.clone());
    });
}

/// Catches SIGTERM, and a hang-up unless `nohup` has asked to ignore that. The thread that calls
/// this first must be the one that prints and prompts.
pub fn catch_termination() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let _ = flag::register(SIGTERM, TERMINATED.clone());
        #[cfg(unix)]
        if !ignores_hang_up() {
            let _ = flag::register(signal_hook::consts::SIGHUP, TERMINATED.clone());
        }
        let worker = Worker::this_thread();
        lock(&WATCH).get_or_insert_with(|| thread::spawn(move || watch(worker)));
    });
}

fn watch(worker: Worker) {
    let mut asked_at = None;
    while lock(&WATCH).is_some() {
        thread::park_timeout(GLANCE);
        asked_at = is_interrupted().then(|| asked_at.unwrap_or_else(Instant::now));
        let waited = asked_at.map_or(Duration::ZERO, |time| time.elapsed());
        if is_terminated() && IS_PROMPTING.swap(false, Ordering::Relaxed) {
            worker.leave_prompt();
        }
        if waited > PATIENCE {
            worker.drop_stuck_output();
        }
        if is_terminated() && waited > GRACE {
            std::process::exit(Status::Interrupted as i32);
        }
    }
}

/// The thread that does the tool's work. Its ID is a pointer on some systems, so it is kept as a number.
struct Worker(#[cfg(unix)] usize);

#[cfg(unix)]
impl Worker {
    fn this_thread() -> Worker {
        Worker(nix::sys::pthread::pthread_self() as _)
    }

    fn leave_prompt(&self) {
        let _ = nix::sys::pthread::pthread_kill(self.0 as _, nix::sys::signal::SIGINT);
    }

    /// A write to a reader that has stopped reading never ends, and the disk would not be saved. So
    /// that stream is led to `/dev/null`, and a signal makes the write start again, there.
    fn drop_stuck_output(&self) {
        use std::os::fd::{AsFd, BorrowedFd};

        use nix::sys::select::{FdSet, select};
        use nix::sys::time::TimeVal;

        let is_stuck = |stream: BorrowedFd| {
            let mut files = FdSet::new();
            files.insert(stream);
            select(None, None, &mut files, None, &mut TimeVal::new(0, 0)) == Ok(0)
        };
        let Ok(nowhere) = std::fs::File::options().write(true).open("/dev/null") else { return };
        let out = is_stuck(std::io::stdout().as_fd()) && nix::unistd::dup2_stdout(&nowhere).is_ok();
        let err = is_stuck(std::io::stderr().as_fd()) && nix::unistd::dup2_stderr(&nowhere).is_ok();
        if out || err {
            let _ = nix::sys::pthread::pthread_kill(self.0 as _, nix::sys::signal::SIGTERM);
        }
    }
}

/// Windows sends no request to terminate.
#[cfg(not(unix))]
impl Worker {
    fn this_thread() -> Worker {
        Worker()
    }

    fn leave_prompt(&self) {}

    fn drop_stuck_output(&self) {}
}

/// Ends the watch, once the tool's work is done.
pub(super) fn finish() {
    let watch = lock(&WATCH).take();
    if let Some(watch) = watch {
        watch.thread().unpark();
        let _ = watch.join();
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Linux lists the ignored signals, a bit each from 1. Elsewhere, `nohup` shows by its redirection.
#[cfg(unix)]
fn ignores_hang_up() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()) {
        Some(mask) => mask & 1 << (signal_hook::consts::SIGHUP - 1) != 0,
        None => !std::io::IsTerminal::is_terminal(&std::io::stdout()),
    }
}

/// Whether the tool has been asked to end.
pub(crate) fn is_terminated() -> bool {
    TERMINATED.load(Ordering::Relaxed)
}

/// Whether there is a reason to stop, which stays for `take_interrupt`.
pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed) || is_terminated()
}

/// The same, but a Ctrl-C counts only once.
pub(crate) fn take_interrupt() -> bool {
    is_interrupted() && (INTERRUPTED.swap(false, Ordering::Relaxed) || is_terminated())
}

/// Runs the line editor, so that a request to terminate ends it and it restores the terminal.
pub(super) fn at_prompt<T>(edit: impl FnOnce() -> T) -> Option<T> {
    IS_PROMPTING.store(true, Ordering::Relaxed);
    let line = (!is_terminated()).then(edit);
    IS_PROMPTING.store(false, Ordering::Relaxed);
    line.filter(|_| !is_terminated())
}

/// Waits until standard input can be read. `false` if there is a reason to stop first.
#[cfg(unix)]
pub(super) fn wait_for_input() -> bool {
    use std::os::fd::AsFd;

    use nix::errno::Errno;
    use nix::sys::select::{FdSet, select};
    use nix::sys::time::TimeVal;

    let stdin = std::io::stdin();
    while !is_interrupted() {
        let (mut files, mut time) = (FdSet::new(), TimeVal::new(0, GLANCE.subsec_micros() as _));
        files.insert(stdin.as_fd());
        if !matches!(select(None, &mut files, None, None, &mut time), Ok(0) | Err(Errno::EINTR)) {
            return true;
        }
    }
    false
}

/// On Windows, Ctrl-C ends a read by itself.
#[cfg(not(unix))]
pub(super) fn wait_for_input() -> bool {
    !is_interrupted()
}
