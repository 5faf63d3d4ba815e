//! Options that the holder may exercise early.

use serde::Serialize;

use super::{Dates, ExerciseContract};
use crate::contract::{Right, VANILLA_FIELDS, Vanilla};
use crate::input::Fields;
use crate::model::Dynamics;
use crate::path::Underlying;
use crate::{Error, Result};

/// A call or a put that can be exercised on given dates.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Bermudan {
    #[serde(flatten)]
    vanilla: Vanilla,
    exercise: Dates,
}

/// A call or a put that can be exercised at any time, today included.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct American(Vanilla);

impl Bermudan {
    /// A call or a put. If the last of the dates is before the maturity, it lapses then.
    pub fn new(right: Right, strike: f64, maturity: f64, exercise: impl Into<Dates>) -> Self {
        Self { vanilla: Vanilla::new(right, strike, maturity), exercise: exercise.into() }
    }

    /// A call.
    pub fn call(strike: f64, maturity: f64, exercise: impl Into<Dates>) -> Self {
        Self::new(Right::Call, strike, maturity, exercise)
    }

    /// A put.
    pub fn put(strike: f64, maturity: f64, exercise: impl Into<Dates>) -> Self {
        Self::new(Right::Put, strike, maturity, exercise)
    }

    /// Sets what the option is written on.
    pub fn on(mut self, underlying: Underlying) -> Self {
        self.vanilla.underlying = underlying;
        self
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[VANILLA_FIELDS, &["exercise"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Ok(Self { vanilla: Vanilla::read(fields)?, exercise: fields.required("exercise")? })
    }

    /// The contract on this many assets, with this many hidden rows of state.
    #[doc(hidden)]
    pub fn contract(&self, assets: usize, hidden: usize) -> Result<ExerciseContract> {
        self.vanilla.check()?;
        let refuse = |reason| Err(Error::invalid("product.exercise", reason));
        match self.exercise.times("product.exercise", self.vanilla.maturity)? {
            None => {
                refuse("must be dates; an option that can be exercised at any time is an american")
            }
            Some(dates) if dates.is_empty() => refuse("must have at least one date"),
            Some(dates) => Ok(ExerciseContract::new(&self.vanilla, dates, assets, hidden)),
        }
    }
}

impl American {
    /// A call or a put.
    pub fn new(right: Right, strike: f64, maturity: f64) -> Self {
        Self(Vanilla::new(right, strike, maturity))
    }

    /// A call.
    pub fn call(strike: f64, maturity: f64) -> Self {
        Self::new(Right::Call, strike, maturity)
    }

    /// A put.
    pub fn put(strike: f64, maturity: f64) -> Self {
        Self::new(Right::Put, strike, maturity)
    }

    /// Sets what the option is written on.
    pub fn on(self, underlying: Underlying) -> Self {
        Self(Vanilla { underlying, ..self.0 })
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[VANILLA_FIELDS];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        Vanilla::read(fields).map(Self)
    }

    /// How many exercise dates it takes to stand in for continuous exercise.
    ///
    /// A date's worth of carry is what discrete exercise loses, and the option's worth grows with
    /// the deviation of the level, so the count follows their ratio.
    #[doc(hidden)]
    pub fn date_count(&self, model: &Dynamics, least: Option<usize>) -> usize {
        let ratio = model.market.largest_carry() * self.0.maturity.sqrt() / model.typical_vol();
        ((120.0 * ratio) as usize).clamp(48, 256).next_multiple_of(4).max(least.unwrap_or(0))
    }

    /// That many dates, and every second one of them to extrapolate from.
    ///
    /// The first four steps are cut finer. What they lose is not in proportion to their length if
    /// the spot is within one of them of the exercise boundary, and the extrapolation overshoots.
    #[doc(hidden)]
    pub fn dates(&self, model: &Dynamics, least: Option<usize>) -> [Vec<f64>; 2] {
        let (count, maturity) =
            (self.date_count(model, least).next_multiple_of(2), self.0.maturity);
        let first = [0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 3.5];
        let every = |stride: usize| {
            let marks = first.into_iter().chain((4..=count).map(|mark| mark as f64));
            let regular = marks.step_by(stride).map(|mark| maturity * (mark / count as f64));
            let breaks = model.breakpoints().into_iter().filter(|&time| time < maturity);
            let mut dates: Vec<f64> = regular.chain(breaks).collect();
            dates.sort_by(f64::total_cmp);
            dates
        };
        [every(1), every(2)]
    }

    /// The contract on all the dates, which knows the one on half of them. Both start today.
    #[doc(hidden)]
    pub fn contract(&self, model: &Dynamics, dates: [Vec<f64>; 2]) -> Result<ExerciseContract> {
        self.0.check()?;
        let [fine, coarse] = dates.map(|dates| {
            ExerciseContract::new(&self.0, dates, model.assets(), model.hidden_rows())
        });
        Ok(if self.0.maturity > 0.0 { fine.standing_for_any_time(coarse) } else { fine })
    }
}
