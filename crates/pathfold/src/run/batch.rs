//! Pricing many jobs at once, on shared paths where possible.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use pathfold_core::catch_panic;
use pathfold_core::multilevel::Outcome;
use pathfold_core::path::Monitoring;
use pathfold_core::sampling::driver::Driver;

use super::{Context, Verdict, check_environment, judge};
use crate::plan::{Plan, path_count};
use crate::setup::Setup;
use crate::{Error, Job, Result, Schedule, Technique, Valuation};

/// A callback that receives a job's position in the batch, and its result.
pub type Report<'a> = &'a (dyn Fn(usize, Result<Valuation>) + Sync);

/// A job's approximate cost, in units of one asset's step on one path. It is right to within a small
/// factor, and decides only which jobs run together.
#[derive(Default)]
struct Work {
    /// The cost of simulating the paths, which is paid once for a group.
    shared: f64,
    own: f64,
}

impl Work {
    /// The costs of observing a level, and of a Brownian bridge crossing test between two levels.
    const OBSERVATION: f64 = 1.0 / 16.0;
    const BRIDGE: f64 = 1.0 / 4.0;
    /// The cost of a path with Greeks, and of a training path, as multiples of a plain path's.
    const WITH_GREEKS: f64 = 4.0;
    const IN_TRAINING: f64 = 8.0;
    const PILOT_PATHS: f64 = 1_024.0;
    const USUAL_TRAINING_PATHS: u64 = 1 << 15;

    fn of(setup: &Setup) -> Self {
        let (method, schedule) = (&setup.job.method, setup.schedule());
        let (steps, is_exact) = (setup.grid.steps().max(1), setup.time_steps.is_exact());
        let drawing = steps * setup.model.assets();
        let paths =
            path_count::asked_for(method, drawing + setup.contract.cost(), path_count::USUAL)
                as f64;
        let (steps, drawing) = (steps as f64, drawing as f64);

        let watching = match schedule.monitoring() {
            Monitoring::Bridge => Self::BRIDGE * steps,
            // With inexact steps, a control variate observes every step and not only the dates.
            Monitoring::OnDates if is_exact || !setup.is_controlled() => {
                Self::OBSERVATION * schedule.dates().len() as f64
            }
            _ => Self::OBSERVATION * steps,
        };
        let mut paying = Self::OBSERVATION + watching + setup.contract.cost() as f64;
        let mut planning = 0.0;
        if setup.contract.choices().is_some() {
            paying += drawing;
            let settings = method.lsm.as_ref();
            if settings.is_none_or(|lsm| lsm.policy.is_none()) {
                let paths = settings.and_then(|lsm| lsm.training_paths);
                planning = paths.unwrap_or(Self::USUAL_TRAINING_PATHS) as f64 * Self::IN_TRAINING;
            }
        } else if method.asks_for(Technique::Importance) != Some(false) {
            planning = Self::PILOT_PATHS;
        }
        let runs = if method.greeks.is_empty() { 1.0 } else { Self::WITH_GREEKS };
        Self {
            // With exact steps, Greeks need no further paths.
            shared: paths * drawing * if is_exact { 1.0 } else { runs },
            own: runs * paths * paying + planning * drawing,
        }
    }
}

/// Setups that can share paths, with their positions in the batch.
#[derive(Default)]
struct Group<'a> {
    members: Vec<(usize, &'a Setup<'a>)>,
    schedules: Vec<&'a Schedule>,
    work: Work,
}

impl<'a> Group<'a> {
    /// Limits on a group. Beyond them a worker's sums and observations outgrow its caches, and
    /// simulating the paths again costs little by comparison.
    const MOST_MEMBERS: usize = 1_024;
    const MOST_OBSERVED_DATES: usize = 4_096;
    const MOST_GREEK_ROWS: usize = 16_384;
    /// No member has a result until all have run. So a group closes once its members' own work reaches both
    /// `ENOUGH_WORK` (about half a second) and `ENOUGH_PER_DRAWING` times the cost of simulating the paths.
    const ENOUGH_WORK: f64 = (1 << 26) as f64;
    const ENOUGH_PER_DRAWING: f64 = 16.0;

    fn admits(&self, setup: &Setup) -> bool {
        let observed = (self.schedules.len() + 1) * setup.schedule().dates().len();
        self.members.len() < Self::MOST_MEMBERS
            && self.work.own < Self::ENOUGH_WORK.max(Self::ENOUGH_PER_DRAWING * self.work.shared)
            && self.members.len() * setup.greek_rows().count() < Self::MOST_GREEK_ROWS
            && self.members[0].1.shares_paths_with(setup)
            && (observed <= Self::MOST_OBSERVED_DATES || self.schedules.contains(&setup.schedule()))
    }

