//! Closing one path's gap to a boundary by the secant method, along the boundary's direction.

/// Paths stop at this share of their gap, on their own side. On an occupied boundary they must not
/// overshoot, as the gap is flat beyond it, so they stop further off.
const SHORTFALLS: [f64; 2] = [1e-3, 0.03];

#[derive(Clone, Copy, Default)]
pub struct Approach {
    first_gap: f64,
    is_occupied: bool,
    /// How far the path has been moved.
    moved: f64,
    /// The last move that left a gap, with that gap.
    known: [f64; 2],
    /// The move for each unit of the gap.
    rate: f64,
}

impl Approach {
    pub fn new(gap: f64, is_occupied: bool) -> Self {
        Self { first_gap: gap, is_occupied, moved: 0.0, known: [0.0, gap], rate: 1.0 }
    }

    /// Each of the next three gives the further move to make.
    pub fn start(&mut self) -> f64 {
        let caution = if self.is_occupied { 0.4 } else { 1.0 };
        self.move_to(caution * self.wanted())
    }

    /// `gap` is where the last move has led. The last correction must be safe, as nothing checks it.
    pub fn correct(&mut self, gap: f64, is_last: bool) -> f64 {
        let [moved, known_gap] = self.known;
        // Once the path has arrived, a secant would be all rounding.
        if (gap - known_gap).abs() < 1e-7 * self.first_gap.abs() {
            return 0.0;
        }
        let rate = (self.moved - moved) / (gap - known_gap);
        // A gap that hardly follows its direction is left where it was.
        let is_useful = gap != 0.0 && (0.05..20.0).contains(&rate);
        if is_useful {
            (self.known, self.rate) = ([self.moved, gap], rate);
        }
        self.move_to(match is_useful {
            true if !(is_last && self.is_occupied) => self.wanted(),
            false if !is_last => 0.5 * (moved + self.moved),
            _ => self.known[0],
        })
    }

    /// To just beyond the boundary, if the path has come near it.
    pub fn cross(&self, gap: f64) -> f64 {
        if (gap / self.first_gap).abs() < 0.1 { -2.0 * gap * self.rate } else { 0.0 }
    }

    fn wanted(&self) -> f64 {
        self.known[0]
            + self.rate
                * (SHORTFALLS[usize::from(self.is_occupied)] * self.first_gap - self.known[1])
    }

    fn move_to(&mut self, total: f64) -> f64 {
        total - std::mem::replace(&mut self.moved, total)
    }
}
