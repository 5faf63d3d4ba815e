//! A job that has been checked and given its time grid.

use std::borrow::Cow;
use std::hash::{DefaultHasher, Hasher};
use std::sync::Arc;

use pathfold_core::check;
use pathfold_core::greeks::GreekRows;
use pathfold_core::model::Dynamics;
use pathfold_core::path::{Grid, Level, Setting, check_dimension};
use pathfold_core::payoff::{Outline, Profile};
use pathfold_lsm::{EarlyExercise, Problem};

use crate::job::check_control_count;
use crate::product::Style;
use crate::stepping::Stepping;
use crate::{Error, Job, Payoff, Product, Result, Schedule, Scheme, Technique};

/// What is to be valued.
pub enum Subject {
    Payoff(Arc<dyn Payoff>),
    EarlyExercise(EarlyExercise),
}

pub struct Request<'a> {
    pub job: &'a Job,
    pub subject: Subject,
    pub schedule: Schedule,
    pub stepping: Stepping,
    /// What the result gives as `steps`.
    pub steps: usize,
    pub grid: Grid,
    has_draws: bool,
    /// Equal for requests that can share paths, and seldom for others.
    pub fingerprint: u64,
}

impl<'a> Request<'a> {
    /// Makes every check that is quick.
    pub fn new(job: &'a Job) -> Result<Self> {
        let (model, method) = (job.model.dynamics(), &job.method);
        model.check()?;
        method.check()?;
        let (mut steps, mut exercise_dates) = (method.steps, None);
        let subject = match job.product.style() {
            Style::Payoff(payoff) => Subject::Payoff(payoff),
            Style::Bermudan(option) => Subject::EarlyExercise(option.early_exercise()?),
            Style::American(option) => {
                // An American's steps are its exercise dates. The model's own follow its default.
                let dates = *exercise_dates
                    .insert(option.least_dates(model).max(steps.take().unwrap_or(0)));
                Subject::EarlyExercise(option.early_exercise(model, dates)?)
            }
        };
        let subject = match (subject, method.lsm.as_ref().and_then(|lsm| lsm.policy.as_ref())) {
            (Subject::EarlyExercise(option), Some(policy)) => {
                Subject::EarlyExercise(policy.adopt(&option)?)
            }
            (subject, _) => subject,
        };
        let schedule = match &subject {
            Subject::Payoff(_) if method.lsm.is_some() => {
                return Err(Error::invalid("method.lsm", "is for a bermudan or an american only"));
            }
            Subject::Payoff(payoff) => payoff.schedule()?,
            Subject::EarlyExercise(option) => option.schedule(),
        };
        schedule.check(model)?;
        let joined = with_controls(job, &schedule)?;
        let mut stepping = Stepping::new(model, &joined, method.scheme, steps)?;
        if method.multilevel.is_some() {
            stepping = stepping.coarsest(model, &joined, steps);
        }
        let (grid, has_draws) = (Grid::new(model, &joined, stepping.steps)?, joined.has_draws());
        check_dimension(grid.steps(), model.assets())?;
        let fingerprint = fingerprint(job, &grid);
        let steps = exercise_dates.unwrap_or(stepping.steps);
        Ok(Self { job, subject, schedule, stepping, steps, grid, has_draws, fingerprint })
    }

