//! Giving a rule its exercise boundary, in the fast case.

use pathfold_core::{Result, each_path};
use pathfold_kernels::math::{min, select};
use pathfold_kernels::row::{rows, take};

use super::{BackwardPaths, Blocks, Training};
use crate::basis::{Basis, Dispersion};
use crate::fast_case::FastCase;
use crate::policy::Strategy;

/// The paths that correct a fit are within this many deviations of a period of the boundary.
const NEAR: f64 = 1.5;
/// As many paths' worth of weight is given to no correction, so that a few cannot make a wild one.
const INERTIA: f64 = 30.0;

impl<P: BackwardPaths> Training<'_, P> {
    /// Gives an event's rule, which has been fitted, its boundary.
    ///
    /// The worth of waiting has a kink in its slope there, which a polynomial rounds off. More paths
    /// would not mend that, and no rival would see it. So the fit is first moved by its mean error on
    /// the paths nearby.
    pub(super) fn fit_boundary(
        &self,
        option: &dyn FastCase,
        strategy: &mut Strategy,
        blocks: &mut Blocks<P::Cursor>,
        event: usize,
    ) -> Result<()> {
        let find = |strategy: &Strategy, blocks: &Blocks<_>| {
            blocks.scratch.with(
                || rows(self.scratch_rows(strategy)),
                |scratch| option.find_boundary(&self.runner, strategy, event, scratch),
            )
        };
        let mut boundary = find(strategy, blocks);
        if boundary < f64::MAX && strategy.regressors.basis == Basis::Rational {
            let reach = NEAR * option.deviation_at(boundary);
            let growth = 1.0 / self.runner.discount(event);
            let errors = self.pass(strategy, blocks, |block, _, sums, mut scratch| {
                let (view, rule) = (self.runner.view(&block.view), &strategy.rules[event]);
                let [errors, weights] = take(&mut scratch, 2) else { unreachable!("it took two") };
                strategy.set_target(event, view, &block.cash, growth, errors);
                strategy.regressors.combine(
                    view,
                    &rule.scales,
                    &rule.coefficients,
                    scratch,
                    weights,
                );
                let (first, open, per_reach) =
                    (&view.variables[0], view.open, 1.0 / reach.max(1e-300));
                each_path!(|p| {
                    let distance = min((first[p] - boundary).abs() * per_reach, 1.0);
                    errors[p] -= weights[p];
                    weights[p] = select(open[p] > 0.0, distance.mul_add(-distance, 1.0), 0.0)
                });
                sums.first.merge(&Dispersion::of(errors, weights));
            })?;
            strategy.rules[event].coefficients[0] += errors.first.mean_with_zeros(INERTIA);
            boundary = find(strategy, blocks);
        }
        strategy.rules[event].boundary = Some(boundary);
        Ok(())
    }
}
