//! A contract with choices under a model, and how its policy is fitted.

use std::sync::{Arc, OnceLock};

use pathfold_core::contract::{Contract, ForwardLaw};
use pathfold_core::model::Stepper;
use pathfold_core::path::{PathSetup, Schedule, Timeline};
use pathfold_core::process::{Coordinate, NormalLaw};
use pathfold_core::sampling::driver::Driver;
use pathfold_core::{Result, Row};
use pathfold_kernels::random::{Purpose, Streams};

use crate::basis::{Basis, Scale};
use crate::exercise::{EventRunner, Hedge, Holding};
use crate::fast_case::FastCase;
use crate::lattice::{Lattice, OnePriceOption, REACH};
use crate::lognormal::LognormalOption;
use crate::policy::{Conditions, Policy, Strategy};
use crate::settings::Lsm;
use crate::training::{FROM_THE_SPOT, Simulated, Training, TrainingSummary};

/// Fewer paths than this for each regressor, and a fit is mostly noise.
pub const PATHS_PER_REGRESSOR: usize = 10;

const FEWEST_PATHS: u64 = 1 << 13;
/// The training paths for a deterministic model. One would do, except for partitions and the vega bump.
const PATHS_WITHOUT_NOISE: u64 = 1 << 11;

/// The fewest of a lattice's cells across the layer in which the value curves.
const CELLS_IN_A_LAYER: f64 = 10.0;

pub struct Problem<'a> {
    pub(crate) contract: &'a Arc<dyn Contract>,
    pub(crate) setup: PathSetup<'a>,
    pub(crate) stepper: Box<dyn Stepper>,
    timeline: Timeline,
    /// The model's time for each event, and how many steps lead there.
    pub(crate) times: Vec<f64>,
    pub(crate) positions: Vec<usize>,
    /// The contract as a [`FastCase`], if it is a call or a put on one lognormal price.
    pub(crate) fast_case: Option<Arc<dyn FastCase>>,
    /// The contract as an option that a lattice can solve, if it is one. The fast case goes first.
    pub(crate) one_price: Option<OnePriceOption>,
    lattice: OnceLock<Arc<Lattice>>,
}

/// All that goes into fitting a policy, besides the problem.
#[derive(Clone)]
pub struct TrainingSetup {
    pub driver: Driver,
    pub settings: Lsm,
    /// Whether a martingale control variate is used, in both the regressions and the price.
    pub is_hedged: bool,
    pub budget: TrainingBudget,
    pub seed: u64,
}

/// How many training paths to start with. A small budget suits a job that retrains if the policy loses too much.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrainingBudget {
    /// The usual number of paths, for a job that will not retrain. It has the pricing paths if they are
    /// fixed and only the price is wanted: Greeks and cash flows are more sensitive to the policy.
    Full(Option<u64>),
    /// Enough paths for most policies to lose next to nothing.
    Reduced,
    Least,
}

impl<'a> Problem<'a> {
    pub fn new(contract: &'a Arc<dyn Contract>, setup: PathSetup<'a>) -> Result<Self> {
        let dates = contract.schedule().dates();
        let nominal = contract.events().iter().map(|event| dates[event.date]);
        let times = Vec::from_iter(nominal.clone().map(|time| setup.actual(time)));
        let timeline = Timeline::of(contract.schedule(), setup);
        let (stepper, positions) =
            (setup.stepper()?, Vec::from_iter(nominal.map(|time| setup.grid.position(time))));
        let fast_case = LognormalOption::of(&**contract, setup, &timeline, &times)
            .map(|option| Arc::new(option) as _);
        let one_price = OnePriceOption::of(&**contract, setup, &*stepper, &timeline, &positions);
        Ok(Self {
            contract,
            setup,
            stepper,
            timeline,
            times,
            positions,
            fast_case,
            one_price,
            lattice: OnceLock::new(),
        })
    }

    /// The solved lattice, if there can be one.
    pub(crate) fn lattice(&self) -> Option<&Arc<Lattice>> {
        let option = self.one_price.as_ref()?;
        Some(self.lattice.get_or_init(|| Arc::new(option.solve(&*self.stepper, REACH))))
    }

