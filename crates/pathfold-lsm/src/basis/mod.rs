//! The basis functions that the continuation value is regressed on.

mod custom;
mod equations;
mod regressors;
mod scale;

pub use custom::CustomBasis;
pub use equations::NormalEquations;
use pathfold_core::keywords;
pub use regressors::{MOST_POWERS, Regressors, View};
pub use scale::{Dispersion, Scale};

keywords! {
    /// A family of functions to regress on.
    ///
    /// All but `Rational` and `Spline` are polynomials in a standardised variable. At one degree they span the
    /// same functions, so they give the same policy up to rounding.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Basis {
        /// Powers of (x - centre) / (|x| + scale). They resolve the exercise boundary, which is near
        /// the strike, and stay bounded far from it.
        #[default]
        Rational = "rational",
        /// Powers.
        Monomial = "monomial",
        /// Laguerre polynomials.
        Laguerre = "laguerre",
        /// The probabilists' Hermite polynomials.
        Hermite = "hermite",
        /// Legendre polynomials.
        Legendre = "legendre",
        /// Chebyshev polynomials of the first kind.
        Chebyshev = "chebyshev",
        /// Gegenbauer polynomials with parameter 3/2.
        Gegenbauer = "gegenbauer",
        /// Jacobi polynomials with parameters 1 and 0.
        Jacobi = "jacobi",
        /// The `Rational` functions, and a linear spline in the level. The spline follows the kinks that a
        /// script's clauses put in the continuation value.
        Spline = "spline",
    }
}

impl Basis {
    /// Whether the basis maps its variables to a bounded range.
    pub(crate) fn is_bounded(self) -> bool {
        matches!(self, Self::Rational | Self::Spline)
    }

    /// The a, b and c of P(n + 1) = (a x + b) P(n) - c P(n - 1), from DLMF 18.9.
    pub(crate) fn recurrence(self, n: usize) -> [f64; 3] {
        let n = n as f64;
        match self {
            Self::Rational | Self::Spline | Self::Monomial => [1.0, 0.0, 0.0],
            Self::Laguerre => [-1.0, 2.0 * n + 1.0, n].map(|term| term / (n + 1.0)),
            Self::Hermite => [1.0, 0.0, n],
            Self::Legendre => [2.0 * n + 1.0, 0.0, n].map(|term| term / (n + 1.0)),
            Self::Chebyshev => [(n + 1.0).min(2.0), 0.0, 1.0],
            Self::Gegenbauer => [2.0 * n + 3.0, 0.0, n + 2.0].map(|term| term / (n + 1.0)),
            Self::Jacobi => [(2.0 * n + 1.0) * (2.0 * n + 3.0), 1.0, n * (2.0 * n + 3.0)]
                .map(|term| term / ((n + 2.0) * (2.0 * n + 1.0))),
        }
    }

    /// The mean and standard deviation to scale a variable to, so that the polynomials are well conditioned.
    pub(crate) fn home(self) -> (f64, f64) {
        match self {
            Self::Rational | Self::Spline | Self::Monomial | Self::Hermite => (0.0, 1.0),
            Self::Laguerre => (3.0, 2.0),
            Self::Legendre | Self::Chebyshev | Self::Gegenbauer | Self::Jacobi => (0.0, 0.4),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_recurrences_give_the_textbook_cubics() {
        let x = 0.3f64;
        for (basis, cubic) in [
            (Basis::Monomial, [0.0, 0.0, 0.0, 1.0]),
            (Basis::Laguerre, [1.0, -3.0, 1.5, -1.0 / 6.0]),
            (Basis::Hermite, [0.0, -3.0, 0.0, 1.0]),
            (Basis::Legendre, [0.0, -1.5, 0.0, 2.5]),
            (Basis::Chebyshev, [0.0, -3.0, 0.0, 4.0]),
            (Basis::Gegenbauer, [0.0, -7.5, 0.0, 17.5]),
            (Basis::Jacobi, [-3.0, -15.0, 15.0, 35.0].map(|c| c / 8.0)),
        ] {
            let (value, _) = (0..3).fold((1.0, 0.0), |(last, before), n| {
                let [a, b, c] = basis.recurrence(n);
                ((a * x + b) * last - c * before, last)
            });
            let expected = cubic.iter().rev().fold(0.0, |sum, c| sum * x + c);
            assert!((value - expected).abs() < 1e-14, "{basis}");
        }
    }
}
