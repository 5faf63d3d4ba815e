//! Greeks of lognormal assets from the paths that make the price, with no bump.
//!
//! Derivatives are taken by the log of each spot, and turned into derivatives by the spot at the end.

use std::sync::Arc;

use pathfold_kernels::math::select;
use pathfold_kernels::row::take;

use super::crossing::{AtStrike, Crossing};
use super::periods::Periods;
use super::sweep::{add_through_deviation, add_through_return, sweep};
use crate::contract::{AveragePayoff, Contract, PayoffShape, Slopes};
use crate::greeks::rows::Outputs;
use crate::greeks::{Greek, GreekMethod, GreekRows};
use crate::market::InverseCorrelation;
use crate::model::LognormalLaw;
use crate::path::{Combination, Composite, Monitoring, Observations, Schedule};
use crate::process::Grid;
use crate::simulation::PathFunction;
use crate::technique::Split;
use crate::{Row, each_path};

enum EstimatorKind {
    LikelihoodRatio,
    /// Pathwise for a payoff on an average. A digital needs the crossing of the strike, and a call or a
    /// put that has one uses it for gamma.
    Average(AveragePayoff, Option<Crossing>),
    /// Pathwise by the contract's own slopes, of which there is one for each of this many dates.
    Slopes(usize),
}

impl EstimatorKind {
    /// The estimator for a contract that is exactly a payoff on an average. `Pathwise` takes gamma at the
    /// strike where it can, and `Mixed` takes it as the likelihood ratio of the pathwise delta.
    fn for_average(
        method: GreekMethod,
        payoff: AveragePayoff,
        composite: &Composite,
        periods: &Periods,
        inverse: Option<&InverseCorrelation>,
    ) -> Self {
        let is_at_strike = is_digital(&payoff)
            || method == GreekMethod::Pathwise && is_sum_of_prices(&payoff, composite);
        let crossing = inverse
            .filter(|_| is_at_strike)
            .map(|inverse| Crossing::new(Split::new(composite, payoff.clone()), periods, inverse));
        Self::Average(payoff, crossing)
    }
}

pub struct Estimator {
    contract: Arc<dyn Contract>,
    rows: GreekRows,
    periods: Periods,
    /// The inverse covariance, present if any likelihood-ratio score is needed.
    inverse: Option<InverseCorrelation>,
    kind: EstimatorKind,
}

impl Estimator {
    /// `None` if the method is not one of these estimators, or would be biased for this job.
    pub fn new(
        method: GreekMethod,
        rows: GreekRows,
        law: &LognormalLaw,
        contract: &Arc<dyn Contract>,
        grid: &Grid,
    ) -> Option<Self> {
        let (model, schedule) = (law.model, contract.schedule());
        if !model.has_steady_correlation()
            || schedule.wants.path_discounts
            || contract.choices().is_some()
        {
            return None;
        }
        let periods = Periods::new(law, schedule, grid)?;
        let times = schedule.times_on(grid);
        let composite = Composite::new(&schedule.underlying, model.spots());
        let average =
            contract.as_average(times, composite.today()).filter(|payoff| payoff.is_exact);

        let has_gamma = rows.has(Greek::Gamma);
        let needs_scores = method == GreekMethod::LikelihoodRatio
            || has_gamma
            || average.as_ref().is_some_and(is_digital);
        let inverse =
            if needs_scores { Some(InverseCorrelation::new(&model.market)?) } else { None };
        let kind = match (method, average) {
            (GreekMethod::LikelihoodRatio, _) => EstimatorKind::LikelihoodRatio,
            (GreekMethod::Pathwise | GreekMethod::Mixed, Some(payoff)) => {
                EstimatorKind::for_average(method, payoff, &composite, &periods, inverse.as_ref())
            }
            (GreekMethod::Pathwise | GreekMethod::Mixed, None) => {
                EstimatorKind::Slopes(times.len())
            }
            _ => return None,
        };

        // A score measures only what the spots do through later levels, so it misses a level read today.
        let reads_today = periods.first > 0 || schedule.monitoring != Monitoring::OnDates;
        let is_unbiased = match &kind {
            EstimatorKind::LikelihoodRatio => !reads_today && !contract.counts_today(),
            EstimatorKind::Average(_, Some(_)) => true,
            EstimatorKind::Average(_, None) => !(has_gamma && reads_today),
            EstimatorKind::Slopes(_) => {
                contract.path_slopes()?.has_slopes(has_gamma) && composite.as_one_price().is_some()
            }
        };
        is_unbiased.then(|| Self { contract: contract.clone(), rows, periods, inverse, kind })
    }

    /// A payoff's schedule, widened to all that the estimator must observe.
    pub fn schedule(&self, schedule: &Schedule) -> Schedule {
        let mut schedule = schedule.clone();
        (schedule.wants.state, schedule.wants.levels) = (true, true);
        schedule.wants.prices |=
            self.rows.assets > 1 && matches!(self.kind, EstimatorKind::Average(..));
        schedule
    }

