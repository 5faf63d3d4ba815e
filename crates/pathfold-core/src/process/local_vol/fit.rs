//! A whole surface's local vol, fitted one expiry after another.

use std::sync::Arc;

use pathfold_kernels::math::{exp, implied_deviation, ln};

use super::forward::{Leg, Mesh};
use super::period::{Period, Quote, REACH};
use super::profile::VolProfile;
use crate::check::{SAME_TIME, show, when};
use crate::market::{Asset, Smile};
use crate::process::Fitter;
use crate::{Error, Result};

/// The floor of the local vol after the last expiry, as a share of that expiry's at-the-money vol.
pub const LEAST_VOL_BEYOND: f64 = 0.1;

/// About how much memory one expiry's fit takes.
const BYTES_PER_EXPIRY: usize = 5_000;

pub struct Fit {
    pub(super) mesh: Mesh,
    /// A slice for each expiry that has a quote within `REACH` of the forward.
    pub slices: Vec<Slice>,
    /// The local vol after the last expiry: that expiry's implied vols, which are smooth even if its local vol is not.
    pub beyond: VolProfile,
}

pub struct Slice {
    pub expiry: f64,
    pub forward: f64,
    /// The local vol up to the expiry.
    pub profile: VolProfile,
    /// A bound on |ln(price / forward)| that paths almost never exceed.
    pub extent: f64,
    /// For each cash dividend in the period, its time and its `ExDividend::log_trim`.
    pub(super) trims: Vec<(f64, f64)>,
    pub(super) time_values: Vec<[f64; 1]>,
    /// The quotes that the slice was fitted to.
    pub(super) quotes: Vec<Quote>,
    pub(super) legs: Vec<Leg>,
}

impl Fit {
    pub fn of(smiles: &[Smile], asset: Asset, fitter: &Fitter) -> Result<Arc<Self>> {
        let forwards = asset.forwards(&Vec::from_iter(smiles.iter().map(|smile| smile.expiry)));
        let drops = drops(asset);
        let mut key = Vec::from_iter(drops.iter().flat_map(|&(time, ratio)| [time, ratio]));
        for (smile, &forward) in smiles.iter().zip(&forwards) {
            key.extend(
                [-smile.expiry, forward]
                    .into_iter()
                    .chain(smile.quotes.iter().flat_map(|&(strike, vol)| [strike, vol])),
            );
        }
        let bytes = BYTES_PER_EXPIRY * (3 + smiles.len());
        fitter.store().once(&key, bytes, || Self::new(smiles, &forwards, &drops, fitter))
    }

    fn new(
        smiles: &[Smile],
        forwards: &[f64],
        drops: &[(f64, f64)],
        fitter: &Fitter,
    ) -> Result<Self> {
        let mut expiries = Vec::new();
        for (smile, &forward) in smiles.iter().zip(forwards) {
            if !(1e-200..1e200).contains(&forward) {
                let reason = format!(
                    "have a forward price of {} at {}; check the dividends and the rates",
                    show(forward),
                    when(smile.expiry)
                );
                return Err(Error::invalid("model.surface.expiries", reason));
            }
            let quotes = Vec::from_iter(
                smile.quotes.iter().map(|&quote| on_forward(quote, smile.expiry, forward)),
            );
            expiries.extend(quotes.iter().any(|quote| quote.weight() > 0.0).then_some((
                smile.expiry,
                forward,
                quotes,
            )));
        }
        if expiries.is_empty() {
            let reason = format!(
                "are all over {REACH} deviations from the forward, {}; give them as prices, like spot",
                show(forwards[0])
            );
            return Err(Error::invalid("model.surface.strikes", reason));
        }
        let all = || expiries.iter().flat_map(|(.., quotes)| quotes);
        let core =
            all().map(|quote| quote.deviation.max(quote.log_strike.abs())).fold(f64::MAX, f64::min);
        let mesh = Mesh::new(core, extent(all()));

        let mut slices: Vec<Slice> = Vec::new();
        for (expiry, forward, quotes) in expiries {
            fitter.check_cancelled()?;
            let today = mesh.today();
            let (start, values, reached) = slices
                .last()
                .map_or((0.0, &today, 0.0), |last| (last.expiry, &last.time_values, last.extent));
            let is_within = |(time, _): &(f64, f64)| is_paid_within(*time, start, expiry);
            let drops = Vec::from_iter(drops.iter().copied().filter(is_within));
            let legs = legs(start, expiry, &quotes, &drops);
            let (profile, evolved) = Period::new(&mesh, values, &legs, expiry, &quotes).fit();
            let trims = drops.iter().zip(&evolved.dividends);
            slices.push(Slice {
                expiry,
                forward,
                profile,
                extent: extent(quotes.iter()).max(reached),
                trims: trims.map(|(&(time, _), dividend)| (time, dividend.log_trim())).collect(),
                time_values: evolved.values,
                quotes,
                legs,
            });
        }
        let last = &slices[slices.len() - 1];
        let mut beyond = last.profile.clone();
        let at_the_money = last.implied_vol(&mesh, last.forward);
        for (strike, log_vol) in last.strikes_for_beyond(&mesh).zip(&mut beyond.log_vols) {
            *log_vol = ln(last.implied_vol(&mesh, strike).max(LEAST_VOL_BEYOND * at_the_money));
        }
        Ok(Self { mesh, slices, beyond })
    }

