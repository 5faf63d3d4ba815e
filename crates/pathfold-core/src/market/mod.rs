//! Today's market data, independent of the processes that move it.

pub mod units;

mod asset;
mod correlation;
mod curve;
mod dividend;
mod inverse;
mod nearest;
mod per_asset;
mod quanto;
mod quotes;
mod root;
mod surface;

pub use asset::Asset;
pub use correlation::Correlation;
pub use curve::Curve;
pub use dividend::Dividend;
pub(crate) use inverse::InverseCorrelation;
use pathfold_input::{Fields, FromValue};
pub use per_asset::{PerAsset, check_length, read_each};
pub use quanto::Quanto;
pub use quotes::Form;
pub(crate) use root::CorrelationRoot;
use serde::{Serialize, Serializer};
pub use surface::{Smile, Surface};
use units::{EQUITY_HORIZON, RATE, RATE_HORIZON};

use crate::check::{self, MAX_ASSETS, MAX_RATE};
use crate::{Error, Result};

const MAX_DIVIDENDS: u64 = 10_000;

/// Assets with their spots, yields, cash dividends and correlation, and the discount rate.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Market {
    /// Today's prices. Serde skips them here, since each model writes `spot` in its own form.
    #[serde(skip)]
    pub spots: Vec<f64>,
    /// The discount rate. `None` if the only asset is the short rate itself.
    pub rate: Option<Curve>,
    pub dividend_yield: PerAsset,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub correlation: Option<Correlation>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub repair_correlation: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub dividends: Vec<Dividend>,
    /// Whether each asset is a future. Like `quanto`, this is empty or has an item for each asset.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub future: Vec<bool>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub quanto: Vec<Option<Quanto>>,
}

#[derive(Serialize)]
struct WithSpot<'a, T> {
    spot: T,
    #[serde(flatten)]
    market: &'a Market,
}

/// Reads a per-asset field. The result is empty if every item is the default.
fn read_unless_default<T: FromValue + Clone + Default + PartialEq>(
    fields: &Fields,
    name: &str,
    assets: usize,
) -> Result<Vec<T>> {
    let items: Vec<T> =
        if fields.has(name) { read_each(fields, name, assets)? } else { Vec::new() };
    Ok(if items.iter().all(|item| *item == T::default()) { Vec::new() } else { items })
}

impl Market {
    pub const FIELDS: &[&str] = &["spot", "rate", "dividend_yield", "future"];
    /// The further fields of a market that may have several assets.
    pub const BASKET_FIELDS: &[&str] =
        &["correlation", "repair_correlation", "dividends", "quanto"];

    /// A market whose assets pay no dividends.
    pub fn new(spots: impl Into<Vec<f64>>, rate: Option<Curve>) -> Self {
        Self {
            spots: spots.into(),
            rate,
            dividend_yield: PerAsset::default(),
            correlation: None,
            repair_correlation: false,
            dividends: Vec::new(),
            future: Vec::new(),
            quanto: Vec::new(),
        }
    }

    pub fn read_basket(fields: &Fields) -> Result<Self> {
        let spots: Vec<f64> = fields.required("spot")?;
        Ok(Self {
            rate: Some(fields.required("rate")?),
            dividend_yield: fields.or_default("dividend_yield")?,
            correlation: fields.optional("correlation")?,
            repair_correlation: fields.or_default("repair_correlation")?,
            dividends: Dividend::read_coming(fields)?,
            future: read_unless_default(fields, "future", spots.len())?,
            quanto: read_unless_default(fields, "quanto", spots.len())?,
            spots,
        })
    }

    pub fn read_single(fields: &Fields) -> Result<Self> {
        fields.required::<f64>("spot")?;
        Self::read_basket(fields)
    }

