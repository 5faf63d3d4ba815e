//! Spreading one job over several machines, with a result that is bit-identical to a run on one.
//!
//! [`price`] plans the job, and hands each [`Round`] of chunks of paths to your scheduler. The scheduler cuts the round
//! into [`Task`]s, has them [`run`] anywhere, and gives back their [`Part`]s in any order.
//!
//! ```
//! use pathfold::{BlackScholes, Engine, European, Job, Method, cluster};
//!
//! let model = BlackScholes::basket([100.0; 5], 0.2, 0.05, 0.1);
//! let job = Job::new(model, European::call(100.0, 1.0)).method(Method::plain().tolerance(0.01));
//! let engine = Engine::new();
//! let spread = cluster::price(&engine, &job, |round| {
//!     round.split(3).iter().map(|task| cluster::run(&engine, task)).collect()
//! })?;
//! assert_eq!(spread, engine.price(&job)?);
//! # Ok::<(), pathfold::Error>(())
//! ```
//!
//! Tasks and parts have serde forms. They are messages between copies of one build, and are not
//! for storing.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use pathfold_core::check::MAX_PATHS;
use pathfold_core::sampling::{Delegate, parts};
use pathfold_core::stats::Moments;
use serde::{Deserialize, Serialize};

use crate::plan::{Plan, path_count};
use crate::run::{judge, refine_until_accepted};
use crate::setup::Setup;
use crate::{BLOCK, Engine, Error, Job, Method, Policy, Result, Valuation};

/// Identifies this build. Different source code or another linear algebra back end may give different bits.
#[doc(hidden)]
pub fn release() -> String {
    let stamps = [
        env!("PATHFOLD_SOURCE_STAMP"),
        pathfold_core::SOURCE_STAMP,
        pathfold_input::SOURCE_STAMP,
        pathfold_kernels::SOURCE_STAMP,
        pathfold_script::SOURCE_STAMP,
        pathfold_lsm::SOURCE_STAMP,
    ];
    let back_end = if cfg!(feature = "lapack") { ".lapack" } else { "" };
    format!("{}+{}{back_end}", env!("CARGO_PKG_VERSION"), stamps.concat())
}

/// Refuses a message from another build.
#[doc(hidden)]
pub fn check_release(message: &str, sender: &str) -> Result<()> {
    let own = release();
    if sender == own {
        return Ok(());
    }
    let reason = format!(
        "is from pathfold {sender}, and this worker has {own}; install one build on every machine"
    );
    Err(Error::invalid(message, reason))
}

/// Chunks of paths that can all run at once. A job has one round, or several if it has a tolerance,
/// multiple levels or a bias to measure.
#[derive(Debug, Clone)]
pub struct Round(Task);

/// A range of a round's chunks, with everything needed to run them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Task {
    #[serde(flatten)]
    brief: Arc<SharedTaskData>,
    #[serde(flatten)]
    slice: Slice,
}

/// The data common to all of a plan's tasks. It can be large, so it is best sent once.
#[doc(hidden)]
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct SharedTaskData {
    release: String,
    job: Job,
    /// The job's `unshocked_spots`, which serializing the job leaves out.
    unshocked_spots: Option<Vec<f64>>,
    policy: Option<Policy>,
}

/// The part of a task that is not in its `SharedTaskData`: which round, level and chunks to run.
#[doc(hidden)]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Slice {
    /// A hash that identifies this round of this job.
    stamp: String,
    level: usize,
    /// The round's range of samples. `chunks` is the task's range among the round's chunks.
    samples: Range<u64>,
    chunks: Range<usize>,
}

#[doc(hidden)]
impl Task {
    pub fn new(brief: Arc<SharedTaskData>, slice: Slice) -> Self {
        Self { brief, slice }
    }

    pub fn brief(&self) -> Arc<SharedTaskData> {
        self.brief.clone()
    }

    pub fn slice(&self) -> &Slice {
        &self.slice
    }
}

/// The sums over a task's chunks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Part {
    stamp: String,
    sums: Vec<(Range<usize>, Vec<u64>)>,
}

impl Round {
    fn new(plan: &Plan, level: usize, samples: Range<u64>, chunks: usize) -> Self {
        let (job, mut hasher) = (plan.setup.job, DefaultHasher::new());
        let description = serde_json::to_string(job).unwrap_or_else(|_| format!("{job:?}"));
        let unshocked_spots = job.unshocked_spots.clone();
        (description, format!("{unshocked_spots:?}"), level, &samples).hash(&mut hasher);
        let policy = plan.trained.as_ref().map(|trained| trained.policy.clone());
        let stamp = format!("{:016x}", hasher.finish());
        Self(Task {
            brief: Arc::new(SharedTaskData {
                release: release(),
                job: job.clone(),
                unshocked_spots,
                policy,
            }),
            slice: Slice { stamp, level, samples, chunks: 0..chunks },
        })
    }

    /// The number of chunks in the round. A chunk takes a core about 0.2 ms, or longer if its paths are long.
    pub fn chunks(&self) -> usize {
        self.0.slice.chunks.end
    }

    /// The task of running a range of the chunks.
    pub fn task(&self, chunks: Range<usize>) -> Task {
        Task::new(self.0.brief.clone(), Slice { chunks, ..self.0.slice.clone() })
    }