    /// The local vol of a period, or after the last.
    pub fn profile(&self, period: usize) -> &VolProfile {
        self.slices.get(period).map_or(&self.beyond, |slice| &slice.profile)
    }

    /// A period's [`Slice::trims`]. Empty after the last expiry.
    pub fn trims(&self, period: usize) -> &[(f64, f64)] {
        self.slices.get(period).map_or(&[], |slice| &slice.trims)
    }

    /// A period's fitted parameters: its log-vols, and then its dividends' log-trims.
    pub fn parameters(&self, period: usize) -> impl Iterator<Item = f64> {
        let trims = self.trims(period).iter().map(|&(_, trim)| trim);
        self.profile(period).log_vols.iter().copied().chain(trims)
    }

    pub fn implied_vol(&self, slice: &Slice, strike: f64) -> f64 {
        slice.implied_vol(&self.mesh, strike)
    }
}

impl Slice {
    /// For the last slice, the strike of each node whose implied vol becomes that node's local vol after the expiry.
    pub(super) fn strikes_for_beyond(&self, mesh: &Mesh) -> impl Iterator<Item = f64> {
        let reach = (REACH - 1.0) * self.implied_vol(mesh, self.forward) * self.expiry.sqrt();
        self.profile.nodes.iter().map(move |node| self.forward * exp(node.clamp(-reach, reach)))
    }

    fn implied_vol(&self, mesh: &Mesh, strike: f64) -> f64 {
        let strike = strike / self.forward;
        implied_deviation(
            mesh.interpolation(strike).time_value(&self.time_values),
            strike,
            0.1 * self.extent,
        ) / self.expiry.sqrt()
    }
}

pub fn on_forward((strike, vol): (f64, f64), expiry: f64, forward: f64) -> Quote {
    Quote { log_strike: ln(strike / forward), deviation: vol * expiry.sqrt() }
}

/// Whether a dividend falls after `start` and by `end`.
pub fn is_paid_within(dividend_time: f64, start: f64, end: f64) -> bool {
    let time = dividend_time * (1.0 - SAME_TIME);
    start < time && time <= end
}

/// Each cash dividend's time, and the cum-dividend forward over the ex-dividend forward.
fn drops(asset: Asset) -> Vec<(f64, f64)> {
    let mut dividends = asset.dividends();
    dividends.dedup_by(|later, first| {
        (later.time * (1.0 - SAME_TIME) <= first.time)
            .then(|| first.amount += later.amount)
            .is_some()
    });
    let forwards = asset.forwards(&Vec::from_iter(dividends.iter().map(|dividend| dividend.time)));
    dividends
        .iter()
        .zip(forwards)
        .map(|(dividend, after)| (dividend.time, 1.0 + dividend.amount / after))
        .collect()
}

/// The range of |ln(strike / forward)| within which options still have some time value.
fn extent<'a>(quotes: impl Iterator<Item = &'a Quote>) -> f64 {
    let of = |quote: &Quote| {
        let Quote { log_strike, deviation } = *quote;
        (log_strike.abs().min(REACH * deviation) + 3.0 * deviation).max(8.0 * deviation)
            + deviation * deviation
    };
    quotes.map(of).fold(0.0, f64::max).min(100.0)
}

/// Splits a period into diffusion legs and dividends. A leg that is long relative to the time
/// before it changes option prices more, and gets more steps.
fn legs(start: f64, expiry: f64, quotes: &[Quote], drops: &[(f64, f64)]) -> Vec<Leg> {
    // Time-stepping error is largest in the tails, so take more steps if no quote is near the money.
    let nearest =
        quotes.iter().map(|quote| quote.log_strike.abs() / quote.deviation).fold(REACH, f64::min);
    let care = (0.25 * nearest * nearest).max(1.0);
    let diffusion = |from: f64, to: f64| {
        let steps = 6.0 * (to - from) / (expiry - start) + 12.0 * (to - from) / to;
        (to > from)
            .then_some(Leg::Diffusion { length: to - from, steps: (care * steps + 1.37) as usize })
    };
    let (mut legs, mut reached) = (Vec::new(), start);
    for &(time, ratio) in drops {
        legs.extend(diffusion(reached, time).into_iter().chain([Leg::Dividend(ratio)]));
        reached = time;
    }
    legs.extend(diffusion(reached, expiry));
    legs
}
