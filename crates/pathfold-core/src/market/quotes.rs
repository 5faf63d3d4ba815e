//! Curves given as market quotes: zero rates, discount factors or implied vols from today to each time.

use crate::check::{self, MAX_AMOUNT, MAX_RATE, show};
use crate::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Form {
    ZeroRates,
    DiscountFactors,
    ImpliedVols,
}

impl Form {
    pub const ALL: [Self; 3] = [Self::ZeroRates, Self::DiscountFactors, Self::ImpliedVols];
    pub const OF_RATES: &[Self] = &[Self::ZeroRates, Self::DiscountFactors];
    pub const OF_VOLS: &[Self] = &[Self::ImpliedVols];

    pub fn name(self) -> &'static str {
        ["zero_rates", "discount_factors", "implied_vols"][self as usize]
    }

    /// The integral of the rate, or of the squared vol, up to a quote's time.
    fn total(self, time: f64, quote: f64) -> f64 {
        match self {
            Self::ZeroRates => quote * time,
            Self::DiscountFactors => -libm::log(quote),
            Self::ImpliedVols => quote * quote * time,
        }
    }
}

/// A curve's quotes, one for each of its times, and their form.
#[derive(Debug, Clone, PartialEq)]
pub struct Quotes(pub Form, pub Vec<f64>);

impl Quotes {
    pub fn named(&self) -> (&'static str, &Vec<f64>) {
        (self.0.name(), &self.1)
    }

    /// Bootstraps each period's flat forward rate or vol. A quote at time 0 has an empty period, whose value is 0.
    pub fn forward_values(&self, times: &[f64]) -> Vec<f64> {
        let (Self(form, quotes), mut last) = (self, (0.0, 0.0));
        let forward = |(&time, &quote): (&f64, &f64)| {
            let (start, before) = std::mem::replace(&mut last, (time, form.total(time, quote)));
            let value = if time > start { (last.1 - before) / (time - start) } else { 0.0 };
            if *form == Form::ImpliedVols { value.max(0.0).sqrt() } else { value }
        };
        times.iter().zip(quotes).map(forward).collect()
    }

    /// Checks the form and the quotes. `times` must already have been checked.
    pub fn check(&self, curve: &str, forms: &[Form], times: &[f64]) -> Result<()> {
        let (Self(form, quotes), field) = (self, format!("{curve}.{}", self.0.name()));
        if !forms.contains(form) {
            let known = Vec::from_iter(forms.iter().map(|form| form.name()).chain(["values"]));
            return Err(Error::invalid(
                field,
                format!("cannot give this curve; use {}", known.join(" or ")),
            ));
        }
        if times == [0.0] {
            return Err(Error::invalid(field, "need a time after today"));
        }
        let mut before = 0.0;
        for (&time, &quote) in times.iter().zip(quotes) {
            match form {
                Form::ZeroRates => check::between(&field, quote, -MAX_RATE, MAX_RATE)?,
                Form::DiscountFactors if time == 0.0 && quote != 1.0 => {
                    return Err(Error::invalid(
                        field,
                        format!("must be 1 for today, got {}", show(quote)),
                    ));
                }
                Form::DiscountFactors => check::positive(&field, quote, MAX_AMOUNT)?,
                Form::ImpliedVols => check::between(&field, quote, 0.0, MAX_RATE)?,
            }
            let total = form.total(time, quote);
            if *form == Form::ImpliedVols && total < before * (1.0 - 1e-12) {
                let least = (before / time).sqrt();
                let reason = format!(
                    "have a total variance that falls, which is an arbitrage: at time {} the vol must be at least {least:.6}, got {}",
                    show(time),
                    show(quote)
                );
                return Err(Error::invalid(field, reason));
            }
            before = total;
        }
        Ok(())
    }
}
