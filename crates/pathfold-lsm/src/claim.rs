//! A contract and its policy as a claim that the engine prices like any other.

use std::sync::Arc;

use pathfold_core::contract::{Contract, Intrinsic};
use pathfold_core::greeks::Greeks;
use pathfold_core::path::{Observations, PathSetup};
use pathfold_core::simulation::{Claim, ClaimPart, PathFunction};
use pathfold_core::stats::{Randomness, Shape};
use pathfold_core::{Result, Row};
use pathfold_kernels::row::take;

use crate::exercise::{EventRunner, ExerciseRun, Hedge};
use crate::lattice::{Follower, Lattice};
use crate::policy::{Policy, Strategy};
use crate::problem::{PATHS_PER_REGRESSOR, Problem, TrainingSetup};
use crate::settings::Lsm;
use crate::training::TrainingSummary;

/// An option worth under this share of the level's standard deviation is about two deviations out of the money.
/// Few paths then carry what a hedge leaves.
const RARELY_PAYS: f64 = 0.01;
/// The hedge is set once a period, so with fewer dates it leaves much of the noise.
const FEWEST_CLOSE_DATES: usize = 40;

/// The outcome of training.
pub struct Trained {
    /// The claim whose mean is the contract's value, unless the holder exercises today.
    pub claim: Claim,
    pub policy: Policy,
    /// The settings, with every default resolved.
    pub settings: Lsm,
    pub warnings: Vec<String>,
    /// Whether too few training paths were in the money for a reliable regression.
    pub is_scarce: bool,
    /// Whether a lattice's hedge leaves so little noise that few paths are needed.
    pub is_closely_hedged: bool,
    intrinsic: Option<Intrinsic>,
    /// Whether exercising today is so clearly optimal that the intrinsic value is the price.
    is_exercised_today: bool,
    /// Whether an American is so near its exercise boundary that a bump may cross it.
    is_near_boundary: bool,
    /// Whether an option has no carry (interest or dividends) to make early exercise worthwhile.
    has_no_carry: bool,
}

impl Trained {
    /// A lower bound on the price: max(intrinsic value, 0) if the option can be exercised today, and else -infinity.
    pub fn floor(&self) -> f64 {
        self.intrinsic.as_ref().map_or(f64::NEG_INFINITY, |intrinsic| intrinsic.value().max(0.0))
    }

    /// The price, if it is known without the pricing paths.
    pub fn settled_price(&self) -> Option<f64> {
        self.is_exercised_today.then(|| self.floor())
    }

    /// Today's intrinsic value, if exercising now is optimal given the estimated continuation value `waiting`.
    pub fn taken_today(&self, waiting: f64) -> Option<&Intrinsic> {
        let is_best = self.floor() > 0.0 && (self.is_exercised_today || self.floor() >= waiting);
        self.intrinsic.as_ref().filter(|_| is_best)
    }

    /// Why these Greeks may be off by more than their error bars.
    pub fn greek_warnings(&self, greeks: &Greeks) -> impl Iterator<Item = String> + use<> {
        let warnings = [
            (self.is_near_boundary && !greeks.is_empty()).then_some(
                "the spot is near the exercise boundary, where gamma jumps, so the Greeks may be off by more than their error bars",
            ),
            (self.has_no_carry && greeks.rho.is_some()).then_some(
                "with no rate and no yield, early exercise sets in on one side of any move in the rate, so rho may be off by a few percent",
            ),
        ];
        warnings.into_iter().flatten().map(str::to_owned)
    }
}

