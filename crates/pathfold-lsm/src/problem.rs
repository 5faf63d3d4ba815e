//! From an option and a model to a claim that the engine can price like any other.

use std::sync::Arc;

use pathfold_core::Result;
use pathfold_core::driver::Driver;
use pathfold_core::integrand::{Shape, Spread};
use pathfold_core::model::{Dynamics, Scheme, Stepper};
use pathfold_core::path::{Claim, Grid, Level, Schedule, Term};
use pathfold_core::random::{Purpose, Streams};

use crate::conditions::Conditions;
use crate::exercise::Exercise;
use crate::hedge::Hedge;
use crate::lens::Lens;
use crate::strategy::{Outlook, Strategy};
use crate::train::{Findings, Training};
use crate::walk::Simulated;
use crate::{EarlyExercise, Lsm, Policy};

/// Fewer paths than this for each regressor, and a fit is mostly noise.
const PATHS_PER_REGRESSOR: usize = 10;

/// An option with early exercise under a model.
pub struct Problem<'a> {
    pub(crate) option: &'a EarlyExercise,
    pub(crate) model: &'a dyn Dynamics,
    pub(crate) scheme: Scheme,
    pub(crate) grid: &'a Grid,
    pub(crate) stepper: Box<dyn Stepper>,
    pub(crate) level: Level,
}

/// All that goes into fitting a policy, besides the problem.
pub(crate) struct Recipe {
    driver: Driver,
    /// With every choice made.
    settings: Lsm,
    is_hedged: bool,
    seed: u64,
    pub spots: Vec<f64>,
}

/// The outcome of training.
pub struct Trained {
    /// Its mean is the option's value if it is not exercised today.
    pub claim: Claim,
    pub policy: Policy,
    /// The settings, with every choice made.
    pub settings: Lsm,
    /// What exercise today pays, if it is allowed.
    pub floor: Option<f64>,
    /// Whether exercise today is so clearly best that the floor is the price.
    pub is_exercised_today: bool,
    /// Whether an American is so near its exercise boundary that a bump may cross it.
    pub is_near_boundary: bool,
    pub warnings: Vec<String>,
}

impl Trained {
    /// Whether exercise today pays something, and is best if waiting is estimated at this.
    pub fn is_worth_exercising(&self, waiting: f64) -> bool {
        self.floor.is_some_and(|floor| floor > 0.0 && (self.is_exercised_today || floor >= waiting))
    }
}

impl<'a> Problem<'a> {
    pub fn new(
        option: &'a EarlyExercise,
        model: &'a dyn Dynamics,
        scheme: Scheme,
        grid: &'a Grid,
    ) -> Result<Self> {
        let level = Level::new(&option.vanilla.underlying, model.spots());
        Ok(Self { option, model, scheme, grid, stepper: model.stepper(scheme, grid)?, level })
    }

    /// Fits a policy, unless the settings have one. With `is_hedged`, a martingale steadies the
    /// regressions and is the claim's control. `known` is what the fit would give, if it has been
    /// made elsewhere.
    pub fn train(
        &self,
        driver: &Driver,
        settings: &Lsm,
        is_hedged: bool,
        seed: u64,
        known: Option<&Policy>,
    ) -> Result<Trained> {
        settings.check()?;
        let (recipe, (policy, findings)) = match &settings.policy {
            Some(policy) => {
                policy.check_state(self.model.assets(), self.stepper.layout().hidden_rows)?;
                (None, (policy.clone(), None))
            }
            None => {
                let (settings, spots) =
                    (self.resolve(settings, is_hedged), self.model.spots().to_vec());
                let recipe = Recipe { driver: driver.clone(), settings, is_hedged, seed, spots };
                let fitted = known.map_or_else(
                    || self.fit_policy(&recipe),
                    |policy| Ok((policy.clone(), None)),
                )?;
                (Some(recipe), fitted)
            }
        };
        let settings = recipe.as_ref().map_or(settings, |recipe| &recipe.settings).clone();
        let (vanilla, dates) = (&self.option.vanilla, self.option.times.len() - 1);
        let floor = self
            .option
            .is_exercisable_today
            .then(|| (vanilla.right.sign() * (self.level.today() - vanilla.strike)).max(0.0));
        let is_deep = |found: &Findings| {
            found.first_date_share > 0.99 && floor.is_some_and(|floor| floor > found.value)
        };
        let is_exercised_today = dates == 0 || findings.as_ref().is_some_and(is_deep);
        let is_near_boundary = self.option.coarse_times.is_some()
            && findings.as_ref().is_some_and(|found| (0.1..0.9).contains(&found.first_date_share));

        let spread = if self.model.is_deterministic() { Spread::None } else { Spread::Unknown };
        let scarce = findings
            .filter(|_| spread == Spread::Unknown && dates > 1)
            .and_then(|found| scarcity(policy.strategy(), &found));
        let stale = (policy.0.conditions.zip(self.option.times.get(1)))
            .and_then(|(fitted, &first_date)| fitted.warning(self.conditions(), first_date));
        let hedge = is_hedged.then(|| self.hedge(policy.strategy())).flatten();
        let shape =
            Shape { controls: hedge.iter().map(|_| 0.0).collect(), spread, ..Shape::default() };
        let term = Term::quantity(
            self.option.schedule(),
            Arc::new(Exercise {
                policy: policy.clone(),
                hedge,
                option: self.option.clone(),
                recipe,
            }),
        );
        Ok(Trained {
            claim: Claim { terms: vec![term], shape },
            policy,
            settings,
            floor,
            is_exercised_today,
            is_near_boundary,
            warnings: scarce.into_iter().chain(stale).collect(),
        })
    }

