//! The pathwise derivatives of a barrier option.
//!
//! Its value is a constant, plus the chance of no hit times what that is worth over a hit. So each
//! date's slope is the chance of getting there, times the slope of surviving it, times the **stake**:
//! what surviving it is worth.

use pathfold_kernels::math::{exp, normal_pdf, select};

use crate::contract::{PathSlopes, Period, Slopes};
use crate::path::Observations;
use crate::product::{Barrier, Dates};
use crate::{Row, each_path};

impl PathSlopes for Barrier {
    /// The time of a hit between dates has no slope here.
    fn has_slopes(&self, _: bool) -> bool {
        !(self.monitoring == Dates::Continuous && self.pays_at_hit())
    }

    fn add_slopes(&self, seen: &Observations, periods: &[Period], out: Slopes) {
        if self.monitoring == Dates::Continuous {
            self.add_bridge_slopes(seen, out)
        } else {
            self.add_crossing_slopes(seen, periods, out)
        }
    }
}

impl Barrier {
    /// What reaching maturity with no hit is worth at this level, beyond a knock-in's constant.
    fn fill_final_stake(&self, seen: &Observations, level: &Row, stake: &mut Row) {
        self.vanilla.pay(level, seen.final_discount(), stake);
        if !self.kind.is_out() {
            let rebate = self.rebate * seen.final_discount();
            each_path!(|p| stake[p] = rebate - stake[p]);
        }
    }

    /// The slope of the European's payment, on the share of each path that receives it.
    fn add_final_slope(&self, seen: &Observations, level: &Row, alive: &Row, out: &mut Row) {
        let (strike, slope, is_out) = (
            self.vanilla.strike,
            self.vanilla.right.sign() * seen.final_discount(),
            self.kind.is_out(),
        );
        each_path!(|p| out[p] += select(
            (level[p] - strike) * slope > 0.0,
            slope * level[p] * select(is_out, alive[p], 1.0 - alive[p]),
            0.0
        ));
    }

    fn alive_today(&self, seen: &Observations) -> Row {
        Row::splat(f64::from(!self.is_hit(seen.underlying().today())))
    }

    /// The chance of surviving a step, 1 - exp(-2 a b / v), is continuous, so there is no jump.
    fn add_bridge_slopes(
        &self,
        seen: &Observations,
        Slopes { by_date, by_deviation, curvature, .. }: Slopes,
    ) {
        let (bridges, side, last) = (seen.bridges(), self.kind.side(), by_date.len() - 1);
        let (mut alive, mut survival, mut stake, mut level) =
            (self.alive_today(seen), Row::ZERO, Row::ZERO, bridges.points[last].clone());
        let barrier = |step: usize| bridges.point(self.barrier.at(seen.times()[step + 1]));
        // On the way out, each step's row holds the chance of getting to it.
        for step in 0..last {
            by_deviation[step + 1].clone_from(&alive);
            bridges.fill_survival(step, barrier(step), side, &mut survival);
            each_path!(|p| alive[p] *= survival[p]);
        }
        bridges.to_levels(&mut level);
        self.add_final_slope(seen, &level, &alive, &mut by_date[last]);
        self.fill_final_stake(seen, &level, &mut stake);

        // The slope of the stake when every later point moves together.
        let (mut stake_slope, mut european) = (Row::ZERO, Row::ZERO);
        self.add_final_slope(seen, &level, &Row::splat(1.0), &mut stake_slope);
        self.add_final_slope(seen, &level, &Row::ZERO, &mut european);
        stake_slope.add_scaled(-1.0, &european);
        for step in (0..last).rev() {
            let ([start, end, variance], barrier) = (bridges.step(step), barrier(step));
            let ([by_start, by_end], reaching) =
                (&mut by_date[step..step + 2], &mut by_deviation[step + 1])
            else {
                unreachable!("two rows")
            };
            each_path!(|p| {
                let (before, after, rate) =
                    ((barrier - start[p]) * side, (barrier - end[p]) * side, 2.0 / variance[p]);
                let is_inside = (before > 0.0) & (after > 0.0);
                let touch = select(is_inside, exp(-rate * before * after), 0.0);
                let (survival, pull, reached) =
                    (select(is_inside, 1.0 - touch, 0.0), -side * rate * touch, reaching[p]);
                by_start[p] += reached * stake[p] * pull * after;
                by_end[p] += reached * stake[p] * pull * before;
                reaching[p] = -2.0 * reached * stake[p] * rate * touch * before * after;
                // Today's point also moves the slopes directly. The first step writes last.
                curvature[p] = reached
                    * pull
                    * (after * stake_slope[p]
                        + side * (rate * after * (before + after) - 1.0) * stake[p]);
                stake_slope[p] = survival * stake_slope[p] + pull * (before + after) * stake[p];
                stake[p] *= survival
            });
        }
    }

    /// Each date adds a boundary term, given the log levels on the dates either side of it.
    fn add_crossing_slopes(
        &self,
        seen: &Observations,
        periods: &[Period],
        Slopes { by_date, by_deviation, curvature, .. }: Slopes,
    ) {
        let (levels, side, last, today) =
            (seen.levels(), self.kind.side(), by_date.len() - 1, seen.underlying().today());
        let watched = 0..self.monitoring.count().min(last + 1);
        let (mut alive, mut stake) = (self.alive_today(seen), Row::ZERO);
        for date in watched.clone() {
            let (level, barrier) = (&levels[date], self.barrier.at(seen.times()[date]));
            by_deviation[date].clone_from(&alive);
            each_path!(|p| alive[p] = select((level[p] - barrier) * side >= 0.0, 0.0, alive[p]));
        }
        self.add_final_slope(seen, &levels[last], &alive, &mut by_date[last]);
        self.fill_final_stake(seen, &levels[last], &mut stake);

        for date in watched.rev().filter(|&date| seen.times()[date] > 0.0) {
            let (level, barrier) = (&levels[date], self.barrier.at(seen.times()[date]));
            let (rebate, target) = (
                if self.kind.is_out() { self.rebate * seen.discount(date) } else { 0.0 },
                libm::log(barrier.max(1e-300) / today),
            );
            let (own, mut on_barrier) = (periods[date], stake.clone());
            // The next date pulls this one's mean towards it. The last date has none after it.
            let (next, pull) = periods.get(date + 1).map_or((Period::default(), 0.0), |next| {
                (*next, 1.0 / (next.deviation * next.deviation))
            });
            if date == last {
                self.fill_final_stake(seen, &Row::splat(barrier), &mut on_barrier);
            }
            let (before, here, after) = (
                if date > 0 { &seen.state(date - 1)[0] } else { &Row::ZERO },
                &seen.state(date)[0],
                &seen.state(last.min(date + 1))[0],
            );
            let (push, reaching, slope) = (
                1.0 / (own.deviation * own.deviation),
                &mut by_deviation[date],
                &mut by_date[date],
            );
            let root = (push + pull).sqrt();
            each_path!(|p| {
                let score = (push * (target - before[p] - own.mean)
                    + pull * (target - after[p] + next.mean))
                    / root;
                let term =
                    -side * reaching[p] * (on_barrier[p] - rebate) * root * normal_pdf(score);
                slope[p] += term;
                reaching[p] = term * (target - here[p]);
                stake[p] = select((level[p] - barrier) * side >= 0.0, rebate, stake[p])
            });
            // The first date's term is on the barrier, where the score is not the one that was drawn.
            if date == 0 || seen.times()[date - 1] == 0.0 {
                curvature.set_scaled(push, reaching);
            }
        }
    }
}
