//! Exercise at the first passage of a lognormal path through the boundary.
//!
//! The hedge's gains telescope to its value at the first passage less its value today. So each date costs one
//! comparison, and the closed forms are evaluated once per path.

use std::sync::Arc;

use pathfold_core::contract::ForwardLaw;
use pathfold_core::path::Observations;
use pathfold_core::simulation::PathFunction;
use pathfold_core::{BLOCK, Row, each_path};
use pathfold_kernels::math::{black, fill_black, fill_exp, max, select};

use super::option::{Date, LognormalOption};
use super::strip::Strip;
use crate::exercise::WEIGHTS;
use crate::policy::{Policy, Strategy};

pub struct FirstPassage {
    option: Arc<LognormalOption>,
    /// The boundaries, by partition and then by strategy.
    partitions: Vec<Vec<Boundary>>,
    is_hedged: bool,
}

struct Boundary {
    /// Events, each with the log-return past which the option is exercised.
    barriers: Vec<(usize, f64)>,
    strip: Option<Strip>,
}

/// The stopping point of each path in a block: its exercise, or else the last date.
pub struct Stops {
    pub events: Row,
    pub log_returns: Row,
    pub levels: Row,
}

impl FirstPassage {
    /// `None` unless every rule of the policy has a boundary.
    pub fn new(option: &Arc<LognormalOption>, policy: &Policy, is_hedged: bool) -> Option<Self> {
        let all = policy.strategy();
        let boundary = |strategy: &Strategy| {
            let event = |own: usize| all.event_at(strategy.rules[own].time);
            let (mut barriers, mut next_events) = (Vec::new(), Vec::new());
            for own in 1..strategy.last_event() {
                let intrinsic = Some(strategy.rules[own].boundary?).filter(|&x| x < f64::MAX);
                if let Some(barrier) = intrinsic.and_then(|x| option.log_return_at(x)) {
                    barriers.push((event(own)?, barrier));
                    next_events.push(event(own + 1)?);
                }
            }
            let strip = is_hedged.then(|| Strip::new(option, &barriers, &next_events)).flatten();
            Some(Boundary { barriers, strip })
        };
        let partitions = policy.0.partitions.iter().map(|each| each.iter().map(boundary).collect());
        Some(Self {
            option: option.clone(),
            partitions: partitions.collect::<Option<_>>()?,
            is_hedged,
        })
    }

    fn stops(&self, boundary: &Boundary, seen: &Observations) -> Stops {
        let (last, sign) = (self.option.dates.len() - 1, self.option.sign);
        let (mut events, mut log_returns) = (Row::splat(last as f64), seen.state(last)[0].clone());
        for &(event, barrier) in boundary.barriers.iter().rev() {
            let (now, event, depth) = (&seen.state(event)[0], event as f64, sign * barrier);
            each_path!(|p| {
                let is_past = sign * now[p] > depth;
                events[p] = select(is_past, event, events[p]);
                log_returns[p] = select(is_past, now[p], log_returns[p])
            });
        }
        let mut levels = Row::ZERO;
        seen.layout().precision.fill_exp([self.option.level, 0.0], &log_returns, &mut levels);
        Stops { events, log_returns, levels }
    }

    fn at_stops(&self, stops: &Stops, of: impl Fn(&Date) -> f64) -> Row {
        let mut row = Row::ZERO;
        (0..BLOCK).for_each(|p| row[p] = of(&self.option.dates[stops.events[p] as u32 as usize]));
        row
    }

    /// Sets `out` to today's European value plus the discounted (exercise value - European value) at each stop.
    fn premium(&self, stops: &Stops, cash: &Row, out: &mut Row) {
        let LognormalOption { strike, sign, level, ref dates } = *self.option;
        let (last, discount) = ((dates.len() - 1) as f64, self.option.last().discount);
        let ForwardLaw { growth, deviation, dividends, .. } = dates[0].law;
        let today = discount * black(level * growth, strike + dividends, deviation, sign);

        let growth = self.at_stops(stops, |date| date.law.growth);
        let dividends = self.at_stops(stops, |date| date.law.dividends);
        let deviation = self.at_stops(stops, |date| date.law.deviation);
        fill_black(out, |p| {
            [stops.levels[p] * growth[p], strike + dividends[p], deviation[p], sign]
        });
        // On the last date the payoff equals the European value, so force their difference to exactly 0.
        each_path!(|p| out[p] =
            today + (cash[p] - select(stops.events[p] < last, discount * out[p], cash[p])));
    }

    /// For each event just before a dividend, the jump in the European value across the dividend. The jump is
    /// not a hedge gain: the hedge is sold before the dividend, and bought back after it.
    fn rolls(&self, seen: &Observations) -> Vec<(f64, Row)> {
        let LognormalOption { strike, sign, level, ref dates } = *self.option;
        let (mut forward, mut value) = (Row::ZERO, Row::ZERO);
        let roll = |eve: usize| {
            let mut roll = Row::ZERO;
            for (event, side) in [(eve, -1.0), (eve + 1, 1.0)] {
                let ForwardLaw { growth, deviation, dividends, .. } = dates[event].law;
                fill_exp([level * growth, 0.0], &seen.state(event)[0], &mut forward);
                fill_black(&mut value, |p| [forward[p], strike + dividends, deviation, sign]);
                roll.add_scaled(side * self.option.last().discount, &value);
            }
            (eve as f64, roll)
        };
        self.option.pre_dividend_events().map(roll).collect()
    }
}

impl PathFunction for FirstPassage {
    fn rows(&self) -> usize {
        1 + usize::from(self.is_hedged)
    }

    /// Sets the cash flow or, with a hedge, the cash flow net of the hedge's gains and then those gains.
    fn values(&self, seen: &Observations, out: &mut [Row], _: &mut [Row]) {
        let boundaries = &self.partitions[(seen.block() % self.partitions.len() as u64) as usize];
        let LognormalOption { strike, sign, .. } = *self.option;
        let (mut cash, mut net) = (Row::ZERO, Row::ZERO);
        let rolls = if self.is_hedged { self.rolls(seen) } else { Vec::new() };
        out.iter_mut().for_each(|row| row.fill(0.0));
        for (boundary, &weight) in boundaries.iter().zip(WEIGHTS[boundaries.len() - 1]) {
            let stops = self.stops(boundary, seen);
            let discount = self.at_stops(&stops, |date| date.discount);
            each_path!(|p| cash[p] = discount[p] * max(sign * (stops.levels[p] - strike), 0.0));
            let [total_net, total_gains] = out else {
                out[0].add_scaled(weight, &cash);
                continue;
            };
            self.premium(&stops, &cash, &mut net);
            for (eve, roll) in &rolls {
                each_path!(|p| net[p] += select(stops.events[p] > *eve, roll[p], 0.0));
            }
            boundary.strip.iter().for_each(|strip| strip.take_gains_off(&stops, &mut net));
            total_net.add_scaled(weight, &net);
            each_path!(|p| total_gains[p] += weight * (cash[p] - net[p]));
        }
    }
}
