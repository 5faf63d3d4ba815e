//! The parameters' bounds, and a logistic map to unbounded coordinates for the search.

use crate::process::{BatesProcess, HestonProcess, Jumps};

/// The number of Heston's parameters, which come before the jumps'.
pub const OF_HESTON: usize = 5;

/// The bounds of v0, kappa, theta, xi, rho, and the jumps' intensity, mean and vol.
const RANGES: [Range; 8] = [
    Range(1e-6, 100.0),
    Range(1e-3, 200.0),
    Range(1e-6, 100.0),
    Range(1e-3, 20.0),
    Range(-0.999, 0.999),
    Range(1e-6, 50.0),
    Range(-1.5, 1.5),
    Range(1e-3, 1.5),
];

/// A lower and an upper bound. A positive range is mapped on a log scale, and any other linearly.
#[derive(Clone, Copy)]
struct Range(f64, f64);

impl Range {
    fn value(self, coordinate: f64) -> f64 {
        let (Self(low, high), share) = (self, 1.0 / (1.0 + libm::exp(-coordinate)));
        if low > 0.0 { low * libm::pow(high / low, share) } else { low + (high - low) * share }
    }

    fn coordinate(self, value: f64) -> f64 {
        let Self(low, high) = self;
        let share = if low > 0.0 {
            libm::log(value / low) / libm::log(high / low)
        } else {
            (value - low) / (high - low)
        };
        let share = share.clamp(1e-3, 1.0 - 1e-3);
        libm::log(share / (1.0 - share))
    }
}

pub fn coordinates(values: &[f64]) -> Vec<f64> {
    values.iter().zip(RANGES).map(|(&value, range)| range.coordinate(value)).collect()
}

/// The process at these coordinates. Given only Heston's five, it has no jumps.
pub fn process(coordinates: &[f64]) -> BatesProcess {
    let [v0, kappa, theta, xi, rho, intensity, mean, vol] = std::array::from_fn(|index| {
        coordinates.get(index).map_or(0.0, |&coordinate| RANGES[index].value(coordinate))
    });
    BatesProcess {
        heston: HestonProcess { v0, kappa, theta, xi, rho },
        jumps: Jumps { intensity, mean, vol },
    }
}
