//! The entry points.

use std::sync::OnceLock;

use ndarray::{Array3, ArrayRef, Dimension};
use pathfold_core::check;
use pathfold_lsm::value_on_paths;

use crate::run::{Context, batch, convergence, paths, policy, sensitivity};
use crate::setup::Setup;
use crate::{
    Bermudan, Convergence, Curve, Error, Estimate, ExerciseReport, Job, Lsm, Method, Model,
    Monitor, PathValuation, Result, Schedule, Valuation,
};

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

/// The thread pool and the progress monitor that jobs run with. Neither changes a result.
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
    pub(crate) context: Context,
}

impl Engine {
    /// An engine that runs in whichever rayon pool calls it. Outside any, that is the global one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the engine a pool of its own with this many threads.
    pub fn threads(mut self, threads: usize) -> Result<Self> {
        self.context.driver = self.context.driver.with_threads(threads)?;
        Ok(self)
    }

    /// Reports progress to a monitor, and stops when that is cancelled.
    pub fn monitor(mut self, monitor: Monitor) -> Self {
        self.context.driver.monitor = monitor;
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
        self.context.driver.install(|| batch::price_each(&self.context, jobs, &report));
    }

    /// The derivative of a job's price by any parameter, as a central difference on common random
    /// numbers. `bumped(size)` is the job's model with `size` added to that parameter.
    ///
    /// ```
    /// use pathfold::{BlackScholes, Engine, European, Job};
    ///
    /// let model = |bump| BlackScholes::basket([100.0; 2], 0.2, 0.05, 0.3 + bump);
    /// let job = Job::new(model(0.0), European::call(100.0, 1.0));
    /// let by_correlation = Engine::new().sensitivity(&job, 0.01, model)?;
    /// assert!(by_correlation.value > 0.0);
    /// # Ok::<(), pathfold::Error>(())
    /// ```
    pub fn sensitivity<M: Into<Model>>(
        &self,
        job: &Job,
        size: f64,
        bumped: impl Fn(f64) -> M,
    ) -> Result<Estimate> {
        check::positive("size", size, check::MAX_AMOUNT)?;
        let models = [size, -size].map(|size| (bumped(size).into(), 0.5 / size));
        job.guarded(|| {
            self.context.driver.install(|| sensitivity::difference(&self.context, job, models))
        })
    }

    /// Runs a multilevel convergence test on `levels` levels of a job, each with `paths` pseudo-random paths.
    ///
    /// ```
    /// use pathfold::{BlackScholes, Engine, European, Job, Method, Scheme};
    ///
    /// let job = Job::new(BlackScholes::new(100.0, 0.2, 0.05), European::call(100.0, 1.0));
    /// let report = Engine::new().convergence(&job.method(Method::new().scheme(Scheme::Milstein)), 5, 20_000)?;
    /// assert!((report.beta - 2.0).abs() < 0.1);
    /// # Ok::<(), pathfold::Error>(())
    /// ```
    pub fn convergence(&self, job: &Job, levels: usize, paths: u64) -> Result<Convergence> {
        job.guarded(|| {
            self.context.driver.install(|| convergence::measure(&self.context, job, levels, paths))
        })
    }

    /// Fits the exercise policy that [`price`] would follow for a Bermudan or an American, and reports on it.
    ///
    /// ```
    /// use pathfold::{Bermudan, BlackScholes, Engine, Job, Lsm, Method};
    ///
    /// let put = Bermudan::put(40.0, 1.0, 12);
    /// let report = Engine::new().policy(&Job::new(BlackScholes::new(36.0, 0.2, 0.06), put.clone()))?;
    /// assert!(report.boundary[0] < report.boundary[10]);
    ///
    /// // The spot has moved, and the policy still serves.
    /// let method = Method::new().lsm(Lsm::new().policy(report.policy));
    /// pathfold::price(&Job::new(BlackScholes::new(36.5, 0.2, 0.06), put).method(method))?;
    /// # Ok::<(), pathfold::Error>(())
    /// ```
    pub fn policy(&self, job: &Job) -> Result<ExerciseReport> {
        job.guarded(|| self.context.driver.install(|| policy::report(&self.context, job)))
    }

    /// Values a Bermudan on your own paths, by Longstaff and Schwartz's regression on those same
    /// paths, or by the policy in the settings if they have one.
    ///
    /// The array holds prices by path, exercise date and, if there are several, asset.
    ///
    /// ```
    /// use pathfold::ndarray::array;
    /// use pathfold::{Basis, Bermudan, Engine, Lsm};
    ///
    /// let paths = array![[95.0, 99.0], [97.0, 103.0], [104.0, 96.0], [92.0, 94.0]];
    /// let settings = Lsm::new().basis(Basis::Monomial).degree(1);
    /// let result = Engine::new().longstaff_schwartz(&paths, &Bermudan::put(100.0, 2.0, 2), 0.05, &settings)?;
    /// assert_eq!(result.exercise_times, [Some(1.0), Some(1.0), Some(2.0), Some(1.0)]);
    /// # Ok::<(), pathfold::Error>(())
    /// ```
    pub fn longstaff_schwartz<D: Dimension>(
        &self,
        paths: &ArrayRef<f64, D>,
        option: &Bermudan,
        rate: impl Into<Curve>,
        settings: &Lsm,
    ) -> Result<PathValuation> {
        let (paths, rate) = (paths.view().into_dyn(), rate.into());
        self.context
            .driver
            .install(|| value_on_paths(&self.context.driver, paths, option, &rate, settings))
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
        check::increasing_times("times", times)?;
        if times.is_empty() {
            return Err(Error::invalid("times", "must have at least one time"));
        }
        let (model, schedule) = (model.into(), Schedule::new(times).with_prices());
        self.context.driver.install(|| paths::simulate(&self.context, &model, schedule, method))
    }

    /// Simulates a job's underlying on 1,000 paths. Returns the times (today and `steps` equal steps) and the levels.
    #[doc(hidden)]
    pub fn levels(&self, job: &Job, steps: u32) -> Result<(Vec<f64>, Array3<f64>)> {
        self.context.driver.install(|| {
            let schedule =
                job.guarded(|| Setup::new(job, &self.context.fitter()))?.schedule().clone();
            let mut times: Vec<f64> = (0..=steps)
                .map(|step| schedule.maturity() * f64::from(step) / f64::from(steps))
                .collect();
            times.dedup();
            let method = Method {
                scheme: job.method.scheme,
                ..Method::plain().paths(1_000).seed(job.method.seed)
            };
            let levels = paths::simulate(
                &self.context,
                &job.model,
                Schedule::new(&times[..]).on(schedule.underlying().clone()),
                &method,
            )?;
            Ok((times, levels))
        })
    }
}
