//! The progress bar, which appears only in a terminal and only on a long run.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use pathfold::Monitor;
use pathfold_front::Forecast;

const TICK: Duration = Duration::from_millis(250);
const LENGTH: u64 = 1_000;
/// Without a terminal, a run with more than this many seconds left prints its estimate once, after `SETTLING`.
const LONG_RUN: f64 = 3_600.0;
const SETTLING: Duration = Duration::from_secs(2);

pub struct Bar {
    bar: ProgressBar,
    finished_jobs: AtomicU64,
}

impl Bar {
    pub fn show_during<T>(monitor: &Monitor, jobs: u64, work: impl FnOnce(&Self) -> T) -> T {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {elapsed}, {msg}")
            .expect("the template is valid");
        let this = &Self {
            bar: ProgressBar::hidden().with_style(style),
            finished_jobs: AtomicU64::new(0),
        };
        let (start, (running, finished)) = (Instant::now(), mpsc::channel::<()>());
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let (mut forecast, mut is_seen) =
                    (Forecast::default(), std::io::stderr().is_terminal());
                while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    let (work, finished_jobs) =
                        (monitor.progress(), this.finished_jobs.load(Relaxed));
                    forecast.update(
                        start.elapsed(),
                        [work.done, work.planned],
                        finished_jobs as f64 / jobs as f64,
                    );
                    this.show(&forecast);
                    if !is_seen
                        && start.elapsed() > SETTLING
                        && forecast.seconds_left() > Some(LONG_RUN)
                    {
                        crate::tell(format_args!("pathfold: {}", forecast.time_left()));
                        is_seen = true;
                    }
                }
                this.bar.finish_and_clear();
            });
            let result = work(this);
            drop(running);
            result
        })
    }

    fn show(&self, forecast: &Forecast) {
        if self.bar.length().is_none() {
            self.bar.set_length(LENGTH);
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.set_position((forecast.share() * LENGTH as f64) as u64);
        self.bar.set_message(forecast.time_left());
    }

    pub fn count_job(&self) {
        self.finished_jobs.fetch_add(1, Relaxed);
    }

    /// Prints with the bar out of the way.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}
