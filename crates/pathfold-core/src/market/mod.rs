//! The market as data: what is quoted today, whatever process then moves it.

pub mod units;

mod correlation;
mod curve;
mod dividend;
mod nearest;
mod per_asset;
mod root;

use serde::{Serialize, Serializer};

pub use correlation::Correlation;
pub use curve::Curve;
pub use dividend::Dividend;
pub use per_asset::PerAsset;
pub(crate) use root::CorrelationRoot;
use units::{EQUITY_HORIZON, RATE, RATE_HORIZON};

use crate::check::{self, MAX_ASSETS, MAX_RATE};
use crate::input::Fields;
use crate::{Error, Result};

const MAX_DIVIDENDS: u64 = 10_000;

/// Assets with their spots, yields, cash dividends and correlation, and the rate that discounts.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Market {
    #[serde(rename = "spot")]
    pub spots: Vec<f64>,
    /// There is none if the only asset is the short rate itself.
    pub rate: Option<Curve>,
    pub dividend_yield: PerAsset,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlation: Option<Correlation>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub repair_correlation: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub dividends: Vec<Dividend>,
}

/// What a process needs to know of its own asset.
#[derive(Clone, Copy)]
pub struct Asset<'a> {
    pub spot: f64,
    /// Whether it is the market's only one, so that its noise is correlated with no other's.
    pub is_alone: bool,
    rate: Option<&'a Curve>,
    dividend_yield: &'a Curve,
}

impl Asset<'_> {
    /// The log of the ratio of the forward prices for two times, cash dividends aside.
    pub fn growth(&self, start: f64, end: f64) -> f64 {
        let interest = self.rate.map_or(0.0, |rate| rate.integral(start, end));
        interest - self.dividend_yield.integral(start, end)
    }

    /// The rate at which the forward price grows at a time.
    pub(crate) fn drift_at(&self, time: f64) -> f64 {
        self.rate.map_or(0.0, |rate| rate.accruing_at(time)) - self.dividend_yield.accruing_at(time)
    }

    pub fn forward(&self, time: f64) -> f64 {
        self.spot * libm::exp(self.growth(0.0, time))
    }
}

impl Market {
    pub const FIELDS: &[&str] = &["spot", "rate", "dividend_yield"];
    /// The further fields of a market that may have several assets.
    pub const BASKET_FIELDS: &[&str] = &["correlation", "repair_correlation", "dividends"];

    /// Assets that pay no dividends.
    pub fn new(spots: impl Into<Vec<f64>>, rate: Option<Curve>) -> Self {
        Self {
            spots: spots.into(),
            rate,
            dividend_yield: PerAsset::default(),
            correlation: None,
            repair_correlation: false,
            dividends: Vec::new(),
        }
    }

    pub fn read_basket(fields: &Fields) -> Result<Self> {
        Ok(Self {
            spots: fields.required("spot")?,
            rate: Some(fields.required("rate")?),
            dividend_yield: fields.or_default("dividend_yield")?,
            correlation: fields.optional("correlation")?,
            repair_correlation: fields.or_default("repair_correlation")?,
            dividends: fields.or_default("dividends")?,
        })
    }

    pub fn read_single(fields: &Fields) -> Result<Self> {
        let market = Self::new([fields.required("spot")?], Some(fields.required("rate")?));
        Ok(Self { dividend_yield: fields.or_default::<Curve>("dividend_yield")?.into(), ..market })
    }

