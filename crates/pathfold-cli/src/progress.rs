//! The progress bar, which appears only in a terminal and only on a long run.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use pathfold::Monitor;

const TICK: Duration = Duration::from_millis(250);
/// Up to this many jobs, the bar follows their paths. Past it, it counts them.
const FEW_JOBS: u64 = 16;

pub struct Bar {
    bar: ProgressBar,
    finished_jobs: AtomicU64,
}

impl Bar {
    pub fn show_during<T>(monitor: &Monitor, jobs: u64, work: impl FnOnce(&Self) -> T) -> T {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {elapsed}")
            .expect("the template is valid");
        let this = &Self {
            bar: ProgressBar::hidden().with_style(style),
            finished_jobs: AtomicU64::new(0),
        };
        let (running, finished) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    if this.bar.length().is_none() {
                        this.bar.set_draw_target(ProgressDrawTarget::stderr());
                    }
                    let paths = monitor.progress();
                    let (done, planned) = if jobs > FEW_JOBS {
                        (this.finished_jobs.load(Relaxed), jobs)
                    } else {
                        (paths.done, paths.planned)
                    };
                    this.bar.set_length(planned);
                    this.bar.set_position(done);
                }
                this.bar.finish_and_clear();
            });
            let result = work(this);
            drop(running);
            result
        })
    }

    pub fn count_job(&self) {
        self.finished_jobs.fetch_add(1, Relaxed);
    }

    /// Prints with the bar out of the way.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}
