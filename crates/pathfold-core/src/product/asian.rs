//! The Asian option.

use pathfold_input::Fields;
use pathfold_kernels::math::{exp, max};
use serde::Serialize;

use super::Dates;
use crate::check::{self, MAX_AMOUNT};
use crate::contract::tape::{Recorded, TapedPath};
use crate::contract::{AveragePayoff, Payoff, PayoffShape, Right, Strike, VANILLA_FIELDS};
use crate::path::{Observations, Schedule, Underlying};
use crate::{Error, Result, Row, each_path, keywords};

keywords! {
    /// How an Asian option's fixings are averaged.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Average {
        /// Their mean.
        #[default]
        Arithmetic = "arithmetic",
        /// The exponential of the mean of their logarithms.
        Geometric = "geometric",
    }
}

/// An option on the average level over its fixing dates. It pays at maturity.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Asian {
    pub(crate) right: Right,
    pub(crate) strike: Strike,
    pub(crate) maturity: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) payment: Option<f64>,
    #[serde(flatten)]
    pub(crate) underlying: Underlying,
    pub(crate) fixings: Dates,
    pub(crate) average: Average,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) past_fixings: Vec<f64>,
}

impl Asian {
    /// A call or a put on the arithmetic average.
    pub fn new(
        right: Right,
        strike: impl Into<Strike>,
        maturity: f64,
        fixings: impl Into<Dates>,
    ) -> Self {
        Self {
            right,
            strike: strike.into(),
            maturity,
            payment: None,
            underlying: Underlying::default(),
            fixings: fixings.into(),
            average: Average::Arithmetic,
            past_fixings: Vec::new(),
        }
    }

    /// A call on the arithmetic average.
    pub fn call(strike: impl Into<Strike>, maturity: f64, fixings: impl Into<Dates>) -> Self {
        Self::new(Right::Call, strike, maturity, fixings)
    }

    /// A put on the arithmetic average.
    pub fn put(strike: impl Into<Strike>, maturity: f64, fixings: impl Into<Dates>) -> Self {
        Self::new(Right::Put, strike, maturity, fixings)
    }

    /// Sets how the fixings are averaged.
    pub fn average(self, average: Average) -> Self {
        Self { average, ..self }
    }