    fn push(&mut self, position: usize, setup: &'a Setup<'a>) {
        self.members.push((position, setup));
        let Work { shared, own } = Work::of(setup);
        self.work = Work { shared, own: self.work.own + own };
        if !self.schedules.contains(&setup.schedule()) {
            self.schedules.push(setup.schedule());
        }
    }
}

pub fn price_each(context: &Context, jobs: &[Job], report: Report) {
    let (driver, fitter) = (&context.driver, context.fitter());
    let setups = driver.map(jobs, |job| {
        check_environment()?;
        driver.check_cancelled()?;
        job.guarded(|| Setup::new(job, &fitter))
    });
    price_setups(context, &setups, report);
}

fn price_setups(context: &Context, setups: &[Result<Setup>], report: Report) {
    let mut groups: Vec<Group> = Vec::new();
    let mut open: HashMap<u64, Vec<usize>> = HashMap::new();
    for (position, setup) in setups.iter().enumerate() {
        let setup = match setup {
            Ok(setup) => setup,
            Err(error) => {
                report(position, Err(error.clone()));
                continue;
            }
        };
        let candidates = open.entry(setup.fingerprint).or_default();
        let group =
            candidates.iter().copied().rfind(|&group| groups[group].admits(setup)).unwrap_or_else(
                || {
                    candidates.push(groups.len());
                    groups.push(Group::default());
                    groups.len() - 1
                },
            );
        groups[group].push(position, setup);
    }
    context.driver.for_each_in_order(&groups, |group| price_group(context, group, report));
}

/// Prices a group. Members whose bias turns out too large are refined, and priced again as a new batch.
fn price_group(context: &Context, group: &Group, report: Report) {
    let again = Mutex::new(Vec::new());
    try_group(&context.driver, group, &|position, verdict| match verdict {
        Ok(Verdict::Done(valuation)) => report(position, Ok(valuation)),
        Ok(Verdict::Again(attempt)) => {
            again.lock().unwrap_or_else(PoisonError::into_inner).push((position, attempt))
        }
        Err(error) => report(position, Err(error)),
    });
    let mut again = again.into_inner().unwrap_or_else(PoisonError::into_inner);
    if !again.is_empty() {
        again.sort_by_key(|&(position, _)| position);
        let setups = Vec::from_iter(
            again
                .iter()
                .map(|(_, attempt)| attempt.job.guarded(|| attempt.setup(&context.fitter()))),
        );
        price_setups(context, &setups, &|index, result| report(again[index].0, result));
    }
}

fn try_group(
    driver: &Driver,
    group: &Group,
    report: &(dyn Fn(usize, Result<Verdict<Valuation>>) + Sync),
) {
    let plans = driver.map(&group.members, |(_, setup)| {
        driver.check_cancelled()?;
        setup.job.guarded(|| {
            let mut plan = Plan::new(driver, setup, None)?;
            Ok(plan
                .audit(driver)?
                .map_or(Verdict::Done(plan), |next| Verdict::Again(Box::new(next))))
        })
    });
    let mut ready = Vec::new();
    for (&(position, _), plan) in group.members.iter().zip(plans) {
        match plan {
            Ok(Verdict::Done(plan)) => ready.push((position, plan)),
            Ok(Verdict::Again(attempt)) => report(position, Ok(Verdict::Again(attempt))),
            Err(error) => report(position, Err(error)),
        }
    }
    let mut runs: Vec<Vec<(usize, &Plan)>> = Vec::new();
    for (position, plan) in &ready {
        match runs.iter_mut().find(|run| run[0].1.shares_run_with(plan)) {
            Some(run) => run.push((*position, plan)),
            None => runs.push(vec![(*position, plan)]),
        }
    }
    driver.for_each_in_order(&runs, |run| {
        let outcomes = run_together(driver, &Vec::from_iter(run.iter().map(|&(_, plan)| plan)));
        for (&(position, plan), outcome) in run.iter().zip(outcomes) {
            report(position, plan.setup.job.guarded(|| judge(driver, plan, &outcome?)));
        }
    });
}

/// Runs plans on shared paths. After a panic each runs alone, so that only the one at fault fails.
fn run_together(driver: &Driver, plans: &[&Plan]) -> Vec<Result<Outcome>> {
    match catch_panic(|| Plan::run(driver, plans, &[])) {
        Err(Error::Panicked(_)) if plans.len() > 1 => {
            plans.chunks(1).flat_map(|alone| run_together(driver, alone)).collect()
        }
        outcomes => outcomes.unwrap_or_else(|error| vec![Err(error); plans.len()]),
    }
}