    /// Serializes in the job format, with `spot` as a list.
    pub fn serialize_listed<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        WithSpot { spot: &self.spots, market: self }.serialize(serializer)
    }

    /// Serializes in the job format, with `spot` as a number if there is only one asset.
    pub fn serialize_briefly<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &[spot] = &self.spots[..] else { return self.serialize_listed(serializer) };
        WithSpot { spot, market: self }.serialize(serializer)
    }

    /// Checks everything but the spots' values, whose valid range depends on the process.
    pub fn check(&self) -> Result<()> {
        let assets = self.spots.len();
        if !(1..=MAX_ASSETS).contains(&assets) {
            let reason = format!("must list from 1 to {MAX_ASSETS} assets, got {assets}");
            return Err(Error::invalid("model.spot", reason));
        }
        self.rate
            .iter()
            .try_for_each(|rate| rate.check("model.rate", Form::OF_RATES, -MAX_RATE, MAX_RATE))?;
        self.dividend_yield.check(
            "model.dividend_yield",
            assets,
            Form::OF_RATES,
            [-MAX_RATE, MAX_RATE],
        )?;
        check::count("model.dividends", self.dividends.len() as u64, 0, MAX_DIVIDENDS)?;
        self.dividends.iter().try_for_each(|dividend| dividend.check(assets))?;
        check::count("model.future", self.future.len() as u64, 0, assets as u64)?;
        check::count("model.quanto", self.quanto.len() as u64, 0, assets as u64)?;
        self.quanto.iter().flatten().try_for_each(Quanto::check)?;
        if self.dividends.iter().any(|dividend| self.is_future(dividend.asset)) {
            return Err(Error::invalid(
                "model.dividends",
                "cannot be on a future, whose price already allows for them",
            ));
        }
        match &self.correlation {
            Some(correlation) => correlation.check_shape(assets),
            None if assets == 1 => Ok(()),
            None => Err(Error::invalid(
                "model.correlation",
                "is required for several assets: one number for every pair, or a matrix",
            )),
        }
    }

    fn is_future(&self, asset: usize) -> bool {
        self.future.get(asset) == Some(&true)
    }

    /// Whether every drift is rate - yield: no asset is a future or a quanto.
    pub fn has_plain_drifts(&self) -> bool {
        self.future.is_empty() && self.quanto.is_empty()
    }

    /// Adds an asset that is neither a future nor a quanto.
    pub fn add_asset(&mut self, spot: f64) {
        self.spots.push(spot);
        self.future.extend((!self.future.is_empty()).then_some(false));
        self.quanto.extend((!self.quanto.is_empty()).then_some(None));
    }

    /// The discount factor from `time` to today. NaN if the short rate is stochastic.
    pub fn discount(&self, time: f64) -> f64 {
        self.rate.as_ref().map_or(f64::NAN, |rate| rate.discount(time))
    }

    /// The curves of the discount rate, the dividend yields and the quantos' foreign rates.
    pub fn carry(&self) -> impl Iterator<Item = &Curve> {
        let abroad = self.quanto.iter().flatten().map(|quanto| &quanto.rate);
        self.rate.iter().chain(self.dividend_yield.curves()).chain(abroad)
    }

    /// The largest absolute rate or yield, which is the scale of the cost of carry.
    pub fn largest_carry(&self) -> f64 {
        self.carry().map(Curve::largest).fold(0.0, f64::max)
    }

    /// [`largest_carry`](Self::largest_carry), also counting each asset's cash dividends up to `time` as a yield.
    pub fn carry_with_dividends(&self, time: f64) -> f64 {
        let mut yields = vec![0.0; self.spots.len()];
        for dividend in self.dividends.iter().filter(|dividend| dividend.time <= time) {
            yields[dividend.asset] += dividend.amount / self.spots[dividend.asset];
        }
        yields.into_iter().map(|share| share / time).fold(self.largest_carry(), f64::max)
    }

    /// The correlation to simulate with: the given one, repaired if `repair_correlation` is set.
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
        self.quanto.iter_mut().flatten().for_each(|quanto| quanto.rate = quanto.rate.rolled(time));
        self.dividends.iter_mut().for_each(|dividend| dividend.time -= time);
    }

    /// Warnings about inputs that may be in the wrong unit, were repaired or are ignored.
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
            self.future_warning(),
        ];
        let abroad = self.quanto.iter().flatten().flat_map(|quanto| {
            [
                RATE.in_curves("quanto.rate", std::slice::from_ref(&quanto.rate)),
                RATE.warning("quanto.fx_vol", quanto.fx_vol),
            ]
        });
        warnings.into_iter().chain([abroad.flatten().next()]).flatten()
    }

    /// Warns that a future's dividend yield is ignored, unless one shared yield may be meant for the other assets.
    fn future_warning(&self) -> Option<String> {
        let is_own = self.dividend_yield.curves().len() > 1 || !self.future.contains(&false);
        let has_yield =
            |asset| self.is_future(asset) && self.dividend_yield.of(asset).largest() > 0.0;
        (is_own && (0..self.spots.len()).any(has_yield))
            .then(|| "dividend_yield is left out for a future, which has no drift".to_owned())
    }

    fn repair_warning(&self) -> Option<String> {
        let given = self.correlation.as_ref().filter(|_| self.repair_correlation)?;
        let used = self.correlation().ok().filter(|used| used != given)?;
        let gaps = given.to_matrix(self.spots.len()) - used.to_matrix(self.spots.len());
        let largest = gaps.fold(0.0, |largest: f64, gap| largest.max(gap.abs()));
        Some(format!("correlation was repaired; the largest change to an entry is {largest:.2e}"))
    }

    /// Feeds `take` enough numbers for a hash to tell most markets apart.
    pub(crate) fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&self.spots);
        self.carry().for_each(|curve| take(curve.values()));
        self.dividends.iter().for_each(|dividend| take(&[dividend.amount]));
        if let Some(correlation) = &self.correlation {
            (1..self.spots.len()).for_each(|asset| take(&[correlation.between(asset, asset - 1)]));
        }
    }
}
