//! Longstaff-Schwartz on paths that the user supplies.

use ndarray::{ArrayView3, ArrayViewD, Axis};
use pathfold_core::check::{self, MAX_ASSETS, MAX_RATE};
use pathfold_core::contract::Contract;
use pathfold_core::market::Curve;
use pathfold_core::model::Layout;
use pathfold_core::path::{Composite, Timeline};
use pathfold_core::product::{Bermudan, ExerciseContract};
use pathfold_core::sampling::Sampling;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::sampling::integrand::{BlockStream, Evaluator, Integrand};
use pathfold_core::sampling::sampler::Noise;
use pathfold_core::stats::Shape;
use pathfold_core::{BLOCK, Error, Result, Row, each_path};
use pathfold_kernels::random::{Purpose, Streams};
use pathfold_kernels::row::rows;

use crate::exercise::{EventRunner, ExerciseRun};
use crate::policy::{Policy, Strategy};
use crate::settings::Lsm;
use crate::training::{BackwardPaths, Training};

/// The value of a Bermudan on given paths.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct PathValuation {
    /// The mean discounted cash flow. It has an upward look-ahead bias if the policy was fitted on these same paths.
    pub price: f64,
    /// The standard error, if the paths are independent.
    pub std_error: f64,
    /// When each path exercises, if it does.
    pub exercise_times: Vec<Option<f64>>,
    /// The policy that was followed.
    pub policy: Policy,
}

/// Prices by path, date after today, and asset.
struct GivenPaths<'a>(ArrayView3<'a, f64>);

/// A block's number, and its prices.
type Cursor = (usize, Vec<Row>);

impl BackwardPaths for GivenPaths<'_> {
    type Cursor = Cursor;

    fn cursor_rows(&self) -> usize {
        self.0.dim().2
    }

    fn open(&self, first_block: u64) -> impl Iterator<Item = Self::Cursor> {
        (first_block as usize..).map(|block| (block, vec![Row::splat(1.0); self.cursor_rows()]))
    }

    fn seek<'a>(
        &self,
        (block, state): &'a mut Self::Cursor,
        event: usize,
        _: &mut [Row],
    ) -> [&'a [Row]; 2] {
        let (_, remaining) =
            self.0.index_axis(Axis(1), event - 1).split_at(Axis(0), *block * BLOCK);
        for (row, prices) in state.iter_mut().zip(remaining.columns()) {
            row.iter_mut().zip(prices).for_each(|(slot, &price)| *slot = price);
        }
        [state, &[]]
    }
}

/// A policy followed along given paths, as an integrand. Its rows are the cash flow, and the time of
/// exercise or else 0.
struct Followed<'a, P> {
    runner: EventRunner<'a>,
    paths: &'a P,
    policy: &'a Policy,
    shape: Shape,
}

impl<P: BackwardPaths<Cursor = Cursor> + Send> Integrand for Followed<'_, P> {
    fn dimension(&self) -> usize {
        0
    }

    fn shapes(&self) -> &[Shape] {
        std::slice::from_ref(&self.shape)
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let scratch = rows(ExerciseRun::scratch_rows(&self.runner, self.policy.strategy()));
        let cursor = (0, vec![Row::splat(1.0); self.paths.cursor_rows()]);
        Box::new(FollowedEvaluator { followed: self, cursor, scratch })
    }
}

struct FollowedEvaluator<'a, P> {
    followed: &'a Followed<'a, P>,
    cursor: Cursor,
    scratch: Vec<Row>,
}

impl<P: BackwardPaths<Cursor = Cursor>> Evaluator for FollowedEvaluator<'_, P> {
    fn load(&mut self, _: &[Row], stream: &mut BlockStream) {
        self.cursor.0 = stream.block as usize;
    }

    fn values(&mut self, _: usize, out: &mut [Row]) {
        let Followed { runner, paths, policy, .. } = self.followed;
        let (cash, [exercise_time]) = out.split_at_mut(1) else {
            unreachable!("the shape has two rows")
        };
        let mut run = ExerciseRun::new(
            *runner,
            policy.partition(self.cursor.0 as u64),
            None,
            cash,
            &mut self.scratch,
        );
        exercise_time.fill(0.0);
        for (event, &time) in runner.timeline.times.iter().enumerate().skip(1) {
            run.arrive(event, paths.seek(&mut self.cursor, event, &mut [])[0]);
            let waiting = run.waiting();
            each_path!(|p| exercise_time[p] +=
                time * f64::from((waiting[p] == 0.0) & (exercise_time[p] == 0.0)));
        }
    }
}

