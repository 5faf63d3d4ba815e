//! A job that has been checked and given its time grid.

mod coupling;
mod grids;
mod precision;
mod refinable;
mod time_steps;

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

pub use coupling::MOST_SCORED_DATES;
pub use grids::StepCheck;
use pathfold_core::check;
use pathfold_core::contract::{AveragePayoff, Contract};
use pathfold_core::greeks::GreekRows;
use pathfold_core::model::Dynamics;
use pathfold_core::path::{Composite, PathSetup, check_dimension};
use pathfold_core::process::{Fitter, Grid};
use pathfold_core::sampling::driver::Driver;
use pathfold_core::stats::not_finite;
use pathfold_lsm::{Problem, Trained, TrainingBudget, TrainingSetup};
pub use precision::plain_precision;
pub use refinable::{Refinable, RefinedJob};
pub use time_steps::TimeSteps;

use crate::job::check_control_count;
use crate::{Error, Job, Policy, Product, Result, Schedule, Sticky, Surface, Technique};

#[derive(Clone)]
pub struct Setup<'a> {
    pub job: &'a Job,
    pub model: Dynamics,
    /// Refits the model after a bump.
    pub fitter: Fitter,
    pub contract: Arc<dyn Contract>,
    pub time_steps: TimeSteps,
    /// For an American, how many exercise dates it has.
    exercise_steps: Option<usize>,
    pub grid: Grid,
    /// How many times the grid is halved to measure the discretization bias, or 0 if that is not measured.
    pub halvings: usize,
    pub step_check: StepCheck,
    /// Whether this grid takes part in a Richardson extrapolation, as the finest grid or as a coarser one.
    pub is_extrapolated: bool,
    /// See [`PathSetup::stride`].
    stride: usize,
    pub refinable: Refinable,
    has_draws: bool,
    /// A hash that is equal for jobs that can share paths, and seldom for others.
    pub fingerprint: u64,
}

impl<'a> Setup<'a> {
    /// Checks the job, fits its model and lays out its grid.
    pub fn new(job: &'a Job, fitter: &Fitter) -> Result<Self> {
        let model = Self::checked_model(job)?.fitted(fitter)?;
        Ok(Self { fitter: fitter.clone(), ..Self::on_model(job, model)? })
    }

    /// Checks the job and lays out a rough grid without fitting the model, for a job that is not to be run here.
    pub fn unfitted(job: &'a Job) -> Result<Self> {
        Self::on_model(job, Self::checked_model(job)?)
    }

    fn checked_model(job: &Job) -> Result<Dynamics> {
        let mut model = job.model.dynamics()?;
        model.sticky = job.method.sticky.unwrap_or_default();
        job.check_position(model.assets())?;
        job.method.check().map(|()| model)
    }

    fn on_model(job: &'a Job, model: Dynamics) -> Result<Self> {
        let contract = job.product.contract(&model, &job.method, job.unshocked_spots.as_deref())?;
        Self::of(job, model, contract)
    }

    /// A setup for an explicit model and contract, which take the place of the job's own.
    pub fn of(job: &'a Job, model: Dynamics, contract: Arc<dyn Contract>) -> Result<Self> {
        let method = &job.method;
        if let Some(settings) = &method.lsm {
            if contract.choices().is_none() {
                return Err(Error::invalid(
                    "method.lsm",
                    "is for a bermudan or an american, or a script with choices still to come",
                ));
            }
            settings.policy.iter().try_for_each(|policy| policy.check_contract(&*contract))?;
        }
        contract.schedule().check(&model)?;
        if method.cash_flows {
            check_cash_flows(&*contract)?;
        }
        let schedule = with_controls(job, &model, contract.schedule())?;

        // An American's `steps` counts exercise dates, so the model's time steps take their default.
        let exercise_steps = job.product.exercise_steps(&model, method.steps);
        let least = method.steps.filter(|_| exercise_steps.is_none());
        let mut time_steps = TimeSteps::new(&model, &schedule, method.scheme, least)?;
        if method.multilevel.is_some() {
            time_steps = time_steps.coarsest(&model, &schedule, least);
        }
        let grid = schedule.grid(&model, time_steps.steps)?;
        check_dimension(grid.steps(), model.assets())?;
        let (has_draws, refinable) = (schedule.has_draws(), Refinable::of(method));
        let is_measured = method.measures_bias() && !time_steps.is_exact() && grid.steps() > 0;
        let own_schedule = is_measured.then(|| schedule.into_owned());
        let mut setup = Self {
            job,
            model,
            fitter: Fitter::default(),
            contract,
            time_steps,
            exercise_steps,
            grid,
            halvings: 0,
            step_check: StepCheck::Thorough,
            is_extrapolated: false,
            stride: 1,
            refinable,
            has_draws,
            fingerprint: 0,
        };
        own_schedule.iter().for_each(|schedule| setup.make_halvable(schedule));
        setup.is_extrapolated = setup.halvings > 0;
        setup.model.precision = method.precision.unwrap_or_else(|| setup.usual_precision());
        setup.fingerprint = fingerprint(job, &setup.model, &setup.grid);
        Ok(setup)
    }

