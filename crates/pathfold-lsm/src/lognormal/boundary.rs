//! The exercise boundary that a date's regression implies.

use pathfold_core::contract::{EventRows, Party};
use pathfold_core::{BLOCK, Row, each_path};
use pathfold_kernels::math::normal_pdf;
use pathfold_kernels::row::take;

use super::option::LognormalOption;
use crate::exercise::EventRunner;
use crate::policy::Strategy;

/// The half-width of the search, in standard deviations of the log-return.
const REACH: f64 = 6.4;

/// The intrinsic value above which to exercise, chosen to maximize the expected gain under the rule's regression.
///
/// A fit oscillates where there are no paths, and may change sign many times there. Weighting by the
/// probability density makes those oscillations negligible.
pub fn find_boundary(
    option: &LognormalOption,
    runner: &EventRunner,
    strategy: &Strategy,
    event: usize,
    mut scratch: &mut [Row],
) -> f64 {
    let date = &option.dates[event];
    let (median, deviation) = (option.median(date), date.variance.sqrt());
    let view = take(&mut scratch, runner.view_rows());
    let (mut scores, mut premium) = (Row::ZERO, Row::ZERO);
    // Evaluates the premium on an even grid of normal scores, ordered so that later lanes are deeper in the money.
    let mut look = |[first, last]: [f64; 2], scores: &mut Row, premium: &mut Row| {
        let (mut state, step) = ([Row::ZERO], (last - first) / (BLOCK - 1) as f64);
        each_path!(|p| scores[p] = step.mul_add(p as f64, first));
        each_path!(|p| state[0][p] = scores[p].mul_add(option.sign * deviation, median));
        let rows = EventRows { state: &mut [], scratch, paid: premium, offer: view };
        runner.run(event, &strategy.rules[event].laws, &state, rows);
        strategy.decide(event, Party::Holder, runner.view(view), scratch, premium);
        strategy.undamp(event, runner.view(view), premium);
        if let Some(floor) = option.premium_across_dividend(event, &view[0]) {
            each_path!(|p| premium[p] = premium[p].max(floor[p]));
        }
    };

    // A call's value is concentrated one `deviation` further out than its probability, so extend the search.
    look([-REACH, REACH + (option.sign * deviation).max(0.0)], &mut scores, &mut premium);
    each_path!(|p| premium[p] *= normal_pdf(scores[p]));
    let (mut gain, mut most, mut best) = (0.0, 0.0, None);
    for p in (0..BLOCK).rev() {
        gain -= premium[p];
        // Far in the tail the terms round away and `gain` ties, so also require a negative premium.
        if gain >= most && premium[p] < 0.0 {
            (most, best) = (gain, Some(p));
        }
    }
    let Some(best) = best else { return f64::MAX };
    look([scores[best.max(1) - 1], scores[best]], &mut scores, &mut premium);
    let first = premium.iter().position(|&premium| premium < 0.0).unwrap_or(BLOCK - 1);
    view[0][first].max(0.0)
}
