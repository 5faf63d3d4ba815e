//! From an option and a model to a claim that the engine can price like any other.

use std::sync::Arc;

use pathfold_core::driver::Driver;
use pathfold_core::integrand::{Shape, Spread};
use pathfold_core::model::{Dynamics, Scheme, Stepper};
use pathfold_core::path::{Claim, Grid, Level, Schedule, Term};
use pathfold_core::random::Streams;
use pathfold_core::{Result, Row};

use crate::exercise::Exercise;
use crate::hedge::Hedge;
use crate::lens::Lens;
use crate::policy::{Outlook, Policy, Rule};
use crate::train::{Findings, Training};
use crate::walk::Simulated;
use crate::{Basis, EarlyExercise, Lsm};

/// Fewer paths than this for each regressor, and a fit is mostly noise.
const PATHS_PER_REGRESSOR: usize = 10;

/// An option with early exercise under a model.
pub struct Problem<'a> {
    option: &'a EarlyExercise,
    model: &'a dyn Dynamics,
    scheme: Scheme,
    grid: &'a Grid,
    stepper: Box<dyn Stepper>,
    level: Level,
    is_hedged: bool,
}

/// The outcome of training.
pub struct Trained {
    /// Its mean is the option's value if it is not exercised today.
    pub claim: Claim,
    pub policy: Arc<Policy>,
    /// What exercise today pays, if it is allowed.
    pub floor: Option<f64>,
    /// Whether exercise today is so clearly best that the floor is the price.
    pub is_exercised_today: bool,
    pub warnings: Vec<String>,
}

impl EarlyExercise {
    /// What a policy needs to see.
    pub fn schedule(&self) -> Schedule {
        self.vanilla.schedule(self.times.clone()).of_state()
    }
}

impl<'a> Problem<'a> {
    /// With `is_hedged`, a martingale steadies the regression and is the claim's control.
    pub fn new(
        option: &'a EarlyExercise,
        model: &'a dyn Dynamics,
        scheme: Scheme,
        grid: &'a Grid,
        is_hedged: bool,
    ) -> Result<Self> {
        let level = Level::new(&option.vanilla.underlying, model.spots());
        Ok(Self {
            option,
            model,
            scheme,
            grid,
            stepper: model.stepper(scheme, grid)?,
            level,
            is_hedged,
        })
    }

    /// The settings, with whatever is unset chosen.
    pub fn resolve(&self, settings: &Lsm) -> Result<Lsm> {
        settings.check()?;
        let basis = settings.basis.unwrap_or_default();
        let degree = settings.degree.unwrap_or(if basis == Basis::Rational { 4 } else { 3 });
        // The European hedge leaves so little noise that a quarter of the paths fit as well.
        let ample: u64 = if self.lognormal_powers().is_some() { 1 << 15 } else { 1 << 17 };
        let affordable = (1 << 28) / (self.model.assets() * self.grid.times().len()) as u64;
        let paths = settings.training_paths.unwrap_or(ample.min(affordable).max(1 << 13));
        Ok(settings.clone().basis(basis).degree(degree).training_paths(paths))
    }

    /// Fits the policy. The settings must be resolved.
    pub fn train(&self, driver: &Driver, settings: &Lsm, streams: Streams) -> Result<Trained> {
        let times = &self.option.times;
        let (policy, findings) = self.fit(driver, times, settings, streams)?;
        // What discrete exercise loses falls as one over the number of dates, so twice the value on
        // all of them less the value on half removes it.
        let policies = match &self.option.coarse_times {
            None => vec![(1.0, policy.clone())],
            Some(coarse) => {
                vec![(2.0, policy.clone()), (-1.0, self.fit(driver, coarse, settings, streams)?.0)]
            }
        };
        let floor = self.option.is_exercisable_today.then(|| self.exercise_value_today());
        let is_exercised_today = findings.as_ref().is_none_or(|found| {
            found.first_date_share > 0.999 && floor.is_some_and(|floor| floor > found.value)
        });
        let is_certain = self.model.is_deterministic() || times.len() == 1;
        let shape = Shape {
            controls: vec![0.0; usize::from(self.is_hedged)],
            spread: if is_certain { Spread::None } else { Spread::Unknown },
            ..Shape::default()
        };
        let exercise = Exercise::new(&policies, self.hedge(times));
        let claim = Claim {
            terms: vec![Term::quantity(self.option.schedule(), Arc::new(exercise))],
            shape,
        };
        let warnings = findings
            .filter(|_| !is_certain && times.len() > 2)
            .and_then(|found| scarcity(&policy, &found));
        Ok(Trained {
            claim,
            policy,
            floor,
            is_exercised_today,
            warnings: warnings.into_iter().collect(),
        })
    }

