//! Options that the holder may exercise early.

use pathfold_input::Fields;
use serde::Serialize;

use super::{Dates, European, ExerciseContract};
use crate::check::{self, MAX_YEARS};
use crate::contract::{Right, VANILLA_FIELDS, Vanilla};
use crate::market::Dividend;
use crate::model::Dynamics;
use crate::path::{Composite, Underlying};
use crate::{Error, Result};

/// A call or a put that can be exercised on given dates.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Bermudan {
    #[serde(flatten)]
    vanilla: Vanilla,
    exercise: Dates,
}

/// A call or a put that can be exercised at any time, from today or from a first exercise date.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct American {
    #[serde(flatten)]
    vanilla: Vanilla,
    #[serde(skip_serializing_if = "Option::is_none")]
    first_exercise: Option<f64>,
}

impl Bermudan {
    /// A call or a put. If the last exercise date is before the maturity, the option lapses on that date.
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

    /// Sets when an exercise at maturity is paid, if after the maturity. An earlier exercise is paid at once.
    pub fn payment(mut self, time: f64) -> Self {
        self.vanilla.payment = Some(time);
        self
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
        Ok(Self { vanilla: Vanilla::read(fields)?, exercise: Dates::read(fields, "exercise")? })
    }

    /// The equivalent European, if the option expires today and is paid later: only a payment is left to discount.
    #[doc(hidden)]
    pub fn as_late_payment(&self) -> Option<European> {
        let Vanilla { maturity, payment, .. } = self.vanilla;
        let is_due = self
            .exercise
            .times("", maturity)
            .is_ok_and(|times| times.is_some_and(|times| !times.is_empty()));
        (maturity == 0.0 && payment > Some(0.0) && is_due).then(|| European(self.vanilla.clone()))
    }

    /// The contract on this many assets, under a model with this many `hidden` state variables, such as variances.
    #[doc(hidden)]
    pub fn contract(&self, assets: usize, hidden: usize) -> Result<ExerciseContract> {
        self.vanilla.check()?;
        let refuse = |reason| Err(Error::invalid("product.exercise", reason));
        match self.exercise.times("product.exercise", self.vanilla.maturity)? {
            None => {
                refuse("must be dates; an option that can be exercised at any time is an american")
            }
            Some(dates) if dates.is_empty() && self.exercise.past() > 0 => {
                refuse("has no date left: the trade has expired")
            }
            Some(dates) if dates.is_empty() => refuse("must have at least one date"),
            Some(dates) => Ok(ExerciseContract::new(&self.vanilla, dates, assets, hidden)),
        }
    }
}

impl American {
    /// A call or a put.
    pub fn new(right: Right, strike: f64, maturity: f64) -> Self {
        Self { vanilla: Vanilla::new(right, strike, maturity), first_exercise: None }
    }

    /// A call.
    pub fn call(strike: f64, maturity: f64) -> Self {
        Self::new(Right::Call, strike, maturity)
    }

    /// A put.
    pub fn put(strike: f64, maturity: f64) -> Self {
        Self::new(Right::Put, strike, maturity)
    }

    /// Sets the earliest time at which the option can be exercised. A time in the past has no effect.
    pub fn first_exercise(self, time: f64) -> Self {
        Self { first_exercise: Some(time), ..self }
    }

    /// Sets when an exercise at maturity is paid, if after the maturity. An earlier exercise is paid at once.
    pub fn payment(mut self, time: f64) -> Self {
        self.vanilla.payment = Some(time);
        self
    }

    /// Sets what the option is written on.
    pub fn on(mut self, underlying: Underlying) -> Self {
        self.vanilla.underlying = underlying;
        self
    }

    #[doc(hidden)]
    pub const FIELDS: &[&[&str]] = &[VANILLA_FIELDS, &["first_exercise"]];

    #[doc(hidden)]
    pub fn read(fields: &Fields) -> Result<Self> {
        let first_exercise = fields.signed_time("first_exercise")?;
        Ok(Self { vanilla: Vanilla::read(fields)?, first_exercise })
    }

    /// The earliest exercise time, floored at today.
    fn opening(&self) -> f64 {
        self.first_exercise.map_or(0.0, |first| first.max(0.0))
    }

    /// The number of exercise dates used to approximate continuous exercise.
    ///
    /// Discrete exercise loses about one period's carry, while the option's value grows with vol *
    /// sqrt(T). So the count is proportional to carry * sqrt(T) / vol, within limits.
    #[doc(hidden)]
    pub fn date_count(&self, model: &Dynamics, least: Option<usize>) -> usize {
        let ratio =
            model.market.largest_carry() * self.vanilla.maturity.sqrt() / model.typical_vol();
        ((120.0 * ratio) as usize).clamp(48, 256).next_multiple_of(4).max(least.unwrap_or(0))
    }

    /// The fine and coarse exercise dates for Richardson extrapolation: about `date_count` dates, and every second one.
    ///
    /// If only a dividend can make early exercise optimal, the model's breakpoints are enough. The first
    /// regular date is kept too, to distinguish the option from one whose exercise period opens later.
    #[doc(hidden)]
    pub fn dates(&self, model: &Dynamics, least: Option<usize>) -> [Vec<f64>; 2] {
        let (opening, maturity) = (self.opening(), self.vanilla.maturity);
        let even = self.even_dates(model, self.date_count(model, least));
        let with_breaks = |mut dates: Vec<f64>| {
            let breaks = model.breakpoints().into_iter();
            dates.extend(breaks.filter(|time| (opening..maturity).contains(time)));
            dates.sort_by(f64::total_cmp);
            dates.dedup();
            dates
        };
        if self.always_gains_by_waiting(model, &even) {
            return [(); 2].map(|()| with_breaks(vec![opening, even[1], maturity]));
        }
        [1, 2].map(|stride| with_breaks(even.iter().copied().step_by(stride).collect()))
    }

