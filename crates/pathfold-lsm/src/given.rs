//! Longstaff-Schwartz on paths that the user supplies.

use ndarray::{ArrayView3, ArrayViewD, Axis};
use pathfold_core::check::{self, MAX_ASSETS, MAX_RATE};
use pathfold_core::driver::{Chunk, Chunks, Driver};
use pathfold_core::integrand::Shape;
use pathfold_core::market::Curve;
use pathfold_core::model::{Coordinate, Layout};
use pathfold_core::path::Level;
use pathfold_core::row::rows;
use pathfold_core::stats::{Moments, Summary};
use pathfold_core::{BLOCK, Error, Result, Row};

use crate::exercise::partition;
use crate::journey::Journey;
use crate::lens::Lens;
use crate::strategy::Strategy;
use crate::train::Training;
use crate::walk::Walk;
use crate::{Bermudan, EarlyExercise, Lsm, Policy};

/// The value of a Bermudan on given paths.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct PathValuation {
    /// The mean discounted cash flow. A policy that was fitted on these very paths has seen their
    /// futures, which biases it upward.
    pub price: f64,
    /// The standard error, if the paths are independent.
    pub std_error: f64,
    /// When each path exercises, if it does.
    pub exercise_times: Vec<Option<f64>>,
    /// The policy that was followed.
    pub policy: Policy,
}

/// Prices by path, date after today, and asset.
struct Given<'a> {
    prices: ArrayView3<'a, f64>,
    layout: Layout,
}

impl Walk for Given<'_> {
    type Cursor = (usize, Vec<Row>);

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn cursor_rows(&self) -> usize {
        self.layout.assets()
    }

    fn open(&self, first_block: u64) -> impl Iterator<Item = Self::Cursor> {
        (first_block as usize..)
            .map(|block| (block * BLOCK, vec![Row::splat(1.0); self.layout.assets()]))
    }

    fn seek<'a>(
        &self,
        (first, state): &'a mut Self::Cursor,
        date: usize,
        _: &mut [Row],
    ) -> &'a [Row] {
        let (_, remaining) = self.prices.index_axis(Axis(1), date - 1).split_at(Axis(0), *first);
        for (row, prices) in state.iter_mut().zip(remaining.columns()) {
            row.iter_mut().zip(prices).for_each(|(slot, &price)| *slot = price);
        }
        state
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
    let option = option.early_exercise()?;
    rate.check("rate", -MAX_RATE, MAX_RATE)?;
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
    let prices = checked_prices(paths, &option)?;
    let (count, _, assets) = prices.dim();
    let given = Given { prices, layout: Layout::new(&vec![1.0; assets], Coordinate::Price) };
    let level = Level::new(&option.vanilla.underlying, &given.layout.spots);
    let discounts: Vec<f64> = option.times.iter().map(|&time| rate.discount(time)).collect();
    let policy = match &settings.policy {
        Some(policy) => {
            policy.adopt(&option).and(policy.check_state(assets, 0)).map(|()| policy.clone())?
        }
        None => {
            let lens = Lens::new(&option.vanilla, assets, 0);
            let mut strategy = Strategy::blank(
                lens,
                settings.regressors(&lens),
                option.times.iter().map(|&time| (time, Vec::new())),
            );
            let training = Training {
                walk: &given,
                paths: count as u64,
                partitions: 1,
                level: &level,
                discounts: &discounts,
                hedge: None,
                paths_per_regressor: 1,
            };
            training.fit(driver, &mut strategy)?;
            settings.assemble(&option.vanilla, None, vec![vec![strategy]])
        }
    };

    let (chunks, mut exercise_times) =
        (Chunks::new(0, count as u64, discounts.len() * assets), vec![None; count]);
    let mut parts: Vec<&mut [Option<f64>]> =
        exercise_times.chunks_mut(chunks.get(0).paths as usize).collect();
    let follow = |chunk: Chunk, times: &mut &mut [Option<f64>]| {
        let (mut moments, mut cash, mut scratch) =
            (Moments::new(1, 1), rows(1), rows(Journey::scratch_rows(policy.strategy())));
        let blocks = chunk.blocks().zip(given.open(chunk.first_block));
        for (((block, paths), mut cursor), times) in blocks.zip(times.chunks_mut(BLOCK)) {
            let strategies = partition(&policy, block);
            let mut journey =
                Journey::new(strategies, None, &given.layout, &level, &mut cash, &mut scratch);
            for date in 1..discounts.len() {
                journey.arrive(date, discounts[date], given.seek(&mut cursor, date, &mut []));
                let stopped = times
                    .iter_mut()
                    .zip(journey.waiting().iter())
                    .filter(|(_, waiting)| **waiting == 0.0);
                stopped.for_each(|(time, _)| *time = time.or(Some(option.times[date])));
            }
            moments.add(&mut cash, paths);
        }
        Ok(moments)
    };
    let moments = driver.fold_states(chunks, &mut parts, follow, Moments::merged)?;
    let mean = Summary::of(&moments, &Shape::default(), false)?.mean;
    Ok(PathValuation { price: mean.value, std_error: mean.std_error, exercise_times, policy })
}

fn checked_prices<'a>(
    paths: ArrayViewD<'a, f64>,
    option: &EarlyExercise,
) -> Result<ArrayView3<'a, f64>> {
    if option.is_exercisable_today {
        return Err(Error::invalid(
            "product.exercise",
            "must be after today; compare the price with today's exercise value",
        ));
    }
    let (shape, dates) = (paths.shape().to_vec(), option.times.len() - 1);
    let prices = if shape.len() == 2 { paths.insert_axis(Axis(2)) } else { paths }
        .into_dimensionality()
        .ok();
    let fits = |prices: &ArrayView3<f64>| matches!(prices.dim(), (2.., given, 1..=MAX_ASSETS) if given == dates);
    let prices = prices.filter(fits).ok_or_else(|| {
        let reason = format!("must be by path (2 or more), exercise date ({dates}) and, if there are several, asset; got the shape {shape:?}");
        Error::invalid("paths", reason)
    })?;
    option.vanilla.underlying.check(prices.dim().2)?;
    prices.iter().try_for_each(|&price| check::amount("paths", price))?;
    Ok(prices)
}
