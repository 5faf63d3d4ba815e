//! What a payoff asks to see.

use super::Underlying;
use crate::model::Dynamics;
use crate::{Error, Result, check};

/// The dates on which a [`Payoff`](crate::Payoff) looks at a path, and what it sees there.
#[derive(Debug, Clone, PartialEq)]
pub struct Schedule {
    pub(crate) dates: Vec<f64>,
    pub(crate) maturity: f64,
    pub(crate) underlying: Underlying,
    pub(crate) wants: Wants,
}

/// The rows to record on each date.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Wants {
    pub levels: bool,
    pub log_levels: bool,
    pub prices: bool,
    pub state: bool,
}

impl Schedule {
    /// Observes the level on increasing dates, in years from today. The last is the maturity.
    pub fn new(dates: impl Into<Vec<f64>>) -> Self {
        let dates = dates.into();
        let maturity = dates.last().map_or(0.0, |&last| last);
        let wants = Wants { levels: true, ..Wants::default() };
        Self { dates, maturity, underlying: Underlying::default(), wants }
    }

    /// Sets how the assets' prices make the level.
    pub fn on(self, underlying: Underlying) -> Self {
        Self { underlying, ..self }
    }

    /// Sets a maturity later than the last date.
    pub fn maturing(self, maturity: f64) -> Self {
        Self { maturity, ..self }
    }

    /// Observes each asset's price as well.
    pub fn with_prices(mut self) -> Self {
        self.wants.prices = true;
        self
    }

    /// Observes the logarithm of the level in place of the level, which is often quicker.
    pub(crate) fn in_logs(mut self) -> Self {
        (self.wants.levels, self.wants.log_levels) = (false, true);
        self
    }

    /// Observes the model's state in place of the level.
    #[doc(hidden)]
    pub fn of_state(mut self) -> Self {
        self.wants = Wants { state: true, ..Wants::default() };
        self
    }

    /// The dates.
    pub fn dates(&self) -> &[f64] {
        &self.dates
    }

    /// The maturity.
    pub fn maturity(&self) -> f64 {
        self.maturity
    }

    #[doc(hidden)]
    pub fn underlying(&self) -> &Underlying {
        &self.underlying
    }

    /// Checks the schedule, and that the model can supply it.
    #[doc(hidden)]
    pub fn check(&self, model: &dyn Dynamics) -> Result<()> {
        check::time("product.maturity", self.maturity)?;
        check::increasing_times("product.dates", &self.dates)?;
        if self.dates.last().is_some_and(|&last| last > self.maturity) {
            return Err(Error::invalid("product.maturity", "must not be before the last date"));
        }
        self.underlying.check(model.assets())
    }
}
