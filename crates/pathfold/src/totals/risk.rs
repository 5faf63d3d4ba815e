//! Greeks, summed by asset.

use std::collections::{BTreeMap, BTreeSet};

use pathfold_core::check::show;
use pathfold_core::greeks::GreekRows;
use serde::{Deserialize, Serialize};

use super::share::Amount;
use crate::{Calendar, CalendarDate, Estimate, Greek, Greeks, Job, Valuation};

/// The most unnamed assets that get Greeks. Every trade may have a different spot, and memory must not
/// grow with the book.
const MOST_UNNAMED: usize = 1_000;
/// Greeks that are not summed: two trades' curves need not have the same points, nor their terms the same meaning.
const NOT_SUMMED: [Greek; 2] = [Greek::RhoByPoint, Greek::ByTerm];

/// One Greek of a total: the sum of the trades', each times its quantity.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Risk {
    /// Which Greek this is.
    pub greek: Greek,
    /// The assets that the Greek refers to: none for rho and the thetas, two for a cross gamma or a
    /// correlation, and otherwise one. An unnamed asset is labelled by its spot, as in `spot 100`.
    pub assets: Vec<String>,
    /// For a vega by quote, the expiry and the strike.
    pub quote: Option<[f64; 2]>,
    /// For a vega by quote or by expiry, the expiry.
    pub expiry: Option<f64>,
    /// For a vega by quote or by expiry, the expiry's date, if the trades have one valuation date.
    pub expiry_date: Option<CalendarDate>,
    /// The sum, with its error.
    pub estimate: Estimate,
}

impl Risk {
    /// The Greek's name in the job format.
    #[doc(hidden)]
    pub fn name(&self) -> String {
        let is_cross = self.greek == Greek::Gamma && self.assets.len() > 1;
        format!("{}{}", if is_cross { "cross_" } else { "" }, self.greek)
    }

    /// The column name in a table, as in `delta.ACME` or `vega_by_quote.SX5E.0.5/4900`.
    #[doc(hidden)]
    pub fn column(&self) -> String {
        let assets = (!self.assets.is_empty()).then(|| self.assets.join("/"));
        let quote = self.quote.map(|[expiry, strike]| format!("{expiry}/{strike}"));
        let quote = quote.or(self.expiry.map(|expiry| expiry.to_string()));
        Vec::from_iter([self.name()].into_iter().chain(assets).chain(quote)).join(".")
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Key {
    /// The Greek's index in [`GreekRows::ALL`].
    greek: usize,
    /// Sorts the cross gammas after every single-asset gamma.
    is_pair: bool,
    assets: Vec<String>,
    /// The expiry and the strike as bits, which sort as positive floats do. A whole expiry has a strike of 0.
    quote: Option<[u64; 2]>,
}

/// A bit for each Greek.
type GreekSet = u32;

fn set_of(greeks: impl IntoIterator<Item = Greek>) -> GreekSet {
    greeks.into_iter().fold(0, |set, greek| set | 1 << greek as usize)
}

/// A trade's assets, and its Greeks keyed by asset.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct TradeRisk {
    assets: Vec<String>,
    is_named: bool,
    asked: GreekSet,
    /// The job's calendar, if it asks for vegas by quote or by expiry.
    calendar: Option<Calendar>,
    amounts: Vec<(Key, Amount)>,
}

impl TradeRisk {
    pub fn of(job: &Job, result: &Valuation) -> Self {
        let assets =
            if job.assets.is_empty() { by_spot(&job.model.spots()) } else { job.assets.clone() };
        let mut amounts = Vec::new();
        for greek in BTreeSet::from_iter(job.method.greeks.iter().copied()) {
            let gaps = &result.groups.greeks[result.groups.rows.range(greek)];
            for Entry { row, of, quote, estimate } in entries(greek, &result.greeks, job) {
                let mut assets = Vec::from_iter(of.iter().map(|&asset| assets[asset].clone()));
                assets.sort();
                let quote = quote.map(|quote| quote.map(f64::to_bits));
                let key = Key { greek: greek as usize, is_pair: of.len() > 1, assets, quote };
                amounts.push((key, Amount::of(job, result, estimate, &gaps[row])));
            }
        }
        let asked = set_of(job.method.greeks.iter().copied());
        let calendar = job
            .own_calendar()
            .filter(|_| asked & set_of([Greek::VegaByQuote, Greek::VegaByExpiry]) != 0);
        Self { assets, is_named: !job.assets.is_empty(), asked, calendar, amounts }
    }

