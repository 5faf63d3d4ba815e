//! A move in the market, and a job under it.

use std::collections::{BTreeMap, BTreeSet};

use pathfold_core::check::{self, MAX_AMOUNT, MAX_RATE, show};
use pathfold_core::model::Shock;
use pathfold_input::{Fields, FromValue, Place, Value};
use serde::Serialize;

use crate::{Error, Job, Market, Method, Result, Valuation};

/// A move in spots, vols and the rate, under which a book is valued again on the same random numbers.
///
/// The moves apply to the same parameters as delta, vega and rho. The serde form is that of the job format.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Scenario {
    name: String,
    spot: Move,
    vol: Move,
    rate: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
enum Move {
    All(f64),
    /// An asset that is not named stays put.
    ByName(BTreeMap<String, f64>),
}

impl Scenario {
    /// A scenario with no moves yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), spot: Move::All(0.0), vol: Move::All(0.0), rate: 0.0 }
    }

    /// Moves every spot by a relative amount: -0.2 is a fall of 20%.
    pub fn spot(self, share: f64) -> Self {
        Self { spot: Move::All(share), ..self }
    }

    /// Moves the spots of these assets, and no others.
    pub fn spots<S: Into<String>>(self, shares: impl IntoIterator<Item = (S, f64)>) -> Self {
        Self { spot: Move::by_name(shares), ..self }
    }

    /// Adds to every vol.
    pub fn vol(self, size: f64) -> Self {
        Self { vol: Move::All(size), ..self }
    }

    /// Adds to the vols of these assets, and no others.
    pub fn vols<S: Into<String>>(self, sizes: impl IntoIterator<Item = (S, f64)>) -> Self {
        Self { vol: Move::by_name(sizes), ..self }
    }

    /// Adds to the rate.
    pub fn rate(self, size: f64) -> Self {
        Self { rate: size, ..self }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// The moves in spot, vol and rate, if they are the same for all assets.
    #[doc(hidden)]
    pub fn uniform(&self) -> Option<[f64; 3]> {
        let (Move::All(spot), Move::All(vol)) = (&self.spot, &self.vol) else { return None };
        Some([*spot, *vol, self.rate])
    }

    /// Reads a file's list, whose assets must be the market's if there is one.
    #[doc(hidden)]
    pub fn read_list(value: &Value, market: Option<&Market>) -> Result<Vec<Self>> {
        // A TOML file cannot be a list at top level, so accept one under a lone `scenarios` key.
        let list = value
            .get("scenarios")
            .filter(|_| matches!(value, Value::Table(entries) if entries.len() == 1));
        let scenarios =
            Vec::<Self>::from_value(list.unwrap_or(value), &Place::default().child("scenarios"))?;
        Self::check_list(&scenarios)?;
        if let Some(market) = market {
            for (field, name) in scenarios.iter().flat_map(Self::named_assets) {
                market.find(field, name)?;
            }
        }
        Ok(scenarios)
    }

    pub(super) fn check_list(scenarios: &[Self]) -> Result<()> {
        let mut names = BTreeSet::new();
        for Self { name, spot, vol, rate } in scenarios {
            if name.trim().is_empty() || !names.insert(name) {
                let reason =
                    format!("must be a different one for each scenario, got \"{name:.60}\"");
                return Err(Error::invalid("scenarios.name", reason));
            }
            let field = |field: &str| format!("scenarios.{name:.60}.{field}");
            if let Some(share) = spot.sizes().find(|share| !(*share > -1.0 && *share <= MAX_AMOUNT))
            {
                let reason = format!(
                    "must be a share above -1, as -0.2 is for a fall of 20%, got {}",
                    show(share)
                );
                return Err(Error::invalid(field("spot"), reason));
            }
            vol.sizes()
                .try_for_each(|size| check::between(&field("vol"), size, -MAX_RATE, MAX_RATE))?;
            check::between(&field("rate"), *rate, -MAX_RATE, MAX_RATE)?;
        }
        Ok(())
    }

    /// Warnings for moves so large that they may have been meant as percentages.
    pub(super) fn unit_warnings(&self) -> impl Iterator<Item = String> {
        let largest =
            |sizes: &Move| sizes.sizes().fold(0.0, |most: f64, size| size.abs().max(most));
        let moves = [
            ("spot", largest(&self.spot), 2.0),
            ("vol", largest(&self.vol), 1.0),
            ("rate", self.rate.abs(), 0.25),
        ];
        moves.into_iter().filter(|(_, size, usual)| size >= usual).map(|(field, size, _)| {
            format!(
                "{field} moves by {}%; if {} is a percentage, divide it by 100",
                show(100.0 * size),
                show(size)
            )
        })
    }

    /// The assets that the scenario names, as (field, name) pairs.
    pub(super) fn named_assets(&self) -> impl Iterator<Item = (&'static str, &String)> {
        let spots = self.spot.names().map(|name| ("scenarios.spot", name));
        spots.chain(self.vol.names().map(|name| ("scenarios.vol", name)))
    }

    /// The job in this scenario, on the same random numbers as its `base` result. `None` if the
    /// scenario does not affect it.
    pub(super) fn applied_to(&self, job: &Job, base: &Valuation) -> Result<Option<Job>> {
        let shock = |asset: usize| {
            let name = job.assets.get(asset);
            Shock {
                spot: self.spot.of(name),
                vol: self.vol.of(name),
                sticky: job.method.sticky.unwrap_or_default(),
            }
        };
        let shocks = Vec::from_iter((0..job.model.assets()).map(shock));
        let mut shocked = job.clone().method(repeating(job, base));
        shocked.model.shock(&shocks, self.rate)?;
        shocked.unshocked_spots =
            Some(job.model.spots()).filter(|spots| *spots != shocked.model.spots());
        Ok((shocked.model != job.model).then_some(shocked))
    }
}