    /// The `steps` that the result reports: exercise dates for an American, and otherwise time steps.
    pub fn steps(&self) -> usize {
        self.exercise_steps.unwrap_or(self.time_steps.steps)
    }

    pub fn schedule(&self) -> &Schedule {
        self.contract.schedule()
    }

    pub fn paths(&self) -> PathSetup<'_> {
        PathSetup {
            watched: Some(self.schedule()),
            stride: self.stride,
            ..PathSetup::new(&self.model, self.time_steps.scheme, &self.grid)
        }
    }

    pub fn problem(&self) -> Result<Problem<'_>> {
        Problem::new(&self.contract, self.paths())
    }

    /// Fits the policy for the contract's choices, unless it is `known` or the job has one.
    pub fn train(&self, driver: &Driver, known: Option<&Policy>) -> Result<Trained> {
        self.problem()?.train(self.training(driver), known).map_err(|error| self.explained(error))
    }

    pub fn training(&self, driver: &Driver) -> TrainingSetup {
        let method = &self.job.method;
        TrainingSetup {
            driver: driver.clone(),
            settings: method.lsm.clone().unwrap_or_default(),
            is_hedged: self.is_controlled(),
            budget: match method.tolerance {
                _ if !self.refinable.training_paths => TrainingBudget::Full(
                    method.paths.filter(|_| method.greeks.is_empty() && !method.cash_flows),
                ),
                None => TrainingBudget::Reduced,
                Some(_) => TrainingBudget::Least,
            },
            seed: method.seed,
        }
    }

    /// Replaces a generic non-finite error with one that names the payment at fault, if the contract knows which.
    pub fn explained(&self, error: Error) -> Error {
        let script = self.contract.as_script().filter(|_| error == not_finite());
        script.and_then(|script| script.broken_payment()).unwrap_or(error)
    }

    /// Whether every path has the same value.
    pub fn is_certain(&self) -> bool {
        self.contract.is_settled(self.level_today()) || self.schedule().is_certain(&self.model)
    }

    pub fn is_controlled(&self) -> bool {
        self.job.method.asks_for(Technique::Control).unwrap_or(!self.is_certain())
    }

    pub fn greek_rows(&self) -> GreekRows {
        let Job { model, product, method, .. } = self.job;
        let terms = if let Product::Script(script) = product {
            script.terms().map(|(_, numbers)| numbers.len()).sum()
        } else {
            0
        };
        let surfaces = model.surfaces().iter().filter(|_| !method.greeks.is_empty());
        GreekRows::new(&method.greeks, &self.model, [terms, surfaces.map(Surface::quotes).sum()])
    }

    /// The payoff on an average that best approximates the contract, or by default the final level.
    pub fn average(&self) -> AveragePayoff {
        let times = self.schedule().times_on(&self.grid);
        let own = self.contract.as_average(times, self.level_today());
        own.unwrap_or_else(|| AveragePayoff::last_level(times.len()))
    }

    /// Warnings about how the model and the product were interpreted.
    pub fn input_warnings(&self) -> Vec<String> {
        let mut warnings = self.model.warnings();
        if !warnings.iter().any(|warning| warning.contains(".times")) {
            warnings.extend(self.model.curve_warning(self.schedule().maturity()));
        }
        warnings.extend(self.sticky_warning());
        let of_contract = self.contract.warnings(self.level_today());
        [Vec::from_iter(self.fixing_warning()), warnings, self.schedule().warnings(), of_contract]
            .concat()
    }

    /// The smile of a model with no surface moves with the spot, whatever `sticky` says.
    fn sticky_warning(&self) -> Option<String> {
        let has_own_smile = self.model.hidden_rows() > 0 || self.model.has_jumps();
        (self.job.method.sticky == Some(Sticky::Strike) && has_own_smile).then(|| {
            "sticky is not used for an asset with stochastic vol or jumps, whose smile moves with its spot".to_owned()
        })
    }

    /// Warns that Greeks and scenarios move today's fixing with the spot. Only the user knows if it has already fixed.
    fn fixing_warning(&self) -> Option<String> {
        let moves = !self.job.method.greeks.is_empty() || self.job.unshocked_spots.is_some();
        self.contract.field_for_todays_fixing().filter(|_| moves).map(|field| {
            format!("today's fixing is taken to be the model's spot, so Greeks and scenarios move it too; once it is fixed, give it in {field}")
        })
    }

    /// Roughly the standard deviation of the log-level at maturity: vol × √T.
    pub fn deviation(&self) -> f64 {
        self.model.typical_vol() * self.schedule().maturity().sqrt()
    }

    pub fn level_today(&self) -> f64 {
        Composite::new(self.schedule().underlying(), self.model.spots()).today()
    }

    /// Whether two setups can share paths: they have the same model, grid, monitoring and method.
    pub fn shares_paths_with(&self, other: &Self) -> bool {
        self.grid == other.grid
            && self.halvings == other.halvings
            && self.model.precision == other.model.precision
            && self.step_check == other.step_check
            && self.has_draws == other.has_draws
            && self.schedule().watches_like(other.schedule())
            && self.job.method == other.job.method
            && self.job.model == other.job.model
    }
}