    pub fn names(&self) -> &[String] {
        if self.is_named { &self.assets } else { &[] }
    }
}

fn by_spot(spots: &[f64]) -> Vec<String> {
    let label = |(asset, &spot): (usize, &f64)| match spots {
        [_] => format!("spot {}", show(spot)),
        _ => format!("spot {} (asset {asset})", show(spot)),
    };
    spots.iter().enumerate().map(label).collect()
}

struct Entry {
    /// The index among this Greek's rows.
    row: usize,
    of: Vec<usize>,
    quote: Option<[f64; 2]>,
    estimate: Estimate,
}

fn entries(greek: Greek, greeks: &Greeks, job: &Job) -> Vec<Entry> {
    let single = |estimate: Option<Estimate>| Vec::from_iter(estimate.map(|each| (vec![], each)));
    let by_asset = |list: &[Estimate]| (0..).map(|asset| vec![asset]).zip(list.to_vec()).collect();
    let lower_triangle = |matrix: &[Vec<Estimate>], diagonal: usize| {
        let pairs = (0..matrix.len()).flat_map(|i| (0..i + diagonal).map(move |j| (i, j)));
        pairs.map(|(i, j)| (if i == j { vec![i] } else { vec![i, j] }, matrix[i][j])).collect()
    };
    let in_rows: Vec<(Vec<usize>, Estimate)> = match greek {
        Greek::Delta => by_asset(&greeks.delta),
        Greek::Gamma => lower_triangle(&greeks.gamma, 1),
        Greek::Vega => by_asset(&greeks.vega),
        Greek::Rho => single(greeks.rho),
        Greek::Theta => single(greeks.theta),
        Greek::MaturityTheta => single(greeks.maturity_theta),
        Greek::ByYield => by_asset(&greeks.by_yield),
        Greek::ByV0 => by_asset(&greeks.by_v0),
        Greek::ByKappa => by_asset(&greeks.by_kappa),
        Greek::ByTheta => by_asset(&greeks.by_theta),
        Greek::ByXi => by_asset(&greeks.by_xi),
        Greek::ByRho => by_asset(&greeks.by_rho),
        Greek::ByCorrelation => lower_triangle(&greeks.by_correlation, 0),
        Greek::VegaByQuote => return quote_entries(greeks, job),
        Greek::VegaByExpiry => return expiry_entries(greeks, job),
        _ => Vec::new(),
    };
    (0..)
        .zip(in_rows)
        .map(|(row, (of, estimate))| Entry { row, of, quote: None, estimate })
        .collect()
}

fn quote_entries(greeks: &Greeks, job: &Job) -> Vec<Entry> {
    let (mut entries, mut rows) = (Vec::new(), 0..);
    for (asset, (surface, vegas)) in
        job.model.surfaces().iter().zip(&greeks.vega_by_quote).enumerate()
    {
        let ((expiries, strikes), rows) = (surface.axes(), surface.arrange(&mut rows));
        for (smile, &expiry) in expiries.iter().enumerate() {
            entries.extend(strikes[smile].iter().enumerate().filter_map(|(place, &strike)| {
                let (row, estimate) = rows[smile][place].zip(vegas[smile][place])?;
                Some(Entry { row, of: vec![asset], quote: Some([expiry, strike]), estimate })
            }));
        }
    }
    entries
}

fn expiry_entries(greeks: &Greeks, job: &Job) -> Vec<Entry> {
    let surfaces = job.model.surfaces().iter().zip(&greeks.vega_by_expiry).enumerate();
    let quoted = surfaces.flat_map(|(asset, (surface, vegas))| {
        surface
            .axes()
            .0
            .iter()
            .zip(vegas)
            .filter_map(move |(&expiry, &vega)| Some((asset, expiry, vega?)))
    });
    let entry = |(row, (asset, expiry, estimate))| Entry {
        row,
        of: vec![asset],
        quote: Some([expiry, 0.0]),
        estimate,
    };
    quoted.enumerate().map(entry).collect()
}

/// Running sums of trades' Greeks. A sum that lacks any trade's contribution is not reported.
#[derive(Debug, Clone)]
pub(super) struct RiskSums {
    sums: BTreeMap<Key, Amount>,
    asked_by_any: GreekSet,
    asked_by_all: GreekSet,
    /// For each asset, the Greeks that every trade on it asked for.
    assets: BTreeMap<String, GreekSet>,
    unnamed: usize,
    /// The distinct calendars of the trades with vegas by quote. Two are enough to show that they differ.
    calendars: Vec<Calendar>,
}

impl Default for RiskSums {
    fn default() -> Self {
        Self {
            sums: BTreeMap::new(),
            asked_by_any: 0,
            asked_by_all: !0,
            assets: BTreeMap::new(),
            unnamed: 0,
            calendars: Vec::new(),
        }
    }
}

impl RiskSums {
    pub fn add(&mut self, TradeRisk { assets, is_named, asked, calendar, amounts }: &TradeRisk) {
        let is_new =
            |calendar: &Calendar| self.calendars.len() < 2 && !self.calendars.contains(calendar);
        self.calendars.extend(calendar.filter(is_new));
        self.asked_by_any |= asked;
        self.asked_by_all &= asked;
        // A single-asset trade has no correlation risk, so it need not ask for that Greek.
        let given = asked | set_of((assets.len() == 1).then_some(Greek::ByCorrelation));
        for asset in assets {
            if let Some(shared) = self.assets.get_mut(asset) {
                *shared &= given;
                continue;
            }
            self.unnamed += usize::from(!is_named);
            if *is_named || self.unnamed <= MOST_UNNAMED {
                self.assets.insert(asset.clone(), given);
            }
        }
        for (key, amount) in amounts {
            if let Some(sum) = self.sums.get_mut(key) {
                sum.add(1.0, amount);
            } else if key.assets.iter().all(|asset| self.assets.contains_key(asset)) {
                self.sums.insert(key.clone(), *amount);
            }
        }
    }

