//! Giving a rule its exercise boundary, in the fast case.

use pathfold_core::{Result, each_path};
use pathfold_kernels::math::{min, select};
use pathfold_kernels::row::{rows, take};

use super::{BackwardPaths, Blocks, Training};
use crate::basis::{Basis, Dispersion};
use crate::fast_case::FastCase;
use crate::policy::Strategy;

/// The correction uses paths within this many one-period standard deviations of the boundary.
const NEAR: f64 = 1.5;
/// The weight, in paths, of a prior of zero correction, so that a few paths cannot cause a large one.
const INERTIA: f64 = 30.0;

impl<P: BackwardPaths> Training<'_, P> {
    /// Sets the exercise boundary of an event's fitted rule.
    ///
    /// The continuation value's slope has a kink at the boundary, which a polynomial smooths over. More paths
    /// would not remove that bias, and the audit's rival shares it. So the fit is first shifted by its mean
    /// residual on the paths near the boundary.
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
