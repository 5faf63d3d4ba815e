//! Working through a book a window of jobs at a time.

use std::panic::resume_unwind;

use anyhow::Result;
use pathfold::Monitor;

/// How many jobs are priced at once. Only jobs in one window can share their paths.
pub const WINDOW: usize = 1_024;

/// Prices each window that is read, until there is none or the run is cancelled. Reading takes one
/// thread, so the next window is read while this one is priced.
pub fn read_ahead<Window: Send>(
    monitor: &Monitor,
    mut read: impl FnMut() -> Result<Option<Window>>,
    mut price: impl FnMut(&mut Window) -> Result<()> + Send,
) -> Result<()> {
    let mut next = read();
    while !monitor.is_cancelled()
        && let Some(mut window) = next?
    {
        // The pricing thread only borrows the window: freeing it there would contend with the reader's allocations.
        let priced;
        (next, priced) = std::thread::scope(|scope| {
            let pricing = scope.spawn(|| price(&mut window));
            (read(), pricing.join().unwrap_or_else(|panic| resume_unwind(panic)))
        });
        priced?;
    }
    Ok(())
}
