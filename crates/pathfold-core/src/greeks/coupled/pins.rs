//! Where a bumped path must meet its base path, so that the contract pays the same on both.

use crate::contract::{Contract, Reading};
use crate::greeks::Bumps;
use crate::market::InverseCorrelation;
use crate::model::Dynamics;
use crate::process::{Grid, Scheme};

/// Each date that is read whole adds noise. Past this many, other methods do better.
const MOST_WHOLE_DATES: usize = 40;
/// Cross-gammas cost a row for each pair of assets on each step.
const MOST_ASSETS: usize = 16;
/// The weights grow with the inverse of the correlation.
const MOST_INVERSE_CORRELATION: f64 = 30.0;
/// A threshold is dense if it is watched again within this share of the maturity, at a price within `SAME_LEVEL`.
const DENSE_PERIOD: f64 = 1.0 / 24.0;
const SAME_LEVEL: f64 = 0.01;
/// Times within this share of the maturity are one date.
const SAME_DATE: f64 = 1e-9;

/// The bump of a spot, as a share of the log-price's deviation until a path can first meet a threshold.
const SPOT_SHARE: f64 = 0.06;
/// The bump of another parameter, as a share of its own scale. A surface is fitted to only so many digits.
const OTHER_SHARE: f64 = 0.01;

/// What one date needs of one asset's bumped path. Thresholds are log-returns.
#[derive(Clone, Default)]
struct Pin {
    time: f64,
    /// Thresholds that are watched day after day. The paths need only cross them together.
    dense: Vec<f64>,
    /// Other thresholds. Near one, the paths must be equal.
    sparse: Vec<f64>,
    /// Whether the paths must be equal everywhere.
    is_whole: bool,
}

/// Each asset's pins after today, in order of time.
#[derive(Clone)]
pub struct Pins {
    by_asset: Vec<Vec<Pin>>,
    maturity: f64,
}

/// What steers one asset on one step.
#[derive(Default)]
pub struct Aim {
    /// The dense thresholds of the next date, if that is at most two steps away, and whether this step ends there.
    pub dense: Vec<f64>,
    pub ends_on_dense: bool,
    /// The next date with a sparse pin: its thresholds, or `None` if it is read whole.
    pub sparse: Option<Vec<f64>>,
    /// This step's share of the time to that date, and to the one after it. 0 if there is no such date.
    pub shares: [f64; 2],
}

impl Pins {
    /// `None` unless the contract is a script that jumps, and each asset takes quadratic steps in one normal.
    pub fn of(model: &Dynamics, scheme: Scheme, contract: &dyn Contract) -> Option<Self> {
        let (schedule, spots) = (contract.schedule(), model.spots());
        let (dates, maturity) = (schedule.dates(), schedule.maturity());
        let is_suited =
            contract.may_jump() && contract.stepwise().is_some() && !schedule.sees_extremes();
        let script =
            contract.as_script().filter(|_| is_suited && can_be_steered(model, scheme, dates))?;
        let readings = script.readings(spots);
        let whole =
            || dates.iter().zip(&readings).filter(|(_, reading)| **reading == Reading::Whole);
        (whole().all(|(&date, _)| date > 0.0) && whole().count() <= MOST_WHOLE_DATES)
            .then_some(())?;

        let of_asset = |(asset, &spot): (usize, &f64)| {
            let mut pins: Vec<Pin> = Vec::new();
            for (&time, reading) in dates.iter().zip(&readings).filter(|(time, _)| **time > 0.0) {
                if pins.last().is_none_or(|last| time - last.time > SAME_DATE * maturity) {
                    pins.push(Pin { time, ..Pin::default() });
                }
                let pin = pins.last_mut().expect("there is one");
                match reading {
                    Reading::Whole => pin.is_whole = true,
                    Reading::Thresholds(all) => {
                        let own = all.iter().filter(|(own, _)| *own == asset);
                        pin.sparse.extend(own.map(|(_, price)| libm::log(price / spot)));
                    }
                }
                pin.sparse.sort_by(f64::total_cmp);
                pin.sparse.dedup_by(|a, b| *a - *b < 1e-9);
            }
            with_dense_thresholds(&pins, maturity)
        };
        Some(Self { by_asset: spots.iter().enumerate().map(of_asset).collect(), maturity })
    }