impl Problem<'_> {
    /// Fits a policy, unless the settings supply one. `known` is the result of the same fit, if already available.
    pub fn train(&self, mut training: TrainingSetup, known: Option<&Policy>) -> Result<Trained> {
        let (runner, model) = (self.runner()?, self.setup.model);
        training.settings.check()?;
        let stored = training.settings.policy.clone();
        match &stored {
            Some(policy) => policy.check_state(runner.layout)?,
            None => training.settings = self.resolve(&training)?,
        }
        let (policy, summary) = match stored.as_ref().or(known) {
            Some(policy) => (policy.clone(), None),
            None => self.fit_policy(&training)?,
        };

        let (settings, is_hedged) = (training.settings.clone(), training.is_hedged);
        let refit = stored.is_none().then(|| (training, model.spots().to_vec()));
        let scarcity = self.scarcity(&policy, summary.as_ref());
        let (claim, has_lattice_hedge) = self.claim(&policy, is_hedged, refit)?;
        let is_common = |lattice: &Arc<Lattice>| {
            lattice.value > RARELY_PAYS * lattice.deviation * self.conditions().level
        };
        let mut trained = Trained {
            claim,
            is_closely_hedged: has_lattice_hedge
                && self.times.len() >= FEWEST_CLOSE_DATES
                && self.lattice().is_some_and(is_common),
            is_scarce: scarcity.is_some(),
            warnings: scarcity.into_iter().chain(self.staleness(&policy)).collect(),
            intrinsic: runner.choices.intrinsic(model.spots()),
            is_exercised_today: false,
            is_near_boundary: runner.choices.coarse().is_some()
                && runner.choices.intrinsic(model.spots()).is_some()
                && summary
                    .as_ref()
                    .is_some_and(|summary| (0.1..0.9).contains(&summary.first_event_share)),
            has_no_carry: !self.contract.may_jump()
                && model.market.carry_with_dividends(self.contract.schedule().maturity()) < 2e-5,
            policy,
            settings,
        };
        let is_deep = |summary: TrainingSummary| {
            summary.first_event_share > 0.99 && trained.floor() > summary.value
        };
        let has_no_future = trained.intrinsic.is_some() && self.times.last() == Some(&0.0);
        trained.is_exercised_today = has_no_future || summary.is_some_and(is_deep);
        Ok(trained)
    }

    /// The claim, and whether it has a lattice's hedge.
    fn claim(
        &self,
        policy: &Policy,
        is_hedged: bool,
        refit: Option<Refit>,
    ) -> Result<(Claim, bool)> {
        let exercised = Exercised { refit, ..self.exercised(policy.clone(), is_hedged)? };
        let option = self.fast_case.as_ref().filter(|_| exercised.is_net());
        let hedge_residual = option.map(|option| option.hedge_residual());
        let is_bounded = hedge_residual.is_some() || self.setup.model.is_deterministic();
        let randomness = if is_bounded { Randomness::None } else { Randomness::Unknown };
        let controls = vec![0.0; exercised.rows() - 1];
        let has_lattice_hedge = exercised.reads_noise();
        Ok((
            Claim {
                terms: vec![ClaimPart::function(self.schedule(), Arc::new(exercised))],
                shape: Shape { controls, randomness, hedge_residual, ..Shape::default() },
            },
            has_lattice_hedge,
        ))
    }

    pub(crate) fn exercised(&self, policy: Policy, is_hedged: bool) -> Result<Exercised> {
        let hedge = is_hedged.then(|| self.hedge(policy.strategy())).flatten();
        let first_passage_rows = match (&self.fast_case, &self.one_price) {
            (Some(option), _) => option.clone().first_passage_rows(&policy, hedge.is_some()),
            (_, Some(option)) => {
                let lattice = || is_hedged.then(|| self.lattice().cloned()).flatten();
                Follower::new(option, &policy, lattice).map(|follower| Box::new(follower) as _)
            }
            _ => None,
        };
        Ok(Exercised { first_passage_rows, ..self.exercised_by_events(policy, hedge)? })
    }

    /// The contract under a policy, with no faster way than to run its events.
    pub(crate) fn exercised_by_events(
        &self,
        policy: Policy,
        hedge: Option<Hedge>,
    ) -> Result<Exercised> {
        Ok(Exercised {
            contract: self.contract.clone(),
            first_passage_rows: None,
            hedge: hedge.map(Hedge::without_fitted_slope),
            scratch_rows: ExerciseRun::scratch_rows(&self.runner()?, policy.strategy()),
            policy,
            refit: None,
        })
    }

    /// A warning if too few training paths were in the money.
    fn scarcity(&self, policy: &Policy, summary: Option<&TrainingSummary>) -> Option<String> {
        let strategy = policy.strategy();
        let has_regression =
            strategy.rules.iter().any(|rule| rule.time > 0.0 && !rule.coefficients.is_empty());
        let enough = (10 * PATHS_PER_REGRESSOR * strategy.regressors.count()) as f64;
        let count = summary.map(|summary| summary.most_with_a_choice);
        count.filter(|&count| count < enough && has_regression && !self.setup.model.is_deterministic()).map(|count| {
            format!("at most {count} training paths were in the money on a date, so the exercise policy is rough and the price may be off; raise lsm.training_paths")
        })
    }

    /// A warning if the market has moved much since the policy was fitted.
    fn staleness(&self, policy: &Policy) -> Option<String> {
        policy.0.conditions?.warning(self.conditions(), *policy.times().first()?)
    }
}

