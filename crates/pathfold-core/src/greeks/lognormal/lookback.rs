//! Pathwise derivatives of a lookback option. Only the date or step that attains the extremum contributes.

use pathfold_kernels::math::{exp, select};

use crate::contract::{PathSlopes, Payoff, Period, Slopes, Strike};
use crate::path::{Bridge, Observations, exponential};
use crate::product::{Dates, Lookback};
use crate::{Row, each_path};

impl PathSlopes for Lookback {
    /// No gamma: today's level may be the extremum, and a likelihood ratio misses that dependence on the spot.
    fn has_slopes(&self, with_gamma: bool) -> bool {
        !with_gamma
    }

    fn add_slopes(
        &self,
        seen: &Observations,
        _: &[Period],
        Slopes { by_date, by_deviation, today, .. }: Slopes,
    ) {
        let (side, discount, last, spot) =
            (self.side(), seen.final_discount(), by_date.len() - 1, seen.underlying().today());
        let (mut paid, mut extremum) = (Row::ZERO, Row::ZERO);
        self.value(seen, &mut paid);
        // `by_deviation` serves as scratch here: each date's row holds side * that date's candidate for the extremum.
        let candidates = if self.monitoring == Dates::Continuous {
            1..last + 1
        } else {
            0..self.monitoring.count().min(last + 1)
        };
        extremum.fill(side * self.extremum_today(spot));
        for date in candidates.clone() {
            let candidate = &mut by_deviation[date];
            if self.monitoring == Dates::Continuous {
                let bridges = seen.bridges();
                let ([start, end, variance], draw) =
                    (bridges.step(date - 1), &bridges.draws[date - 1]);
                each_path!(|p| candidate[p] = side
                    * exp(0.5
                        * (start[p]
                            + end[p]
                            + side * reach(end[p] - start[p], variance[p], draw[p]))));
            } else {
                candidate.set_scaled(side, &seen.levels()[date]);
            }
            each_path!(
                |p| extremum[p] = select(candidate[p] > extremum[p], candidate[p], extremum[p])
            );
        }

        // The derivative with respect to ln(extremum) goes to the first candidate that attains the extremum.
        let mut unclaimed = Row::ZERO;
        each_path!(|p| unclaimed[p] = select(paid[p] > 0.0, discount * extremum[p], 0.0));
        for date in candidates {
            let (candidate, mut slope) = (&mut by_deviation[date], Row::ZERO);
            each_path!(|p| {
                slope[p] = select(candidate[p] == extremum[p], unclaimed[p], 0.0);
                (unclaimed[p], candidate[p]) = (unclaimed[p] - slope[p], 0.0)
            });
            if self.monitoring != Dates::Continuous {
                by_date[date].clone_from(&slope);
                continue;
            }
            let (bridges, [by_start, by_end]) = (seen.bridges(), &mut by_date[date - 1..=date])
            else {
                unreachable!("two rows")
            };
            let ([start, end, variance], draw) = (bridges.step(date - 1), &bridges.draws[date - 1]);
            each_path!(|p| {
                let rise = end[p] - start[p];
                let reach = reach(rise, variance[p], draw[p]) + f64::MIN_POSITIVE;
                let tilt = 0.5 * side * rise / reach;
                by_start[p] += slope[p] * (0.5 - tilt);
                by_end[p] += slope[p] * (0.5 + tilt);
                candidate[p] = slope[p] * (0.5 * side * reach - tilt * rise)
            });
        }
        let is_beyond = self.extremum.is_none_or(|past| (spot - past) * side > 0.0);
        today.set_scaled(f64::from(is_beyond && self.counts_today()), &unclaimed);
        if self.strike == Strike::Floating {
            let (log_return, slope) = (&seen.state(last)[0], &mut by_date[last]);
            each_path!(|p| slope[p] -=
                select(paid[p] > 0.0, discount * side * spot * exp(log_return[p]), 0.0));
        }
    }
}

/// [`Bridge::reach`] of a lognormal step, which is the same on both sides.
#[inline(always)]
fn reach(rise: f64, variance: f64, draw: f64) -> f64 {
    Bridge { start: 0.0, end: rise, variance, skew: None }.reach(1.0, exponential(draw))
}
