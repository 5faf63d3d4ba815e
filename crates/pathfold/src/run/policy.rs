//! The exercise policy that a job's price would follow.

use super::{Context, Verdict, refine_until_accepted};
use crate::setup::Setup;
use crate::{ExerciseReport, Job, Result};

pub fn report(context: &Context, job: &Job) -> Result<ExerciseReport> {
    let (driver, seed) = (&context.driver, job.method.seed);
    let setup = Setup::new(job, &context.fitter())?;
    if !setup.refinable.training_paths || setup.contract.choices().is_none() {
        return setup.problem()?.report(driver, setup.train(driver, None)?.policy, seed);
    }
    refine_until_accepted(context, job, |plan| {
        let policy = plan.trained.as_ref().expect("it has choices").policy.clone();
        plan.setup.problem()?.report(driver, policy, seed).map(Verdict::Done)
    })
}