    /// The form that [`read_single`](Self::read_single) takes, in which `spot` is no list.
    pub fn serialize_single<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Single<'a> {
            spot: f64,
            rate: &'a Option<Curve>,
            dividend_yield: &'a PerAsset,
        }
        Single { spot: self.spots[0], rate: &self.rate, dividend_yield: &self.dividend_yield }
            .serialize(serializer)
    }

    /// Checks all but the spots, whose range is the processes' to say.
    pub fn check(&self) -> Result<()> {
        let assets = self.spots.len();
        if !(1..=MAX_ASSETS).contains(&assets) {
            let reason = format!("must list from 1 to {MAX_ASSETS} assets, got {assets}");
            return Err(Error::invalid("model.spot", reason));
        }
        self.rate.iter().try_for_each(|rate| rate.check("model.rate", -MAX_RATE, MAX_RATE))?;
        self.dividend_yield.check("model.dividend_yield", assets, -MAX_RATE, MAX_RATE)?;
        check::count("model.dividends", self.dividends.len() as u64, 0, MAX_DIVIDENDS)?;
        self.dividends.iter().try_for_each(|dividend| dividend.check(assets))?;
        match &self.correlation {
            Some(correlation) => correlation.check_shape(assets),
            None if assets == 1 => Ok(()),
            None => Err(Error::invalid(
                "model.correlation",
                "is required for several assets: one number for every pair, or a matrix",
            )),
        }
    }

    pub fn asset(&self, asset: usize) -> Asset<'_> {
        Asset {
            spot: self.spots[asset],
            is_alone: self.spots.len() == 1,
            rate: self.rate.as_ref(),
            dividend_yield: self.dividend_yield.of(asset),
        }
    }

    /// What 1 at a time is worth today. It is NaN if that depends on the path.
    pub fn discount(&self, time: f64) -> f64 {
        self.rate.as_ref().map_or(f64::NAN, |rate| rate.discount(time))
    }

    /// The rate and the yields.
    pub fn carry(&self) -> impl Iterator<Item = &Curve> {
        self.rate.iter().chain(self.dividend_yield.curves())
    }

    /// How fast waiting costs or earns: the largest rate or yield, whatever its sign.
    pub fn largest_carry(&self) -> f64 {
        self.carry().map(Curve::largest).fold(0.0, f64::max)
    }

    /// The same, with the cash dividends up to a time counted as a yield.
    pub fn carry_with_dividends(&self, time: f64) -> f64 {
        let mut yields = vec![0.0; self.spots.len()];
        for dividend in self.dividends.iter().filter(|dividend| dividend.time <= time) {
            yields[dividend.asset] += dividend.amount / self.spots[dividend.asset];
        }
        yields.into_iter().map(|share| share / time).fold(self.largest_carry(), f64::max)
    }

    /// The correlation that is simulated.
    pub fn correlation(&self) -> Result<Correlation> {
        match &self.correlation {
            None => Ok(0.0.into()),
            Some(given) if self.repair_correlation => given.nearest_valid(self.spots.len()),
            Some(given) => Ok(given.clone()),
        }
    }

    pub(crate) fn correlation_root(&self) -> Result<CorrelationRoot> {
        self.correlation()?.root(self.spots.len())
    }

    /// Moves today forward, but not past a dividend or a knot.
    pub(crate) fn roll(&mut self, time: f64) {
        self.rate = self.rate.as_ref().map(|rate| rate.rolled(time));
        self.dividend_yield = self.dividend_yield.rolled(time);
        self.dividends.iter_mut().for_each(|dividend| dividend.time -= time);
    }

    /// What may be in the wrong unit, and what has been repaired.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let (rate, yields) = (self.rate.as_slice(), self.dividend_yield.curves());
        let last_dividend = self.dividends.iter().map(|dividend| dividend.time).fold(0.0, f64::max);
        let warnings = [
            RATE.in_curves("rate", rate),
            RATE.in_curves("dividend_yield", yields),
            RATE_HORIZON.in_knots("rate.times", rate),
            EQUITY_HORIZON.in_knots("dividend_yield.times", yields),
            EQUITY_HORIZON.warning("dividends.time", last_dividend),
            self.repair_warning(),
        ];
        warnings.into_iter().flatten()
    }

    fn repair_warning(&self) -> Option<String> {
        let given = self.correlation.as_ref().filter(|_| self.repair_correlation)?;
        let used = self.correlation().ok().filter(|used| used != given)?;
        let gaps = given.to_matrix(self.spots.len()) - used.to_matrix(self.spots.len());
        let largest = gaps.fold(0.0, |largest: f64, gap| largest.max(gap.abs()));
        Some(format!("correlation was repaired; the largest change to an entry is {largest:.2e}"))
    }

    /// Passes on enough numbers to tell most markets apart by their hash.
    pub(crate) fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&self.spots);
        self.carry().for_each(|curve| take(curve.values()));
        self.dividends.iter().for_each(|dividend| take(&[dividend.amount]));
        if let Some(correlation) = &self.correlation {
            (1..self.spots.len()).for_each(|asset| take(&[correlation.between(asset, asset - 1)]));
        }
    }
}
