//! Options that the holder may exercise early.

use pathfold_core::input::Fields;
use pathfold_core::model::Dynamics;
use pathfold_core::path::{Schedule, Underlying};
use pathfold_core::payoff::{Dates, Right, VANILLA_FIELDS, Vanilla};
use pathfold_core::{Error, Result};
use serde::Serialize;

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

    #[doc(hidden)]
    pub fn early_exercise(&self) -> Result<EarlyExercise> {
        self.vanilla.check()?;
        let refuse = |reason| Err(Error::invalid("product.exercise", reason));
        match self.exercise.times("product.exercise", self.vanilla.maturity)? {
            None => {
                refuse("must be dates; an option that can be exercised at any time is an american")
            }
            Some(dates) if dates.is_empty() => refuse("must have at least one date"),
            Some(dates) => Ok(EarlyExercise::on_dates(&self.vanilla, dates)),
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
    pub fn least_dates(&self, model: &dyn Dynamics) -> usize {
        let ratio = model.largest_carry() * self.0.maturity.sqrt() / model.typical_vol();
        ((120.0 * ratio) as usize).clamp(48, 256).next_multiple_of(2)
    }

    /// At least `steps` dates, and every second one of them to extrapolate from.
    ///
    /// The first four steps are cut finer. What they lose is not in proportion to their length if
    /// the spot is within one of them of the exercise boundary, and the extrapolation overshoots.
    #[doc(hidden)]
    pub fn early_exercise(&self, model: &dyn Dynamics, steps: usize) -> Result<EarlyExercise> {
        self.0.check()?;
        let (count, maturity) = (steps.next_multiple_of(2), self.0.maturity);
        let first = [0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 3.5];
        let every = |stride: usize| {
            let marks = first.into_iter().chain((4..=count).map(|mark| mark as f64));
            let regular = marks.step_by(stride).map(|mark| maturity * (mark / count as f64));
            let breaks = model.breakpoints().into_iter().filter(|&time| time < maturity);
            let mut dates: Vec<f64> = regular.chain(breaks).collect();
            dates.sort_by(f64::total_cmp);
            EarlyExercise::on_dates(&self.0, dates)
        };
        Ok(EarlyExercise { coarse_times: (maturity > 0.0).then(|| every(2).times), ..every(1) })
    }
}

/// A Bermudan or an American, as the engine prices it.
#[derive(Debug, Clone, PartialEq)]
pub struct EarlyExercise {
    pub vanilla: Vanilla,
    /// Today, and then the exercise dates after today.
    pub times: Vec<f64>,
    pub is_exercisable_today: bool,
    /// For an American, the times of a Bermudan with half as many dates.
    pub coarse_times: Option<Vec<f64>>,
}

impl EarlyExercise {
    /// What a policy needs to see.
    pub fn schedule(&self) -> Schedule {
        self.vanilla.schedule(self.times.clone()).of_state().nominal(self.coarse_times.is_some())
    }

    fn on_dates(vanilla: &Vanilla, mut times: Vec<f64>) -> Self {
        let is_exercisable_today = times[0] == 0.0;
        times.insert(0, 0.0);
        times.dedup();
        Self { vanilla: vanilla.clone(), times, is_exercisable_today, coarse_times: None }
    }
}