    /// Splits the round into this many tasks of about equal size, or into one for each chunk if there are fewer chunks.
    pub fn split(&self, tasks: usize) -> Vec<Task> {
        let tasks = tasks.clamp(1, self.chunks());
        let edge = |index: usize| (index as u128 * self.chunks() as u128 / tasks as u128) as usize;
        (0..tasks).map(|index| self.task(edge(index)..edge(index + 1))).collect()
    }

    fn merge(&self, parts: &[Part], empty: &Moments) -> Result<Moments> {
        let foreign = || Error::invalid("parts", "one is from another job or another round");
        let mut sums = Vec::new();
        for part in parts {
            for (chunks, words) in &part.sums {
                let moments =
                    empty.clone().with_words(words).filter(|_| part.stamp == self.0.slice.stamp);
                sums.push((chunks.clone(), moments.ok_or_else(foreign)?));
            }
        }
        parts::merge(self.chunks(), sums)
    }
}

/// Prices a job whose pricing paths are run by `schedule`. A part that is missing, repeated or from another round is an
/// error. Pilot runs, the exercise policy, the dual bound and cash flows are computed locally.
pub fn price(
    engine: &Engine,
    job: &Job,
    schedule: impl FnMut(&Round) -> Result<Vec<Part>> + Send,
) -> Result<Valuation> {
    let (driver, schedule) = (&engine.context.driver, Mutex::new(schedule));
    let run_round = |round: Round, empty: &Moments| {
        driver.check_cancelled()?;
        round.merge(&schedule.lock().unwrap_or_else(PoisonError::into_inner)(&round)?, empty)
    };
    let run_plan = |plan: &Plan| {
        let delegate = |level| {
            move |samples, chunks, empty| {
                run_round(Round::new(plan, level, samples, chunks), &empty)
            }
        };
        let delegates = Vec::from_iter((0..plan.levels()).map(delegate));
        let delegates = Vec::from_iter(delegates.iter().map(|delegate| delegate as Delegate));
        judge(driver, plan, &Plan::run(driver, &[plan], &delegates)?.remove(0)?)
    };
    job.guarded(|| driver.install(|| refine_until_accepted(&engine.context, job, run_plan)))
}

/// Runs a task's chunks on the engine's threads.
pub fn run(engine: &Engine, task: &Task) -> Result<Part> {
    let Task { brief, slice: task } = task;
    check_release("task", &brief.release)?;
    let driver = &engine.context.driver;
    let out_of_range = || Error::invalid("task", "its chunks are not among those of its round");
    let job = Job { unshocked_spots: brief.unshocked_spots.clone(), ..brief.job.clone() };
    let run = || {
        let setup = Setup::new(&job, &engine.context.fitter())?;
        let plan = Plan::new(driver, &setup, brief.policy.as_ref())?;
        if task.level >= plan.levels() {
            return Err(out_of_range());
        }
        let experiment = Plan::experiment(&[&plan], task.level)?;
        let sampling = experiment.sampling(driver);
        let is_round = task.samples.start.is_multiple_of(BLOCK as u64)
            && (task.samples.start + 1..=MAX_PATHS).contains(&task.samples.end);
        let round = is_round
            .then(|| sampling.chunks(task.samples.clone()))
            .filter(|round| task.chunks.end <= round.count())
            .ok_or_else(out_of_range)?;
        let sum =
            |tree: Range<usize>| Ok((tree.clone(), sampling.sum(round.slice(tree))?[0].to_words()));
        Ok(Part {
            stamp: task.stamp.clone(),
            sums: parts::subtrees(0..round.count(), &task.chunks)
                .into_iter()
                .map(sum)
                .collect::<Result<_>>()?,
        })
    };
    job.guarded(|| driver.install(run))
}

/// What a scheduler needs to know of a job.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, Default)]
pub struct Workload {
    /// A hash that is equal for jobs that can share their paths, and seldom for others.
    pub sharing_key: u64,
    /// The job's approximate run time on one core, to within a small factor.
    pub seconds: f64,
    /// Whether the job runs to a target error, which may take far longer than `seconds`.
    pub is_open_ended: bool,
}

#[doc(hidden)]
pub fn workload(job: &Job) -> Result<Workload> {
    const SECONDS_PER_STEP: f64 = 5e-9;
    /// The fixed cost of reading, planning and pilot runs.
    const FIXED_SECONDS: f64 = 2e-4;
    /// Training and its audit, or a few bumps, each cost about this many times the pricing paths.
    const EXTRA_RUNS: f64 = 3.0;

    let (setup, method) = (job.guarded(|| Setup::unfitted(job))?, &job.method);
    let steps = setup.grid.steps().max(1) * setup.model.assets() + setup.contract.cost();
    let is_open_ended = method.tolerance.is_some() || method.multilevel.is_some();
    let usual = path_count::asked_for(&Method::new(), steps, path_count::USUAL);
    let paths =
        method.paths.map_or(usual, |paths| if is_open_ended { paths.min(usual) } else { paths });
    let extras = [setup.contract.choices().is_some(), !method.greeks.is_empty()];
    let runs = 1.0 + EXTRA_RUNS * extras.into_iter().map(f64::from).sum::<f64>();
    let seconds = FIXED_SECONDS + SECONDS_PER_STEP * runs * paths as f64 * steps as f64;
    Ok(Workload { sharing_key: setup.fingerprint, seconds, is_open_ended })
}
