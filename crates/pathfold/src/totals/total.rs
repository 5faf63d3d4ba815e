//! The result of totalling a book.

use std::fmt;

use serde::{Serialize, Serializer};

use super::Risk;
use crate::{CalendarDate, Error, Estimate, Greek};

/// A book's totals, and the trades that are not in them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// The rows for the base market, then for each scenario. Each has its groups by name, then the whole book.
    pub rows: Vec<Total>,
    /// The trades that could not be priced. One that fails in the base market is listed once, and is
    /// missing from every scenario too.
    pub failures: Vec<Failure>,
}

/// A trade that could not be priced.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// The trade's position in the book, from 0.
    pub position: usize,
    /// The label of the trade's job.
    pub id: Option<String>,
    /// The scenario in which the trade failed, or `None` for the base market.
    pub scenario: Option<String>,
    /// The reason for the failure.
    pub error: Error,
}

/// The sum of quantity times price over some trades. Its serde form is a row of the job format's totals.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Total {
    /// The scenario's name, or `None` for the base market.
    pub scenario: Option<String>,
    /// The group's name, or `None` for the whole book.
    pub group: Option<String>,
    /// The sum of quantity × price.
    pub value: f64,
    /// The standard deviation of `value` over seeds.
    pub std_error: f64,
    /// The allowance for bias: the sum over trades of |quantity| × bias.
    pub bias: f64,
    /// The interval, at the highest confidence that a trade asks for. It allows for sampling and for `bias`.
    pub ci: [f64; 2],
    /// How many trades are in the sum.
    pub trades: u64,
    /// How many trades are left out, as they could not be priced.
    pub failed: u64,
    /// The summed Greeks. An asset has a Greek only if every trade on that asset asks for it.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "by_name")]
    pub greeks: Vec<Risk>,
    /// In a scenario, the change in value from the base market, over the trades in this sum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub change: Option<Estimate>,
    /// Warnings about the total and its trades.
    pub warnings: Vec<String>,
}

impl Total {
    /// A Greek with respect to these assets, as in `greek(Greek::Delta, &["ACME"])` or
    /// `greek(Greek::Rho, &[])`. The vegas by quote and by expiry are only in [`greeks`](#structfield.greeks).
    pub fn greek(&self, greek: Greek, assets: &[&str]) -> Option<Estimate> {
        let mut assets = assets.to_vec();
        assets.sort_unstable();
        let is_wanted =
            |risk: &&Risk| risk.greek == greek && risk.assets == assets && risk.expiry.is_none();
        self.greeks.iter().find(is_wanted).map(|risk| risk.estimate)
    }

    /// The value with its errors.
    #[doc(hidden)]
    pub fn estimate(&self) -> Estimate {
        let mut estimate = Estimate::new(self.value, self.std_error);
        estimate.bias = self.bias;
        estimate
    }
}

/// The value to the digits that its total error allows, as in `44.105 ± 0.011`.
impl fmt::Display for Total {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.estimate().to_string())
    }
}

fn by_name<S: Serializer>(risks: &[Risk], serializer: S) -> Result<S::Ok, S::Error> {
    let greeks = risks.chunk_by(|a, b| a.name() == b.name());
    serializer.collect_map(greeks.map(|same| (same[0].name(), ByAsset(same))))
}

/// All the entries of one Greek. Never empty.
struct ByAsset<'a>(&'a [Risk]);

#[derive(Serialize)]
struct Bucket {
    expiry: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    date: Option<CalendarDate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    strike: Option<f64>,
    #[serde(flatten)]
    estimate: Estimate,
}

impl Serialize for ByAsset<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let bucket = |risk: &Risk| {
            risk.expiry.map(|expiry| Bucket {
                expiry,
                date: risk.expiry_date,
                strike: risk.quote.map(|[_, strike]| strike),
                estimate: risk.estimate,
            })
        };
        let by_asset = self
            .0
            .chunk_by(|a, b| a.assets == b.assets)
            .map(|same| (same[0].assets.join("/"), same));
        match &self.0[0] {
            Risk { assets, estimate, .. } if assets.is_empty() => estimate.serialize(serializer),
            Risk { expiry: None, .. } => {
                serializer.collect_map(by_asset.map(|(asset, same)| (asset, same[0].estimate)))
            }
            _ => serializer.collect_map(
                by_asset
                    .map(|(asset, same)| (asset, Vec::from_iter(same.iter().filter_map(bucket)))),
            ),
        }
    }
}
