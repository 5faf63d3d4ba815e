//! Choosing which control variates to use, and the estimate that they give.

use pathfold_kernels::linalg::dot;

use super::bias::Bias;
use super::moments::ByGroup;
use super::regression::{Fit, Sample};
use super::row_sum::by_groups;
use super::variance_warning::{VarianceWarning, carrying_groups};
use super::{Estimate, GROUPS, Moments, Shape};

/// The number of tail paths that the sample may have missed, on which a close regression fit would fail. Its square is
/// the ridge penalty on each biased control's coefficient, and the standard error allows for such paths too.
const UNSEEN_PATHS: f64 = 3.0;

/// The controlled mean, from the unbiased controls alone or from all controls, whichever has the
/// smaller 2 * standard error + bias.
pub fn best_mean(
    moments: &Moments,
    shape: &Shape,
    is_replicated: bool,
    one_path_error: f64,
) -> Fit {
    let exact = &shape.controls[..shape.controls.len() - shape.biased_controls];
    let with_exact = controlled_mean(moments, exact, is_replicated, one_path_error);
    if shape.biased_controls == 0 {
        return with_exact;
    }
    // Regress on paths, even with replicates: only those coefficients track the value well enough to remove its bias.
    let (count, is_biased) = (moments.count() as f64, |row: usize| row > exact.len());
    let scatter = |i: usize, j: usize| {
        let penalty = if i == j && is_biased(i) { UNSEEN_PATHS * UNSEEN_PATHS } else { 0.0 };
        moments.centred_products(i, j).iter().sum::<f64>() + penalty
    };
    let (control_mean_errors, sound) =
        (&control_mean_errors(moments, &shape.controls), sound(moments, &shape.controls));
    let mut with_all =
        Sample { count, mean: moments.mean(0), control_mean_errors, scatter }.fit(sound);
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
        let gaps = moments.group_deviations(row);
        (GROUPS as f64, dot(&gaps, &gaps))
    } else {
        (moments.count() as f64, moments.centred_products(row, row).iter().sum())
    };
    Estimate::new(moments.mean(row), (squares.abs() / (count - 1.0) / count).sqrt())
}

fn controlled_mean(
    moments: &Moments,
    known: &[f64],
    is_replicated: bool,
    one_path_error: f64,
) -> Fit {
    let freedom = if is_replicated { GROUPS as u64 - 1 } else { moments.count() - 1 };
    let plain =
        Fit { estimate: plain_mean(moments, 0, is_replicated), freedom, coefficients: Vec::new() };
    if known.is_empty() || plain.estimate.std_error == 0.0 {
        return plain;
    }
    let (control_mean_errors, sound) = (control_mean_errors(moments, known), sound(moments, known));
    let (mean, control_mean_errors) = (plain.estimate.value, &control_mean_errors[..]);
    let scatter = |i, j| moments.centred_products(i, j).iter().sum();
    let by_paths = Sample { count: moments.count() as f64, mean, control_mean_errors, scatter }
        .fit(sound.clone());
    // If only a few paths have a residual, the sample may understate it. The error then allows for
    // one more such path, or for one whole payoff (`one_path_error`) if there are too few to judge by.
    let residuals = residual_squares(moments, &by_paths);
    let unseen = match carrying_groups(&residuals, 1e-11 * scatter(0, 0)) {
        ..3.0 => one_path_error,
        groups @ ..VarianceWarning::FEWEST_GROUPS => {
            (residuals.iter().sum::<f64>() / groups).sqrt() / moments.count() as f64
        }
        _ => 0.0,
    };
    // Coefficients that are optimal for single paths can be poor for the replicates' means, so refit on those.
    let scatter = |i, j| dot(&moments.group_deviations(i), &moments.group_deviations(j));
    let mut fit = if is_replicated {
        Sample { count: GROUPS as f64, mean, control_mean_errors, scatter }.fit(sound)
    } else {
        by_paths
    };
    fit.estimate.std_error = libm::hypot(fit.estimate.std_error, unseen);
    if unseen > 0.0 && fit.estimate.std_error > plain.estimate.std_error { plain } else { fit }
}

/// Each control's sample mean minus its known mean.
fn control_mean_errors(moments: &Moments, known: &[f64]) -> Vec<f64> {
    (1..).zip(known).map(|(row, known)| moments.mean(row) - known).collect()
}

/// The rows of the controls whose variance is spread over many paths.
fn sound(moments: &Moments, known: &[f64]) -> Vec<usize> {
    let is_sound =
        |&row: &usize| VarianceWarning::about(&moments.centred_products(row, row)).is_none();
    (1..=known.len()).filter(is_sound).collect()
}

/// Each group's sum of squared residuals after the controls.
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
