//! A market for a whole book: named assets, which trades refer to.

use std::collections::BTreeMap;

use ndarray::Array2;
use pathfold_core::check::{self, MAX_ASSETS};
use pathfold_input::{DateOrder, Fields, FromValue, Place, Value, nearest};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::job::Dating;
use crate::{Calendar, Curve, Error, Job, Mixed, Model, Product, Result};

/// Named assets, and the correlations of the pairs that trades use. Its serde form is the market file.
///
/// ```
/// use pathfold::{BlackScholes, European, Heston, Market};
///
/// let market = Market::new()
///     .asset("ACME", BlackScholes::new(48.0, 0.3, 0.03))
///     .asset("BOLT", Heston::new(52.0, 0.04, 0.03).reversion(2.0, 0.04).vol_of_vol(0.3, -0.7))
///     .correlation("ACME", "BOLT", 0.6);
/// let job = market.job(["ACME", "BOLT"], European::call(50.0, 1.0))?.quantity(-200.0);
/// assert!(pathfold::price(&job)?.value < Some(0.0));
/// # Ok::<(), pathfold::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Market {
    assets: BTreeMap<String, Model>,
    /// Keyed by the name that sorts first in each pair, and then by the other.
    correlations: BTreeMap<String, BTreeMap<String, f64>>,
    repair_correlation: bool,
    /// A file's valuation date and day count, which its trades share.
    calendar: Option<Calendar>,
}

impl Market {
    /// A market with no assets yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the model of one asset.
    pub fn asset(mut self, name: impl Into<String>, model: impl Into<Model>) -> Self {
        self.assets.insert(name.into(), model.into());
        self
    }

    /// Sets the correlation of two assets' Brownian motions.
    pub fn correlation(mut self, first: &str, second: &str, correlation: f64) -> Self {
        self.set_correlation(first, second, correlation);
        self
    }

    /// A job on these assets, in this order. Each pair of them must have a correlation.
    pub fn job<S: Into<String>>(
        &self,
        assets: impl IntoIterator<Item = S>,
        product: impl Into<Product>,
    ) -> Result<Job> {
        let names = Vec::from_iter(assets.into_iter().map(Into::into));
        let job = Job::new(self.model(&names)?, product).assets(names);
        Ok(Job { dating: Dating(self.calendar), ..job })
    }

    /// The model of a trade on these assets.
    #[doc(hidden)]
    pub fn model(&self, names: &[String]) -> Result<Model> {
        check::count("assets", names.len() as u64, 1, MAX_ASSETS as u64)?;
        let models = names.iter().map(|name| self.find("assets", name).cloned());
        let mut models: Vec<Model> = models.collect::<Result<_>>()?;
        if let [_] = names {
            return Ok(models.remove(0));
        }
        let is_solitary = |model: &Model| matches!(model, Model::VarianceGamma(_) | Model::Cir(_));
        if let Some(place) = models.iter().position(is_solitary) {
            let reason = "cannot share a trade, as no variance_gamma or cir asset can";
            return Err(Error::invalid("assets", format!("{:.60} {reason}", names[place])));
        }
        let mut matrix = Array2::eye(names.len());
        for (i, j) in (0..names.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            matrix[(i, j)] = self.between(&names[j], &names[i])?;
            matrix[(j, i)] = matrix[(i, j)];
        }
        let mixed = Mixed::new(models, matrix);
        Ok(if self.repair_correlation { mixed.repair_correlation() } else { mixed }.into())
    }

    /// An asset's model. If there is no such asset, the error is reported against `field`.
    pub(crate) fn find(&self, field: &str, name: &str) -> Result<&Model> {
        self.assets.get(name).ok_or_else(|| {
            let names = Vec::from_iter(self.assets.keys().map(String::as_str));
            let hint = nearest(name, &names).map(|near| format!("; did you mean {near:.60}?"));
            let reason = format!("the market has no asset \"{name:.60}\"");
            Error::invalid(field, reason + &hint.unwrap_or_default())
        })
    }

    fn between(&self, first: &str, second: &str) -> Result<f64> {
        let found = self.correlations.get(first.min(second));
        found.and_then(|row| row.get(first.max(second))).copied().ok_or_else(|| {
            let reason = if first == second {
                format!("{first:.60} is there twice")
            } else {
                format!("the market has no correlation for {first:.60} and {second:.60}")
            };
            Error::invalid("assets", reason)
        })
    }

    fn set_correlation(&mut self, first: &str, second: &str, correlation: f64) -> Option<f64> {
        let row = self.correlations.entry(first.min(second).to_owned()).or_default();
        row.insert(first.max(second).to_owned(), correlation)
    }

    /// Gives a job the market's valuation date and day count, unless it has its own.
    #[doc(hidden)]
    pub fn date(&self, job: &mut Value) {
        if let Some(calendar) = self.calendar {
            job.set_default(&["valuation_date"], Value::Text(calendar.now().to_string()));
            job.set_default(&["day_count"], Value::Text(calendar.day_count().to_string()));
        }
    }