    /// Exercise dates, evenly spaced between dividends in a multiple of four steps. Halving the dates twice
    /// then keeps their pattern, so the loss from discrete exercise stays proportional to the spacing.
    ///
    /// The first four steps are subdivided, as are the four after any dividend that falls that
    /// early. If the spot is within one step of the exercise boundary, the loss is not proportional
    /// to the spacing, and the extrapolation would overshoot.
    fn even_dates(&self, model: &Dynamics, count: usize) -> Vec<f64> {
        const FINER: [f64; 11] = [0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 3.5];
        let (opening, maturity) = (self.opening(), self.vanilla.maturity);
        let inside = opening * (1.0 + Dividend::EVE)..maturity * (1.0 - Dividend::EVE);
        let mut ends = Vec::from_iter(model.market.dividends.iter().map(|dividend| dividend.time));
        ends.retain(|time| inside.contains(time) && *time > opening);
        ends.push(maturity);
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let mut dates = vec![opening];
        for end in ends {
            let start = dates[dates.len() - 1];
            let is_first = (start - opening) * count as f64 <= 4.0 * (maturity - opening);
            let share = if end - start < maturity - opening {
                (end - start) / (maturity - opening)
            } else {
                1.0
            };
            let steps = 4 * ((count as f64 * share / 4.0 - 1e-9).ceil() as usize).max(1);
            let finer = FINER.into_iter().filter(|_| is_first);
            let marks = finer.chain((if is_first { 4 } else { 1 }..steps).map(|mark| mark as f64));
            dates.extend(
                marks.map(|mark| start + (end - start) * (mark / steps as f64)).chain([end]),
            );
        }
        dates
    }

    /// Whether, dividends aside, exercising on the next date beats exercising now at any price. Only ever
    /// true for a single lognormal price: under other models the hedge needs the dates to rebalance on.
    fn always_gains_by_waiting(&self, model: &Dynamics, dates: &[f64]) -> bool {
        let (Vanilla { strike, right, underlying, .. }, market) = (&self.vanilla, &model.market);
        let is_one_price = model.assets() == 1
            && underlying.check(1).is_ok()
            && Composite::new(underlying, model.spots()).as_one_price().is_some();
        let gains = |period: &[f64]| {
            let interest = libm::log(market.discount(period[0]) / market.discount(period[1]));
            let paid_out = interest - model.asset(0).growth(period[0], period[1]);
            right.sign() * interest > 1e-12 && right.sign() * paid_out < 1e-15
        };
        is_one_price
            && model.has_deterministic_vols()
            && *strike > 0.0
            && dates.windows(2).all(gains)
    }

    /// The contract on the fine dates. It holds the contract on the coarse dates, for extrapolation.
    #[doc(hidden)]
    pub fn contract(&self, model: &Dynamics, dates: [Vec<f64>; 2]) -> Result<ExerciseContract> {
        self.vanilla.check()?;
        let (maturity, opening) = (self.vanilla.maturity, self.opening());
        if let Some(first) = self.first_exercise {
            check::between("product.first_exercise", first, -MAX_YEARS, MAX_YEARS)?;
            if first > maturity {
                return Err(check::after_maturity("product.first_exercise", first, maturity));
            }
        }
        // A stored policy's dates start with today, whether or not exercise is allowed today.
        let next = dates[0].iter().copied().find(|&time| time > 0.0).unwrap_or(0.0);
        let opens_on_time = if opening > 0.0 { next == opening } else { next <= maturity / 24.0 };
        if !opens_on_time {
            return Err(Error::invalid("method.lsm.policy", "was fitted for another product"));
        }
        // The holder can avoid a payment delay by exercising just before maturity, so keep the delay only if it gains.
        let gains = |&payment: &f64| {
            model
                .market
                .rate
                .as_ref()
                .is_some_and(|rate| rate.discount(payment) > rate.discount(maturity))
        };
        let option =
            Vanilla { payment: self.vanilla.payment.filter(gains), ..self.vanilla.clone() };
        let warning = self.misfit(model, &dates[0]);
        let [fine, coarse] = dates.map(|mut dates| {
            dates.retain(|&time| time >= opening);
            dates.extend(dates.is_empty().then_some(maturity));
            ExerciseContract::new(&option, dates, model.assets(), model.hidden_rows())
        });
        Ok(if maturity > opening { fine.into_american(coarse, warning) } else { fine })
    }

    /// A warning if a stored policy lacks exercise dates that this market needs. Comparison with a
    /// rival policy cannot detect that loss.
    fn misfit(&self, model: &Dynamics, dates: &[f64]) -> Option<String> {
        let [wanted, _] = self.dates(model, None);
        let mut dividend_eves =
            model.market.dividends.iter().map(|dividend| dividend.breakpoints()[0]);
        let has =
            |dates: &[f64], time: f64| dates.binary_search_by(|own| own.total_cmp(&time)).is_ok();
        let lacks_an_eve = dividend_eves.any(|eve| has(&wanted, eve) && !has(dates, eve));
        let longest = |dates: &[f64]| {
            let open = dates.windows(2).filter(|period| period[0] >= self.opening());
            open.map(|period| period[1] - period[0]).fold(0.0, f64::max)
        };
        (lacks_an_eve || longest(dates) > 6.0 * longest(&wanted)).then(|| {
            "the exercise policy was fitted for other dividends or another carry, and lacks dates that now matter, so the price may be well off; leave out lsm.policy".to_owned()
        })
    }
}
