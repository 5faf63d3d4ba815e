//! Pricing many jobs at once, on shared paths where they can be.

use std::collections::HashMap;

use pathfold_core::kernels::simd::check_environment;
use pathfold_core::sampling::driver::Driver;

use crate::plan::Plan;
use crate::setup::Setup;
use crate::{Job, Result, Schedule, Valuation};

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
    let setups = driver.map(jobs, |job| check_environment().and_then(|()| Setup::new(job)));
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

fn price_group(driver: &Driver, group: &Group, report: Report) {
    let plans = driver.map(&group.members, |(_, setup)| {
        driver.check_cancelled().and_then(|()| Plan::new(driver, setup, None))
    });
    let mut runs: Vec<Vec<(usize, &Plan)>> = Vec::new();
    for (&(position, _), plan) in group.members.iter().zip(&plans) {
        match plan {
            Err(error) => report(position, Err(error.clone())),
            Ok(plan) => match runs.iter_mut().find(|run| run[0].1.shares_run_with(plan)) {
                Some(run) => run.push((position, plan)),
                None => runs.push(vec![(position, plan)]),
            },
        }
    }
    driver.for_each_in_order(&runs, |run| {
        let outcomes = Plan::run(driver, &Vec::from_iter(run.iter().map(|&(_, plan)| plan)), &[])
            .unwrap_or_else(|error| vec![Err(error); run.len()]);
        for (&(position, plan), outcome) in run.iter().zip(outcomes) {
            report(position, outcome.and_then(|outcome| super::conclude(driver, plan, &outcome)));
        }
    });
}