/// The method that reruns exactly the paths of `base`, whatever their payoffs in the scenario.
fn repeating(job: &Job, base: &Valuation) -> Method {
    let mut method = base.method.clone();
    if method.tolerance.is_some() {
        // A chunk's random numbers depend on where its round starts. So keep the rounds of a run with a
        // tolerance, but make the tolerance too small to end them early.
        (method.tolerance, method.paths) = (Some(f64::MIN_POSITIVE), Some(base.paths));
    }
    // An option exercised today in the base market had no bias to measure, but may have one in the scenario.
    method.measure_bias = job.method.measures_bias().then_some(true);
    // A total needs neither cash flows nor the dual bound.
    method.cash_flows = false;
    method.lsm.iter_mut().for_each(|settings| settings.upper_bound = false);
    method
}

impl Move {
    fn by_name<S: Into<String>>(sizes: impl IntoIterator<Item = (S, f64)>) -> Self {
        Self::ByName(sizes.into_iter().map(|(name, size)| (name.into(), size)).collect())
    }

    fn of(&self, asset: Option<&String>) -> f64 {
        match self {
            Self::All(size) => *size,
            Self::ByName(sizes) => asset.and_then(|name| sizes.get(name)).map_or(0.0, |size| *size),
        }
    }

    fn names(&self) -> impl Iterator<Item = &String> {
        let sizes = if let Self::ByName(sizes) = self { Some(sizes) } else { None };
        sizes.into_iter().flat_map(BTreeMap::keys)
    }

    fn sizes(&self) -> impl Iterator<Item = f64> {
        self.names().map(Some).chain([None]).map(|name| self.of(name))
    }
}

impl FromValue for Move {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        match value {
            Value::Table(_) => BTreeMap::from_value(value, place).map(Self::ByName),
            _ => f64::from_value(value, place)
                .map(Self::All)
                .map_err(|_| place.expected("a number, or an object of numbers by asset", value)),
        }
    }
}

impl FromValue for Scenario {
    fn from_value(value: &Value, place: &Place) -> Result<Self> {
        let fields = Fields::new(value, place, &["name", "spot", "vol", "rate"])?;
        Ok(Self {
            name: fields.required("name")?,
            spot: fields.optional("spot")?.unwrap_or(Move::All(0.0)),
            vol: fields.optional("vol")?.unwrap_or(Move::All(0.0)),
            rate: fields.or_default("rate")?,
        })
    }
}

pathfold_core::deserialize_as_field!(Scenario, "scenarios");
