//! Options as they are quoted, and the market that they are in.

use pathfold_core::market::Market;

use crate::{Correlation, Curve, PerAsset, Right};

/// Quotes of European options, in any order. Nothing is checked until they are
/// [calibrated](Self::calibrate), and an error then numbers them from 0.
#[derive(Debug, Clone, PartialEq)]
pub struct Quotes {
    pub(super) market: Market,
    pub(super) quotes: Vec<Quote>,
    /// Warnings from reading the quotes.
    pub(super) warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct Quote {
    /// The quote's label in errors, such as `row 7`.
    pub place: String,
    pub asset: usize,
    pub expiry: f64,
    pub strike: f64,
    pub size: Size,
}

#[derive(Debug, Clone, Copy, PartialEq)]
#[doc(hidden)]
pub enum Size {
    Vol(f64, Option<Right>),
    Price(f64, Right),
}

impl Quotes {
    /// Quotes from a parsed table, with the warnings from reading it.
    #[doc(hidden)]
    pub fn from_parts(market: Market, quotes: Vec<Quote>, warnings: Vec<String>) -> Self {
        Self { market, quotes, warnings }
    }

    /// One asset, with no quotes yet.
    pub fn new(spot: f64, rate: impl Into<Curve>) -> Self {
        Self {
            market: Market::new([spot], Some(rate.into())),
            quotes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Adds another asset, to which the quotes added afterwards belong.
    pub fn and_asset(mut self, spot: f64) -> Self {
        self.market.add_asset(spot);
        self
    }

    /// Adds a Black vol on the forward.
    pub fn vol(self, expiry: f64, strike: f64, vol: f64) -> Self {
        self.add(expiry, strike, Size::Vol(vol, None))
    }

    /// Adds a price. Of a call and a put on one strike, the one out of the money is used.
    pub fn price(self, expiry: f64, strike: f64, right: Right, price: f64) -> Self {
        self.add(expiry, strike, Size::Price(price, right))
    }

    /// Sets the continuous dividend yield, which is otherwise 0: one for all the assets, or one for each.
    pub fn dividend_yield(mut self, dividend_yield: impl Into<PerAsset>) -> Self {
        self.market.dividend_yield = dividend_yield.into();
        self
    }

    /// Sets the correlation that a model of several assets needs. It has no part in the fit.
    pub fn correlation(mut self, correlation: impl Into<Correlation>) -> Self {
        self.market.correlation = Some(correlation.into());
        self
    }

    fn add(mut self, expiry: f64, strike: f64, size: Size) -> Self {
        let (place, asset) = (format!("quote {}", self.quotes.len()), self.market.spots.len() - 1);
        self.quotes.push(Quote { place, asset, expiry, strike, size });
        self
    }
}

impl Quote {
    /// Whether it is a call or a put, if the quote says.
    pub fn right(&self) -> Option<Right> {
        match self.size {
            Size::Vol(_, right) => right,
            Size::Price(_, right) => Some(right),
        }
    }
}

/// Prefixes an error's field with the quote's label, `place`.
pub fn at(place: &str, error: crate::Error) -> crate::Error {
    match error {
        crate::Error::Invalid { field, reason, .. } => {
            crate::Error::invalid(format!("{place}, {field}"), reason)
        }
        other => other,
    }
}
