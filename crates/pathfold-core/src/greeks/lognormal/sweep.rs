//! Propagating a payoff's adjoints back to the parameters of lognormal assets.
//!
//! One sweep from the last date to the first gives every delta and vega, however many there are.

use super::periods::Periods;
use crate::contract::Period;
use crate::greeks::rows::Outputs;
use crate::path::Observations;
use crate::{Row, each_path};

/// Adds the contribution of one asset's log-return over one period to vega, rho and the thetas.
/// `adjoint` is the derivative by that log-return, and `shock` is the log-return minus its mean.
pub fn add_through_return(
    out: &mut Outputs,
    asset: usize,
    period: &Period,
    adjoint: &Row,
    shock: &Row,
) {
    let thetas = out.thetas.iter_mut().map(|rows| rows.first_mut()).zip(period.by_time);
    let targets = [(out.vega.get_mut(asset), period.by_vol)].into_iter().chain(thetas);
    for (row, [by_mean, by_deviation]) in targets {
        if let Some(row) = row {
            each_path!(
                |p| row[p] = adjoint[p].mul_add(shock[p].mul_add(by_deviation, by_mean), row[p])
            );
        }
    }
    out.rho.iter_mut().for_each(|row| row.add_scaled(period.by_rate, adjoint));
}

/// Adds to vega and the thetas the contribution of `scale` × `adjoint`, a derivative by the log of a
/// period's standard deviation.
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
/// `totals`, which end as the derivatives by the log spots. `moved` gives any shift of an asset's first
/// log-return from its simulated value.
pub fn sweep<'a>(
    periods: &Periods,
    seen: &Observations,
    totals: &mut [Row],
    out: &mut Outputs,
    moved: impl Fn(usize) -> Option<&'a Row>,
    mut add_slopes: impl FnMut(usize, &mut [Row]),
) {
    let (mut shock, is_delta_only) = (Row::ZERO, out.beyond_spots().next().is_none());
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
            periods.fill_shock(seen, date, asset, &mut shock);
            moved(asset)
                .filter(|_| date == periods.first)
                .into_iter()
                .for_each(|shift| shock.add_scaled(1.0, shift));
            add_through_return(out, asset, period, total, &shock);
        }
    }
}
