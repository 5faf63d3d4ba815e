//! Pulling a payoff's derivatives back to the model's parameters.
//!
//! One sweep from the last date to the first gives every delta and vega, however many there are.

use super::periods::{Period, Periods};
use super::rows::Outputs;
use crate::path::Observations;
use crate::{Row, each_path};

/// A payoff on one asset that can give its derivatives by the path's log levels.
pub trait PathSlopes {
    /// Whether the slopes are unbiased for these terms, for gamma too if that is wanted.
    fn has_slopes(&self, with_gamma: bool) -> bool;

    /// Adds the slopes to `out`, which arrives as zeros. There is a period for each date.
    fn add_slopes(&self, seen: &Observations, periods: &[Period], out: Slopes);
}

/// Derivatives of a payoff, with a term for each jump that a small move could cross.
pub struct Slopes<'a> {
    /// By each date's log level.
    pub by_date: &'a mut [Row],
    /// By the log of each period's deviation, beyond what it does through the levels drawn.
    pub by_deviation: &'a mut [Row],
    /// By today's log level, where that is not one of the dates.
    pub today: &'a mut Row,
    /// What the likelihood ratio of the summed slopes misses of the second derivative.
    pub curvature: &'a mut Row,
}

/// Adds to vega, rho and theta what they do through one asset's log-return over one period.
/// `adjoint` is the derivative by that log-return, and `surprise` how far it was from its mean.
pub fn add_through_return(
    out: &mut Outputs,
    asset: usize,
    period: &Period,
    adjoint: &Row,
    surprise: &Row,
) {
    let thetas = out.thetas.iter_mut().map(|rows| rows.first_mut()).zip(period.by_time);
    let targets = [(out.vega.get_mut(asset), period.by_vol)].into_iter().chain(thetas);
    for (row, [by_mean, by_deviation]) in targets {
        if let Some(row) = row {
            each_path!(
                |p| row[p] = adjoint[p].mul_add(surprise[p].mul_add(by_deviation, by_mean), row[p])
            );
        }
    }
    out.rho.iter_mut().for_each(|row| row.add_scaled(period.length, adjoint));
}

/// Adds `scale` times a derivative by the log of a period's deviation.
pub fn add_through_deviation(
    out: &mut Outputs,
    asset: usize,
    period: &Period,
    scale: f64,
    adjoint: &Row,
) {
    out.vega
        .get_mut(asset)
        .into_iter()
        .for_each(|row| row.add_scaled(scale * period.by_vol[1], adjoint));
    for (rows, [_, by_deviation]) in out.thetas.iter_mut().zip(period.by_time) {
        rows.iter_mut().for_each(|row| row.add_scaled(scale * by_deviation, adjoint));
    }
}

/// Sweeps the dates backward. `add_slopes` adds a date's derivatives by the assets' log prices to
/// `totals`, which end as the derivatives by the log spots. `moved` gives how far an asset's first
/// log-return is from the one that was drawn.
pub fn sweep<'a>(
    periods: &Periods,
    seen: &Observations,
    totals: &mut [Row],
    out: &mut Outputs,
    moved: impl Fn(usize) -> Option<&'a Row>,
    mut add_slopes: impl FnMut(usize, &mut [Row]),
) {
    let (mut surprise, is_delta_only) = (Row::ZERO, out.beyond_spots().next().is_none());
    totals.iter_mut().for_each(|row| row.fill(0.0));
    for date in (0..seen.times().len()).rev() {
        add_slopes(date, totals);
        for (asset, (period, total)) in periods
            .on(date)
            .iter()
            .zip(&*totals)
            .enumerate()
            .filter(|_| date >= periods.first && !is_delta_only)
        {
            periods.fill_surprise(seen, date, asset, &mut surprise);
            moved(asset)
                .filter(|_| date == periods.first)
                .into_iter()
                .for_each(|shift| surprise.add_scaled(1.0, shift));
            add_through_return(out, asset, period, total, &surprise);
        }
    }
}
