//! Piecewise-constant term structures.

use pathfold_input::{Fields, FromValue, Pillars, Place, Value};
use serde::{Serialize, Serializer};

use super::quotes::{Form, Quotes};
use crate::{Error, Result, check};

/// A rate, a volatility or a barrier that is piecewise constant in time. A number converts to a flat curve.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve(Shape);

#[derive(Debug, Clone, PartialEq)]
enum Shape {
    Flat(f64),
    /// Piecewise-constant values, with the quotes that they were bootstrapped from, if any.
    Periods {
        times: Vec<f64>,
        values: Vec<f64>,
        quotes: Option<Quotes>,
    },
}

impl Curve {
    /// A curve from instantaneous values. Each holds up to and including its time, and the last is extrapolated flat.
    pub fn new(times: impl Into<Vec<f64>>, values: impl Into<Vec<f64>>) -> Self {
        Self(Shape::Periods { times: times.into(), values: values.into(), quotes: None })
    }

    /// A rate or a yield from continuously compounded zero rates. Forward rates are flat between
    /// the times, and the last is extrapolated flat.
    pub fn zero_rates(times: impl Into<Vec<f64>>, zero_rates: impl Into<Vec<f64>>) -> Self {
        Self::quoted(times.into(), Quotes(Form::ZeroRates, zero_rates.into()))
    }

    /// A rate or a yield from discount factors, interpolated as in [`zero_rates`](Self::zero_rates).
    pub fn discount_factors(times: impl Into<Vec<f64>>, factors: impl Into<Vec<f64>>) -> Self {
        Self::quoted(times.into(), Quotes(Form::DiscountFactors, factors.into()))
    }

    /// A vol curve from implied vols, whose total variance must not fall. Vega bumps the implied vols.
    pub fn implied_vols(times: impl Into<Vec<f64>>, vols: impl Into<Vec<f64>>) -> Self {
        Self::quoted(times.into(), Quotes(Form::ImpliedVols, vols.into()))
    }

    fn quoted(times: Vec<f64>, quotes: Quotes) -> Self {
        Self(Shape::Periods { values: quotes.forward_values(&times), times, quotes: Some(quotes) })
    }

    /// Checks the times, that any quotes are in one of `forms`, and that the values are from `low` to `high`.
    #[doc(hidden)]
    pub fn check(&self, field: &str, forms: &[Form], low: f64, high: f64) -> Result<()> {
        if let Shape::Periods { times, values, quotes } = &self.0 {
            let (name, given) = quotes.as_ref().map_or(("values", values), Quotes::named);
            if times.is_empty() || times.len() != given.len() {
                let (times, given) = (times.len(), given.len());
                let reason = format!(
                    "needs as many {name} as times, and at least one; got {times} times and {given} {name}"
                );
                return Err(Error::invalid(field, reason));
            }
            check::increasing_times(&format!("{field}.times"), times)?;
            quotes.iter().try_for_each(|quotes| quotes.check(field, forms, times))?;
        }
        self.values().iter().try_for_each(|&value| check::between(field, value, low, high))
    }

    pub(crate) fn values(&self) -> &[f64] {
        match &self.0 {
            Shape::Flat(value) => std::slice::from_ref(value),
            Shape::Periods { values, .. } => values,
        }
    }

    /// The curve with `size` added to every value or, if it is quoted in implied vols, to every quote.
    pub(crate) fn shifted(&self, size: f64) -> Self {
        let shifted = |values: &[f64]| Vec::from_iter(values.iter().map(|value| value + size));
        match &self.0 {
            Shape::Flat(value) => (value + size).into(),
            Shape::Periods { times, quotes: Some(Quotes(Form::ImpliedVols, vols)), .. } => {
                Self::implied_vols(times.clone(), shifted(vols))
            }
            Shape::Periods { times, values, .. } => Self::new(times.clone(), shifted(values)),
        }
    }

    /// The rate curve with `size` added at one pillar: to the zero rate if the curve is quoted, else to the forward rate.
    pub(crate) fn with_point_shifted(&self, point: usize, size: f64) -> Self {
        let Shape::Periods { times, values, quotes } = &self.0 else { return self.shifted(size) };
        let unit = Vec::from_iter((0..times.len()).map(|each| f64::from(each == point)));
        let shape = if quotes.is_some() {
            Quotes(Form::ZeroRates, unit).forward_values(times)
        } else {
            unit
        };
        Self::new(
            times.clone(),
            Vec::from_iter(values.iter().zip(shape).map(|(value, part)| value + size * part)),
        )
    }

    /// For a vol curve, the derivatives of ∫ vol dt and ∫ vol² dt / 2 with respect to the size of
    /// [`shifted`](Self::shifted).
    pub(crate) fn shift_slopes(&self, start: f64, end: f64) -> [f64; 2] {
        let Shape::Periods { times, values, quotes: Some(Quotes(Form::ImpliedVols, vols)) } =
            &self.0
        else {
            return [end - start, self.integral(start, end)];
        };
        // The derivative of half the total variance, vol² T / 2, is vol × T, which bootstraps like a zero rate.
        let of_variance = Self::zero_rates(times.clone(), vols.clone());
        let of_vol =
            of_variance.values().iter().zip(values).map(|(slope, vol)| slope / vol.max(1e-8));
        [Self::new(times.clone(), Vec::from_iter(of_vol)), of_variance]
            .map(|curve| curve.integral(start, end))
    }

