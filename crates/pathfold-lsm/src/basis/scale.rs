//! Standardizing the regression variables, so that the fit does not depend on units.

use pathfold_core::{Row, each_path, vectorized};
use pathfold_kernels::math::select;
use serde::Serialize;

use super::Basis;

/// The map x -> (x - centre) / (slope |x| + width), for x of the same sign as `centre`. That formula would be
/// nearly flat for the other sign, so there the map is its own point reflection about x = 0.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Scale {
    pub centre: f64,
    pub slope: f64,
    pub width: f64,
}

impl Scale {
    /// Maps every x to 0. For a variable that was constant in training: a fit to its rounding noise would blow
    /// up as soon as the variable moved.
    pub const IGNORED: Self = Self { centre: 0.0, slope: 0.0, width: f64::MAX };

    /// The scale for a variable with this dispersion. A rational basis has its finest resolution within `reach` of 0.
    pub fn new(basis: Basis, dispersion: &Dispersion, reach: f64) -> Self {
        if basis.is_bounded() {
            return Self {
                centre: dispersion.mean(),
                slope: 1.0,
                width: if reach > 0.0 { reach } else { 1.0 },
            };
        }
        let (home, size) = basis.home();
        let width = dispersion.deviation() / size;
        Self { centre: dispersion.mean() - home * width, slope: 0.0, width }
    }

    /// A second scale, applied after this one, that brings the mapped variable's standard deviation to about 1.
    pub fn standardizing(self, dispersion: &Dispersion) -> Self {
        // The mapped variable is within 1 of 0, however skewed the variable is.
        let width = (dispersion.deviation() / (self.centre.abs() + self.width)).min(0.3);
        Self { centre: 0.0, slope: 0.0, width: width.max(1e-100) }
    }

    /// The mapped value and its derivative, for x >= 0.
    #[inline(always)]
    pub fn with_slope(self, x: f64) -> (f64, f64) {
        let Self { centre, slope, width } = self;
        let (stretch, inverse) =
            (1.0 + slope * centre.abs() / width, 1.0 / x.mul_add(slope, width));
        ((x * inverse).mul_add(stretch, -centre / width), stretch * width * inverse * inverse)
    }

    /// Sets `out` to `then(mapped x)` where `open` is positive, and to 0 elsewhere.
    #[inline(always)]
    pub fn apply(self, x: &Row, open: &Row, out: &mut Row, then: impl Fn(f64) -> f64) {
        let Self { centre, slope, width } = self;
        if slope == 0.0 {
            let inverse = if self == Self::IGNORED { 0.0 } else { 1.0 / width };
            each_path!(|p| out[p] = select(open[p] > 0.0, then((x[p] - centre) * inverse), 0.0));
        } else {
            let (stretch, at_zero) = (1.0 + slope * centre.abs() / width, -centre / width);
            each_path!(|p| {
                let mapped = (x[p] / x[p].abs().mul_add(slope, width)).mul_add(stretch, at_zero);
                out[p] = select(open[p] > 0.0, then(mapped), 0.0)
            });
        }
    }
}

/// Sums for a weighted mean and standard deviation. These only set scales, so need little precision.
#[derive(Debug, Clone, Copy, Default)]
pub struct Dispersion {
    weight: f64,
    sum: f64,
    sizes: f64,
    squares: f64,
}

impl Dispersion {
    pub fn of(values: &Row, weights: &Row) -> Self {
        const LANES: usize = 16;
        let sums = vectorized!({
            let [mut weight, mut sum, mut sizes, mut squares] = [[0.0; LANES]; 4];
            for (x, w) in values.as_chunks::<LANES>().0.iter().zip(weights.as_chunks::<LANES>().0) {
                for lane in 0..LANES {
                    weight[lane] += w[lane];
                    sum[lane] += w[lane] * x[lane];
                    sizes[lane] += (w[lane] * x[lane]).abs();
                    squares[lane] += w[lane] * x[lane] * x[lane];
                }
            }
            [weight, sum, sizes, squares]
        });
        let [weight, sum, sizes, squares] = sums.map(|lanes| lanes.iter().sum());
        Self { weight, sum, sizes, squares }
    }

    pub fn merge(&mut self, other: &Self) {
        self.weight += other.weight;
        self.sum += other.sum;
        self.sizes += other.sizes;
        self.squares += other.squares;
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.weight
    }

    /// The mean shrunk toward 0, as if zeros of total weight `weight` were among the values.
    pub fn mean_with_zeros(&self, weight: f64) -> f64 {
        self.sum / (self.weight + weight)
    }

    pub fn mean_size(&self) -> f64 {
        self.sizes / self.weight
    }

    pub fn is_constant(&self) -> bool {
        self.deviation() < 2e-6 * self.mean_size()
    }

    /// The standard deviation, floored so that it is never 0 or mere rounding error.
    pub fn deviation(&self) -> f64 {
        let square = self.squares / self.weight;
        let variance = (square - self.mean() * self.mean()).max(1e-12 * square);
        if variance > 0.0 { variance.sqrt() } else { 1.0 }
    }
}
