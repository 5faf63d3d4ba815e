//! Greeks under Black-Scholes from the paths that make the price, with no bump.
//!
//! The work is in logs of the spots, and is turned into spots at the end.

use std::sync::Arc;

use super::adjoint::{Slopes, add_through_deviation, add_through_return, sweep};
use super::crossing::{Crossing, Meeting};
use super::periods::{Periods, Precision};
use super::rows::Outputs;
use super::{Greek, GreekMethod, GreekRows};
use crate::math::select;
use crate::model::BlackScholes;
use crate::path::{Combination, Grid, Level, Monitoring, Observations, Quantity, Schedule};
use crate::payoff::{Outline, Profile};
use crate::row::take;
use crate::technique::Split;
use crate::{Payoff, Row, each_path};

enum Way {
    LikelihoodRatio,
    /// Pathwise for a payoff with an exact outline. A digital needs the crossing, and a call or a
    /// put that has one uses it for gamma.
    Outline(Outline, Option<Crossing>),
    /// Pathwise by the payoff's own slopes, of which there is one for each of this many dates.
    Path(usize),
}

pub struct Estimator {
    payoff: Arc<dyn Payoff>,
    rows: GreekRows,
    periods: Periods,
    /// Present if any score is needed.
    precision: Option<Precision>,
    way: Way,
}

impl Estimator {
    /// `None` if the method would be biased for this job.
    pub fn new(
        method: GreekMethod,
        rows: GreekRows,
        model: &BlackScholes,
        payoff: &Arc<dyn Payoff>,
        schedule: &Schedule,
        grid: &Grid,
    ) -> Option<Self> {
        let (times, level) =
            (schedule.times_on(grid), Level::new(&schedule.underlying, &model.spot));
        let periods = Periods::new(model, schedule, grid)
            .filter(|_| model.has_steady_correlation() && !schedule.wants.path_discounts)?;
        let (outline, has_gamma) = (
            payoff.outline(times, level.today()).filter(|outline| outline.is_exact),
            rows.has(Greek::Gamma),
        );
        let is_digital = outline.as_ref().is_some_and(|outline| outline.profile != Profile::Ramp);
        let needs_scores = method == GreekMethod::LikelihoodRatio || has_gamma || is_digital;
        let precision = if needs_scores { Some(Precision::new(model)?) } else { None };
        // A likelihood ratio sees only what the spots do through later levels.
        let sees_today = periods.first > 0 || schedule.monitoring != Monitoring::OnDates;
        let way = match (method, outline) {
            (GreekMethod::LikelihoodRatio, _) if sees_today || payoff.counts_today() => {
                return None;
            }
            (GreekMethod::LikelihoodRatio, _) => Way::LikelihoodRatio,
            (_, Some(outline)) => {
                let is_sum = !outline.is_log
                    && outline.weights.iter().all(|&weight| weight >= 0.0)
                    && level.combination == Combination::Basket;
                let uses_crossing =
                    is_digital || has_gamma && is_sum && method == GreekMethod::Pathwise;
                let crossing = precision.as_ref().filter(|_| uses_crossing).map(|precision| {
                    Crossing::new(Split::new(&level, outline.clone()), &periods, precision)
                });
                (crossing.is_some() || !(has_gamma && sees_today))
                    .then_some(Way::Outline(outline, crossing))?
            }
            _ => {
                let is_plain = rows.assets == 1
                    && level
                        .as_product()
                        .is_some_and(|(today, powers)| today > 0.0 && powers == [1.0]);
                (is_plain && payoff.path_slopes()?.has_slopes(has_gamma))
                    .then_some(Way::Path(times.len()))?
            }
        };
        Some(Self { payoff: payoff.clone(), rows, periods, precision, way })
    }

    /// What it needs to see of a payoff's schedule.
    pub fn schedule(&self, schedule: &Schedule) -> Schedule {
        let mut schedule = schedule.clone();
        (schedule.wants.state, schedule.wants.levels) = (true, true);
        schedule.wants.prices |= self.rows.assets > 1 && matches!(self.way, Way::Outline(..));
        schedule
    }

    fn by_likelihood(
        &self,
        seen: &Observations,
        precision: &Precision,
        out: &mut Outputs,
        [totals, scores, spare]: [&mut [Row]; 3],
    ) {
        let (mut value, mut surprise) = (Row::ZERO, Row::ZERO);
        self.payoff.value(seen, &mut value);
        // Backward, so that the first period's scores are the ones left.
        for date in (0..seen.times().len()).rev() {
            precision.fill_scores(&self.periods, seen, date, spare, scores);
            for (asset, (period, (total, score))) in
                self.periods.on(date).iter().zip(totals.iter_mut().zip(&*scores)).enumerate()
            {
                each_path!(|p| total[p] = value[p] * score[p]);
                self.periods.fill_surprise(seen, date, asset, &mut surprise);
                add_through_return(out, asset, period, total, &surprise);
                add_through_deviation(out, asset, period, -1.0, &value);
            }
        }
        self.fill_mixed_gamma(totals, scores, out);
        self.rows.pairs().zip(&mut *out.gamma).for_each(|((i, j), row)| {
            row.add_scaled(-precision.entry(self.periods.on(0), i, j), &value)
        });
    }

