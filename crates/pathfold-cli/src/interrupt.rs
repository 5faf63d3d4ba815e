//! Ctrl-C, and a request to terminate.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::sync::{Mutex, OnceLock, PoisonError};

use pathfold::Monitor;

/// The number of the first signal received, or 0.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
/// The partial output file that would be left behind if the process ended now.
static PARTIAL: Mutex<Option<PathBuf>> = Mutex::new(None);
/// The run that a signal cancels, once it has started.
static RUN: OnceLock<Monitor> = OnceLock::new();

/// The first signal cancels the run, so that its rows can be saved. A second ends the process.
pub fn cancel_on_signal(monitor: Monitor) -> anyhow::Result<()> {
    if RUN.set(monitor).is_ok() && !is_first_process() { listen() } else { Ok(()) }
}

/// Lets a signal end a container's first process at any time, as it ends any other.
pub fn listen_if_first_process() -> anyhow::Result<()> {
    if is_first_process() { listen() } else { Ok(()) }
}

/// Whether this is PID 1. The kernel drops any signal for which PID 1 has no handler, even one from itself.
fn is_first_process() -> bool {
    std::process::id() == 1
}

#[cfg(unix)]
fn listen() -> anyhow::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};

    /// The time from SIGTERM to a forced exit. The sender may never send another, and the run may
    /// be stuck on a full pipe.
    const GRACE: std::time::Duration = std::time::Duration::from_secs(2);

    // A shell has its background jobs ignore SIGINT, so that Ctrl-C spares them.
    let ignored = ignored_signals().unwrap_or(0);
    let heeded = [SIGINT, SIGTERM].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let mut signals = signal_hook::iterator::Signals::new(heeded)?;
    std::thread::spawn(move || {
        for signal in signals.forever() {
            take(signal);
            if signal == SIGTERM {
                std::thread::sleep(GRACE);
                die();
            }
        }
    });
    Ok(())
}

/// The mask of ignored signals: bit n - 1 is signal n. Only Linux reports it without `unsafe`.
#[cfg(unix)]
fn ignored_signals() -> Option<u128> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    u128::from_str_radix(mask.trim(), 16).ok()
}

#[cfg(not(unix))]
fn listen() -> anyhow::Result<()> {
    const SIGINT: i32 = 2;
    Ok(ctrlc::set_handler(|| take(SIGINT))?)
}

fn take(signal: i32) {
    let is_first = SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst).is_ok();
    match RUN.get() {
        Some(run) if is_first => run.cancel(),
        _ => die(),
    }
}

pub fn has_come() -> bool {
    SIGNAL.load(SeqCst) != 0
}

/// Records the partial output file to report if the process is killed, or clears it.
pub fn set_partial(path: Option<&Path>) {
    *PARTIAL.lock().unwrap_or_else(PoisonError::into_inner) = path.map(Path::to_owned);
}

/// Ends the process by the signal received. A shell stops its script only if the signal itself ends
/// the command: any exit status, even 130, tells it that the command has handled Ctrl-C.
pub fn die() -> ! {
    if let Some(path) = PARTIAL.lock().unwrap_or_else(PoisonError::into_inner).take() {
        crate::tell(format_args!(
            "pathfold: the output is unchanged, and the rows so far are in {}",
            path.display()
        ));
    }
    let signal = SIGNAL.load(SeqCst);
    #[cfg(unix)]
    if !is_first_process() {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
    std::process::exit(128 + signal)
}
