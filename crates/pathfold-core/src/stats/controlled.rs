//! Which controls to believe, and the mean that they give.

use super::bias::Bias;
use super::blend::by_groups;
use super::doubt::{Doubt, carrying_groups};
use super::moments::ByGroup;
use super::regression::{Fit, Sample};
use super::{Estimate, GROUPS, Moments, Shape};
use crate::kernels::linalg::dot;

/// The mean with the controls whose means are exact or, if that has less error in all, with every one.
pub fn best_mean(moments: &Moments, shape: &Shape, is_replicated: bool, grain: f64) -> Fit {
    let exact = &shape.controls[..shape.controls.len() - shape.biased_controls];
    let with_exact = controlled_mean(moments, exact, is_replicated, grain);
    if shape.biased_controls == 0 {
        return with_exact;
    }
    // Only coefficients from the paths follow the value well enough to take away its bias.
    let mut with_all = controlled_mean(moments, &shape.controls, false, grain);
    if is_replicated {
        with_all.estimate.std_error = by_groups(moments, 0, &with_all.net()).std_error;
        with_all.freedom = GROUPS as u64 - 1;
    }
    // So close a fit leaves its error in the far tails. Allow for a path there that it misses by a
    // whole deviation of the value.
    let count = moments.count() as f64;
    let deviation = (moments.centred_products(0, 0).iter().sum::<f64>().abs() / count).sqrt();
    with_all.estimate.std_error = libm::hypot(with_all.estimate.std_error, deviation / count);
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
    let surpluses: Vec<f64> =
        (1..).zip(known).map(|(row, known)| moments.mean(row) - known).collect();
    let is_sound = |&row: &usize| Doubt::about(&moments.centred_products(row, row)).is_none();
    let sound: Vec<usize> = (1..=known.len()).filter(is_sound).collect();
    let (mean, surpluses) = (plain.estimate.value, &surpluses[..]);
    let scatter = |i, j| moments.centred_products(i, j).iter().sum();
    let by_paths =
        Sample { count: moments.count() as f64, mean, surpluses, scatter }.fit(sound.clone());
    // A control that matched on all but a few paths may have been lucky. The error then allows for
    // one more path like those, or for a whole payment if they are too few to go by.
    let residuals = residual_squares(moments, &by_paths);
    let unseen = match carrying_groups(&residuals, 1e-11 * scatter(0, 0)) {
        ..3.0 => grain,
        groups @ ..Doubt::FEWEST_GROUPS => {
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