    fn by_outline(
        &self,
        seen: &Observations,
        outline: &Outline,
        crossing: Option<&Crossing>,
        out: &mut Outputs,
        [totals, scores, spare]: [&mut [Row]; 3],
    ) {
        let (meeting, mut trigger, mut outer) = (
            crossing.map(|crossing| (crossing, crossing.meet(seen, scores))),
            Row::ZERO,
            Row::ZERO,
        );
        let (strike, sign, slope) =
            (outline.strike, outline.sign, outline.sign * seen.final_discount());
        outline.fill_trigger(seen, &mut trigger);
        if let (Profile::Step(cash), Some((crossing, Meeting { shift, growth, density }))) =
            (outline.profile, &meeting)
        {
            outer.set_scaled(slope * cash, density);
            let moved = |asset: usize| crossing.split.is_scaled[asset].then_some(shift);
            sweep(&self.periods, seen, totals, out, moved, |date, totals| {
                add_exposures(seen, outline, date, &outer, Some((crossing, growth)), spare, totals)
            });
            scores
                .iter_mut()
                .zip(&crossing.score_slopes)
                .for_each(|(score, &slope)| score.add_scaled(slope, shift));
            return self.fill_mixed_gamma(totals, scores, out);
        }
        let is_log = outline.is_log;
        each_path!(|p| outer[p] = select(
            (trigger[p] - strike) * sign > 0.0,
            slope * select(is_log, trigger[p], 1.0),
            0.0
        ));
        sweep(
            &self.periods,
            seen,
            totals,
            out,
            |_| None,
            |date, totals| add_exposures(seen, outline, date, &outer, None, spare, totals),
        );
        let Some((crossing, Meeting { growth, density, .. })) = &meeting else {
            return self.fill_mixed_gamma(totals, scores, out);
        };

        // A sum of prices has no curvature of its own, so all of gamma is at the strike.
        let (speeds, discount) = (scores, seen.final_discount());
        speeds.iter_mut().for_each(|row| row.fill(0.0));
        (0..seen.times().len()).for_each(|date| {
            add_exposures(
                seen,
                outline,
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

    fn by_path(
        &self,
        seen: &Observations,
        out: &mut Outputs,
        [totals, scores, spare]: [&mut [Row]; 3],
    ) {
        let (mut today, mut curvature) = (Row::ZERO, Row::ZERO);
        spare.iter_mut().for_each(|row| row.fill(0.0));
        let (by_date, by_deviation) = spare.split_at_mut(seen.times().len());
        if let Some(payoff) = self.payoff.path_slopes() {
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

    /// What rho and theta do through the discounts. A value is linear in them, so a difference is exact.
    fn add_discounting(&self, seen: &Observations, out: &mut Outputs) {
        let targets = [&mut out.rho].into_iter().chain(&mut out.thetas);
        for (rows, sides) in targets.zip(&self.periods.discounting) {
            let Some(row) = rows.first_mut() else { continue };
            let mut value = Row::ZERO;
            for (weight, discounts) in sides {
                self.payoff.value(&seen.with_discounts(discounts), &mut value);
                row.add_scaled(*weight, &value);
            }
        }
    }
}

/// Adds `outer` times the derivative of a date's term of the trigger by each log price. With a
/// crossing it is taken on the strike.
fn add_exposures(
    seen: &Observations,
    outline: &Outline,
    date: usize,
    outer: &Row,
    crossing: Option<(&Crossing, &Row)>,
    spare: &mut [Row],
    totals: &mut [Row],
) {
    let (underlying, level, weight, is_log) =
        (seen.underlying(), &seen.levels()[date], outline.weights[date], outline.is_log);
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

impl Quantity for Estimator {
    fn rows(&self) -> usize {
        self.rows.count()
    }

    fn scratch_rows(&self) -> usize {
        2 * self.rows.assets
            + if let Way::Path(dates) = self.way { 2 * dates } else { self.rows.assets }
    }

    fn values(&self, seen: &Observations, out: &mut [Row], scratch: &mut [Row]) {
        let (mut out, mut spare) = (self.rows.split(out), &mut scratch[..self.scratch_rows()]);
        let (totals, scores) =
            (take(&mut spare, self.rows.assets), take(&mut spare, self.rows.assets));
        out.beyond_spots().for_each(|row| row.fill(0.0));
        // The likelihood ratio fills every period's scores for itself.
        if let (Way::Outline(..) | Way::Path(_), Some(precision)) = (&self.way, &self.precision) {
            precision.fill_scores(&self.periods, seen, self.periods.first, spare, scores);
        }
        match (&self.way, &self.precision) {
            (Way::Outline(outline, crossing), _) => {
                self.by_outline(seen, outline, crossing.as_ref(), &mut out, [totals, scores, spare])
            }
            (Way::LikelihoodRatio, Some(precision)) => {
                self.by_likelihood(seen, precision, &mut out, [totals, scores, spare])
            }
            _ => self.by_path(seen, &mut out, [totals, scores, spare]),
        }
        self.add_discounting(seen, &mut out);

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
