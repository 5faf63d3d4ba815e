//! The Asian option.

use serde::Serialize;

use super::{Dates, Payoff, Right, Strike, VANILLA_FIELDS};
use crate::check::{self, MAX_AMOUNT};
use crate::input::Fields;
use crate::math::{exp, max};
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

    /// Sets the levels already fixed. Each weighs as much as a future fixing.
    pub fn past_fixings(self, levels: impl Into<Vec<f64>>) -> Self {
        Self { past_fixings: levels.into(), ..self }
    }

    /// Sets what the option is written on.
    pub fn on(self, underlying: Underlying) -> Self {
        Self { underlying, ..self }
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[VANILLA_FIELDS, &["fixings", "average", "past_fixings"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self {
            right: fields.required("right")?,
            strike: fields.required("strike")?,
            maturity: fields.time("maturity")?,
            underlying: Underlying::read(fields)?,
            fixings: fields.required("fixings")?,
            average: fields.or_default("average")?,
            past_fixings: fields.or_default("past_fixings")?,
        })
    }

    fn check(&self) -> Result<()> {
        self.strike.check()?;
        check::time("product.maturity", self.maturity)?;
        if self.average == Average::Geometric && !self.underlying.is_positive() {
            let reason = "a geometric average needs a level that stays above 0, and these weights allow others; use arithmetic";
            return Err(Error::invalid("product.average", reason));
        }
        self.past_fixings.iter().try_for_each(|&level| match self.average {
            Average::Arithmetic => check::amount("product.past_fixings", level),
            Average::Geometric => check::positive("product.past_fixings", level, MAX_AMOUNT),
        })
    }

    /// The average, before any exponential, is this constant plus each date's weight times what is
    /// observed there. A date observed only for a floating strike has no weight.
    pub(crate) fn weights(&self, times: &[f64]) -> (f64, impl Iterator<Item = f64>) {
        let future = match &self.fixings {
            Dates::Count(count) => *count,
            Dates::Times(times) => times.len(),
            Dates::Continuous => unreachable!("refused by `schedule`"),
        };
        let each = 1.0 / (future + self.past_fixings.len()) as f64;
        let past: f64 = match self.average {
            Average::Arithmetic => self.past_fixings.iter().sum(),
            Average::Geometric => self.past_fixings.iter().map(|&level| libm::log(level)).sum(),
        };
        // With no time to maturity, all of a count of fixings fall on the one date.
        let repeats = (future / times.len().max(1)).max(1) as f64;
        (
            past * each,
            (0..times.len()).map(move |date| if date < future { each * repeats } else { 0.0 }),
        )
    }
}

impl Payoff for Asian {
    fn schedule(&self) -> Result<Schedule> {
        self.check()?;
        let Some(mut dates) = self.fixings.times("product.fixings", self.maturity)? else {
            return Err(Error::invalid("product.fixings", "must be dates"));
        };
        if dates.is_empty() && self.past_fixings.is_empty() {
            return Err(Error::invalid(
                "product.fixings",
                "may be empty only if there are past_fixings",
            ));
        }
        dates.extend((self.strike == Strike::Floating).then_some(self.maturity));
        dates.dedup();
        let schedule = Schedule::new(dates).on(self.underlying.clone()).maturing(self.maturity);
        Ok(if self.average == Average::Geometric { schedule.in_logs() } else { schedule })
    }

    fn value(&self, seen: &Observations, out: &mut Row) {
        let is_geometric = self.average == Average::Geometric;
        let observed = if is_geometric { seen.log_levels() } else { seen.levels() };
        let (past, weights) = self.weights(seen.times());
        out.fill(past);
        weights
            .zip(observed)
            .filter(|(weight, _)| *weight > 0.0)
            .for_each(|(weight, row)| out.add_scaled(weight, row));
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
}
