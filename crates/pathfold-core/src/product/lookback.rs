//! The lookback option.

use pathfold_input::Fields;
use pathfold_kernels::arithmetic::rounding_band;
use pathfold_kernels::math::max;
use serde::Serialize;

use super::Dates;
use crate::contract::PathSlopes;
use crate::contract::tape::{Input, Recorded, TapedPath};
use crate::contract::{AveragePayoff, Payoff, Right, Strike, VANILLA_FIELDS, Vanilla};
use crate::path::{Observations, Schedule, Underlying};
use crate::{Result, Row, check, each_path};

/// An option on the maximum or minimum level. Today's level counts, unless the option has already
/// started and today is not a monitoring date.
///
/// With a fixed strike, a call is on the maximum and a put on the minimum. With a floating one, a
/// call pays the level at maturity less the minimum, and a put the maximum less that level.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Lookback {
    pub(crate) right: Right,
    pub(crate) strike: Strike,
    pub(crate) maturity: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) payment: Option<f64>,
    #[serde(flatten)]
    pub(crate) underlying: Underlying,
    pub(crate) monitoring: Dates,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) extremum: Option<f64>,
    /// Whether a market scenario has moved the level after today's was included in `extremum`.
    #[serde(skip)]
    is_shocked: bool,
}

impl Lookback {
    /// A call or a put that starts today and is monitored continuously.
    pub fn new(right: Right, strike: impl Into<Strike>, maturity: f64) -> Self {
        Self {
            right,
            strike: strike.into(),
            maturity,
            payment: None,
            underlying: Underlying::default(),
            monitoring: Dates::Continuous,
            extremum: None,
            is_shocked: false,
        }
    }

    /// A call.
    pub fn call(strike: impl Into<Strike>, maturity: f64) -> Self {
        Self::new(Right::Call, strike, maturity)
    }

    /// A put.
    pub fn put(strike: impl Into<Strike>, maturity: f64) -> Self {
        Self::new(Right::Put, strike, maturity)
    }

    /// Sets the dates on which the level counts towards the extremum.
    pub fn monitoring(self, dates: impl Into<Dates>) -> Self {
        Self { monitoring: dates.into(), ..self }
    }

    /// Sets the most extreme level seen before today.
    pub fn extremum(self, level: f64) -> Self {
        Self { extremum: Some(level), ..self }
    }

    /// Sets when the payoff is paid, if that is after the maturity.
    pub fn payment(self, time: f64) -> Self {
        Self { payment: Some(time), ..self }
    }

    /// Sets what the option is written on.
    pub fn on(self, underlying: Underlying) -> Self {
        Self { underlying, ..self }
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[VANILLA_FIELDS, &["monitoring", "extremum"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            right: fields.required("right")?,
            strike: fields.required("strike")?,
            maturity: fields.time("maturity")?,
            payment: fields.signed_time("payment")?,
            underlying: Underlying::read(fields)?,
            monitoring: Dates::read_monitoring(fields)?,
            extremum: fields.optional("extremum")?,
            is_shocked: false,
        })
    }

    /// 1 if the option is on the maximum and -1 if it is on the minimum.
    pub(crate) fn side(&self) -> f64 {
        if self.strike == Strike::Floating { -self.right.sign() } else { self.right.sign() }
    }

    /// The extremum up to and including today.
    pub(crate) fn extremum_today(&self, level: f64) -> f64 {
        let stands = |past: &f64| !self.counts_today() || (past - level) * self.side() > 0.0;
        self.extremum.filter(stands).unwrap_or(level)
    }

    /// The option for a market scenario that starts from these spots: their level is first included in the extremum.
    #[doc(hidden)]
    pub fn after_prices(&self, spots: &[f64]) -> Result<Self> {
        let extremum = Some(self.extremum_today(self.underlying.level(spots)?));
        Ok(Self { extremum, is_shocked: true, ..self.clone() })
    }
}

impl Payoff for Lookback {
    fn schedule(&self) -> Result<Schedule> {
        self.strike.check()?;
        check::maturity(self.maturity, self.payment)?;
        check::amount("product.extremum", self.extremum.unwrap_or(0.0))?;
        let schedule = match self.monitoring.with_maturity("product.monitoring", self.maturity)? {
            Some(dates) => Schedule::new(dates),
            None => Schedule::new([self.maturity]).with_bridges(self.side(), true),
        };
        Ok(schedule.on(self.underlying.clone()).paid_at(self.payment))
    }

