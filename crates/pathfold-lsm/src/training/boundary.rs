//! The exercise boundary that a date's regression implies.

use pathfold_core::contract::{EventRows, Party};
use pathfold_core::kernels::math::{min, normal_pdf, select};
use pathfold_core::kernels::row::{rows, take};
use pathfold_core::{BLOCK, Result, Row, each_path};

use super::{BackwardPaths, Blocks, Training};
use crate::basis::{Basis, Dispersion};
use crate::exercise::Viewer;
use crate::lognormal::LognormalOption;
use crate::policy::Strategy;

/// How many deviations of the log-return are searched, on each side.
const REACH: f64 = 6.4;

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
        option: &LognormalOption,
        strategy: &mut Strategy,
        blocks: &mut Blocks<P::Cursor>,
        event: usize,
    ) -> Result<()> {
        let find = |strategy: &Strategy, blocks: &Blocks<_>| {
            blocks.scratch.with(
                || rows(self.scratch_rows(strategy)),
                |scratch| find_boundary(option, &self.viewer, strategy, event, scratch),
            )
        };
        let mut boundary = find(strategy, blocks);
        if boundary < f64::MAX && strategy.regressors.basis == Basis::Rational {
            let period = option.last().variance / option.dates.len() as f64;
            let reach = NEAR * period.sqrt() * (option.strike + option.sign * boundary).abs();
            let growth = 1.0 / self.viewer.discount(event);
            let errors = self.pass(strategy, blocks, |block, _, sums, mut scratch| {
                let (view, rule) = (self.viewer.view(&block.view), &strategy.rules[event]);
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

/// The intrinsic value past which to exercise, so as to gain the most by the rule's own account.
///
/// A fit swings wildly where there are no paths, and may change its sign many times there. Weighed
/// by their chance, those swings count for nothing.
fn find_boundary(
    option: &LognormalOption,
    viewer: &Viewer,
    strategy: &Strategy,
    event: usize,
    mut scratch: &mut [Row],
) -> f64 {
    let date = &option.dates[event];
    let (median, deviation) = (option.median(date), date.variance.sqrt());
    let view = take(&mut scratch, viewer.view_rows());
    let (mut scores, mut premium) = (Row::ZERO, Row::ZERO);
    // Puts the paths on even steps into the money.
    let mut look = |[first, last]: [f64; 2], scores: &mut Row, premium: &mut Row| {
        let (mut state, step) = ([Row::ZERO], (last - first) / (BLOCK - 1) as f64);
        each_path!(|p| scores[p] = step.mul_add(p as f64, first));
        each_path!(|p| state[0][p] = scores[p].mul_add(option.sign * deviation, median));
        let rows = EventRows { state: &mut [], scratch, paid: premium, offer: view };
        viewer.run(event, &strategy.rules[event].laws, &state, rows);
        strategy.decide(event, Party::Holder, viewer.view(view), scratch, premium);
        strategy.undamp(event, viewer.view(view), premium);
        if let Some(waiting) = option.put_across_dividend(event) {
            for (premium, &intrinsic) in premium.iter_mut().zip(view[0].iter()) {
                *premium =
                    premium.max(waiting((option.strike - intrinsic).max(1e-300)) - intrinsic);
            }
        }
    };

    // A call's worth lies further out than its chance.
    look([-REACH, REACH + (option.sign * deviation).max(0.0)], &mut scores, &mut premium);
    each_path!(|p| premium[p] *= normal_pdf(scores[p]));
    let (mut gain, mut most, mut best) = (0.0, 0.0, None);
    for p in (0..BLOCK).rev() {
        gain -= premium[p];
        // Where the chance is lost in rounding, the gain only seems to stay the same.
        if gain >= most && premium[p] < 0.0 {
            (most, best) = (gain, Some(p));
        }
    }
    let Some(best) = best else { return f64::MAX };
    look([scores[best.max(1) - 1], scores[best]], &mut scores, &mut premium);
    let first = premium.iter().position(|&premium| premium < 0.0).unwrap_or(BLOCK - 1);
    view[0][first].max(0.0)
}