    /// The curve with today moved forward by `time`, which must not pass a knot.
    pub(crate) fn rolled(&self, time: f64) -> Self {
        let Shape::Periods { times, values, .. } = &self.0 else { return self.clone() };
        let first = self.knots().partition_point(|&knot| knot <= 0.0);
        // The last time is not a knot, since its value is extrapolated, so flooring it at 0 is harmless.
        let roll = |&knot: &f64| (knot - time).max(0.0);
        Self::new(Vec::from_iter(times[first..].iter().map(roll)), &values[first..])
    }

    /// The largest absolute value.
    pub(crate) fn largest(&self) -> f64 {
        self.values().iter().fold(0.0, |largest, value| value.abs().max(largest))
    }

    /// The times at which one value gives way to the next.
    pub(crate) fn knots(&self) -> &[f64] {
        match &self.0 {
            Shape::Flat(_) => &[],
            Shape::Periods { times, .. } => &times[..times.len().saturating_sub(1)],
        }
    }

    pub(crate) fn at(&self, time: f64) -> f64 {
        self.values()[self.knots().partition_point(|&knot| knot < time * (1.0 - check::SAME_TIME))]
    }

    /// The value of the period that ends at or contains `time`. At time 0, that of the period which starts today.
    pub(crate) fn accruing_at(&self, time: f64) -> f64 {
        self.at(time.max(f64::MIN_POSITIVE))
    }

    /// The integral from `start` to `end`.
    pub(crate) fn integral(&self, start: f64, end: f64) -> f64 {
        self.integral_of(start, end, |value| value)
    }

    /// For a vol curve, the integrated variance ∫ vol² dt from `start` to `end`.
    pub(crate) fn variance(&self, start: f64, end: f64) -> f64 {
        self.integral_of(start, end, |vol| vol * vol)
    }

    /// The integral of f(value) from `start` to `end`.
    fn integral_of(&self, mut start: f64, end: f64, f: impl Fn(f64) -> f64) -> f64 {
        let (knots, values) = (self.knots(), self.values());
        let mut period = knots.partition_point(|&knot| knot <= start);
        let mut sum = 0.0;
        while let Some(&knot) = knots.get(period).filter(|&&knot| knot < end) {
            sum += f(values[period]) * (knot - start);
            (start, period) = (knot, period + 1);
        }
        sum + f(values[period]) * (end - start)
    }

    /// For a rate curve, the discount factor from `time` to today.
    #[doc(hidden)]
    pub fn discount(&self, time: f64) -> f64 {
        libm::exp(-self.integral(0.0, time))
    }
}

impl Default for Curve {
    fn default() -> Self {
        0.0.into()
    }
}

impl From<f64> for Curve {
    fn from(value: f64) -> Self {
        Self(Shape::Flat(value))
    }
}

impl FromValue for Curve {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let Value::Table(_) = value else { return f64::from_value(value, place).map(Self::from) };
        let names = Form::ALL.map(Form::name);
        let fields = Fields::new(value, place, &[&["times", "values"], &names[..]].concat())?;
        let pillars: Pillars = fields.required("times")?;
        let given =
            Vec::from_iter(Form::ALL.into_iter().filter(|form| value.get(form.name()).is_some()));
        let form = match (&given[..], value.get("values")) {
            ([], _) => None,
            (&[form], None) => Some(form),
            _ => {
                let names = names.join(", ");
                return Err(place.error(format!("must have only one of values, {names}")));
            }
        };
        let mut numbers: Vec<f64> = fields.required(form.map_or("values", Form::name))?;
        let (passed, mut times) = (pillars.passed(|time| time < 0.0), pillars.times);
        if passed > 0 && numbers.len() == times.len() {
            if form == Some(Form::DiscountFactors) || (form.is_some() && passed == times.len()) {
                let reason = "start before the valuation date, so the quotes are of an earlier day; give today's";
                return Err(place.child("times").error(reason));
            }
            // Drop past pillars, but keep the last, whose value is extrapolated.
            let over = passed.min(times.len() - 1);
            (times, numbers) = (times.split_off(over), numbers.split_off(over));
            times[0] = times[0].max(0.0);
        }
        Ok(match form {
            Some(form) => Self::quoted(times, Quotes(form, numbers)),
            None => Self::new(times, numbers),
        })
    }
}

impl Serialize for Curve {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Shape::Flat(value) => value.serialize(serializer),
            Shape::Periods { times, values, quotes } => serializer.collect_map([
                ("times", times),
                quotes.as_ref().map_or(("values", values), Quotes::named),
            ]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_holds_up_to_its_time_and_the_last_goes_on() {
        let curve = Curve::new([0.5, 1.0, 2.0], [1.0, 2.0, 4.0]);
        assert_eq!(curve.integral(0.0, 0.5), 0.5);
        assert_eq!(curve.integral(0.5, 0.75), 0.5);
        assert_eq!(curve.integral(0.25, 3.0), 0.25 + 1.0 + 8.0);
        assert_eq!(curve.integral_of(0.0, 1.0, |value| value * value), 2.5);
    }
}
