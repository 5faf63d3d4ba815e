//! Turning a run's moments into estimates, and judging whether their error bars can be trusted.

use pathfold_kernels::linalg::dot;

use super::bias::Bias;
use super::controlled::{best_mean, plain_mean};
use super::moments::ByGroup;
use super::row_sum::{by_groups, group_deviations};
use super::{
    Estimate, GROUPS, HedgeResidual, Moments, Randomness, RowSum, Shape, VarianceWarning,
    interval_multiplier,
};
use crate::{Error, Result};

/// The outcome of a run for one claim.
#[derive(Debug, Clone, PartialEq)]
pub struct Summary {
    pub mean: Estimate,
    /// The degrees of freedom of the standard error.
    pub freedom: u64,
    pub samples: u64,
    /// The variance of one sample's value, before any control.
    pub variance: f64,
    pub doubt: Option<VarianceWarning>,
    /// The part of the mean's allowance for bias that more paths will not remove.
    pub evident_bias: f64,
    pub extras: Vec<Estimate>,
    /// Whether a handful of paths carries most of the variance of one of the extras.
    has_doubtful_extra: bool,
    /// Each group's estimate minus the overall one: for the value net of its controls, and for each extra.
    pub gaps: ByGroup,
    pub extra_gaps: Vec<ByGroup>,
}

impl Summary {
    /// With `is_replicated`, each group is a replicate: groups are independent, but the paths within one are not.
    pub fn of(moments: &Moments, shape: &Shape, is_replicated: bool) -> Result<Self> {
        let (samples, squares) = (moments.count(), moments.centred_products(0, 0));
        let (count, mean, total) = (samples as f64, moments.mean(0), squares.iter().sum::<f64>());
        let one_path_error =
            one_path_error(moments, 0, if shape.hedge_residual.is_some() { 3.0 } else { 100.0 });
        let ((extras, extra_gaps), has_doubtful_extra) =
            extras(moments, shape, is_replicated, one_path_error);
        if !extras
            .iter()
            .fold(total + mean, |sum, extra| sum + extra.value + extra.std_error)
            .is_finite()
        {
            return Err(not_finite());
        }
        let doubt = VarianceWarning::about(&squares).filter(|&doubt| match shape.randomness {
            Randomness::Unknown => true,
            Randomness::MayVanish => doubt == VarianceWarning::FewPaths || mean == 0.0,
            Randomness::None => false,
        });
        let variance = total.max(0.0) / (count - 1.0);
        let fit = best_mean(moments, shape, is_replicated, one_path_error);
        let (mut estimate, freedom, net) = (fit.estimate, fit.freedom, fit.net());
        let gaps = group_deviations(moments, 0, &net);
        if is_replicated {
            // Replicates of a discontinuous payoff can all have equally many points on each side, and agree exactly.
            let of_payoff =
                if !shape.is_continuous && variance > 0.0 { one_path_error } else { 0.0 };
            let unseen = of_payoff.max(missed_jump_error(moments, shape, 0));
            estimate.std_error = widened(estimate.std_error, &gaps, unseen);
        }
        if let Some(HedgeResidual { size, chance }) = shape.hedge_residual
            && VarianceWarning::about(&squares).is_some()
        {
            estimate.std_error = libm::hypot(estimate.std_error, size * chance.min(1.0 / count));
        }
        // Floor the error at the rounding error of the paths' arithmetic.
        if variance > 0.0 {
            estimate.std_error = estimate.std_error.max(1e-14 * estimate.value.abs());
        }
        let Bias { allowance, evident } = Bias::of(moments, shape, &net);
        Ok(Self {
            mean: Estimate { bias: allowance, ..estimate },
            freedom,
            samples,
            variance,
            doubt,
            evident_bias: evident,
            extras,
            has_doubtful_extra,
            gaps,
            extra_gaps,
        })
    }

    /// Why an error bar cannot be trusted, if one cannot.
    pub fn warning(&self) -> Option<String> {
        let cause = match self.doubt {
            Some(VarianceWarning::NoSpread) if self.mean.value == 0.0 => "no path paid",
            Some(VarianceWarning::NoSpread) => "every path paid the same",
            Some(VarianceWarning::FewPaths) => "a handful of paths carries most of the variance",
            None if self.has_doubtful_extra => {
                "a handful of paths carries most of a Greek's variance"
            }
            None => return None,
        };
        Some(format!("{cause}, so the error bar cannot be trusted"))
    }

    /// The half-width of the confidence interval.
    pub fn reach(&self, confidence: f64) -> f64 {
        self.mean.std_error * interval_multiplier(confidence, self.freedom)
    }
}

/// The effect on a row's mean of one path more or less with a typical nonzero value, which a sample cannot resolve. The
/// typical value is `E[X^2] / |E[X]|`, capped at `cap` standard deviations since mixed signs inflate it.
fn one_path_error(moments: &Moments, row: usize, cap: f64) -> f64 {
    let (count, mean) = (moments.count() as f64, moments.mean(row));
    let variance = moments.centred_products(row, row).iter().sum::<f64>().abs() / count;
    ((variance + mean * mean) / mean.abs()).min(cap * variance.sqrt()) / count
}

