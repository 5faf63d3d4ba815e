//! Which controls to believe, and the mean that they give.

use pathfold_kernels::linalg::dot;

use super::bias::Bias;
use super::moments::ByGroup;
use super::regression::{Fit, Sample};
use super::row_sum::by_groups;
use super::variance_warning::{VarianceWarning, carrying_groups};
use super::{Estimate, GROUPS, Moments, Shape};

/// How many paths a sample may be short of, in a tail where a close fit to it goes astray. Each biased
/// control's coefficient is fitted as if that many had shown it to be wrong, and the error allows for them.
const UNSEEN_PATHS: f64 = 3.0;

/// The mean with the controls whose means are exact or, if that has less error in all, with every one.
pub fn best_mean(moments: &Moments, shape: &Shape, is_replicated: bool, grain: f64) -> Fit {
    let exact = &shape.controls[..shape.controls.len() - shape.biased_controls];
    let with_exact = controlled_mean(moments, exact, is_replicated, grain);
    if shape.biased_controls == 0 {
        return with_exact;
    }
    // Only coefficients from the paths follow the value well enough to take away its bias.
    let (count, is_biased) = (moments.count() as f64, |row: usize| row > exact.len());
    let scatter = |i: usize, j: usize| {
        let penalty = if i == j && is_biased(i) { UNSEEN_PATHS * UNSEEN_PATHS } else { 0.0 };
        moments.centred_products(i, j).iter().sum::<f64>() + penalty
    };
    let (surpluses, sound) =
        (&surpluses(moments, &shape.controls), sound(moments, &shape.controls));
    let mut with_all = Sample { count, mean: moments.mean(0), surpluses, scatter }.fit(sound);
    let net = with_all.net();
    let seen = if is_replicated {
        by_groups(moments, 0, &net).std_error
    } else {
        with_all.estimate.std_error
    };
    let sizes: f64 =
        net.iter().filter(|&&(row, _)| is_biased(row)).map(|(_, slope)| slope * slope).sum();
    let unseen = (UNSEEN_PATHS * UNSEEN_PATHS * sizes + scatter(0, 0).abs() / count).sqrt() / count;
    with_all.estimate.std_error = libm::hypot(seen, unseen);
    with_all.freedom = if is_replicated { GROUPS as u64 - 1 } else { with_all.freedom };
    let error =
        |fit: &Fit| 2.0 * fit.estimate.std_error + Bias::of(moments, shape, &fit.net()).allowance;
    if error(&with_all) < error(&with_exact) { with_all } else { with_exact }
}

pub fn plain_mean(moments: &Moments, row: usize, is_replicated: bool) -> Estimate {
    let (count, squares) = if is_replicated {
        let gaps = moments.group_gaps(row);
        (GROUPS as f64, dot(&gaps, &gaps))
    } else {
        (moments.count() as f64, moments.centred_products(row, row).iter().sum())
    };
    Estimate::new(moments.mean(row), (squares.abs() / (count - 1.0) / count).sqrt())
}

fn controlled_mean(moments: &Moments, known: &[f64], is_replicated: bool, grain: f64) -> Fit {
    let freedom = if is_replicated { GROUPS as u64 - 1 } else { moments.count() - 1 };
    let plain =
        Fit { estimate: plain_mean(moments, 0, is_replicated), freedom, coefficients: Vec::new() };
    if known.is_empty() || plain.estimate.std_error == 0.0 {
        return plain;
    }
    let (surpluses, sound) = (surpluses(moments, known), sound(moments, known));
    let (mean, surpluses) = (plain.estimate.value, &surpluses[..]);
    let scatter = |i, j| moments.centred_products(i, j).iter().sum();
    let by_paths =
        Sample { count: moments.count() as f64, mean, surpluses, scatter }.fit(sound.clone());
    // A control that matched on all but a few paths may have been lucky. The error then allows for
    // one more path like those, or for a whole payment if they are too few to go by.
    let residuals = residual_squares(moments, &by_paths);
    let unseen = match carrying_groups(&residuals, 1e-11 * scatter(0, 0)) {
        ..3.0 => grain,
        groups @ ..VarianceWarning::FEWEST_GROUPS => {
            (residuals.iter().sum::<f64>() / groups).sqrt() / moments.count() as f64
        }
        _ => 0.0,
    };
    // The best coefficients for the paths can be poor ones for the replicates' means.
    let scatter = |i, j| dot(&moments.group_gaps(i), &moments.group_gaps(j));
    let mut fit = if is_replicated {
        Sample { count: GROUPS as f64, mean, surpluses, scatter }.fit(sound)
    } else {
        by_paths
    };
    fit.estimate.std_error = libm::hypot(fit.estimate.std_error, unseen);
    if unseen > 0.0 && fit.estimate.std_error > plain.estimate.std_error { plain } else { fit }
}

/// How far each control's mean is above its known one.
fn surpluses(moments: &Moments, known: &[f64]) -> Vec<f64> {
    (1..).zip(known).map(|(row, known)| moments.mean(row) - known).collect()
}

/// The rows of the controls whose variance is spread over many paths.
fn sound(moments: &Moments, known: &[f64]) -> Vec<usize> {
    let is_sound =
        |&row: &usize| VarianceWarning::about(&moments.centred_products(row, row)).is_none();
    (1..=known.len()).filter(is_sound).collect()
}

/// Each group's sum of squares of what the controls leave unexplained.
fn residual_squares(moments: &Moments, fit: &Fit) -> ByGroup {
    let net = fit.net();
    let terms = || net.iter().copied();
    let mut squares = [0.0; GROUPS];
    for ((i, a), (j, b)) in terms().flat_map(|left| terms().map(move |right| (left, right))) {
        squares
            .iter_mut()
            .zip(moments.centred_products(i, j))
            .for_each(|(sum, product)| *sum += a * b * product);
    }
    squares
}
