//! Watching and stopping a run from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// A handle for following a run and for cancelling it. Clones share their state.
#[derive(Debug, Clone, Default)]
pub struct Monitor(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    cancelled: AtomicBool,
    done: AtomicU64,
    planned: AtomicU64,
}

/// How far the runs under a [`Monitor`] have come, in units of about one asset's step on one path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The work that is finished.
    pub done: u64,
    /// The work known so far. It grows as jobs start, and follows what a tolerance is likely to need.
    pub planned: u64,
}

impl Monitor {
    /// A monitor with no work on it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes every unfinished job under this monitor, and every later one, end with
    /// [`Error::Cancelled`](crate::Error::Cancelled).
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Relaxed)
    }

    /// The work so far.
    pub fn progress(&self) -> Progress {
        let done = self.0.done.load(Relaxed);
        Progress { done, planned: self.0.planned.load(Relaxed).max(done) }
    }

    pub(crate) fn plan(&self, work: u64) {
        self.replan(0, work);
    }

    /// Replaces an `old` estimate of some planned work with a `new` one.
    pub(crate) fn replan(&self, old: u64, new: u64) {
        let revised = |sum: u64| Some(sum.saturating_sub(old).saturating_add(new));
        let _ = self.0.planned.fetch_update(Relaxed, Relaxed, revised);
    }

    pub(crate) fn finish(&self, work: u64) {
        self.0.done.fetch_add(work, Relaxed);
    }
}
