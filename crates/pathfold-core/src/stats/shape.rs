//! What the rows that are averaged stand for.

use std::sync::Arc;

use super::BumpLadder;

/// What a claim's rows mean. The first is the value to be estimated.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Shape {
    /// The known means of the next rows, which are control variates.
    pub controls: Vec<f64>,
    /// How many of the last controls use the continuous model's mean, which the scheme does not match
    /// exactly. They remove discretisation bias as well as variance. Each is of order 1 on any path.
    pub biased_controls: usize,
    /// The number of extra rows after the controls, such as Greeks, whose means are also estimated.
    pub extras: usize,
    pub randomness: Randomness,
    /// Whether the value is known to be continuous in the noise.
    pub is_continuous: bool,
    /// If the last rows are finite differences of a discontinuous value, the weight of a discontinuity
    /// in each. Their standard errors allow for one crossing that no sampled path made.
    pub jump_weights: Vec<f64>,
    /// The weighted sums of extra rows to report. `None` reports each row's own mean.
    pub readout: Option<Arc<[RowSum]>>,
    /// The probability that a path has a jump in the model, which moves its value by a discrete amount.
    pub jump_chance: f64,
    /// Set when the residual after the hedge, a control variate, is zero on most paths.
    pub hedge_residual: Option<HedgeResidual>,
    /// The number of copies of all the rows above that follow them. Each row of a copy estimates its original's bias.
    pub bias_checks: usize,
}

/// Bounds on the residual after a hedge, used when too few sampled paths have one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HedgeResidual {
    pub size: f64,
    /// A bound on the probability that the residual is not zero.
    pub chance: f64,
}

/// A weighted sum of the extra rows' means.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RowSum {
    /// Rows, counted from the first extra one, with their weights.
    pub parts: Vec<(usize, f64)>,
    /// See [`Shape::jump_weights`].
    pub jump_weight: f64,
    /// For a single finite-difference row, the rows of the same difference at wider bumps.
    pub ladder: Option<BumpLadder>,
}

impl RowSum {
    pub fn of_row(row: usize) -> Self {
        Self { parts: vec![(row, 1.0)], ..Self::default() }
    }
}

/// How to interpret a value that is the same on every sampled path.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Randomness {
    /// The sample may have missed a rare event.
    #[default]
    Unknown,
    /// Conditioning may have integrated out all the randomness.
    MayVanish,
    /// The value is certain.
    None,
}

impl Randomness {
    /// The randomness of a value with a normal integrated out. Under a jump model the jumps remain,
    /// and a sample can miss them altogether.
    pub fn when_smoothed(has_jumps: bool) -> Self {
        if has_jumps { Self::Unknown } else { Self::MayVanish }
    }
}

/// The most rows that any of the claims has.
pub fn widest(shapes: &[Shape]) -> usize {
    shapes.iter().map(Shape::rows).fold(0, usize::max)
}

impl Shape {
    pub fn rows(&self) -> usize {
        self.own_rows() * (1 + self.bias_checks)
    }

    /// The number of rows, not counting the bias checks.
    pub fn own_rows(&self) -> usize {
        1 + self.controls.len() + self.extras
    }
}
