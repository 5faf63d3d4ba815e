//! The implicit step of a diffusion on a line.

/// The matrix 1 - L, factored, where L takes a value towards each of its neighbours at some rate.
pub struct Tridiagonal {
    /// For each node: one over its pivot, and what it takes from the node below and from the one above.
    rows: Vec<[f64; 3]>,
}

impl Tridiagonal {
    /// Each node's rates towards the one below and the one above. Those that lead off the ends must be 0.
    pub fn new(rates: impl Iterator<Item = [f64; 2]>) -> Self {
        let mut passed_up = 0.0;
        let row = |[down, up]: [f64; 2]| {
            let scale = 1.0 / (1.0 + up + down * (1.0 - passed_up));
            passed_up = up * scale;
            [scale, down * scale, passed_up]
        };
        Self { rows: rates.map(row).collect() }
    }

    /// Solves in place, for `N` right-hand sides at once.
    #[inline(always)]
    pub fn solve<const N: usize>(&self, values: &mut [[f64; N]]) {
        let mut last = [0.0f64; N];
        for (value, &[scale, from_below, _]) in values.iter_mut().zip(&self.rows) {
            last = std::array::from_fn(|side| last[side].mul_add(from_below, value[side] * scale));
            *value = last;
        }
        for (value, &[_, _, from_above]) in values.iter_mut().zip(&self.rows).rev() {
            last = std::array::from_fn(|side| last[side].mul_add(from_above, value[side]));
            *value = last;
        }
    }
}