/// How a policy was fitted, and at what spots.
type Refit = (TrainingSetup, Vec<f64>);

/// A contract exercised by a policy. Its rows are the discounted cash flow and, if hedged, the hedge's gains.
pub struct Exercised {
    pub(crate) contract: Arc<dyn Contract>,
    pub policy: Policy,
    pub(crate) hedge: Option<Hedge>,
    /// A faster way to compute the same rows, for a policy of exercise boundaries.
    first_passage_rows: Option<Box<dyn PathFunction>>,
    scratch_rows: usize,
    /// What is needed to refit the policy under a bump. `None` if the user supplied the policy.
    refit: Option<Refit>,
}

impl Exercised {
    /// Whether the cash flow row is already net of the hedge's gains.
    fn is_net(&self) -> bool {
        self.first_passage_rows.as_ref().is_some_and(|rows| rows.rows() > 1)
    }

    /// Starts a run of these strategies on a block of paths.
    pub(crate) fn start<'a>(
        &'a self,
        strategies: &'a [Strategy],
        seen: &'a Observations,
        out: &'a mut [Row],
        scratch: &'a mut [Row],
    ) -> ExerciseRun<'a> {
        let runner = EventRunner::new(&*self.contract, seen.layout(), seen.timeline())
            .expect("a policy was fitted for its choices");
        ExerciseRun::new(runner, strategies, self.hedge.as_ref(), out, scratch)
    }

    /// Follows the policy along a block of paths, calling `after` after each event.
    pub fn follow(
        &self,
        seen: &Observations,
        out: &mut [Row],
        scratch: &mut [Row],
        mut after: impl FnMut(usize, &ExerciseRun),
    ) {
        let mut run = self.start(self.policy.partition(seen.block()), seen, out, scratch);
        for (event, described) in self.contract.events().iter().enumerate() {
            run.arrive(event, seen.state(described.date));
            after(event, &run);
        }
    }
}

impl PathFunction for Exercised {
    fn rows(&self) -> usize {
        1 + usize::from(self.hedge.is_some() || self.is_net())
    }

    fn scratch_rows(&self) -> usize {
        self.scratch_rows
            .max(self.first_passage_rows.as_ref().map_or(0, |rows| rows.scratch_rows()))
    }

    fn reads_noise(&self) -> bool {
        self.first_passage_rows.as_ref().is_some_and(|rows| rows.reads_noise())
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        match &self.first_passage_rows {
            Some(first_passage_rows) => first_passage_rows.values(seen, out, scratch),
            None => self.follow(seen, out, scratch, |_, _| {}),
        }
    }

    /// The policy is a function of the state, valid for any spot, so a spot bump keeps it frozen. Other bumps
    /// move the optimal boundary. A frozen, slightly suboptimal boundary would then gain or lose at first order
    /// (2% of a put's vega), so the policy is refitted on the same random numbers. The hedge is always rebuilt,
    /// so that it stays a martingale.
    fn rebound(&self, setup: PathSetup) -> Result<Option<Arc<dyn PathFunction>>> {
        let problem = Problem::new(&self.contract, setup)?;
        let policy = match &self.refit {
            Some((training, spots)) if spots == setup.model.spots() => {
                problem.fit_policy(training)?.0
            }
            _ => self.policy.retimed(|time| setup.actual(time)),
        };
        Ok(Some(Arc::new(NetOfHedge(problem.exercised(policy, self.rows() > 1)?))))
    }
}

/// The cash flow less the hedge's gains.
pub struct NetOfHedge(pub Exercised);

impl PathFunction for NetOfHedge {
    fn rows(&self) -> usize {
        1
    }

    fn scratch_rows(&self) -> usize {
        self.0.rows() + self.0.scratch_rows()
    }

    fn reads_noise(&self) -> bool {
        self.0.reads_noise()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let both = take(&mut scratch, self.0.rows());
        self.0.values(seen, both, scratch);
        let weights = if self.0.is_net() { &[1.0][..] } else { &[1.0, -1.0] };
        out[0].set_weighted_sum(weights.iter().copied().zip(&*both));
    }
}
