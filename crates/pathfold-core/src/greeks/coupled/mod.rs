//! Likelihood ratios on coupled paths, for a script that jumps.
//!
//! Each bumped model's path has its normals shifted, so that it meets the base path wherever the script could tell
//! them apart. The script then pays the same on both, no jump is ever differenced, and the whole effect of the bump is
//! in the likelihood ratio of the shifts. That ratio is smooth in the bump, so tiny bumps give gamma too. Far from any
//! threshold the paths run free, so daily dates add little noise. This is a discrete form of the Bismut-Elworthy-Li
//! weight, stopped before the boundary as in Gobet and Kohatsu-Higa (2003).

mod legs;
mod pins;
mod steering;

pub use legs::Legs;
use pathfold_kernels::math::fill_exp;
use pathfold_kernels::row::take;
use pins::Aim;
pub use pins::Pins;
use steering::{BasePath, BumpedPath, Track};

use super::{FiniteDifferences, Greek, GreekRows};
use crate::market::{CorrelationRoot, InverseCorrelation};
use crate::model::Parameter;
use crate::path::{Observations, PathSetup, Timeline};
use crate::process::{Discretization, Fitter};
use crate::simulation::{BumpedModel, PathFunction};
use crate::{Result, Row, each_path};

/// Its rows are the Greeks.
pub struct Coupled {
    legs: Legs,
    baselines: Vec<f64>,
    /// How many steps lead to each leg's end.
    positions: Vec<usize>,
    /// Each asset's unbumped steps, and its aim on each.
    assets: Vec<(Box<dyn Discretization>, Vec<Aim>)>,
    root: CorrelationRoot,
    inverse: InverseCorrelation,
    tracks: Vec<Track>,
    models: Vec<Model>,
    /// The bumped models' distinct discount factors. The first are the base model's.
    discounts: Vec<Vec<f64>>,
    rows: usize,
}

/// A bumped model.
struct Model {
    /// A track for each asset that it moves.
    tracks: Vec<usize>,
    discounts: usize,
    /// The weight of its value in each of the Greeks' rows that it enters.
    weights: Vec<(usize, f64)>,
}

impl Coupled {
    /// The bound on a Greek's relative bias, from the sizes of the bumps and the series that inverts a step.
    pub const BIAS: f64 = 3e-3;

    /// Whether a Greek's bump moves only the assets' own steps and the discounts.
    pub fn gives(greek: Greek) -> bool {
        use Greek::*;
        matches!(
            greek,
            Delta
                | Gamma
                | Vega
                | Rho
                | Theta
                | MaturityTheta
                | RhoByPoint
                | ByYield
                | VegaByExpiry
        )
    }

    /// `baselines` are from [`Legs::baselines`].
    pub fn new(
        setup: PathSetup,
        pins: &Pins,
        (legs, baselines): (Legs, Vec<f64>),
        rows: GreekRows,
        fitter: &Fitter,
    ) -> Result<Self> {
        let PathSetup { model, scheme, grid, .. } = setup;
        let (contract, schedule) = (&*legs.contract, legs.contract.schedule());
        let bumped = FiniteDifferences::new(setup, contract, pins.bumps(model))
            .bumped_models(rows, fitter)?;
        let mut discounts = vec![Timeline::of(schedule, setup).discounts];
        let (mut tracks, mut keys, mut models) = (Vec::new(), Vec::new(), Vec::new());
        for BumpedModel { bumps, model: moved, grid: shifted, weights } in bumped.list {
            let mut own = Vec::new();
            for asset in 0..model.assets() {
                let moves_it = |(parameter, _): &&(Parameter, f64)| {
                    model.asset_moved_by(*parameter).is_none_or(|only| only == asset)
                };
                let Some(&bump) = bumps.iter().find(moves_it) else { continue };
                own.push(position_or_push(&mut keys, (asset, bump)));
                if keys.len() > tracks.len() {
                    let log_spot = libm::log(moved.spots()[asset] / model.spots()[asset]);
                    tracks.push(Track {
                        asset,
                        steps: moved.discretize(asset, scheme, &shifted)?,
                        log_spot,
                    });
                }
            }
            if !own.is_empty() {
                let timeline =
                    Timeline::of(schedule, PathSetup { model: &moved, shifted: &shifted, ..setup });
                models.push(Model {
                    tracks: own,
                    discounts: position_or_push(&mut discounts, timeline.discounts),
                    weights,
                });
            }
        }
        let inverse = InverseCorrelation::new(&model.market).expect("the pins have checked it");
        let of_asset = |asset| Ok((model.discretize(asset, scheme, grid)?, pins.aims(asset, grid)));
        let position =
            |&event: &usize| grid.position(schedule.dates()[contract.events()[event].date]);
        Ok(Self {
            positions: legs.ends.iter().map(position).collect(),
            assets: (0..model.assets()).map(of_asset).collect::<Result<_>>()?,
            root: model.market.correlation_root()?,
            rows: rows.count(),
            inverse,
            legs,
            baselines,
            tracks,
            models,
            discounts,
        })
    }

