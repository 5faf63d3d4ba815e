//! The entry points.

use std::sync::OnceLock;

use ndarray::Array3;
use pathfold_core::check;
use pathfold_core::driver::Driver;
use pathfold_core::path::{Grid, scenarios};
use pathfold_core::random::{Purpose, Streams};
use pathfold_core::sampler::Noise;

use crate::stepping::Stepping;
use crate::{Error, Job, Method, Model, Monitor, Result, Sampler, Schedule, Valuation, batch};

/// Prices one job, on the threads of the caller's rayon pool.
pub fn price(job: &Job) -> Result<Valuation> {
    Engine::new().price(job)
}

/// Prices many jobs, in parallel across and within them, and gives their results in order.
///
/// Jobs with the same model, dates and method share one simulation. Each result has the bits that
/// it would have alone, and a bad job does not stop the others.
///
/// ```
/// use pathfold::{BlackScholes, European, Job, price, price_batch};
///
/// let model = BlackScholes::new(100.0, 0.2, 0.05);
/// let jobs = [90.0, f64::NAN, 110.0].map(|strike| Job::new(model.clone(), European::put(strike, 1.0)));
/// let results = price_batch(&jobs);
/// assert!(results[1].is_err());
/// assert_eq!(results[2], price(&jobs[2]));
/// ```
pub fn price_batch(jobs: &[Job]) -> Vec<Result<Valuation>> {
    Engine::new().price_batch(jobs)
}

/// Where jobs run, and who watches them. No setting of it changes a result.
///
/// ```
/// use pathfold::{BlackScholes, Engine, Error, European, Job, Monitor};
///
/// let monitor = Monitor::new();
/// let engine = Engine::new().threads(2)?.monitor(monitor.clone());
/// let job = Job::new(BlackScholes::new(100.0, 0.2, 0.05), European::call(100.0, 1.0));
/// engine.price(&job)?;
/// assert!(monitor.progress().done > 0);
/// monitor.cancel();
/// assert_eq!(engine.price(&job), Err(Error::Cancelled));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Engine {
    pub(crate) driver: Driver,
}

impl Engine {
    /// An engine that runs in whichever rayon pool calls it. Outside any, that is the global one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the engine a pool of its own with this many threads.
    pub fn threads(self, threads: usize) -> Result<Self> {
        Ok(Self { driver: self.driver.with_threads(threads)? })
    }

    /// Reports progress to a monitor, and stops when that is cancelled.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.driver.monitor = monitor;
        self
    }

    /// See [`price`].
    pub fn price(&self, job: &Job) -> Result<Valuation> {
        self.price_batch(std::slice::from_ref(job)).remove(0)
    }

    /// See [`price_batch`].
    pub fn price_batch(&self, jobs: &[Job]) -> Vec<Result<Valuation>> {
        let slots: Vec<OnceLock<Result<Valuation>>> =
            jobs.iter().map(|_| OnceLock::new()).collect();
        self.price_each(jobs, |position, result| drop(slots[position].set(result)));
        slots.into_iter().map(|slot| slot.into_inner().expect("every job is reported")).collect()
    }

    /// Like [`price_batch`], but hands each result to `report`, with the job's position, as soon as
    /// it is known. Jobs start roughly in order, and `report` is called from any thread.
    pub fn price_each(&self, jobs: &[Job], report: impl Fn(usize, Result<Valuation>) + Sync) {
        self.driver.install(|| batch::price_each(&self.driver, jobs, &report));
    }

    /// Simulates prices, and gives them by path, time and asset.
    ///
    /// The method must set `paths`. Its `seed`, `scheme` and `steps` apply too. The paths are
    /// independent, so it may ask for no other sampler and no variance reduction.
    ///
    /// ```
    /// use pathfold::{BlackScholes, Engine, Method};
    ///
    /// let model = BlackScholes::basket([100.0, 50.0], 0.2, 0.05, 0.3);
    /// let paths = Engine::new().paths(model, &[0.0, 0.5, 1.0], &Method::new().paths(1000))?;
    /// assert_eq!(paths.dim(), (1000, 3, 2));
    /// assert_eq!(paths[(999, 0, 1)], 50.0);
    /// # Ok::<(), pathfold::Error>(())
    /// ```
    pub fn paths(
        &self,
        model: impl Into<Model>,
        times: &[f64],
        method: &Method,
    ) -> Result<Array3<f64>> {
        let model = model.into();
        model.dynamics().check()?;
        method.check()?;
        check::increasing_times("times", times)?;
        if times.is_empty() {
            return Err(Error::invalid("times", "must have at least one time"));
        }
        if method.sampler.is_some_and(|sampler| sampler != Sampler::Pseudo)
            || method.variance_reduction.iter().flatten().count() > 0
        {
            return Err(Error::invalid(
                "method",
                "paths come from the pseudo sampler, with no variance_reduction",
            ));
        }
        let paths = method.paths.ok_or_else(|| Error::invalid("method.paths", "is required"))?;
        self.driver.install(|| {
            let (model, schedule) = (model.dynamics(), Schedule::new(times));
            let Stepping { scheme, steps, .. } =
                Stepping::new(model, &schedule, method.scheme, method.steps)?;
            let grid = Grid::new(model, &schedule, steps)?;
            let noise = Noise::pseudo(Streams::new(method.seed, Purpose::Pricing));
            scenarios(&self.driver, model, scheme, &grid, schedule, &noise, paths)
        })
    }
}
