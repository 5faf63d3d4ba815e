//! Closing one path's gap to a boundary by the secant method, along the boundary's direction.

/// The share of its initial gap at which a path stops, on its own side: for an ordinary boundary, and for an occupied
/// one. The gap is flat beyond an occupied boundary, so paths stop further off so as not to overshoot.
const SHORTFALLS: [f64; 2] = [1e-3, 0.03];

#[derive(Clone, Copy, Default)]
pub struct Approach {
    first_gap: f64,
    has_atom: bool,
    /// How far the path has been moved.
    moved: f64,
    /// The last total move that left a nonzero gap, and that gap: the secant's previous point.
    known: [f64; 2],
    /// The secant's estimate of d(move) / d(gap).
    rate: f64,
}

impl Approach {
    pub fn new(gap: f64, has_atom: bool) -> Self {
        Self { first_gap: gap, has_atom, moved: 0.0, known: [0.0, gap], rate: 1.0 }
    }

    /// The first move. Like `correct` and `cross`, it returns the increment to apply to the path.
    pub fn start(&mut self) -> f64 {
        let caution = if self.has_atom { 0.4 } else { 1.0 };
        self.move_to(caution * self.wanted())
    }

    /// One secant step from `gap`, the gap after the previous move. The last step must be safe, as nothing checks it.
    pub fn correct(&mut self, gap: f64, is_last: bool) -> f64 {
        let [moved, known_gap] = self.known;
        // Once the path has converged, the secant's slope would be all rounding error.
        if (gap - known_gap).abs() < 1e-7 * self.first_gap.abs() {
            return 0.0;
        }
        let rate = (self.moved - moved) / (gap - known_gap);
        // Reject the step if the gap responds far more or less than the direction predicts, or has hit 0.
        let is_useful = gap != 0.0 && (0.05..20.0).contains(&rate);
        if is_useful {
            (self.known, self.rate) = ([self.moved, gap], rate);
        }
        self.move_to(match is_useful {
            true if !(is_last && self.has_atom) => self.wanted(),
            false if !is_last => 0.5 * (moved + self.moved),
            _ => self.known[0],
        })
    }

    /// The move to just beyond the boundary, or 0 if the path has not come near it.
    pub fn cross(&self, gap: f64) -> f64 {
        if (gap / self.first_gap).abs() < 0.1 { -2.0 * gap * self.rate } else { 0.0 }
    }

    fn wanted(&self) -> f64 {
        self.known[0]
            + self.rate * (SHORTFALLS[usize::from(self.has_atom)] * self.first_gap - self.known[1])
    }

    fn move_to(&mut self, total: f64) -> f64 {
        total - std::mem::replace(&mut self.moved, total)
    }
}
