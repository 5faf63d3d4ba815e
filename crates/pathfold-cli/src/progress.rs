//! The progress bar, which appears only in a terminal and only on a long run.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use pathfold::Monitor;

const TICK: Duration = Duration::from_millis(250);

pub struct Bar;

impl Bar {
    pub fn show_during<T>(monitor: &Monitor, work: impl FnOnce() -> T) -> T {
        let (running, finished) = mpsc::channel::<()>();
        std::thread::scope(|scope| {
            scope.spawn(move || {
                let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {elapsed}");
                let bar =
                    ProgressBar::no_length().with_style(style.expect("the template is valid"));
                while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    let progress = monitor.progress();
                    bar.set_length(progress.planned);
                    bar.set_position(progress.done);
                }
                bar.finish_and_clear();
            });
            let result = work();
            drop(running);
            result
        })
    }
}