    fn by_likelihood(
        &self,
        seen: &Observations,
        inverse: &InverseCorrelation,
        out: &mut Outputs,
        [totals, scores, spare, own]: [&mut [Row]; 4],
    ) {
        let (mut value, mut shock) = (Row::ZERO, Row::ZERO);
        self.contract.value(seen, &mut value, own);
        // Backward, so that the first period's scores are the ones left.
        for date in (0..seen.times().len()).rev() {
            inverse.fill_scores(&self.periods, seen, date, spare, scores);
            for (asset, (period, (total, score))) in
                self.periods.on(date).iter().zip(totals.iter_mut().zip(&*scores)).enumerate()
            {
                each_path!(|p| total[p] = value[p] * score[p]);
                self.periods.fill_shock(seen, date, asset, &mut shock);
                add_through_return(out, asset, period, total, &shock);
                add_through_deviation(out, asset, period, -1.0, &value);
            }
        }
        self.fill_mixed_gamma(totals, scores, out);
        self.rows.pairs().zip(&mut *out.gamma).for_each(|((i, j), row)| {
            row.add_scaled(-inverse.entry(self.periods.on(0), i, j), &value)
        });
    }

    fn by_average(
        &self,
        seen: &Observations,
        payoff: &AveragePayoff,
        crossing: Option<&Crossing>,
        out: &mut Outputs,
        [totals, scores, spare]: [&mut [Row]; 3],
    ) {
        let (meeting, mut average, mut outer) = (
            crossing.map(|crossing| (crossing, crossing.meet(seen, scores))),
            Row::ZERO,
            Row::ZERO,
        );
        let (strike, sign, slope) =
            (payoff.strike, payoff.sign, payoff.sign * seen.final_discount());
        payoff.fill_average(seen, &mut average);
        if let (PayoffShape::Step(cash), Some((crossing, AtStrike { shift, growth, density }))) =
            (payoff.profile, &meeting)
        {
            outer.set_scaled(slope * cash, density);
            let moved = |asset: usize| crossing.split.is_scaled[asset].then_some(shift);
            sweep(&self.periods, seen, totals, out, moved, |date, totals| {
                add_exposures(seen, payoff, date, &outer, Some((crossing, growth)), spare, totals)
            });
            scores
                .iter_mut()
                .zip(&crossing.score_slopes)
                .for_each(|(score, &slope)| score.add_scaled(slope, shift));
            return self.fill_mixed_gamma(totals, scores, out);
        }
        let is_log = payoff.is_log;
        each_path!(|p| outer[p] = select(
            (average[p] - strike) * sign > 0.0,
            slope * select(is_log, average[p], 1.0),
            0.0
        ));
        sweep(
            &self.periods,
            seen,
            totals,
            out,
            |_| None,
            |date, totals| add_exposures(seen, payoff, date, &outer, None, spare, totals),
        );
        let Some((crossing, AtStrike { growth, density, .. })) = &meeting else {
            return self.fill_mixed_gamma(totals, scores, out);
        };

        // All of gamma is at the strike.
        let (speeds, discount) = (scores, seen.final_discount());
        speeds.iter_mut().for_each(|row| row.fill(0.0));
        (0..seen.times().len()).for_each(|date| {
            add_exposures(
                seen,
                payoff,
                date,
                &Row::splat(1.0),
                Some((crossing, growth)),
                spare,
                speeds,
            )
        });
        for ((i, j), row) in self.rows.pairs().zip(&mut *out.gamma) {
            let (left, right, own) = (&speeds[i], &speeds[j], f64::from(i == j));
            each_path!(|p| row[p] = discount * density[p] * left[p] * right[p]);
            row.add_scaled(own, &totals[i]);
        }
    }

    fn by_slopes(
        &self,
        seen: &Observations,
        out: &mut Outputs,
        [totals, scores, spare]: [&mut [Row]; 3],
    ) {
        let (mut today, mut curvature) = (Row::ZERO, Row::ZERO);
        spare.iter_mut().for_each(|row| row.fill(0.0));
        let (by_date, by_deviation) = spare.split_at_mut(seen.times().len());
        if let Some(payoff) = self.contract.path_slopes() {
            payoff.add_slopes(
                seen,
                self.periods.all(),
                Slopes { by_date, by_deviation, today: &mut today, curvature: &mut curvature },
            );
        }
        sweep(
            &self.periods,
            seen,
            totals,
            out,
            |_| None,
            |date, totals| totals[0].add_scaled(1.0, &by_date[date]),
        );
        self.periods
            .all()
            .iter()
            .zip(&*by_deviation)
            .for_each(|(period, row)| add_through_deviation(out, 0, period, 1.0, row));
        totals[0].add_scaled(1.0, &today);
        self.fill_mixed_gamma(totals, scores, out);
        out.gamma.iter_mut().for_each(|row| row.add_scaled(1.0, &curvature));
    }