    fn resolve(&self, settings: &Lsm, is_hedged: bool) -> Lsm {
        // The closer the dates, the less there is to choose between exercising and waiting, and the
        // more paths it takes to tell. The European hedge leaves the least noise to see through.
        let least = if is_hedged && !self.outlooks(0.0).is_empty() { 1 << 15 } else { 1 << 17 };
        let ample = (24 * (self.option.times.len() as u64 - 1).pow(2))
            .next_power_of_two()
            .clamp(least, 1 << 18);
        let affordable = (1 << 26) / (self.model.assets() * self.grid.times().len()) as u64;
        let paths = settings.training_paths.unwrap_or(ample.min(affordable).max(1 << 13));
        settings
            .clone()
            .with_family(&self.lens())
            .training_paths(paths)
            .partitions(settings.partitions.unwrap_or(1))
    }

    /// The policy, and what its first strategy's training found.
    pub(crate) fn fit_policy(&self, recipe: &Recipe) -> Result<(Policy, Option<Findings>)> {
        let Recipe { driver, settings, seed, .. } = recipe;
        let fit_partition = |&partition: &usize| {
            let streams = Streams::new(*seed, Purpose::Training).part(partition);
            let all_times = [&self.option.times].into_iter().chain(&self.option.coarse_times);
            all_times
                .map(|times| self.fit_strategy(recipe, times, streams))
                .collect::<Result<(Vec<_>, Vec<_>)>>()
        };
        let numbers: Vec<usize> = (0..settings.partitions.unwrap_or(1)).collect();
        let (partitions, mut findings): (Vec<_>, Vec<_>) =
            driver.map(&numbers, fit_partition).into_iter().collect::<Result<_>>()?;
        let policy = settings.assemble(&self.option.vanilla, Some(self.conditions()), partitions);
        Ok((policy, findings[0].remove(0)))
    }

    /// There are no findings if today is the only time.
    fn fit_strategy(
        &self,
        recipe: &Recipe,
        times: &[f64],
        streams: Streams,
    ) -> Result<(Strategy, Option<Findings>)> {
        let &Recipe { ref driver, ref settings, is_hedged, .. } = recipe;
        let lens = self.lens();
        let dates = times
            .iter()
            .map(|&time| (time, if is_hedged { self.outlooks(time) } else { Vec::new() }));
        let mut strategy = Strategy::blank(lens, settings.regressors(&lens), dates);
        if times.len() == 1 {
            return Ok((strategy, None));
        }
        let (hedge, partitions) = (
            is_hedged.then(|| self.hedge(&strategy)).flatten(),
            settings.partitions.unwrap_or(1) as u64,
        );
        let training = Training {
            walk: &self.walk(times, streams)?,
            paths: settings.training_paths.unwrap_or_default().div_ceil(partitions),
            partitions,
            level: &self.level,
            discounts: &self.discounts(times),
            hedge: hedge.as_ref(),
            paths_per_regressor: PATHS_PER_REGRESSOR,
        };
        let findings = training.fit(driver, &mut strategy)?;
        Ok((strategy, Some(findings)))
    }

    fn conditions(&self) -> Conditions {
        let (vol, carry) = (self.model.typical_vol(), self.model.largest_carry());
        Conditions { level: self.level.today(), vol, carry }
    }

    fn lens(&self) -> Lens {
        Lens::new(&self.option.vanilla, self.model.assets(), self.stepper.layout().hidden_rows)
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

    pub(crate) fn discounts(&self, times: &[f64]) -> Vec<f64> {
        times
            .iter()
            .map(|&time| self.model.rate().map_or(f64::NAN, |rate| rate.discount(time)))
            .collect()
    }

    /// The law of the level from a time to the last date, if the European value is known from it.
    fn outlooks(&self, time: f64) -> Vec<Outlook> {
        let end = self.option.times[self.option.times.len() - 1];
        let (discounts, product) = (
            self.discounts(&[time, end]),
            self.level.as_product().filter(|&(today, _)| today > 0.0),
        );
        let laws = |start| {
            product.and_then(|(_, powers)| {
                self.model.log_return_mixture(self.scheme, powers, start, end)
            })
        };
        let outlook = |[chance, mean, variance]: [f64; 3]| Outlook {
            weight: chance * discounts[1] / discounts[0],
            growth: libm::exp(mean + 0.5 * variance),
            deviation: variance.sqrt(),
        };
        laws(0.0).and_then(|_| laws(time)).unwrap_or_default().into_iter().map(outlook).collect()
    }

    /// A strategy's European values make a martingale only under the model that they came from.
    /// There is no hedge if no asset's growth is known either.
    pub(crate) fn hedge(&self, strategy: &Strategy) -> Option<Hedge> {
        if strategy
            .rules
            .iter()
            .all(|rule| !rule.outlooks.is_empty() && rule.outlooks == self.outlooks(rule.time))
        {
            return Some(Hedge::European);
        }
        let growths = |period: &[f64]| {
            let steps = self.grid.position(period[0])..self.grid.position(period[1]);
            let growth =
                |asset| steps.clone().map(|step| self.stepper.growth(step, asset)).product();
            (0..self.model.assets()).map(growth).collect()
        };
        let growths: Vec<Vec<Option<f64>>> = strategy.times().windows(2).map(growths).collect();
        growths.iter().flatten().any(Option::is_some).then_some(Hedge::Delta(growths))
    }
}

/// A warning if so few paths were ever in the money that the fit is mostly noise.
fn scarcity(strategy: &Strategy, findings: &Findings) -> Option<String> {
    let count = findings.most_in_the_money;
    (count < (10 * PATHS_PER_REGRESSOR * strategy.regressors.count()) as f64).then(|| {
        format!("at most {count} training paths were in the money on a date, so the exercise policy is rough and the price may be low; raise lsm.training_paths")
    })
}
