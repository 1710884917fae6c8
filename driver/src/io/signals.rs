//! Ctrl-C, and requests to terminate. Once caught they only set a flag, so that a tool can say
//! where it was and save its work.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Once};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::error::Status;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static TERMINATED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// How often a wait looks at the flags.
const GLANCE: Duration = Duration::from_millis(20);
/// How long a tool has to save its work. It may be stuck on a pipe that nobody reads.
const GRACE: Duration = Duration::from_secs(3);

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

/// Catches SIGTERM, and a hang-up unless `nohup` has asked to ignore that.
pub fn catch_termination() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let _ = flag::register(SIGTERM, TERMINATED.clone());
        #[cfg(unix)]
        if !ignores_hang_up() {
            let _ = flag::register(signal_hook::consts::SIGHUP, TERMINATED.clone());
        }
        std::thread::spawn(|| {
            while !is_terminated() {
                std::thread::sleep(5 * GLANCE);
            }
            std::thread::sleep(GRACE);
            std::process::exit(Status::Interrupted as i32);
        });
    });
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

/// Waits for another thread's answer, until `gives_up`. A signal does not end a read of the
/// terminal, so each such read has a thread of its own.
pub(super) fn wait_for<T>(answer: &Receiver<T>, gives_up: fn() -> bool) -> Option<T> {
    while !gives_up() {
        match answer.recv_timeout(GLANCE) {
            Err(RecvTimeoutError::Timeout) => {}
            received => return received.ok(),
        }
    }
    None
}