    pub fn model(&self) -> &'a dyn Dynamics {
        self.job.model.dynamics()
    }

    pub fn setting(&self) -> Setting<'_> {
        Setting::new(self.model(), self.stepping.scheme, &self.grid)
    }

    pub fn problem<'b>(&'b self, option: &'b EarlyExercise) -> Result<Problem<'b>> {
        Problem::new(option, self.model(), self.stepping.scheme, &self.grid)
    }

    /// Whether every path has the same value.
    pub fn is_certain(&self) -> bool {
        let is_settled = matches!(&self.subject, Subject::Payoff(payoff) if payoff.is_settled(self.level_today()));
        is_settled || self.schedule.is_certain(self.model())
    }

    /// Whether this is a payoff whose value may jump as the levels move.
    pub fn may_jump(&self) -> bool {
        matches!(&self.subject, Subject::Payoff(payoff) if !payoff.is_continuous())
    }

    pub fn is_controlled(&self) -> bool {
        self.job.method.asks_for(Technique::Control).unwrap_or(!self.is_certain())
    }

    pub fn greek_rows(&self) -> GreekRows {
        GreekRows::new(&self.job.method.greeks, self.model().assets())
    }

    pub fn outline(&self) -> Option<Outline> {
        let Subject::Payoff(payoff) = &self.subject else { return None };
        payoff.outline(self.schedule.times_on(&self.grid), self.level_today())
    }

    /// What a user should know about how the model and the product were taken.
    pub fn input_warnings(&self) -> Vec<String> {
        let mut warnings = self.model().all_warnings();
        warnings.extend(self.schedule.warnings());
        if let Product::Barrier(option) = &self.job.product {
            warnings.extend(option.warning());
        }
        warnings
    }

    /// What a user should know about the bias of the time steps, at this price.
    pub fn bias_warning(&self, price: f64) -> Option<String> {
        if self.is_certain() || self.stepping.is_exact() {
            return None;
        }
        if self.schedule.bridges_over_kinks(self.model()) {
            let warning = "a fall of a max, or a rise of a min, is monitored with a bias that may be about 1%, and is not in the error bar; use multilevel";
            return Some(warning.to_owned());
        }
        if self.may_jump() && self.stepping.scheme == Scheme::Tree {
            let warning = "a payoff that jumps between a tree's nodes has a bias of up to a few percent, which is not in the error bar; use the exact scheme";
            return Some(warning.to_owned());
        }
        let remoteness = self.outline().map_or(0.0, |outline| self.remoteness(&outline, price));
        self.stepping.warning(self.job.method.tolerance, price, remoteness)
    }

    /// About how far the log of the level spreads by maturity.
    pub fn deviation(&self) -> f64 {
        self.model().typical_vol() * self.schedule.maturity().sqrt()
    }

    /// About how many deviations out of the money an option is.
    fn remoteness(&self, outline: &Outline, price: f64) -> f64 {
        let (today, deviation) = (self.level_today(), self.deviation());
        let by_strike = outline.sign * libm::log(outline.strike / today) / deviation;
        // A skew makes one tail thinner, which shows in the price. This inverts Bachelier's formula
        // to within 0.1, from one deviation to four.
        let by_price = (outline.is_exact && outline.profile == Profile::Ramp)
            .then(|| (-2.0 * libm::log(price / (0.4 * today * deviation))).sqrt() - 0.78);
        by_price.into_iter().chain([by_strike]).filter(|z| z.is_finite()).fold(0.0, f64::max)
    }

    fn level_today(&self) -> f64 {
        Level::new(self.schedule.underlying(), self.model().spots()).today()
    }

    /// Whether the two have the same model, dates and method.
    pub fn shares_paths_with(&self, other: &Self) -> bool {
        self.grid == other.grid
            && self.has_draws == other.has_draws
            && self.job.method == other.job.method
            && self.job.model == other.job.model
    }
}

/// A schedule that has the dates of the user's own controls too.
fn with_controls<'a>(job: &Job, schedule: &'a Schedule) -> Result<Cow<'a, Schedule>> {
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
        own.check(job.model.dynamics())?;
        Ok(Cow::Owned(joined.into_owned().joined(&own)))
    })
}

fn fingerprint(job: &Job, grid: &Grid) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write_u64(job.method.seed);
    hasher.write_u64(job.method.paths.unwrap_or_default());
    let mut take =
        |numbers: &[f64]| numbers.iter().for_each(|number| hasher.write_u64(number.to_bits()));
    job.model.dynamics().take_numbers(&mut take);
    take(job.method.tolerance.as_slice());
    take(grid.times());
    hasher.finish()
}
