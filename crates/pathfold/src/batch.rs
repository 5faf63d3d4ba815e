//! Pricing many jobs at once, on shared paths where they can be.

use std::collections::HashMap;

use pathfold_core::driver::Driver;

use pathfold_core::simd::check_environment;

use crate::plan::Plan;
use crate::request::Request;
use crate::{Job, Result, Schedule, Valuation, multilevel};

/// Takes a job's position in the batch, and its result.
pub type Report<'a> = &'a (dyn Fn(usize, Result<Valuation>) + Sync);

/// Requests that can share paths, with their positions in the batch.
#[derive(Default)]
struct Group<'a> {
    members: Vec<(usize, &'a Request<'a>)>,
    schedules: Vec<&'a Schedule>,
}

impl<'a> Group<'a> {
    /// Past these sizes a worker's sums and observations outgrow its caches, and drawing the paths
    /// again costs little by comparison.
    const MOST_MEMBERS: usize = 1_024;
    const MOST_OBSERVED_DATES: usize = 4_096;
    const MOST_GREEK_ROWS: usize = 16_384;

    fn admits(&self, request: &Request) -> bool {
        let observed = (self.schedules.len() + 1) * request.schedule.dates().len();
        self.members.len() < Self::MOST_MEMBERS
            && self.members.len() * request.greek_rows().count() < Self::MOST_GREEK_ROWS
            && self.members[0].1.shares_paths_with(request)
            && (observed <= Self::MOST_OBSERVED_DATES
                || self.schedules.contains(&&request.schedule))
    }

    fn push(&mut self, position: usize, request: &'a Request<'a>) {
        self.members.push((position, request));
        if !self.schedules.contains(&&request.schedule) {
            self.schedules.push(&request.schedule);
        }
    }
}

pub fn price_each(driver: &Driver, jobs: &[Job], report: Report) {
    let requests = driver.map(jobs, |job| check_environment().and_then(|()| Request::new(job)));
    let mut groups: Vec<Group> = Vec::new();
    let mut open: HashMap<u64, Vec<usize>> = HashMap::new();
    for (position, request) in requests.iter().enumerate() {
        let request = match request {
            Ok(request) => request,
            Err(error) => {
                report(position, Err(error.clone()));
                continue;
            }
        };
        let candidates = open.entry(request.fingerprint).or_default();
        let group = candidates
            .iter()
            .copied()
            .rfind(|&group| groups[group].admits(request))
            .unwrap_or_else(|| {
                candidates.push(groups.len());
                groups.push(Group::default());
                groups.len() - 1
            });
        groups[group].push(position, request);
    }
    driver.for_each_in_order(&groups, |group| price_group(driver, group, report));
}

fn price_group(driver: &Driver, group: &Group, report: Report) {
    // Each multilevel job has levels and paths of its own, so there is nothing to share.
    if let Some(settings) = group.members[0].1.job.method.multilevel {
        return driver.for_each_in_order(&group.members, |&(position, request)| {
            report(position, multilevel::price(driver, request, settings, &[]))
        });
    }
    let plans = driver.map(&group.members, |(_, request)| {
        driver.check_cancelled().and_then(|()| Plan::new(driver, request))
    });
    let mut runs: Vec<Vec<(usize, &Plan)>> = Vec::new();
    for (&(position, _), plan) in group.members.iter().zip(&plans) {
        match plan {
            Err(error) => report(position, Err(error.clone())),
            Ok(plan) => match runs
                .iter_mut()
                .find(|run| run[0].1.design == plan.design && run[0].1.stop == plan.stop)
            {
                Some(run) => run.push((position, plan)),
                None => runs.push(vec![(position, plan)]),
            },
        }
    }
    driver.for_each_in_order(&runs, |run| {
        let summaries = Plan::simulate(driver, &Vec::from_iter(run.iter().map(|&(_, plan)| plan)))
            .unwrap_or_else(|error| vec![Err(error); run.len()]);
        for (&(position, plan), summary) in run.iter().zip(summaries) {
            report(position, summary.map(|summary| Valuation::new(plan, &summary)));
        }
    });
}