    /// Second derivatives as first derivatives times scores.
    fn fill_mixed_gamma(&self, totals: &[Row], scores: &[Row], out: &mut Outputs) {
        for ((i, j), row) in self.rows.pairs().zip(&mut *out.gamma) {
            let ([a, b], [c, d]) = ([&totals[i], &scores[j]], [&totals[j], &scores[i]]);
            each_path!(|p| row[p] = 0.5 * a[p].mul_add(b[p], c[p] * d[p]));
        }
    }

    /// Adds the part of rho and theta that comes through the discounts. A value is linear in its
    /// discounts, so a finite difference is exact.
    fn add_discounting(&self, seen: &Observations, out: &mut Outputs, own: &mut [Row]) {
        let targets = [&mut out.rho].into_iter().chain(&mut out.thetas);
        for (rows, sides) in targets.zip(&self.periods.discounting) {
            let Some(row) = rows.first_mut() else { continue };
            let mut value = Row::ZERO;
            for (weight, discounts) in sides {
                self.contract.value(&seen.with_discounts(discounts), &mut value, own);
                row.add_scaled(*weight, &value);
            }
        }
    }
}

fn is_digital(payoff: &AveragePayoff) -> bool {
    payoff.profile != PayoffShape::Ramp
}

/// Whether the average has no curvature of its own, so that all of gamma is at the strike.
fn is_sum_of_prices(payoff: &AveragePayoff, composite: &Composite) -> bool {
    !payoff.is_log
        && payoff.weights.iter().all(|&weight| weight >= 0.0)
        && composite.combination == Combination::Basket
}

/// Adds `outer` times the derivative of a date's term of the average by each log price. With a
/// crossing, the derivative is taken on the path moved to the strike.
fn add_exposures(
    seen: &Observations,
    payoff: &AveragePayoff,
    date: usize,
    outer: &Row,
    crossing: Option<(&Crossing, &Row)>,
    spare: &mut [Row],
    totals: &mut [Row],
) {
    let (underlying, level, weight, is_log) =
        (seen.underlying(), &seen.levels()[date], payoff.weights[date], payoff.is_log);
    if underlying.needs_prices() {
        underlying.fill_gradient(seen.prices(date), level, spare);
    }
    for (asset, (total, exposure)) in totals.iter_mut().zip(spare).enumerate() {
        match underlying.as_product() {
            Some((_, powers)) if is_log => exposure.fill(powers[asset]),
            Some((_, powers)) => exposure.set_scaled(powers[asset], level),
            None if is_log => each_path!(|p| exposure[p] *= seen.prices(date)[asset][p] / level[p]),
            None => {
                let price = &seen.prices(date)[asset];
                each_path!(|p| exposure[p] *= price[p]);
            }
        }
        let is_moved = |crossing: &Crossing| {
            seen.times()[date] > 0.0
                && (crossing.split.is_scaled[asset] || !underlying.needs_prices())
        };
        if let Some((_, growth)) = crossing.filter(|(crossing, _)| is_moved(crossing)) {
            each_path!(|p| exposure[p] *= growth[p]);
        }
        each_path!(|p| total[p] = (weight * outer[p]).mul_add(exposure[p], total[p]));
    }
}

impl PathFunction for Estimator {
    fn rows(&self) -> usize {
        self.rows.count()
    }

    fn scratch_rows(&self) -> usize {
        self.contract.state_rows()
            + self.contract.scratch_rows()
            + 2 * self.rows.assets
            + if let EstimatorKind::Slopes(dates) = self.kind {
                2 * dates
            } else {
                self.rows.assets
            }
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        let (mut out, mut spare) = (self.rows.split(out), &mut scratch[..self.scratch_rows()]);
        let own = take(&mut spare, self.contract.state_rows() + self.contract.scratch_rows());
        let (totals, scores) =
            (take(&mut spare, self.rows.assets), take(&mut spare, self.rows.assets));
        out.beyond_spots().for_each(|row| row.fill(0.0));
        // The likelihood ratio fills every period's scores for itself.
        if let (EstimatorKind::Average(..) | EstimatorKind::Slopes(_), Some(inverse)) =
            (&self.kind, &self.inverse)
        {
            inverse.fill_scores(&self.periods, seen, self.periods.first, spare, scores);
        }
        match (&self.kind, &self.inverse) {
            (EstimatorKind::Average(payoff, crossing), _) => {
                self.by_average(seen, payoff, crossing.as_ref(), &mut out, [totals, scores, spare])
            }
            (EstimatorKind::LikelihoodRatio, Some(inverse)) => {
                self.by_likelihood(seen, inverse, &mut out, [totals, scores, spare, own])
            }
            _ => self.by_slopes(seen, &mut out, [totals, scores, spare]),
        }
        self.add_discounting(seen, &mut out, own);

        let spots = &seen.layout().spots;
        out.delta
            .iter_mut()
            .zip(&*totals)
            .zip(spots)
            .for_each(|((row, total), spot)| row.set_scaled(1.0 / spot, total));
        for ((i, j), row) in self.rows.pairs().zip(out.gamma) {
            row.add_scaled(-f64::from(i == j), &totals[i]);
            row.scale(1.0 / (spots[i] * spots[j]));
        }
    }
}