/// Quasi-random points can give every replicate the same number of rare jumps, though the total is off by up to
/// three. Returns the effect of 1.5 jumps on the row's mean, assuming that jumps cause all of its variance.
fn missed_jump_error(moments: &Moments, shape: &Shape, row: usize) -> f64 {
    let count = moments.count() as f64;
    let variance = moments.centred_products(row, row).iter().sum::<f64>().abs() / count;
    // A jump that no path has had is not in the sample variance, so floor the probability at 1 / count.
    let chance = shape.jump_chance.max(1.0 / count);
    if shape.jump_chance > 0.0 {
        1.5 * (variance * (1.0 - chance) / chance).sqrt() / count
    } else {
        0.0
    }
}

/// The replicates' standard error, widened for an `unseen` error or for the skewness of their gaps, whichever is more.
fn widened(std_error: f64, gaps: &ByGroup, unseen: f64) -> f64 {
    // If one path more or less is most of the error, the skewness is due to that path, and `unseen` covers it.
    let factor = if std_error > 2.0 * unseen { widening_for_skew(gaps) } else { 0.0 };
    libm::hypot(std_error, unseen).max(factor * std_error)
}

/// The factor that widens a standard error for skewness. A long tail skews the replicates' means:
/// most runs miss its far end, and understate both the mean and its error. The factor covers the
/// shift in a 95% interval under Johnson's (1978) modified t.
pub(super) fn widening_for_skew(gaps: &ByGroup) -> f64 {
    let deviation = (dot(gaps, gaps) / GROUPS as f64).sqrt();
    let skew =
        gaps.iter().map(|gap| gap / deviation).map(|x| x * x * x).sum::<f64>() / GROUPS as f64;
    // Normal means seldom show a skew of over 0.7 by chance.
    if skew.abs() > 0.7 { 1.0 + 0.3 * (skew.abs() - 0.7) } else { 1.0 }
}

/// The estimates and group gaps of the extra rows' readout. The flag is set if a handful of paths
/// carries the variance of a row that stands alone or comes first in a `RowSum`.
fn extras(
    moments: &Moments,
    shape: &Shape,
    is_replicated: bool,
    value_grain: f64,
) -> ((Vec<Estimate>, Vec<ByGroup>), bool) {
    let first = 1 + shape.controls.len();
    let each_row =
        Vec::from_iter((0..shape.extras).filter(|_| shape.readout.is_none()).map(RowSum::of_row));
    let placed = |parts: &[(usize, f64)]| {
        Vec::from_iter(parts.iter().map(|&(row, weight)| (first + row, weight)))
    };
    let read = |row_sum: &RowSum| {
        let parts = placed(&row_sum.parts);
        let (mut estimate, mut jump_weight, mut unseen) =
            (by_groups(moments, 0, &parts), row_sum.jump_weight, 0.0);
        if let [(row, 1.0)] = parts[..] {
            let from_last = shape.own_rows() - 1 - row;
            jump_weight += shape.jump_weights.iter().nth_back(from_last).unwrap_or(&0.0);
            estimate = plain_mean(moments, row, is_replicated);
            // A lone row is a Greek, which is discontinuous even where the payoff only has a kink.
            unseen = one_path_error(moments, row, 3.0).max(missed_jump_error(moments, shape, row));
        }
        let gaps = group_deviations(moments, 0, &parts);
        if is_replicated {
            estimate.std_error = widened(estimate.std_error, &gaps, unseen);
        }
        estimate.std_error = libm::hypot(estimate.std_error, jump_weight * value_grain);
        let is_doubtful = matches!(parts[..], [(row, 1.0), ..]
            if estimate.std_error > 1e-9 * (estimate.value.abs() + moments.mean(0).abs())
                && VarianceWarning::about(&moments.centred_products(row, row)) == Some(VarianceWarning::FewPaths));
        (
            Estimate { bias: Bias::of(moments, shape, &parts).allowance, ..estimate },
            gaps,
            is_doubtful,
        )
    };
    let mut has_doubt = false;
    let read_best = |row_sum: &RowSum| {
        let mut best = read(row_sum);
        if let Some(ladder) = row_sum.ladder {
            let mut wide = read(&RowSum::of_row(ladder.first_row));
            let allowances = ladder
                .allowances(row_sum.parts[0].0, |parts| by_groups(moments, 0, &placed(parts)));
            best.0.bias += allowances[0];
            wide.0.bias += allowances[1];
            if wide.0.std_error + wide.0.bias < best.0.std_error + best.0.bias {
                best = wide;
            }
        }
        has_doubt |= best.2;
        (best.0, best.1)
    };
    let estimates = shape.readout.as_deref().unwrap_or(&each_row).iter().map(read_best).collect();
    (estimates, has_doubt)
}

/// The error for a simulation that left the range of `f64`.
pub fn not_finite() -> Error {
    let reason = "a simulated value overflowed or is not a number; check the sizes of spot, vol, rate and maturity";
    Error::invalid("model", reason)
}