    /// Bumps so small that a difference is within `Coupled::BIAS` of the derivative.
    pub fn bumps(&self, model: &Dynamics) -> Bumps {
        let vol = |asset| model.vega_vol(asset).min(model.typical_vol());
        let first_deviation = |(asset, pins): (usize, &Vec<Pin>)| {
            let deviation = |pin: &Pin| vol(asset) * pin.time.sqrt();
            let is_in_reach = |pin: &&Pin| {
                pin.is_whole
                    || pin.dense.iter().chain(&pin.sparse).any(|x| x.abs() < 3.0 * deviation(pin))
            };
            pins.iter().find(is_in_reach).map_or(vol(asset) * self.maturity.sqrt(), deviation)
        };
        let deviation = self.by_asset.iter().enumerate().map(first_deviation).fold(0.5, f64::min);
        let least_vol = (0..model.assets()).map(vol).fold(f64::INFINITY, f64::min);
        Bumps::new()
            .spot(SPOT_SHARE * deviation)
            .vol(OTHER_SHARE * least_vol)
            .rate(OTHER_SHARE * least_vol / self.maturity.sqrt().max(least_vol))
            .maturity(
                OTHER_SHARE
                    * self.maturity.min(4.0 * deviation * deviation / (least_vol * least_vol)),
            )
    }

    /// An asset's aim on each step of a grid.
    pub(super) fn aims(&self, asset: usize, grid: &Grid) -> Vec<Aim> {
        let (pins, tiny) = (&self.by_asset[asset], SAME_DATE * self.maturity);
        let sparse =
            Vec::from_iter(pins.iter().filter(|pin| pin.is_whole || !pin.sparse.is_empty()));
        let aim = |(start, end): (f64, f64)| {
            if end - start <= tiny {
                return Aim::default();
            }
            let share = |pin: &Pin| {
                if pin.time <= end + tiny { 1.0 } else { (end - start) / (pin.time - start) }
            };
            let next = pins
                .get(pins.partition_point(|pin| pin.time <= start + tiny))
                .filter(|pin| share(pin) > 0.4);
            let coming = &sparse[sparse.partition_point(|pin| pin.time <= start + tiny)..];
            Aim {
                dense: next.map_or(Vec::new(), |pin| pin.dense.clone()),
                ends_on_dense: next.is_some_and(|pin| share(pin) == 1.0),
                sparse: coming.first().filter(|pin| !pin.is_whole).map(|pin| pin.sparse.clone()),
                shares: [0, 1].map(|later| coming.get(later).map_or(0.0, |pin| share(pin))),
            }
        };
        grid.spans().map(aim).collect()
    }
}

/// Lognormal prices whose vols are never near 0 or, with no quanto, smooth local vols. A cash dividend is no quadratic step.
fn can_be_steered(model: &Dynamics, scheme: Scheme, dates: &[f64]) -> bool {
    let (market, maturity) = (&model.market, dates.last().copied().unwrap_or_default());
    let has_steps = match model.lognormal_law(scheme) {
        Some(law) => law
            .vols
            .iter()
            .flat_map(|vol| vol.values())
            .all(|&vol| vol > 0.05 * model.typical_vol() && vol > 1e-3),
        None => {
            model.is_all_local_vol()
                && market.quanto.is_empty()
                && market.dividends.iter().all(|dividend| dividend.time > 1.001 * maturity)
                && model.roughness(maturity) <= 1.0
        }
    };
    has_steps
        && maturity > 0.0
        && model.assets() <= MOST_ASSETS
        && InverseCorrelation::new(market).is_some_and(|inverse| {
            inverse.matrix.iter().all(|entry| entry.abs() < MOST_INVERSE_CORRELATION)
        })
}

/// Moves to `dense` each threshold that the date before also has, or for the first date the one after.
fn with_dense_thresholds(pins: &[Pin], maturity: f64) -> Vec<Pin> {
    let split = |(number, pin): (usize, &Pin)| {
        let neighbour = pins.get(if number == 0 { 1 } else { number - 1 });
        let neighbour =
            neighbour.filter(|other| (pin.time - other.time).abs() <= DENSE_PERIOD * maturity);
        let is_dense = |x: &f64| {
            neighbour.is_some_and(|other| other.sparse.iter().any(|y| (x - y).abs() < SAME_LEVEL))
        };
        let (dense, sparse) = pin.sparse.iter().copied().partition(is_dense);
        Pin { dense, sparse, ..*pin }
    };
    pins.iter().enumerate().map(split).collect()
}
