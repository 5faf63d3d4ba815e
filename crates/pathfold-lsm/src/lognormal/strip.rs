//! A control variate for the early exercise premium.
//!
//! The premium is the carry earned while the price is past the boundary (Kim, 1990). So the hedge is a strip of
//! digitals, each paying one period's carry if the price is past that date's boundary. On a path that has not
//! yet exercised, every expired digital paid nothing. An error in the boundary adds variance, but no bias.

use pathfold_core::{BLOCK, Row, vectorized};
use pathfold_kernels::math::{max, normal_cdf, select};

use super::option::{Carry, Date, LognormalOption};
use super::passage::Stops;

/// On fewer dates, the digitals' jumps add more noise than they take away.
const FEWEST_DATES: usize = 10;
/// The continuity correction: how much deeper in the money the continuous boundary lies than the discrete one,
/// in standard deviations of one period (Broadie, Glasserman and Kou, 1997).
const SHIFT: f64 = 0.5826;
/// How many paths are valued at once.
const WIDTH: usize = 16;

pub struct Strip {
    sign: f64,
    digitals: Vec<Digital>,
    laws: Vec<EventLaw>,
    today: f64,
}

/// The law of the log-return from today to an event.
#[derive(Clone, Copy)]
struct EventLaw {
    mean: f64,
    variance: f64,
    /// The spot over the forward.
    shrinkage: f64,
}

#[derive(Clone, Copy)]
struct Digital {
    event: usize,
    /// The payout. Here `per_level` multiplies the level times `shrinkage`, which is a martingale.
    carry: Carry,
    /// The strike, as a log-return minus the mean log-return.
    strike: f64,
    variance: f64,
}

impl Strip {
    /// `next_events` has, for each barrier, the next event on which the option may be exercised.
    pub fn new(
        option: &LognormalOption,
        barriers: &[(usize, f64)],
        next_events: &[usize],
    ) -> Option<Self> {
        // A digital beyond a dividend has no formula.
        (barriers.len() >= FEWEST_DATES && option.pre_dividend_events().next().is_none())
            .then_some(())?;
        let law = |date: &Date| EventLaw {
            mean: date.growth - 0.5 * date.variance,
            variance: date.variance,
            shrinkage: libm::exp(-date.growth),
        };
        let laws = Vec::from_iter(option.dates.iter().map(law));
        let digital = |(&(event, barrier), &next): (&(usize, f64), &usize)| {
            let (now, next) = (&option.dates[event], &option.dates[next]);
            let (carry, deviation) =
                (option.carry(now, next), (next.variance - now.variance).max(0.0).sqrt());
            Digital {
                event,
                carry: Carry { per_level: carry.per_level / laws[event].shrinkage, ..carry },
                strike: barrier + option.sign * (SHIFT * deviation + 1e-12) - laws[event].mean,
                variance: now.variance,
            }
        };
        let digitals = Vec::from_iter(barriers.iter().zip(next_events).map(digital));
        Some(Self {
            sign: option.sign,
            today: digitals.iter().map(|digital| digital.value_today(option)).sum(),
            digitals,
            laws,
        })
    }

    pub fn take_gains_off(&self, stops: &Stops, net: &mut Row) {
        // Sort the paths by exercise event, so that those that stop by a digital's expiry form a prefix.
        let event_of = |p: usize| stops.events[p] as u32 as usize;
        let early = (0..BLOCK).filter(|&p| event_of(p) + 1 < self.laws.len());
        let mut order = Vec::from_iter(early.map(|p| (event_of(p) * BLOCK + p) as u32));
        order.sort_unstable();
        let (mut shocks, mut levels, mut variances) = (Row::ZERO, Row::ZERO, Row::ZERO);
        let (mut events, mut values) = (Row::splat(f64::INFINITY), Row::ZERO);
        let paths = || order.iter().map(|&key| key as usize % BLOCK).enumerate();
        for (rank, p) in paths() {
            let EventLaw { mean, variance, shrinkage } = self.laws[event_of(p)];
            (shocks[rank], levels[rank]) =
                (stops.log_returns[p] - mean, stops.levels[p] * shrinkage);
            (variances[rank], events[rank]) = (variance, stops.events[p]);
        }
        let (sign, mut scores, mut deviations) = (self.sign, Row::ZERO, Row::ZERO);
        for &digital in &self.digitals {
            let holders = order.partition_point(|&key| key as usize / BLOCK <= digital.event);
            let (end, event) = ((holders.div_ceil(WIDTH) * WIDTH).min(BLOCK), digital.event as f64);
            vectorized!({
                for p in 0..end {
                    deviations[p] = digital.deviation(variances[p]);
                    let score = sign * (shocks[p] - digital.strike) / deviations[p];
                    scores[p] = select(events[p] <= event, score, f64::NEG_INFINITY);
                }
                for p in 0..end {
                    values[p] += digital.carry.fixed * normal_cdf(scores[p]);
                }
                for p in 0..if digital.carry.per_level == 0.0 { 0 } else { end } {
                    let chance = normal_cdf(sign.mul_add(deviations[p], scores[p]));
                    values[p] += digital.carry.per_level * levels[p] * chance;
                }
            });
        }
        net.iter_mut().for_each(|net| *net += self.today);
        paths().for_each(|(rank, p)| net[p] -= values[rank]);
    }
}

impl Digital {
    /// The standard deviation of the log-return up to the digital's expiry, from an event with this total variance.
    #[inline(always)]
    fn deviation(self, variance: f64) -> f64 {
        max(self.variance - variance, 1e-200).sqrt()
    }

    fn value_today(self, option: &LognormalOption) -> f64 {
        let (Carry { per_level, fixed }, deviation) = (self.carry, self.deviation(0.0));
        let score = -option.sign * self.strike / deviation;
        fixed * normal_cdf(score)
            + per_level * option.level * normal_cdf(score + option.sign * deviation)
    }
}