    /// Sets the levels already fixed, one for each past date. Each has the same weight as a future
    /// fixing. If today is also a fixing date, one extra value is taken as today's fixing.
    pub fn past_fixings(self, levels: impl Into<Vec<f64>>) -> Self {
        Self { past_fixings: levels.into(), ..self }.with_todays_fixing()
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
    pub const FIELDS: &[&[&str]] = &[VANILLA_FIELDS, &["fixings", "average", "past_fixings"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        let option = Self {
            right: fields.required("right")?,
            strike: fields.required("strike")?,
            maturity: fields.time("maturity")?,
            payment: fields.signed_time("payment")?,
            underlying: Underlying::read(fields)?,
            fixings: Dates::read(fields, "fixings")?,
            average: fields.or_default("average")?,
            past_fixings: fields.or_default("past_fixings")?,
        };
        Ok(option.with_todays_fixing())
    }

    /// If `past_fixings` has one value more than there are past dates and today is a fixing date,
    /// moves that date just into the past.
    fn with_todays_fixing(mut self) -> Self {
        let past = self.fixings.past();
        if let Dates::Times(times) = &mut self.fixings
            && past > 0
            && self.past_fixings.len() == past + 1
            && times.get(past) == Some(&0.0)
        {
            times[past] = -f64::MIN_POSITIVE;
        }
        self
    }

    fn check(&self) -> Result<()> {
        self.strike.check()?;
        check::maturity(self.maturity, self.payment)?;
        if self.average == Average::Geometric && !self.underlying.is_positive() {
            let reason = "a geometric average needs a level that stays above 0, and these weights allow others; use arithmetic";
            return Err(Error::invalid("product.average", reason));
        }
        let (past, known) = (self.fixings.past(), self.past_fixings.len());
        if let Dates::Times(times) = &self.fixings
            && known < past
        {
            let [first, last] = [0, past - 1].map(|fixing| check::when(times[fixing]));
            let reason = format!(
                "needs a value for each fixing date that has passed: {past}, and it has {known}; they run from {first} to {last}"
            );
            return Err(Error::invalid("product.past_fixings", reason));
        }
        self.past_fixings.iter().try_for_each(|&level| match self.average {
            Average::Arithmetic => check::amount("product.past_fixings", level),
            Average::Geometric => check::positive("product.past_fixings", level, MAX_AMOUNT),
        })
    }

    /// The past fixings' contribution to the average (to its log, if geometric): their sum over the total fixing count.
    pub(crate) fn past_share(&self) -> f64 {
        let past: f64 = match self.average {
            Average::Arithmetic => self.past_fixings.iter().sum(),
            Average::Geometric => self.past_fixings.iter().map(|&level| libm::log(level)).sum(),
        };
        past / self.fixing_count()
    }

    /// Each date's weight in the average. A maturity that is observed only for a floating strike has weight 0.
    pub(crate) fn weights(&self, times: &[f64]) -> impl Iterator<Item = f64> {
        let last = times.len().saturating_sub(1);
        let (coming, all) = (self.fixings.count(), self.fixing_count());
        (0..times.len()).map(move |date| match self.fixings {
            // With no time to maturity, every fixing falls on the one date.
            Dates::Continuous if last == 0 => 1.0,
            Dates::Count(count) if last == 0 => count as f64 / all,
            Dates::Continuous => {
                0.5 * (times[last.min(date + 1)] - times[date.saturating_sub(1)]) / times[last]
            }
            _ => f64::from(date < coming) / all,
        })
    }

    fn fixing_count(&self) -> f64 {
        self.fixings.count() as f64 + self.past_fixings.len() as f64
    }
}

impl Payoff for Asian {
    fn schedule(&self) -> Result<Schedule> {
        self.check()?;
        let schedule = match (
            self.fixings.times("product.fixings", self.maturity)?,
            self.past_fixings.len(),
        ) {
            (None, 0) => Schedule::new([self.maturity]).at_every_step(),
            (None, _) => {
                let reason =
                    "have no weight beside a continuous average; give the fixings as dates";
                return Err(Error::invalid("product.past_fixings", reason));
            }
            (Some(dates), 0) if dates.is_empty() => {
                return Err(Error::invalid(
                    "product.fixings",
                    "may be empty only if there are past_fixings",
                ));
            }
            (Some(mut dates), _) => {
                dates.extend((self.strike == Strike::Floating).then_some(self.maturity));
                dates.dedup();
                Schedule::new(dates)
            }
        };
        let schedule =
            schedule.on(self.underlying.clone()).maturing(self.maturity).paid_at(self.payment);
        Ok(if self.average == Average::Geometric { schedule.in_logs() } else { schedule })
    }

    fn pays_only_at_maturity(&self) -> bool {
        true
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        let is_geometric = self.average == Average::Geometric;
        let observed = if is_geometric { seen.log_levels() } else { seen.levels() };
        let terms = self.weights(seen.times()).zip(observed).filter(|(weight, _)| *weight > 0.0);
        out.sum_onto(self.past_share(), terms);
        if is_geometric {
            each_path!(|p| out[p] = exp(out[p]));
        }
        let slope = self.right.sign() * seen.final_discount();
        match (self.strike, observed) {
            (Strike::Fixed(strike), _) => {
                each_path!(|p| out[p] = max((out[p] - strike) * slope, 0.0))
            }
            (_, [.., last]) if is_geometric => {
                each_path!(|p| out[p] = max((exp(last[p]) - out[p]) * slope, 0.0))
            }
            (_, [.., last]) => each_path!(|p| out[p] = max((last[p] - out[p]) * slope, 0.0)),
            (_, []) => unreachable!("a floating strike observes the maturity"),
        }
    }

    fn is_continuous(&self) -> bool {
        true
    }

    fn warnings(&self, _: f64) -> Vec<String> {
        let (past, known) = (self.fixings.past(), self.past_fixings.len());
        let may_be_todays =
            known == 1 && self.maturity > 0.0 && self.fixings.includes_today(self.maturity);
        let is_doubtful = known > past && (past > 0 || may_be_todays);
        let doubt = is_doubtful.then(|| {
            format!(
                "past_fixings has more values than fixings has past dates, {known} against {past}, so the rest count as earlier fixings; list their dates if so"
            )
        });
        let gap = self.underlying.past_level_warning("past_fixings", &self.past_fixings);
        doubt.into_iter().chain(gap).collect()
    }

    fn edges_on(&self, _: f64) -> Option<Vec<f64>> {
        Some(Vec::new())
    }

    fn field_for_todays_fixing(&self) -> Option<&'static str> {
        let is_listed = matches!(self.fixings, Dates::Times(_));
        (is_listed && self.fixings.includes_today(self.maturity)).then_some("past_fixings")
    }

    fn record<'a>(&self, path: TapedPath<'a>) -> Option<Recorded<'a>> {
        let payoff = self.as_average(path.times(), path.level_today())?;
        if payoff.is_exact {
            return Some(payoff.record(path));
        }
        let (offset, weights) = (self.past_share(), self.weights(path.times()).collect());
        let strike = AveragePayoff { offset, weights, is_log: true, ..payoff }.record_average(path);
        let gain = (path.level(path.times().len() - 1) - strike) * self.right.sign();
        Some(gain.max(0.0) * path.final_discount())
    }

    fn as_average(&self, times: &[f64], _: f64) -> Option<AveragePayoff> {
        let (is_log, weights) = (self.average == Average::Geometric, self.weights(times).collect());
        let average = AveragePayoff {
            offset: self.past_share(),
            weights,
            is_log,
            strike: 0.0,
            sign: self.right.sign(),
            profile: PayoffShape::Ramp,
            is_exact: true,
        };
        if let Strike::Fixed(strike) = self.strike {
            return Some(AveragePayoff { strike, ..average });
        }
        // A floating strike on a geometric average has no exact form here. The proxy uses the
        // arithmetic average of the future fixings.
        let mut weights: Vec<f64> = average.weights.iter().map(|weight| -weight).collect();
        *weights.last_mut()? += 1.0;
        Some(AveragePayoff {
            offset: if is_log { 0.0 } else { -average.offset },
            weights,
            is_log: false,
            is_exact: !is_log,
            ..average
        })
    }
}
