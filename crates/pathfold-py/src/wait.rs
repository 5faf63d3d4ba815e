//! Running the engine while the interpreter goes on, and while Ctrl-C still works.
//!
//! The work has a thread of its own. The caller's thread waits without the interpreter lock, and
//! takes it now and then to look for signals, to report progress and to call the scheduler.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use pathfold::{Engine, Error, Monitor};
use pyo3::prelude::*;

use crate::value_error;

const TICK: Duration = Duration::from_millis(50);

/// Engines that are not in use, each with its process and its threads. It is locked only by a
/// thread that holds the interpreter lock, so a fork never finds it locked.
static IDLE: Mutex<Vec<(u32, usize, Engine)>> = Mutex::new(Vec::new());

/// Has the scheduler turn tasks into parts.
pub type Call<'a> = dyn Fn(Vec<String>) -> Result<Vec<String>, Error> + Sync + 'a;
type Request = (Vec<String>, Sender<Vec<String>>);

pub struct Waiter<'py> {
    pub threads: Option<usize>,
    /// What to call, and what gives the share of the jobs that are finished.
    pub progress: Option<(Bound<'py, PyAny>, &'py dyn Fn() -> f64)>,
    pub schedule: Option<Bound<'py, PyAny>>,
}

impl Waiter<'_> {
    pub fn quiet(threads: Option<usize>) -> Self {
        Self { threads, progress: None, schedule: None }
    }

    pub fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Engine, &Call) -> T + Send,
    ) -> PyResult<T> {
        pathfold::input::check_environment().map_err(value_error)?;
        let threads = self
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let (monitor, (requests, inbox)) = (Monitor::new(), mpsc::channel::<Request>());
        let engine = take_engine(threads)?.monitor(monitor.clone());
        let outcome = std::thread::scope(|scope| {
            let engine = &engine;
            let worker = scope.spawn(move || {
                work(engine, &|tasks| {
                    let (reply, answer) = mpsc::channel();
                    requests
                        .send((tasks, reply))
                        .ok()
                        .and_then(|()| answer.recv().ok())
                        .ok_or(Error::Cancelled)
                })
            });
            let served = self.serve(py, inbox, &monitor).inspect_err(|_| monitor.cancel());
            let result = py
                .detach(|| worker.join())
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            served.map(|()| result)
        });
        IDLE.lock().unwrap_or_else(PoisonError::into_inner).push((
            std::process::id(),
            threads,
            engine,
        ));
        outcome
    }

    /// Returns when the work is over, or when Python raises.
    fn serve(&self, py: Python, mut inbox: Receiver<Request>, monitor: &Monitor) -> PyResult<()> {
        loop {
            let message;
            (message, inbox) = py.detach(move || (inbox.recv_timeout(TICK), inbox));
            py.check_signals()?;
            if let Some((report, share_finished)) = &self.progress {
                let progress = monitor.progress();
                report.call1((progress.done, progress.planned, share_finished()))?;
            }
            match (message, &self.schedule) {
                (Err(RecvTimeoutError::Disconnected), _) => return Ok(()),
                (Ok((tasks, reply)), Some(schedule)) => {
                    drop(reply.send(schedule.call1((tasks,))?.extract()?))
                }
                _ => {}
            }
        }
    }
}

/// Rayon's global pool is never used: its threads would not survive a fork.
fn take_engine(threads: usize) -> PyResult<Engine> {
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    // A parent's pools have no threads here. Even dropping one could wait on a lock for ever.
    idle.extract_if(.., |(process, ..)| *process != std::process::id()).for_each(std::mem::forget);
    idle.retain(|&(_, size, _)| size == threads);
    idle.pop().map_or_else(
        || Engine::new().threads(threads).map_err(value_error),
        |(.., engine)| Ok(engine),
    )
}
