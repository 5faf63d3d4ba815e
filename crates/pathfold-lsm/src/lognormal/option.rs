//! A call or a put on one lognormal price. It is exercised on one side of a boundary, and much of its
//! worth has formulas.

use pathfold_core::contract::{Contract, ForwardLaw, Terms};
use pathfold_core::path::{PathSetup, Timeline};
use pathfold_core::stats::HedgeResidual;
use pathfold_kernels::math::{black, normal_cdf, score};

/// A period with a dividend counts as that alone if it is under this share of the option's life.
const INSTANT: f64 = 1e-6;

pub struct LognormalOption {
    pub strike: f64,
    /// 1 for a call, and -1 for a put.
    pub sign: f64,
    /// The level today.
    pub level: f64,
    /// One for each event. The first is today.
    pub dates: Vec<Date>,
}

#[derive(Clone, Copy)]
pub struct Date {
    pub time: f64,
    /// For an exercise then.
    pub discount: f64,
    /// The log of the forward's growth, dividends aside, and the log-return's variance, both from today.
    pub growth: f64,
    pub variance: f64,
    /// From then to the last date.
    pub law: ForwardLaw,
}

/// What exercise on one date gains over exercise on a later one, discounted to today.
#[derive(Clone, Copy)]
pub struct Carry {
    /// For each unit of the level.
    pub per_level: f64,
    pub fixed: f64,
}

impl LognormalOption {
    /// `None` unless the contract is such an option, with events at these times.
    pub fn of(
        contract: &dyn Contract,
        setup: PathSetup,
        timeline: &Timeline,
        times: &[f64],
    ) -> Option<Self> {
        let (model, schedule) = (setup.model, contract.schedule());
        let law = model.law_between_dividends(setup.scheme)?;
        let level = timeline.composite.as_one_price()?;
        let choices = contract.choices().filter(|choices| choices.hedging().is_some())?;
        let Terms::Option(option) = choices.terms() else { return None };
        let (asset, &end) = (model.asset(0), times.last()?);
        let paid = setup.actual(schedule.payment_for(*schedule.dates().last()?));
        let dividends =
            Vec::from_iter(asset.dividends().into_iter().filter(|each| each.is_paid_by(end)));
        // What each dividend and those after it come to by the last date.
        let mut coming = vec![0.0; dividends.len() + 1];
        for (index, each) in dividends.iter().enumerate().rev() {
            let growth = libm::exp(asset.growth(each.time.min(end), end));
            coming[index] = each.amount.mul_add(growth, coming[index + 1]);
        }
        let date = |&time: &f64| {
            let next = dividends.partition_point(|dividend| dividend.is_paid_by(time));
            Date {
                time,
                discount: model.market.discount(if time == end { paid } else { time }),
                growth: asset.growth(0.0, time),
                variance: law.of_asset(0, 0.0, time).1,
                law: ForwardLaw {
                    weight: model.market.discount(paid) / model.market.discount(time),
                    growth: libm::exp(asset.growth(time, end)),
                    deviation: law.of_asset(0, time, end).1.sqrt(),
                    dividends: coming[next] * level / asset.spot,
                },
            }
        };
        let dates = times.iter().map(date).collect();
        let option = Self { strike: option.strike, sign: option.right.sign(), level, dates };
        option.has_a_boundary().then_some(option)
    }

    /// With a negative yield, exercise can pay only within a band: if the rate is negative too (Battauz,
    /// De Donno and Sbuelz, 2015), or for a call before a cash dividend.
    fn has_a_boundary(&self) -> bool {
        let carries = || self.dates.windows(2).map(|period| self.carry(&period[0], &period[1]));
        let is_one_sided = carries().all(|carry| self.sign * carry.per_level >= 0.0)
            || carries().all(|carry| self.sign * carry.fixed <= 0.0)
                && (self.sign < 0.0 || self.eves().next().is_none());
        // A dividend must have a period to itself. Any other must be random, or the value has kinks.
        let is_regular = |period: &[Date]| {
            let is_instant = period[1].time - period[0].time < INSTANT * self.last().time;
            is_instant
                || period[0].law.dividends == period[1].law.dividends
                    && period[1].variance > period[0].variance
        };
        self.strike > 0.0
            && self.dates.get(1).is_some_and(|first| first.variance > 1e-18)
            && self.dates.windows(2).all(is_regular)
            && is_one_sided
    }

