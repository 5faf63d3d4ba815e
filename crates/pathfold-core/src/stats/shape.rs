//! What the rows that are averaged stand for.

use std::sync::Arc;

use super::BumpLadder;

/// What a claim's rows mean. The first is the value to be estimated.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Shape {
    /// The known means of the next rows, which are control variates.
    pub controls: Vec<f64>,
    /// How many of the last of those have the model's mean, which the steps miss. They take bias away too.
    /// Each is of about size 1 on any path.
    pub biased_controls: usize,
    /// How many rows follow those. Their means are wanted as well.
    pub extras: usize,
    pub randomness: Randomness,
    /// Whether the value is known to be continuous in the noise.
    pub is_continuous: bool,
    /// If the last rows are differences across a jump in the value, what such a jump counts for in
    /// each. Their errors allow for one that no path made.
    pub jump_weights: Vec<f64>,
    /// What is wanted of the extra rows, if that is not each one's own mean.
    pub readout: Option<Arc<[RowSum]>>,
    /// The chance that a path has a jump of the model's, which moves its value by a whole step.
    pub jump_chance: f64,
    /// For a value that a hedge has left nothing of on most paths.
    pub hedge_residual: Option<HedgeResidual>,
    /// How many copies of all those rows follow. Each row of a copy estimates its original's bias.
    pub bias_checks: usize,
}

/// Bounds on what a hedge leaves, for a sample that has seen too little of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HedgeResidual {
    pub size: f64,
    /// That it leaves anything.
    pub chance: f64,
}

/// A weighted sum of the extra rows' means.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RowSum {
    /// Rows, counted from the first extra one, with their weights.
    pub parts: Vec<(usize, f64)>,
    /// See [`Shape::jump_weights`].
    pub jump_weight: f64,
    /// For a lone row that is a finite difference, the same with wider bumps.
    pub ladder: Option<BumpLadder>,
}

impl RowSum {
    pub fn of_row(row: usize) -> Self {
        Self { parts: vec![(row, 1.0)], ..Self::default() }
    }
}

/// What to make of a value that is the same on every path.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Randomness {
    /// The sample may have missed something.
    #[default]
    Unknown,
    /// Conditioning may have left nothing random.
    MayVanish,
    /// The value is certain.
    None,
}

impl Randomness {
    /// For a value with a normal integrated out. What is left of a model with jumps is those jumps,
    /// which a sample can miss altogether.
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

    /// Without the checks of bias.
    pub fn own_rows(&self) -> usize {
        1 + self.controls.len() + self.extras
    }
}