    /// A policy for these times. There are no findings if today is the only one.
    fn fit(
        &self,
        driver: &Driver,
        times: &[f64],
        settings: &Lsm,
        streams: Streams,
    ) -> Result<(Arc<Policy>, Option<Findings>)> {
        let rule = |&time: &f64| {
            Ok(Rule {
                time,
                outlook: self.outlook(time)?,
                scales: Vec::new(),
                coefficients: Vec::new(),
            })
        };
        let rules = times.iter().map(rule).collect::<Result<_>>()?;
        let lens =
            Lens::new(&self.option.vanilla, self.model.assets(), self.stepper.layout().hidden_rows);
        let (basis, degree) = (settings.basis.unwrap_or_default(), settings.degree.unwrap_or(1));
        let mut policy = Policy::blank(&self.option.vanilla, lens, basis, degree, rules);
        if times.len() == 1 {
            return Ok((Arc::new(policy), None));
        }
        let hedge = self.hedge(times);
        let training = Training {
            walk: &self.walk(times, streams)?,
            paths: settings.training_paths.unwrap_or_default(),
            level: &self.level,
            discounts: &times.iter().map(|&time| self.discount(time)).collect::<Vec<f64>>(),
            hedge: hedge.as_ref(),
            paths_per_regressor: PATHS_PER_REGRESSOR,
        };
        let findings = training.fit(driver, &mut policy)?;
        Ok((Arc::new(policy), Some(findings)))
    }

    fn walk(&self, times: &[f64], streams: Streams) -> Result<Simulated> {
        let sparse = Grid::new(self.model, &Schedule::new(times), 1)?;
        if let Some(stepper) = self.model.backward_stepper(self.scheme, &sparse)? {
            let steps_back = |&time: &f64| {
                if time > 0.0 { sparse.steps() + 1 - sparse.position(time) } else { 0 }
            };
            return Ok(Simulated {
                stepper,
                is_backward: true,
                positions: times.iter().map(steps_back).collect(),
                streams,
            });
        }
        let positions = times.iter().map(|&time| self.grid.position(time)).collect();
        Ok(Simulated {
            stepper: self.model.stepper(self.scheme, self.grid)?,
            is_backward: false,
            positions,
            streams,
        })
    }

    fn discount(&self, time: f64) -> f64 {
        self.model.rate().map_or(f64::NAN, |rate| rate.discount(time))
    }

    /// The powers of the prices that make the level, if the European option is to be the hedge.
    fn lognormal_powers(&self) -> Option<&[f64]> {
        let (today, powers) = self.level.as_product()?;
        (self.is_hedged && today > 0.0 && self.model.as_lognormal(self.scheme).is_some())
            .then_some(powers)
    }

    fn outlook(&self, time: f64) -> Result<Option<Outlook>> {
        let Some((powers, model)) =
            self.lognormal_powers().zip(self.model.as_lognormal(self.scheme))
        else {
            return Ok(None);
        };
        let end = self.option.times[self.option.times.len() - 1];
        let (mean, variance) = model.log_return_law(powers, time, end)?;
        let discount = self.discount(end) / self.discount(time);
        Ok(Some(Outlook {
            growth: libm::exp(mean + 0.5 * variance),
            deviation: variance.sqrt(),
            discount,
        }))
    }

    fn hedge(&self, times: &[f64]) -> Option<Hedge> {
        if self.lognormal_powers().is_some() {
            return Some(Hedge::European);
        }
        let growths = |period: &[f64]| {
            let steps = self.grid.position(period[0])..self.grid.position(period[1]);
            let growth =
                |asset| steps.clone().map(|step| self.stepper.growth(step, asset)).product();
            (0..self.model.assets()).map(growth).collect()
        };
        self.is_hedged.then(|| Hedge::Delta(times.windows(2).map(growths).collect()))
    }

    fn exercise_value_today(&self) -> f64 {
        let mut paid = Row::ZERO;
        self.option.vanilla.pay(&Row::splat(self.level.today()), 1.0, &mut paid);
        paid[0] + 0.0
    }
}

/// A warning if so few paths were ever in the money that the basis had to be cut down.
fn scarcity(policy: &Policy, findings: &Findings) -> Option<String> {
    let count = findings.most_in_the_money;
    (count < (10 * PATHS_PER_REGRESSOR * policy.regressors.count()) as f64).then(|| {
        format!("at most {count} training paths were in the money on a date, so the exercise policy is rough and the price may be low; raise lsm.training_paths")
    })
}