    pub fn last(&self) -> &Date {
        &self.dates[self.dates.len() - 1]
    }

    /// The events just after which a dividend is paid.
    pub fn eves(&self) -> impl Iterator<Item = usize> {
        let dividends = |event: usize| self.dates[event].law.dividends;
        (0..self.dates.len() - 1).filter(move |&event| dividends(event) != dividends(event + 1))
    }

    /// What a put is worth at an event if it is exercised just after the next dividend, as a function of
    /// the level. Waiting is worth at least that, which beside a large dividend a regression may not see.
    pub fn put_across_dividend(&self, event: usize) -> Option<impl Fn(f64) -> f64> {
        let eve = self.eves().find(|&eve| eve >= event).filter(|_| self.sign < 0.0)?;
        let (now, after) = (self.dates[event], self.dates[eve + 1]);
        let amount = (self.dates[eve].law.dividends - after.law.dividends) / after.law.growth;
        let (growth, deviation) =
            (libm::exp(after.growth - now.growth), (after.variance - now.variance).max(0.0).sqrt());
        let put = move |level: f64, strike: f64| black(level * growth, strike, deviation, -1.0);
        // The price stops at 0, so the put gains no more below the dividend.
        Some(move |level| {
            after.discount / now.discount * (put(level, self.strike + amount) - put(level, amount))
        })
    }

    /// Cash dividends aside.
    pub fn carry(&self, now: &Date, later: &Date) -> Carry {
        let paid_out = now.discount - later.discount * libm::exp(later.growth - now.growth);
        Carry {
            per_level: if paid_out.abs() < 1e-14 { 0.0 } else { self.sign * paid_out },
            fixed: self.sign * self.strike * (later.discount - now.discount),
        }
    }

    /// About the median of the log-return on a date.
    pub fn median(&self, date: &Date) -> f64 {
        let paid = self.dates[0].law.dividends - date.law.dividends;
        let kept = 1.0 - paid / (self.level * self.dates[0].law.growth);
        date.growth - 0.5 * date.variance + libm::log(kept.max(0.05))
    }

    /// The least and the most to add to a path's log-return today, so that it ends near where the
    /// boundary does: at the strike, or further in, where the carry turns.
    pub fn log_returns_to_the_last_boundary(&self) -> [f64; 2] {
        let (last, before) = (self.last(), &self.dates[self.dates.len() - 2]);
        let (Carry { per_level, fixed }, deviation) =
            (self.carry(before, last), last.variance.sqrt());
        let to_strike = self.sign * (libm::log(self.strike / self.level) - self.median(last));
        let further =
            Some(self.sign * libm::log(-fixed / per_level / self.strike)).filter(|x| x.is_finite());
        let distance =
            to_strike + further.map_or(0.0, |further| further.clamp(0.0, 2.0 * deviation));
        [-0.5, 1.0]
            .map(|deviations| self.sign * deviation.mul_add(deviations, distance).clamp(0.0, 50.0))
    }

    /// The log-return at which the option is this far in the money, if there is one.
    pub fn log_return_at(&self, intrinsic: f64) -> Option<f64> {
        Some(libm::log((self.strike + self.sign * intrinsic) / self.level))
            .filter(|x| x.is_finite())
    }

    /// Bounds on the premium of a path that exercises early, which is made of carry and dividends.
    pub fn premium_bounds(&self) -> HedgeResidual {
        let (mut size, mut chance) = (self.dates[0].law.dividends, 0.0f64);
        for period in self.dates.windows(2) {
            let (Carry { per_level, fixed }, date) =
                (self.carry(&period[0], &period[1]), &period[1]);
            let (median, deviation) =
                (self.level * libm::exp(self.median(date)), date.variance.sqrt());
            let far = if self.sign > 0.0 {
                self.strike.max(median * libm::exp(3.0 * deviation))
            } else {
                0.0
            };
            size += per_level
                .mul_add(self.strike, fixed)
                .max(per_level.mul_add(far, fixed.max(0.0)))
                .max(0.0);
            let forward = median * libm::exp(0.5 * date.variance);
            chance =
                chance.max(2.0 * normal_cdf(self.sign * score(forward, self.strike, deviation)));
        }
        HedgeResidual { size, chance }
    }
}