    /// Checks that a job has the market's valuation date and day count, by which the market's times are measured.
    #[doc(hidden)]
    pub fn check_calendar(&self, job: &Value) -> Result<()> {
        let Some(calendar) = self.calendar else { return Ok(()) };
        let (moment, day_count) = (calendar.now(), calendar.day_count());
        let root = Job::place_of(job);
        let fields = Fields::new(job, &root, Job::FIELDS)?;
        let (field, own) = match (fields.required("valuation_date")?, fields.required("day_count")?)
        {
            calendar if calendar == (moment, day_count) => return Ok(()),
            (own, _) if own == moment => ("day_count", day_count.to_string()),
            _ => ("valuation_date", moment.to_string()),
        };
        Err(Error::invalid(field, format!("must be the market's, {own}, or be left out")))
    }

    const FIELDS: &[&str] =
        &["valuation_date", "day_count", "rate", "assets", "correlation", "repair_correlation"];

    /// Reads a market file, and checks every asset.
    #[doc(hidden)]
    pub fn from_value(value: &Value) -> Result<Self> {
        let mut order = DateOrder::default();
        let dated = ["valuation_date", "rate", "assets"].map(|name| value.get(name));
        dated.into_iter().flatten().for_each(|part| order.learn(part));
        let root = Place::default().with_date_order(order);
        let calendar = Calendar::read(&Fields::new(value, &root.child("market"), Self::FIELDS)?)?;
        let root = root.with_calendar(calendar);
        let place = root.child("market");
        let fields = Fields::new(value, &place, Self::FIELDS)?;

        // Check the rate first, or an error in it would be blamed on the first asset.
        fields.optional::<Curve>("rate")?;
        let mut market = Self {
            repair_correlation: fields.or_default("repair_correlation")?,
            calendar,
            ..Self::default()
        };
        let (assets, within) =
            (fields.required::<BTreeMap<String, Value>>("assets")?, place.child("assets"));
        if assets.is_empty() {
            return Err(within.error("must have at least one asset"));
        }
        for (name, asset) in assets {
            let model = read_asset(asset, value.get("rate"), &within.child(&name))
                .map_err(|error| Dating(calendar).error(error))?;
            market.assets.insert(name, model);
        }
        match value.get("correlation") {
            None => {}
            Some(Value::List(pairs)) => pairs
                .iter()
                .try_for_each(|pair| market.read_pair(pair, &place.child("correlation")))?,
            Some(other) => return Err(place.child("correlation").expected(PAIRS, other)),
        }
        Ok(market)
    }

    fn read_pair(&mut self, pair: &Value, place: &Place) -> Result<()> {
        let Value::List(items) = pair else { return Err(place.expected(PAIRS, pair)) };
        let [first, second, size] = &items[..] else {
            return Err(place.error(format!("must be {PAIRS}, got one of {} items", items.len())));
        };
        let (first, second) =
            (String::from_value(first, place)?, String::from_value(second, place)?);
        let size = f64::from_value(size, place)?;
        [&first, &second]
            .into_iter()
            .try_for_each(|name| self.find("market.correlation", name).map(drop))?;
        let fault = match self.set_correlation(&first, &second, size) {
            _ if first == second && size != 1.0 => "must be 1".to_owned(),
            _ if !(-1.0..=1.0).contains(&size) => {
                format!("must be from -1 to 1, got {}", check::show(size))
            }
            Some(earlier) if earlier != size => "is given twice, and differently".to_owned(),
            _ => return Ok(()),
        };
        Err(place.error(format!("that of {first:.60} and {second:.60} {fault}")))
    }
}

const PAIRS: &str = "a list of triples such as [\"SX5E\", \"ACME\", 0.6]";

fn read_asset(mut asset: Value, rate: Option<&Value>, place: &Place) -> Result<Model> {
    let is_short_rate = asset.get("type").is_some_and(|kind| kind.is_text("cir"));
    if let Some(rate) = rate.filter(|_| !is_short_rate) {
        if asset.get("rate").is_some_and(|own| own != rate) {
            let reason =
                "must be the market's, or be left out; an asset in another currency has a quanto";
            return Err(place.child("rate").error(reason));
        }
        asset.set_default(&["rate"], rate.clone());
    }
    // A model's errors name the field `model`, so substitute the asset's place in the market.
    let placed = |error| match error {
        Error::Invalid { field, reason, .. } if field.starts_with("model") => {
            Error::invalid(field.replacen("model", &place.to_string(), 1), reason)
        }
        other => other,
    };
    let model = Model::from_value(&asset, place).map_err(placed)?;
    if model.assets() != 1 {
        return Err(place.child("spot").error("must be one number; give each asset its own name"));
    }
    model.dynamics().map_err(placed)?;
    Ok(model)
}

/// The assets' dates are written as times, which need no calendar to be read again.
impl Serialize for Market {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let pairs = self.correlations.iter().flat_map(|(first, row)| {
            row.iter().map(move |(second, correlation)| (first, second, correlation))
        });
        let mut map = serializer.serialize_map(None)?;
        if let Some(calendar) = self.calendar {
            map.serialize_entry("valuation_date", &calendar.now().to_string())?;
            map.serialize_entry("day_count", &calendar.day_count())?;
        }
        map.serialize_entry("assets", &self.assets)?;
        map.serialize_entry("correlation", &Vec::from_iter(pairs))?;
        map.serialize_entry("repair_correlation", &self.repair_correlation)?;
        map.end()
    }
}

impl<'de> Deserialize<'de> for Market {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_value(&Value::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