    /// Adds the part of a model's log-density that comes from shifting two correlated assets at once.
    fn add_cross_terms(&self, model: &Model, paths: &[BumpedPath], cross: &mut Row) {
        for (count, &first) in model.tracks.iter().enumerate() {
            for &second in &model.tracks[..count] {
                let entry =
                    self.inverse.matrix[(self.tracks[first].asset, self.tracks[second].asset)];
                let (first, second) = (&*paths[first].shift, &*paths[second].shift);
                each_path!(|p| cross[p] = (first[p] * -entry).mul_add(second[p], cross[p]));
            }
        }
    }

    /// Adds to the Greeks what a model changes in one leg, whose `surprises` are under its discounts and the base's.
    fn add_leg(
        model: &Model,
        (paths, cross): (&[BumpedPath], &Row),
        [surprise, base]: [&Row; 2],
        [logs, change, _]: &mut [Row; 3],
        out: &mut [Row],
    ) {
        let own = || model.tracks.iter().map(|&track| &paths[track]);
        logs.set_weighted_sum(
            own().map(|path| &*path.log_density).chain([cross]).map(|row| (1.0, row)),
        );
        fill_exp([1.0, 0.0], logs, change);
        for jacobian in own().map(|path| &*path.jacobian) {
            each_path!(|p| change[p] *= jacobian[p]);
        }
        each_path!(|p| change[p] = change[p] * surprise[p] - base[p]);
        model.weights.iter().for_each(|&(row, weight)| out[row].add_scaled(weight, change));
    }
}

fn position_or_push<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

impl PathFunction for Coupled {
    fn rows(&self) -> usize {
        self.rows
    }

    fn scratch_rows(&self) -> usize {
        let of_paths = (2 + BasePath::ROWS) * self.assets.len()
            + BumpedPath::ROWS * self.tracks.len()
            + self.models.len()
            + 3;
        self.discounts.len() * self.positions.len() + of_paths.max(self.legs.scratch_rows())
    }

    fn reads_noise(&self) -> bool {
        true
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let (legs, assets) = (self.positions.len(), self.assets.len());
        let surprises = take(&mut scratch, self.discounts.len() * legs);
        for (discounts, surprises) in self.discounts.iter().zip(surprises.chunks_mut(legs)) {
            self.legs.fill_surprises(
                &seen.with_discounts(discounts),
                &self.baselines,
                surprises,
                scratch,
            );
        }

        let mut bases =
            Vec::from_iter((0..assets).map(|_| BasePath::new(take(&mut scratch, BasePath::ROWS))));
        let mut paths = Vec::from_iter(
            self.tracks.iter().map(|_| BumpedPath::start(take(&mut scratch, BumpedPath::ROWS))),
        );
        let [correlated, scores, crosses] =
            [assets, assets, self.models.len()].map(|count| take(&mut scratch, count));
        let spare = scratch.first_chunk_mut().expect("it has three more rows");
        bases.iter_mut().for_each(|base| base.log_return.fill(0.0));
        crosses.iter_mut().chain(&mut *out).for_each(|row| row.fill(0.0));

        let mut taken = 0;
        for (leg, &position) in self.positions.iter().enumerate() {
            for step in std::mem::replace(&mut taken, position)..position {
                let normals =
                    self.root.correlate(&seen.noise[step * assets..][..assets], correlated);
                self.inverse.map.apply(normals, scores);
                for (asset, (base, (steps, aims))) in bases.iter_mut().zip(&self.assets).enumerate()
                {
                    base.aim(&**steps, step, &aims[step], &normals[asset]);
                    let (noise, diagonal) =
                        ([&normals[asset], &scores[asset]], self.inverse.matrix[(asset, asset)]);
                    for (track, path) in
                        self.tracks.iter().zip(&mut paths).filter(|(track, _)| track.asset == asset)
                    {
                        path.advance((track, step), base, noise, diagonal, spare);
                    }
                    base.advance(&normals[asset]);
                }
                self.models
                    .iter()
                    .zip(&mut *crosses)
                    .for_each(|(model, cross)| self.add_cross_terms(model, &paths, cross));
            }
            for (model, cross) in self.models.iter().zip(&*crosses) {
                let surprises = [&surprises[model.discounts * legs + leg], &surprises[leg]];
                Self::add_leg(model, (&paths, cross), surprises, spare, out);
            }
        }
    }
}
