//! The exercise policy that a job's price would follow.

use pathfold_core::sampling::driver::Driver;

use super::{Verdict, until_content};
use crate::setup::Setup;
use crate::{ExerciseReport, Job, Result};

pub fn report(driver: &Driver, job: &Job) -> Result<ExerciseReport> {
    let seed = job.method.seed;
    let setup = Setup::new(job)?;
    if !setup.latitude.training_paths || setup.contract.choices().is_none() {
        return setup.problem()?.report(driver, setup.train(driver, None)?.policy, seed);
    }
    until_content(driver, job, |plan| {
        let policy = plan.trained.as_ref().expect("it has choices").policy.clone();
        plan.setup.problem()?.report(driver, policy, seed).map(Verdict::Done)
    })
}
