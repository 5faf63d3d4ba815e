//! Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use pathfold::Monitor;

/// The exit status after Ctrl-C, as shells have it.
const INTERRUPTED: i32 = 130;

static HAS_COME: AtomicBool = AtomicBool::new(false);

/// The first Ctrl-C cancels the run, so that its rows can be saved. A second ends the process.
pub fn cancel_on_ctrl_c(monitor: Monitor) -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(move || if HAS_COME.swap(true, SeqCst) { die() } else { monitor.cancel() })
}

pub fn has_come() -> bool {
    HAS_COME.load(SeqCst)
}

/// A shell stops its script only if the signal itself ends the command. Any exit status, even 130,
/// tells it that the command has dealt with Ctrl-C.
pub fn die() -> ! {
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
    std::process::exit(INTERRUPTED)
}