/// Checks that the contract can report cash flows. Dates are capped, as each needs its own rows and
/// sums in every block.
fn check_cash_flows(contract: &dyn Contract) -> Result<()> {
    const MOST_DATES: usize = 10_000;
    let is_bermudan =
        contract.choices().is_some() && !contract.schedule().stands_for_continuous_exercise();
    let reason = match contract.schedule().dates().len() {
        _ if contract.as_script().is_none() && !is_bermudan => {
            "are for a script or a bermudan".to_owned()
        }
        dates if dates > MOST_DATES => {
            format!("are for at most {MOST_DATES} dates, and there are {dates}")
        }
        _ => return Ok(()),
    };
    Err(Error::invalid("method.cash_flows", reason))
}

/// The contract's schedule joined with those of the user's control variates.
fn with_controls<'a>(
    job: &Job,
    model: &Dynamics,
    schedule: &'a Schedule,
) -> Result<Cow<'a, Schedule>> {
    check_control_count(job.controls.len())?;
    job.controls.iter().try_fold(Cow::Borrowed(schedule), |joined, control| {
        if job.method.asks_for(Technique::Control) == Some(false) {
            return Err(Error::invalid(
                "method.variance_reduction",
                "must have control, as the job has controls of its own",
            ));
        }
        check::amount("controls", control.mean)?;
        let own = control.payoff.0.schedule()?;
        own.check(model)?;
        Ok(Cow::Owned(joined.into_owned().joined(&own)))
    })
}

fn fingerprint(job: &Job, model: &Dynamics, grid: &Grid) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write_u64(job.method.seed);
    hasher.write_u64(job.method.paths.unwrap_or_default());
    let mut take =
        |numbers: &[f64]| numbers.iter().for_each(|number| hasher.write_u64(number.to_bits()));
    model.fingerprint(&mut take);
    take(job.method.tolerance.as_slice());
    take(grid.times());
    hasher.finish()
}