    fn pays_only_at_maturity(&self) -> bool {
        true
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        let (side, discount, last_date) =
            (self.side(), seen.final_discount(), seen.times().len() - 1);
        let known = side * self.extremum_today(seen.underlying().today());
        // `out` holds side * extremum, so that a minimum is tracked as a maximum.
        let mut last;
        if self.monitoring == Dates::Continuous {
            let bridges = seen.bridges();
            out.set_scaled(side, &bridges.points[0]);
            (0..last_date).for_each(|step| bridges.extend_extremum(step, side, out));
            out.scale(side);
            last = bridges.points[last_date].clone();
            bridges.to_levels(out);
            bridges.to_levels(&mut last);
            each_path!(|p| out[p] = max(side * out[p], known));
        } else {
            out.fill(known);
            for level in seen.levels().iter().take(self.monitoring.count()) {
                each_path!(|p| out[p] = max(side * level[p], out[p]));
            }
            last = seen.levels()[last_date].clone();
        }
        if let Strike::Fixed(strike) = self.strike {
            last.fill(strike);
        }
        each_path!(|p| out[p] = discount * max(last[p].mul_add(-side, out[p]), 0.0));
    }

    fn warnings(&self, level_today: f64) -> Vec<String> {
        let is_off_date = self.counts_today() && !self.monitoring.includes_today(self.maturity);
        let doubt = match self.extremum {
            None if self.monitoring.past() > 0 => Some(
                "some monitoring dates have passed, and their levels count only if extremum gives the most extreme of them",
            ),
            Some(past) if is_off_date && (level_today - past) * self.side() > 0.0 => Some(
                "today's level is beyond extremum and counts, though today is none of the monitoring dates; if it should not, list the past dates in monitoring too",
            ),
            _ => None,
        };
        let gap = self.underlying.past_level_warning("extremum", self.extremum.as_slice());
        doubt.map(str::to_owned).into_iter().chain(gap).collect()
    }

    /// An option with no history starts today, so today's level is its first observation.
    fn counts_today(&self) -> bool {
        let has_started =
            self.extremum.is_some() && (self.is_shocked || self.monitoring.past() > 0);
        !has_started || self.monitoring.includes_today(self.maturity)
    }

    fn edges_on(&self, _: f64) -> Option<Vec<f64>> {
        let strike = if let Strike::Fixed(strike) = self.strike { Some(strike) } else { None };
        Some(self.extremum.into_iter().chain(strike).collect())
    }

    fn edges_today(&self) -> Vec<f64> {
        // A level on the strike or on the past extremum has not gone beyond it.
        let strike = if let Strike::Fixed(strike) = self.strike { Some(strike) } else { None };
        self.extremum
            .into_iter()
            .chain(strike)
            .filter(|_| self.counts_today())
            .map(|level| rounding_band(level)[usize::from(self.side() > 0.0)])
            .collect()
    }

    fn record<'a>(&self, path: TapedPath<'a>) -> Option<Recorded<'a>> {
        let (side, last_date, today) = (self.side(), path.times().len() - 1, path.opening_level());
        let known = match self.extremum {
            None => today * side,
            Some(past) if self.counts_today() => (today * side).max(past * side),
            Some(past) => path.constant(past * side),
        };
        let extremum = if self.monitoring == Dates::Continuous {
            path.is_one_price().then_some(())?;
            let of_step =
                |step| path.bridge(step, 0).extremum(side, path.draw(step, Input::Exponential));
            let log_return =
                (0..last_date).map(of_step).reduce(Recorded::max).unwrap_or(path.constant(0.0));
            ((log_return * side).exp() * today * side).max(known)
        } else {
            (0..self.monitoring.count())
                .fold(known, |extremum, date| (path.level(date) * side).max(extremum))
        };
        let strike = if let Strike::Fixed(strike) = self.strike {
            path.constant(strike)
        } else {
            path.level(last_date)
        };
        Some((extremum - strike * side).max(0.0) * path.final_discount())
    }

    fn path_slopes(&self) -> Option<&dyn PathSlopes> {
        Some(self)
    }

    fn is_continuous(&self) -> bool {
        true
    }

    fn as_average(&self, times: &[f64], level_today: f64) -> Option<AveragePayoff> {
        let strike = if let Strike::Fixed(strike) = self.strike {
            strike
        } else {
            self.extremum_today(level_today)
        };
        Some(AveragePayoff::vanilla(
            &Vanilla::new(self.right, strike, self.maturity),
            times.len(),
            false,
        ))
    }
}