    /// The complete sums, and warnings about what is left out.
    pub fn finish(&self) -> (Vec<Risk>, Vec<String>) {
        let (mut risks, mut partial) = (Vec::new(), BTreeSet::new());
        for (Key { greek: place, assets, quote, .. }, sum) in &self.sums {
            let shared = assets.iter().map(|asset| self.assets[asset]).reduce(|a, b| a & b);
            let (greek, quote) =
                (GreekRows::ALL[*place], quote.map(|bits| bits.map(f64::from_bits)));
            if shared.unwrap_or(self.asked_by_all) & set_of([greek]) == 0 {
                partial.insert(greek);
            } else {
                let expiry_date = match (&self.calendars[..], quote) {
                    ([calendar], Some([expiry, _])) => Some(calendar.date_of(expiry)),
                    _ => None,
                };
                let (assets, estimate) = (assets.clone(), sum.estimate());
                let (expiry, quote) = (
                    quote.map(|[expiry, _]| expiry),
                    quote.filter(|_| greek == Greek::VegaByQuote),
                );
                risks.push(Risk { greek, assets, quote, expiry, expiry_date, estimate });
            }
        }
        let list = |greeks: Vec<Greek>| {
            (!greeks.is_empty())
                .then(|| Vec::from_iter(greeks.iter().map(Greek::to_string)).join(", "))
        };
        let refused =
            NOT_SUMMED.into_iter().filter(|&greek| self.asked_by_any & set_of([greek]) != 0);
        let warnings = [
            list(partial.into_iter().collect()).map(|names| {
                format!("left out wherever some trade on the asset does not ask for it: {names}")
            }),
            list(refused.collect())
                .map(|names| format!("left out, as trades do not have it in common: {names}")),
            (self.asked_by_any != 0 && self.unnamed > MOST_UNNAMED).then(|| {
                format!("Greeks are given for only {MOST_UNNAMED} of the assets that have no name; name them in assets")
            }),
        ];
        (risks, warnings.into_iter().flatten().collect())
    }
}
