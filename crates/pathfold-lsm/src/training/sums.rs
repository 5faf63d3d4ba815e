//! What one pass over the training paths adds up.

use pathfold_core::contract::OfferShape;
use pathfold_core::kernels::math::select;
use pathfold_core::{Row, each_path};

use crate::basis::{Dispersion, NormalEquations, Scale, View};
use crate::policy::Strategy;

pub struct Sums {
    pub equations: NormalEquations,
    /// Of each variable's size, where the choice is open.
    sizes: Vec<Dispersion>,
    /// Of the first variable, on all paths.
    pub first: Dispersion,
}

impl Sums {
    pub fn new(strategy: &Strategy, offer: &OfferShape) -> Self {
        Self {
            equations: NormalEquations::new(strategy.regressors.count()),
            sizes: vec![Dispersion::default(); offer.variables.len()],
            first: Dispersion::default(),
        }
    }

    /// Measures the variables on one block, of which this many paths count.
    pub fn measure(&mut self, View { variables, open, .. }: View, paths: usize) {
        let (mut weights, mut sizes) = (Row::splat(1.0), Row::ZERO);
        weights[paths..].fill(0.0);
        self.first = Dispersion::of(&variables[0], &weights);
        // Paths with no choice weigh just enough to give a scale where none has one.
        each_path!(|p| weights[p] *= select(open[p] > 0.0, 1.0, 1e-9));
        for (dispersion, row) in self.sizes.iter_mut().zip(variables) {
            each_path!(|p| sizes[p] = row[p].abs());
            *dispersion = Dispersion::of(&sizes, &weights);
        }
    }

    /// The scales for an event whose variables are like those that were measured.
    pub fn scales(&self, strategy: &Strategy, offer: &OfferShape, event: usize) -> Vec<Scale> {
        let scales = self.sizes.iter().zip(&offer.variables).map(|(size, variable)| {
            let reach = if variable.is_distance {
                strategy.remaining_deviation(event)
            } else {
                size.mean()
            };
            Scale::new(strategy.regressors.basis, size, reach)
        });
        scales.collect()
    }

    pub fn merge(mut self, later: Self) -> Self {
        self.equations.merge(&later.equations);
        self.sizes.iter_mut().zip(&later.sizes).for_each(|(size, later)| size.merge(later));
        self.first.merge(&later.first);
        self
    }
}