/// Fits a policy on the paths, unless the settings have one, and follows it along them.
pub fn value_on_paths(
    driver: &Driver,
    paths: ArrayViewD<f64>,
    option: &Bermudan,
    rate: &Curve,
    settings: &Lsm,
) -> Result<PathValuation> {
    rate.check("rate", pathfold_core::market::Form::OF_RATES, -MAX_RATE, MAX_RATE)?;
    settings.check()?;
    if settings.training_paths.is_some()
        || settings.partitions.is_some_and(|count| count > 1)
        || settings.upper_bound
    {
        return Err(Error::invalid(
            "method.lsm",
            "training_paths, partitions and upper_bound need a model; leave them out",
        ));
    }
    let prices = checked_prices(paths, &option.contract(1, 0)?)?;
    let (count, dates, assets) = prices.dim();
    let (contract, layout, paths) =
        (option.contract(assets, 0)?, Layout::of_prices(assets), GivenPaths(prices));
    let schedule = contract.schedule();
    let paid_on = schedule.dates().iter().copied().chain([schedule.final_payment()]);
    let discounts = paid_on.map(|time| rate.discount(time)).collect();
    let composite = Composite::new(schedule.underlying(), &layout.spots);
    let timeline = Timeline::new(schedule.dates().to_vec(), discounts, composite);
    let runner = EventRunner::new(&contract, &layout, &timeline)?;
    let policy = match &settings.policy {
        Some(policy) => policy
            .check_contract(&contract)
            .and(policy.check_state(&layout))
            .map(|()| policy.clone())?,
        None => fit(driver, runner, &paths, settings)?,
    };

    let followed = Followed {
        runner,
        paths: &paths,
        policy: &policy,
        shape: Shape { extras: 1, ..Shape::default() },
    };
    let no_noise = Noise::pseudo(Streams::new(0, Purpose::Pricing));
    let mut sampling = Sampling::new(driver, &followed, &no_noise).costing((dates + 1) * assets);
    sampling.extend_to(count as u64)?;
    let mean = sampling.summary(0)?.mean;
    let mut by_path = vec![0.0; 2 * count];
    sampling.collect(&mut by_path)?;
    let exercise_times = by_path.chunks(2).map(|path| (path[1] > 0.0).then_some(path[1])).collect();
    Ok(PathValuation { price: mean.value, std_error: mean.std_error, exercise_times, policy })
}

fn fit(driver: &Driver, runner: EventRunner, paths: &GivenPaths, settings: &Lsm) -> Result<Policy> {
    let events = runner.timeline.times.iter().map(|&time| (time, Vec::new()));
    let mut strategy = Strategy::blank(settings.regressors(runner.offer, 0), events);
    let training = Training {
        driver,
        runner: runner.with_prices_for(&strategy, None),
        source: paths,
        paths: paths.0.dim().0 as u64,
        partitions: 1,
        hedge: None,
        fast_case: None,
        paths_per_regressor: 1,
    };
    training.fit(&mut strategy)?;
    settings.assemble(runner.contract, runner.layout, None, vec![vec![strategy]])
}

fn checked_prices<'a>(
    paths: ArrayViewD<'a, f64>,
    option: &ExerciseContract,
) -> Result<ArrayView3<'a, f64>> {
    if option.is_exercisable_today() {
        return Err(Error::invalid(
            "product.exercise",
            "must be after today; compare the price with today's exercise value",
        ));
    }
    let (shape, dates) = (paths.shape().to_vec(), option.events().len() - 1);
    let prices = if shape.len() == 2 { paths.insert_axis(Axis(2)) } else { paths }
        .into_dimensionality()
        .ok();
    let fits = |prices: &ArrayView3<f64>| matches!(prices.dim(), (2.., given, 1..=MAX_ASSETS) if given == dates);
    let prices = prices.filter(fits).ok_or_else(|| {
        let reason = format!("must be by path (2 or more), exercise date ({dates}) and, if there are several, asset; got the shape {shape:?}");
        Error::invalid("paths", reason)
    })?;
    option.schedule().underlying().check(prices.dim().2)?;
    prices.iter().try_for_each(|&price| check::amount("paths", price))?;
    Ok(prices)
}
