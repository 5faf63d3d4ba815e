//! Ctrl-C, and a request to terminate.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError};

use pathfold::Monitor;

/// The first signal that has come, or 0.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
/// A file that would be left behind if the process ended now.
static PARTIAL: Mutex<Option<PathBuf>> = Mutex::new(None);

/// The first signal cancels the run, so that its rows can be saved. A second ends the process.
#[cfg(unix)]
pub fn cancel_on_signal(monitor: Monitor) -> anyhow::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};

    /// Whoever sends SIGTERM may never send another, and the run may be stuck on a full pipe.
    const GRACE: std::time::Duration = std::time::Duration::from_secs(2);

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    std::thread::spawn(move || {
        for signal in signals.forever() {
            take(signal, &monitor);
            if signal == SIGTERM {
                std::thread::sleep(GRACE);
                die();
            }
        }
    });
    Ok(())
}

#[cfg(not(unix))]
pub fn cancel_on_signal(monitor: Monitor) -> anyhow::Result<()> {
    const SIGINT: i32 = 2;
    Ok(ctrlc::set_handler(move || take(SIGINT, &monitor))?)
}

fn take(signal: i32, monitor: &Monitor) {
    if SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst).is_ok() {
        monitor.cancel()
    } else {
        die()
    }
}

pub fn has_come() -> bool {
    SIGNAL.load(SeqCst) != 0
}

/// Sets the file to name if the process is ended at once, or that there is none.
pub fn set_partial(path: Option<&Path>) {
    *PARTIAL.lock().unwrap_or_else(PoisonError::into_inner) = path.map(Path::to_owned);
}

/// A shell stops its script only if the signal itself ends the command. Any exit status, even 130,
/// tells it that the command has dealt with Ctrl-C.
pub fn die() -> ! {
    if let Some(path) = PARTIAL.lock().unwrap_or_else(PoisonError::into_inner).take() {
        crate::tell(format_args!(
            "pathfold: the output is unchanged, and the rows so far are in {}",
            path.display()
        ));
    }
    let signal = SIGNAL.load(SeqCst);
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    std::process::exit(128 + signal)
}
