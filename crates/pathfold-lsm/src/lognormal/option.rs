//! A call or a put on one lognormal price. It is exercised on one side of a boundary, and much of its value is
//! known in closed form.

use pathfold_core::contract::{Contract, ForwardLaw, Terms};
use pathfold_core::path::{PathSetup, Timeline};
use pathfold_core::stats::HedgeResidual;
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::{fill_black, max, normal_cdf, score};

/// A period shorter than this fraction of the option's life is treated as an instant, such as a dividend's jump.
const INSTANT: f64 = 1e-6;

pub struct LognormalOption {
    pub strike: f64,
    /// 1 for a call, and -1 for a put.
    pub sign: f64,
    /// The level today.
    pub level: f64,
    /// One entry for each event. The first is today.
    pub dates: Vec<Date>,
}

#[derive(Clone, Copy)]
pub struct Date {
    pub time: f64,
    /// The discount factor for an exercise on this date.
    pub discount: f64,
    /// The log of the forward's growth, dividends aside, and the log-return's variance, both from today.
    pub growth: f64,
    pub variance: f64,
    /// The distribution of the level at the last date, seen from this date.
    pub law: ForwardLaw,
}

/// The gain from exercising on one date rather than a later one, discounted to today: `per_level * level + fixed`.
#[derive(Clone, Copy)]
pub struct Carry {
    /// The gain per unit of the level, which comes from the yield.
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
        // For each dividend, the value of it and all later ones, compounded to the last date.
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

    /// Whether exercise is optimal on just one side of a single boundary. With a negative yield the exercise
    /// region can be a band: if the rate is negative too (Battauz, De Donno and Sbuelz, 2015), or for a call
    /// before a cash dividend.
    fn has_a_boundary(&self) -> bool {
        let carries = || self.dates.windows(2).map(|period| self.carry(&period[0], &period[1]));
        let is_one_sided = carries().all(|carry| self.sign * carry.per_level >= 0.0)
            || carries().all(|carry| self.sign * carry.fixed <= 0.0)
                && (self.sign < 0.0 || self.pre_dividend_events().next().is_none());
        // A dividend must fall in an instant of its own. Every other period needs variance, or the value has kinks.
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
    pub fn pre_dividend_events(&self) -> impl Iterator<Item = usize> {
        let dividends = |event: usize| self.dates[event].law.dividends;
        (0..self.dates.len() - 1).filter(move |&event| dividends(event) != dividends(event + 1))
    }

    /// What a put gains over its `intrinsic` value at an event if it is exercised just after the next dividend.
    /// This is a lower bound on the premium for waiting, which a regression may miss near a large dividend.
    pub fn premium_across_dividend(&self, event: usize, intrinsic: &Row) -> Option<Row> {
        let eve =
            self.pre_dividend_events().find(|&eve| eve >= event).filter(|_| self.sign < 0.0)?;
        let (now, after) = (self.dates[event], self.dates[eve + 1]);
        let amount = (self.dates[eve].law.dividends - after.law.dividends) / after.law.growth;
        let (growth, deviation) =
            (libm::exp(after.growth - now.growth), (after.variance - now.variance).max(0.0).sqrt());
        let (strike, discount) = (self.strike, after.discount / now.discount);
        let [mut forward, mut long, mut short] = [Row::ZERO; 3];
        each_path!(|p| forward[p] = max(strike - intrinsic[p], 1e-300) * growth);
        // The ex-dividend price is floored at 0, so the payoff is a put spread.
        fill_black(&mut long, |p| [forward[p], strike + amount, deviation, -1.0]);
        fill_black(&mut short, |p| [forward[p], amount, deviation, -1.0]);
        each_path!(|p| long[p] = discount * (long[p] - short[p]) - intrinsic[p]);
        Some(long)
    }

    /// The carry from exercising `now` rather than `later`, ignoring cash dividends.
    pub fn carry(&self, now: &Date, later: &Date) -> Carry {
        let paid_out = now.discount - later.discount * libm::exp(later.growth - now.growth);
        Carry {
            per_level: if paid_out.abs() < 1e-14 { 0.0 } else { self.sign * paid_out },
            fixed: self.sign * self.strike * (later.discount - now.discount),
        }
    }

    /// The median log-return to a date, which is approximate if there are cash dividends.
    pub fn median(&self, date: &Date) -> f64 {
        let paid = self.dates[0].law.dividends - date.law.dividends;
        let kept = 1.0 - paid / (self.level * self.dates[0].law.growth);
        date.growth - 0.5 * date.variance + libm::log(kept.max(0.05))
    }

    /// The range of shifts to a path's initial log-return that make it end near the boundary's limit at expiry:
    /// the strike or, if deeper in the money, the level where the carry changes sign.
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

    /// Bounds on a path's early exercise premium, which consists of carry and dividends, and on its probability.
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
