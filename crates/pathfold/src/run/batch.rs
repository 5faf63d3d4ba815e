//! Pricing many jobs at once, on shared paths where they can be.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use pathfold_core::catch_panic;
use pathfold_core::kernels::simd::check_environment;
use pathfold_core::multilevel::Outcome;
use pathfold_core::sampling::driver::Driver;

use super::{Verdict, judge};
use crate::plan::Plan;
use crate::setup::Setup;
use crate::{Error, Job, Result, Schedule, Valuation};

/// Takes a job's position in the batch, and its result.
pub type Report<'a> = &'a (dyn Fn(usize, Result<Valuation>) + Sync);

/// Setups that can share paths, with their positions in the batch.
#[derive(Default)]
struct Group<'a> {
    members: Vec<(usize, &'a Setup<'a>)>,
    schedules: Vec<&'a Schedule>,
}

impl<'a> Group<'a> {
    /// Past these sizes a worker's sums and observations outgrow its caches, and drawing the paths
    /// again costs little by comparison.
    const MOST_MEMBERS: usize = 1_024;
    const MOST_OBSERVED_DATES: usize = 4_096;
    const MOST_GREEK_ROWS: usize = 16_384;

    fn admits(&self, setup: &Setup) -> bool {
        let observed = (self.schedules.len() + 1) * setup.schedule().dates().len();
        self.members.len() < Self::MOST_MEMBERS
            && self.members.len() * setup.greek_rows().count() < Self::MOST_GREEK_ROWS
            && self.members[0].1.shares_paths_with(setup)
            && (observed <= Self::MOST_OBSERVED_DATES || self.schedules.contains(&setup.schedule()))
    }

    fn push(&mut self, position: usize, setup: &'a Setup<'a>) {
        self.members.push((position, setup));
        if !self.schedules.contains(&setup.schedule()) {
            self.schedules.push(setup.schedule());
        }
    }
}

pub fn price_each(driver: &Driver, jobs: &[Job], report: Report) {
    let setups =
        driver.map(jobs, |job| check_environment().and_then(|()| job.guarded(|| Setup::new(job))));
    price_setups(driver, &setups, report);
}

fn price_setups(driver: &Driver, setups: &[Result<Setup>], report: Report) {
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
    driver.for_each_in_order(&groups, |group| price_group(driver, group, report));
}

/// Those of a group whose bias turns out too large make a batch of their own.
fn price_group(driver: &Driver, group: &Group, report: Report) {
    let again = Mutex::new(Vec::new());
    try_group(driver, group, &|position, verdict| match verdict {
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
            again.iter().map(|(_, attempt)| attempt.job.guarded(|| attempt.setup())),
        );
        price_setups(driver, &setups, &|index, result| report(again[index].0, result));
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