    /// Whether a lattice resolves the option well enough to give its policy.
    fn suits_a_lattice(&self) -> bool {
        let (model, maturity) = (self.setup.model, self.contract.schedule().maturity());
        let is_fine_enough = |lattice: &Arc<Lattice>| {
            // Under a high carry, the value curves within vol^2 / (2 carry) of the boundary.
            let layer = lattice.deviation * lattice.deviation
                / (2.0 * model.market.largest_carry() * maturity);
            let period = lattice.deviation / (self.times.len() as f64).sqrt();
            lattice.is_one_sided
                && layer >= CELLS_IN_A_LAYER * lattice.spacing
                && period >= lattice.spacing
        };
        self.fast_case.is_none()
            && !model.is_deterministic()
            && model.roughness(maturity) <= 1.0
            && self.lattice().is_some_and(is_fine_enough)
    }

    /// A lattice's boundaries as a strategy. Each rule's regression is the premium's tangent at its boundary.
    pub(crate) fn strategy_of(&self, lattice: &Lattice) -> Result<Strategy> {
        let regressors = Lsm::of_lines().regressors(self.runner()?.offer, 0);
        let mut strategy =
            Strategy::blank(regressors, self.times.iter().map(|&time| (time, Vec::new())));
        strategy.deviation = lattice.deviation.min(1.0) * self.timeline.composite.today();
        for event in 1..strategy.last_event() {
            let (rule, boundary) = (&mut strategy.rules[event], lattice.boundaries[event]);
            rule.scales = vec![Scale { centre: 0.0, slope: 0.0, width: 1.0 }];
            rule.coefficients =
                boundary.map_or(vec![0.0; 2], |at| vec![at.slope * at.intrinsic, -at.slope]);
            rule.boundary = Some(boundary.map_or(f64::MAX, |at| at.intrinsic));
        }
        Ok(strategy)
    }

