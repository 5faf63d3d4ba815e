//! Running the engine while the interpreter goes on, and while Ctrl-C still works.
//!
//! The work has a thread of its own. The caller's thread waits without the interpreter lock, and
//! takes it now and then to look for signals, to report progress and to call the scheduler. After
//! Ctrl-C it does not wait for a stretch that cannot be cancelled, such as fitting a surface.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Mutex, PoisonError};
use std::thread::Builder;
use std::time::Duration;

use pathfold::{Engine, Error, Monitor};
use pyo3::prelude::*;

use crate::value_error;

const TICK: Duration = Duration::from_millis(50);
/// How long to wait for cancelled work, so that its memory is usually free by the next call.
const GRACE: Duration = Duration::from_millis(200);

/// Idle engines, as (process id, thread count, engine). The mutex is locked only by a thread that
/// holds the interpreter lock, so a fork never finds it locked.
static IDLE: Mutex<Vec<(u32, usize, Engine)>> = Mutex::new(Vec::new());

/// Sends a round's tasks to the Python scheduler, and returns their partial sums. Both are JSON.
pub type Call<'a> = dyn Fn(Vec<String>) -> Result<Vec<String>, Error> + Sync + 'a;
type Request = (Vec<String>, Sender<Vec<String>>);

pub struct Waiter<'py> {
    pub threads: Option<usize>,
    /// The Python progress callback, and a function that gives the share of the jobs that are finished.
    pub progress: Option<(Bound<'py, PyAny>, &'py dyn Fn() -> f64)>,
    pub schedule: Option<Bound<'py, PyAny>>,
}

impl Waiter<'_> {
    pub fn quiet(threads: Option<usize>) -> Self {
        Self { threads, progress: None, schedule: None }
    }

    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Engine, &Call) -> T + Send + 'static,
    ) -> PyResult<T> {
        let monitor = Monitor::new();
        let (threads, engine) = self.engine(&monitor)?;
        let (result, engine) = self.wait(py, &monitor, |call| (work(&engine, call), engine))?;
        put_engine(threads, engine);
        Ok(result)
    }

    /// Runs work that borrows the caller's memory, and so must be waited for even after Ctrl-C.
    pub fn run_borrowing<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&Engine) -> T + Send,
    ) -> PyResult<T> {
        let (monitor, (requests, mut inbox)) = (Monitor::new(), mpsc::channel());
        let (threads, engine) = self.engine(&monitor)?;
        let outcome = std::thread::scope(|scope| {
            let worker = worker_thread().spawn_scoped(scope, || {
                let _open_until_done = requests;
                work(&engine)
            })?;
            let served = self.serve(py, &mut inbox, &monitor).inspect_err(|_| monitor.cancel());
            let result = py.detach(|| worker.join()).unwrap_or_else(|panic| resume_unwind(panic));
            served.map(|()| result)
        });
        put_engine(threads, engine);
        outcome
    }

    fn engine(&self, monitor: &Monitor) -> PyResult<(usize, Engine)> {
        pathfold::check_environment().map_err(value_error)?;
        let threads = self
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Ok((threads, take_engine(threads)?.monitor(monitor.clone())))
    }

    /// Runs `work` on its own thread and waits. If Python raises, the work is cancelled and left to end by itself.
    fn wait<T: Send + 'static>(
        &self,
        py: Python,
        monitor: &Monitor,
        work: impl FnOnce(&Call) -> T + Send + 'static,
    ) -> PyResult<T> {
        let (requests, mut inbox) = mpsc::channel::<Request>();
        let worker = worker_thread().spawn(move || {
            work(&|tasks| {
                let (reply, answer) = mpsc::channel();
                let sent = requests.send((tasks, reply)).ok();
                sent.and_then(|()| answer.recv().ok()).ok_or(Error::Cancelled)
            })
        })?;
        if let Err(raised) = self.serve(py, &mut inbox, monitor) {
            monitor.cancel();
            py.detach(move || drop(inbox.recv_timeout(GRACE)));
            return Err(raised);
        }
        Ok(py.detach(|| worker.join()).unwrap_or_else(|panic| resume_unwind(panic)))
    }

    /// Handles signals, progress and scheduler requests until the work is over or Python raises.
    fn serve(&self, py: Python, inbox: &mut Receiver<Request>, monitor: &Monitor) -> PyResult<()> {
        loop {
            // `Receiver` is not `Sync`, so only a `&mut` to it can be moved into `detach`.
            let unique = &mut *inbox;
            let message = py.detach(move || unique.recv_timeout(TICK));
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

/// Runs work that needs no engine. Its monitor is cancelled by Ctrl-C.
pub fn without_engine<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(&Monitor) -> T + Send + 'static,
) -> PyResult<T> {
    let monitor = Monitor::new();
    Waiter::quiet(None).wait(py, &monitor.clone(), move |_| work(&monitor))
}

fn worker_thread() -> Builder {
    Builder::new().name("pathfold-work".to_owned())
}

fn put_engine(threads: usize, engine: Engine) {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner).push((std::process::id(), threads, engine));
}

/// Reuses an idle engine, or builds one. Rayon's global pool is never used: its threads would not survive a fork.
fn take_engine(threads: usize) -> PyResult<Engine> {
    let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
    // Leak pools inherited through a fork: they have no threads here, and dropping one could deadlock.
    idle.extract_if(.., |(process, ..)| *process != std::process::id()).for_each(std::mem::forget);
    idle.retain(|&(_, size, _)| size == threads);
    idle.pop().map_or_else(
        || Engine::new().threads(threads).map_err(value_error),
        |(.., engine)| Ok(engine),
    )
}
