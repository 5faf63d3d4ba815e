//! What one pass over the training paths adds up.

use pathfold_core::contract::OfferShape;
use pathfold_core::{Row, each_path};
use pathfold_kernels::math::select;

use crate::basis::{Dispersion, NormalEquations, Scale, View};
use crate::exercise::EventRunner;
use crate::policy::Strategy;

pub struct Sums {
    pub equations: NormalEquations,
    /// The dispersion of each variable, over the paths where the choice is open.
    variables: Vec<Dispersion>,
    /// The dispersion of the first variable, over all paths.
    pub first: Dispersion,
}

impl Sums {
    pub fn new(strategy: &Strategy, offer: &OfferShape) -> Self {
        Self {
            equations: NormalEquations::new(strategy.regressors.count()),
            variables: vec![Dispersion::default(); offer.variables.len()],
            first: Dispersion::default(),
        }
    }

    /// Measures the variables' dispersions on the first `paths` paths of one block.
    pub fn measure(&mut self, View { variables, open, .. }: View, paths: usize) {
        let mut weights = Row::splat(1.0);
        weights[paths..].fill(0.0);
        self.first = Dispersion::of(&variables[0], &weights);
        // Paths with no choice get a tiny weight, so that the scale is defined even if no path has one.
        each_path!(|p| weights[p] *= select(open[p] > 0.0, 1.0, 1e-9));
        for (dispersion, row) in self.variables.iter_mut().zip(variables) {
            *dispersion = Dispersion::of(row, &weights);
        }
    }

    /// The scales for an event whose variables are like those that were measured.
    pub fn scales(&self, strategy: &Strategy, runner: &EventRunner, event: usize) -> Vec<Scale> {
        let variables = self.variables.iter().zip(&runner.offer.variables).enumerate();
        let scales = variables.map(|(index, (dispersion, variable))| {
            if (1..=runner.layout.hidden.len()).contains(&index) && dispersion.is_constant() {
                return Scale::IGNORED;
            }
            let reach = if variable.is_distance {
                strategy.remaining_deviation(event)
            } else {
                dispersion.mean_size()
            };
            Scale::new(strategy.regressors.basis, dispersion, reach)
        });
        let mut scales = Vec::from_iter(scales);
        let spline = strategy.regressors.spline_variable;
        scales.extend(
            spline.map(|variable| scales[variable].standardizing(&self.variables[variable])),
        );
        scales
    }

    pub fn merge(mut self, later: Self) -> Self {
        self.equations.merge(&later.equations);
        self.variables.iter_mut().zip(&later.variables).for_each(|(own, later)| own.merge(later));
        self.first.merge(&later.first);
        self
    }
}