    pub(crate) fn runner(&self) -> Result<EventRunner<'_>> {
        EventRunner::new(&**self.contract, self.stepper.layout(), &self.timeline)
    }

    /// What the pricing paths must record for the policy to be followed.
    pub(crate) fn schedule(&self) -> Schedule {
        self.contract.schedule().clone().of_state()
    }

    /// The settings, with every default resolved. They stay unset if a lattice is to give the policy.
    pub(crate) fn resolve(&self, training: &TrainingSetup) -> Result<Lsm> {
        let settings = &training.settings;
        if settings.leaves_the_fit_open() && self.suits_a_lattice() {
            return Ok(settings.clone());
        }
        let (usual, runner) = (self.usual_paths(training.is_hedged), self.runner()?);
        let is_well_hedged =
            training.is_hedged && !self.laws(0.0).is_empty() && runner.offer.variables.len() == 1;
        let usual = match training.budget {
            _ if self.setup.model.is_deterministic() => PATHS_WITHOUT_NOISE,
            // A boundary soon loses less than the sampling error of so many pricing paths.
            TrainingBudget::Full(paths) if is_well_hedged && self.fast_case.is_some() => {
                paths.map_or(usual, |paths| (paths / 4).clamp(FEWEST_PATHS / 2, usual))
            }
            _ if is_well_hedged && self.fast_case.is_some() => FEWEST_PATHS / 2,
            TrainingBudget::Reduced if is_well_hedged => (usual / 4).max(FEWEST_PATHS),
            TrainingBudget::Least => FEWEST_PATHS,
            _ => usual,
        };
        let paths = settings.training_paths.unwrap_or(usual);
        let settings =
            settings.clone().training_paths(paths).partitions(settings.partitions.unwrap_or(1));
        Ok(settings.with_family(runner.offer))
    }

    /// The default number of training paths. Closer dates bring the exercise and continuation values closer, so
    /// more paths are needed to separate them. The European control variate leaves the least noise, so needs
    /// the fewest.
    pub fn usual_paths(&self, is_hedged: bool) -> u64 {
        let least = if is_hedged && !self.laws(0.0).is_empty() { 1 << 15 } else { 1 << 17 };
        let dates =
            self.contract.events().iter().filter(|event| event.choice.is_some()).count() as u64;
        let ample = (24 * dates.pow(2)).next_power_of_two().clamp(least, 1 << 18);
        ample.min(self.paths_for_work(1 << 26)).max(FEWEST_PATHS)
    }

    /// The cap on an automatic choice of training paths: some seconds of work, and within memory.
    pub fn most_paths(&self) -> u64 {
        let rows = 10 * (self.stepper.layout().state_rows + self.contract.state_rows() + 1) as u64;
        self.paths_for_work(1 << 30).min((1 << 28) / rows)
    }

    fn paths_for_work(&self, steps: u64) -> u64 {
        steps / (self.setup.model.assets() * self.setup.grid.times().len()) as u64
    }

    /// Fits the policy, and returns it with its first strategy's training summary. The settings must be resolved.
    pub(crate) fn fit_policy(
        &self,
        training: &TrainingSetup,
    ) -> Result<(Policy, Option<TrainingSummary>)> {
        let coarse = self
            .runner()?
            .choices
            .coarse()
            .map(|coarse| Problem::new(coarse, self.setup))
            .transpose()?;
        let fit_partition = |&partition: &usize| {
            let streams = Streams::new(training.seed, Purpose::Training).part(partition);
            let problems = [self].into_iter().chain(&coarse);
            problems
                .map(|problem| problem.fit_strategy(training, streams))
                .collect::<Result<(Vec<_>, Vec<_>)>>()
        };
        let numbers = Vec::from_iter(0..training.settings.partitions.unwrap_or(1));
        let (partitions, mut summaries): (Vec<_>, Vec<_>) =
            training.driver.map(&numbers, fit_partition).into_iter().collect::<Result<_>>()?;
        let (layout, conditions) = (self.stepper.layout(), Some(self.conditions()));
        let settings = if training.settings.leaves_the_fit_open() {
            &Lsm::of_lines()
        } else {
            &training.settings
        };
        let policy = settings.assemble(&**self.contract, layout, conditions, partitions)?;
        Ok((policy, summaries[0].remove(0)))
    }

    pub(crate) fn fit_strategy(
        &self,
        training: &TrainingSetup,
        streams: Streams,
    ) -> Result<(Strategy, Option<TrainingSummary>)> {
        let (TrainingSetup { driver, settings, is_hedged, .. }, runner) =
            (training, self.runner()?);
        if let Some(lattice) = settings.leaves_the_fit_open().then(|| self.lattice()).flatten() {
            let &Lattice { value, first_event_share, .. } = &**lattice;
            let summary =
                TrainingSummary { value, first_event_share, most_with_a_choice: f64::INFINITY };
            return Ok((self.strategy_of(lattice)?, Some(summary)));
        }
        let regressors = settings.regressors(runner.offer, runner.layout.hidden.len());
        let laws = |time| if *is_hedged { self.laws(time) } else { Vec::new() };
        let mut strategy =
            Strategy::blank(regressors, self.times.iter().map(|&time| (time, laws(time))));
        let hedge = is_hedged.then(|| self.hedge(&strategy)).flatten();
        let runner = runner.with_prices_for(&strategy, hedge.as_ref());

        let backward = self.backward_steps()?;
        let (stepper, positions) = match &backward {
            Some((stepper, positions)) => (&**stepper, positions.clone()),
            None => (&*self.stepper, self.positions.clone()),
        };
        let partitions = settings.partitions.unwrap_or(1) as u64;
        let paths = settings.training_paths.unwrap_or_default();
        let training = Training {
            driver,
            runner,
            source: &Simulated {
                runner,
                stepper,
                is_backward: backward.is_some(),
                positions,
                initial_log_shifts: self.initial_log_shifts(&strategy),
                checkpoints: Simulated::checkpoints_for(&runner, paths),
                streams,
            },
            paths: paths.div_ceil(partitions),
            partitions,
            hedge: hedge.as_ref(),
            fast_case: self.fast_case.as_deref(),
            paths_per_regressor: PATHS_PER_REGRESSOR,
        };
        let summary = training.fit(&mut strategy)?;
        Ok((strategy, summary))
    }

    /// Initial log-return shifts. Where few paths would come near the exercise boundary, half of the training
    /// paths start nearer to it (Rasmussen, 2005). Only the rational basis copes with so wide a range of
    /// prices.
    fn initial_log_shifts(&self, strategy: &Strategy) -> Option<Box<Row>> {
        let [least, most] = match &self.fast_case {
            _ if strategy.regressors.basis != Basis::Rational => return None,
            Some(option) => option.initial_log_shifts(),
            None => [0.0, self.head_start_for_wide_call()?],
        };
        (most != 0.0).then(|| {
            let (mut starts, step) = (Box::new(Row::ZERO), (most - least) / FROM_THE_SPOT as f64);
            let moved = starts[FROM_THE_SPOT..].iter_mut().zip(1..);
            moved.for_each(|(start, rank)| *start = step.mul_add(f64::from(rank), least));
            starts
        })
    }

    /// The largest initial shift for a call whose total variance v exceeds 1: v/2 + sqrt(v). Without it nearly
    /// every path drifts down, away from the exercise region.
    fn head_start_for_wide_call(&self) -> Option<f64> {
        let choices = self.contract.choices().filter(|choices| choices.hedging().is_some())?;
        let deviation = self.setup.model.typical_vol() * self.times.last()?.sqrt();
        let is_in_logs =
            self.stepper.layout().coordinates.iter().all(|&each| each == Coordinate::LogReturn);
        (choices.offer().is_unbounded && is_in_logs && deviation > 1.0)
            .then(|| (0.5 * deviation * deviation + deviation).min(50.0))
    }

    /// A stepper that runs backward in time, and its number of steps to each event. `None` unless the model has
    /// one and the contract is not path-dependent.
    fn backward_steps(&self) -> Result<Option<BackwardSteps>> {
        let mut events = self.contract.events().iter().zip(&self.times);
        let acts_today =
            events.any(|(event, &time)| time == 0.0 && (event.pays || event.choice.is_some()));
        if acts_today || self.contract.state_rows() > 0 || self.contract.schedule().sees_extremes()
        {
            return Ok(None);
        }
        let grid = Schedule::new(&self.times[..]).grid(self.setup.model, 1)?;
        let stepper = self.setup.model.backward_stepper(self.setup.scheme, &grid).transpose()?;
        let steps_back = |&time: &f64| grid.steps() + 1 - grid.position(time);
        Ok(stepper.map(|stepper| (stepper, self.times.iter().map(steps_back).collect())))
    }

    pub(crate) fn conditions(&self) -> Conditions {
        let model = self.setup.model;
        Conditions {
            level: self.timeline.composite.today(),
            vol: model.typical_vol(),
            carry: model.market.largest_carry(),
        }
    }

    /// The level's distribution at the last date, seen from `time`, as a lognormal mixture. Empty unless that
    /// gives the European value.
    pub(crate) fn laws(&self, time: f64) -> Vec<ForwardLaw> {
        if let Some(option) = &self.fast_case {
            return Vec::from_iter(option.law_from(time));
        }
        let PathSetup { model, scheme, .. } = self.setup;
        let has_european =
            self.contract.choices().is_some_and(|choices| choices.hedging().is_some());
        let product =
            self.timeline.composite.as_product().filter(|&(today, _)| has_european && today > 0.0);
        let Some(((_, powers), &end)) = product.zip(self.times.last()) else { return Vec::new() };
        let from = |start| model.log_return_mixture(scheme, powers, start, end);
        let dates = self.contract.schedule().dates();
        let paid = self.setup.actual(self.contract.schedule().payment_for(dates[dates.len() - 1]));
        let forward = |NormalLaw { chance, mean, variance }| ForwardLaw {
            weight: chance * model.market.discount(paid) / model.market.discount(time),
            growth: libm::exp(mean + 0.5 * variance),
            deviation: variance.sqrt(),
            dividends: 0.0,
        };
        from(0.0).and_then(|_| from(time)).into_iter().flatten().map(forward).collect()
    }

    /// The European hedge if the strategy's `laws` are this model's, since only then is it a martingale.
    /// Otherwise a delta hedge, or `None` if no asset's expected growth is known.
    pub(crate) fn hedge(&self, strategy: &Strategy) -> Option<Hedge> {
        self.contract.choices()?.hedging()?;
        if strategy
            .rules
            .iter()
            .all(|rule| !rule.laws.is_empty() && rule.laws == self.laws(rule.time))
        {
            let forward = |laws: &[ForwardLaw]| {
                let sum = |term: fn(&ForwardLaw) -> f64| laws.iter().map(term).sum::<f64>();
                sum(|law| law.weight * law.growth) / sum(|law| law.weight)
            };
            let growths = strategy
                .rules
                .windows(2)
                .map(|rules| forward(&rules[0].laws) / forward(&rules[1].laws));
            let level_growths =
                growths.map(|growth| growth.is_finite().then_some(growth)).collect();
            return Some(Hedge { holding: Holding::European, level_growths });
        }
        let growths = |period: &[usize]| {
            let growth = |asset| {
                (period[0]..period[1]).map(|step| self.stepper.growth(step, asset)).product()
            };
            (0..self.setup.model.assets()).map(growth).collect()
        };
        let growths: Vec<Vec<Option<f64>>> = self.positions.windows(2).map(growths).collect();
        let is_one_price = self.timeline.composite.as_one_price().is_some();
        let level_growths =
            growths.iter().map(|growths| growths[0].filter(|_| is_one_price)).collect();
        let is_held = growths.iter().flatten().any(Option::is_some);
        is_held.then_some(Hedge { holding: Holding::Delta(growths), level_growths })
    }
}

type BackwardSteps = (Box<dyn Stepper>, Vec<usize>);
