//! The same claims under several models, on the same noise.

use pathfold_kernels::row::rows;

use super::simulator::CachedPaths;
use super::{Claim, Simulation, Simulator};
use crate::model::{Dynamics, Layout, Parameter};
use crate::path::PathSetup;
use crate::process::{Coordinate, Grid};
use crate::sampling::integrand::{BlockStream, Evaluator, Integrand};
use crate::stats::Shape;
use crate::{Result, Row, each_path};

/// A bumped model and grid, with the weight of its value in each finite-difference row.
#[derive(Clone)]
pub struct BumpedModel {
    /// The parameter bumps that made this model from the job's. Empty if it was not made by bumping parameters.
    pub bumps: Vec<(Parameter, f64)>,
    pub model: Dynamics,
    pub grid: Grid,
    pub weights: Vec<(usize, f64)>,
}

/// Ignores `model`: only bumps of the same base model are ever compared.
impl PartialEq for BumpedModel {
    fn eq(&self, other: &Self) -> bool {
        (&self.bumps, &self.grid, &self.weights) == (&other.bumps, &other.grid, &other.weights)
    }
}

#[derive(Clone, PartialEq)]
pub struct BumpedModels {
    pub list: Vec<BumpedModel>,
    pub rows: usize,
    /// Whether a path's payoff may change discontinuously from one bumped model to another.
    pub may_jump: bool,
}

impl BumpedModels {
    /// See [`Shape::jump_weights`].
    fn jump_weights(&self) -> Vec<f64> {
        if !self.may_jump {
            return Vec::new();
        }
        let mut largest = vec![0.0; self.rows];
        for &(row, weight) in self.list.iter().flat_map(|bumped_model| &bumped_model.weights) {
            largest[row] = weight.abs().max(largest[row]);
        }
        largest
    }
}

/// A simulation whose claims each get further rows: finite differences of their values over the bumped models.
pub struct Bumped {
    base: Simulation,
    others: Vec<Other>,
    rows: usize,
    shapes: Vec<Shape>,
}

struct Other {
    simulation: Simulation,
    weights: Vec<(usize, f64)>,
    /// Whether the log-returns equal the base model's. All such models then share one set of stepped paths.
    has_same_returns: bool,
}

impl Bumped {
    /// The bumped models must be of the same kind as the setup's model, with as many assets.
    pub fn new(setup: PathSetup, claims: &[&Claim], bumped_models: &BumpedModels) -> Result<Self> {
        let base = Simulation::new(setup, claims.iter().copied())?;
        let is_scale_free =
            base.layout().coordinates.iter().all(|&each| each == Coordinate::LogReturn)
                && !setup.model.has_local_vol()
                && setup.model.market.dividends.is_empty();
        let other = |BumpedModel { bumps, model, grid, weights }: &BumpedModel| {
            let setup = PathSetup { model, shifted: grid, ..setup };
            let value = |claim: &&Claim| claim.terms[0].rebound(setup).map(Claim::plain);
            let values: Vec<Claim> = claims.iter().map(value).collect::<Result<_>>()?;
            let moves_spots =
                bumps.iter().all(|(parameter, _)| matches!(parameter, Parameter::Spot(_)));
            Ok(Other {
                simulation: Simulation::new(setup, &values)?,
                weights: weights.clone(),
                has_same_returns: is_scale_free && moves_spots && !bumps.is_empty(),
            })
        };
        let others = bumped_models.list.iter().map(other).collect::<Result<_>>()?;
        let shapes = base
            .shapes()
            .iter()
            .map(|shape| Shape {
                extras: shape.extras + bumped_models.rows,
                jump_weights: bumped_models.jump_weights(),
                ..shape.clone()
            })
            .collect();
        Ok(Self { base, others, rows: bumped_models.rows, shapes })
    }

    pub fn layout(&self) -> &Layout {
        self.base.layout()
    }
}

impl Integrand for Bumped {
    fn dimension(&self) -> usize {
        self.base.dimension()
    }

    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let (base, other) = (self.base.evaluator(), Simulator::new(&self.others[0].simulation));
        Box::new(BumpedEvaluator {
            bumped: self,
            base,
            other,
            cached: CachedPaths::default(),
            differences: rows(self.rows * self.shapes.len()),
        })
    }
}

struct BumpedEvaluator<'a> {
    bumped: &'a Bumped,
    base: Box<dyn Evaluator + 'a>,
    /// One simulator serves every bumped model in turn.
    other: Simulator<'a>,
    cached: CachedPaths,
    /// By claim, then by row.
    differences: Vec<Row>,
}

impl Evaluator for BumpedEvaluator<'_> {
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream) {
        let mut value = [Row::ZERO];
        self.differences.iter_mut().for_each(|row| row.fill(0.0));
        self.cached.clear();
        for Other { simulation, weights, has_same_returns } in &self.bumped.others {
            self.other.switch_to(simulation);
            if *has_same_returns {
                self.other.load_cached(&mut self.cached, noise, stream);
            } else {
                self.other.load(noise, stream);
            }
            for (claim, differences) in self.differences.chunks_mut(self.bumped.rows).enumerate() {
                self.other.values(claim, &mut value);
                // The product is rounded before it is added, so that equal values cancel exactly.
                for &(row, weight) in weights {
                    let (sum, value) = (&mut differences[row], &value[0]);
                    each_path!(|p| sum[p] += weight * value[p]);
                }
            }
        }
        self.base.load(noise, stream);
    }

    fn values(&mut self, claim: usize, out: &mut [Row]) {
        let (own, differences) = out.split_at_mut(out.len() - self.bumped.rows);
        self.base.values(claim, own);
        differences
            .clone_from_slice(&self.differences[claim * self.bumped.rows..][..self.bumped.rows]);
    }
}
