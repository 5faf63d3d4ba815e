//! What a good Rust programmer would write for just one workload: a path at a time, with the
//! constants hoisted.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Debug, Default)]
pub struct Sums {
    count: f64,
    sum: f64,
    squares: f64,
}

impl Sums {
    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }

    pub fn variance(&self) -> f64 {
        self.squares / self.count - self.mean() * self.mean()
    }

    pub fn std_error(&self) -> f64 {
        (self.variance() / self.count).sqrt()
    }
}

fn average(paths: u64, mut path: impl FnMut(&mut Xoshiro256PlusPlus) -> f64) -> Sums {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut sums = Sums { count: paths as f64, ..Sums::default() };
    for _ in 0..paths {
        let value = path(&mut rng);
        sums.sum += value;
        sums.squares += value * value;
    }
    sums
}

#[inline(always)]
fn normal(rng: &mut Xoshiro256PlusPlus) -> f64 {
    rng.sample(StandardNormal)
}

pub fn basket(paths: u64) -> Sums {
    let (rate, vol, rho) = (0.05f64, 0.2, 0.1f64);
    let own = vol * (1.0 - rho).sqrt();
    let common = (vol * (1.0 + 4.0 * rho).sqrt() - own) / 5.0;
    let (drift, discount) = (rate - 0.5 * vol * vol, (-rate).exp());
    average(paths, |rng| {
        let noise: [f64; 5] = std::array::from_fn(|_| normal(rng));
        let shared = drift + common * noise.iter().sum::<f64>();
        let total: f64 = noise.iter().map(|z| (shared + own * z).exp()).sum();
        discount * (20.0 * total - 100.0).max(0.0)
    })
}

pub fn asian(paths: u64) -> Sums {
    let (rate, vol, step) = (0.05f64, 0.2, 1.0 / 64.0f64);
    let (drift, deviation, discount) =
        ((rate - 0.5 * vol * vol) * step, vol * step.sqrt(), (-rate).exp());
    average(paths, |rng| {
        let (mut price, mut total) = (100.0, 0.0);
        for _ in 0..64 {
            price *= (drift + deviation * normal(rng)).exp();
            total += price;
        }
        discount * (total * step - 100.0).max(0.0)
    })
}

/// The rate, kappa, theta, xi, rho and the step's length.
const HESTON: [f64; 6] = [0.05, 5.0, 0.04, 0.25, -0.5, 1.0 / 64.0];

pub fn heston(paths: u64) -> Sums {
    let [rate, kappa, theta, xi, rho, step] = HESTON;
    let (own, strike) = ((1.0 - rho * rho).sqrt(), 100.0 * (-rate).exp());
    average(paths, |rng| {
        let (mut log_return, mut variance) = (0.0, theta);
        for _ in 0..64 {
            let (accrued, shared) = (variance.max(0.0) * step, normal(rng));
            let deviation = accrued.sqrt();
            log_return += deviation * (rho * shared + own * normal(rng)) - 0.5 * accrued;
            variance += kappa * (theta * step - accrued) + xi * deviation * shared;
        }
        (100.0 * log_return.exp() - strike).max(0.0)
    })
}

/// Andersen's QE scheme with martingale correction. These parameters never reach its exponential branch.
pub fn heston_qe(paths: u64) -> Sums {
    let [rate, kappa, theta, xi, rho, step] = HESTON;
    let (kept, strike) = ((-kappa * step).exp(), 100.0 * (-rate).exp());
    let (spread, own) = (xi * xi * (1.0 - kept) / kappa, 0.5 * step * (1.0 - rho * rho));
    let slope = rho / xi * (1.0 + 0.5 * kappa * step) - 0.25 * rho * rho * step;
    average(paths, |rng| {
        let (mut log_return, mut variance) = (0.0, theta);
        for _ in 0..64 {
            let mean = theta + (variance - theta) * kept;
            let centre = (mean * mean
                - 0.5 * spread * (variance * kept + 0.5 * theta * (1.0 - kept)))
                .sqrt();
            let next = (centre.sqrt() + (mean - centre).sqrt() * normal(rng)).powi(2);
            let (room, own_variance) =
                (1.0 - 2.0 * slope * (mean - centre), own * (variance + next));
            log_return += slope * (next - centre / room)
                + 0.5 * (room.ln() - own_variance)
                + own_variance.sqrt() * normal(rng);
            variance = next;
        }
        (100.0 * log_return.exp() - strike).max(0.0)
    })
}

/// Longstaff-Schwartz in units of the strike, regressing on a cubic in the exercise value.
pub fn put(paths: u64) -> Sums {
    const DATES: usize = 50;
    let (rate, vol, step, count) = (0.06f64, 0.2, 1.0 / DATES as f64, paths as usize);
    let (drift, deviation, discount) =
        ((rate - 0.5 * vol * vol) * step, vol * step.sqrt(), (-rate * step).exp());
    let cubic = |c: &[f64; 4], x: f64| c[0] + x * (c[1] + x * (c[2] + x * c[3]));

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut prices = vec![0.9; count];
    prices.reserve(DATES * count);
    for earlier in 0..DATES * count {
        prices.push(prices[earlier] * (drift + deviation * normal(&mut rng)).exp());
    }
    let mut cash: Vec<f64> =
        prices[DATES * count..].iter().map(|price| (1.0 - price).max(0.0)).collect();
    let mut fits = [[0.0; 4]; DATES + 1];
    for date in (1..DATES).rev() {
        let prices = &prices[date * count..][..count];
        let (mut powers, mut right) = ([0.0; 7], [0.0; 4]);
        for (price, cash) in prices.iter().zip(&mut cash) {
            *cash *= discount;
            let mut power = f64::from(*price < 1.0);
            for k in 0..7 {
                powers[k] += power;
                if k < 4 {
                    right[k] += power * *cash;
                }
                power *= 1.0 - price;
            }
        }
        fits[date] = solve(std::array::from_fn(|i| std::array::from_fn(|j| powers[i + j])), right);
        for (price, cash) in prices.iter().zip(&mut cash) {
            let paid = 1.0 - price;
            *cash = if (paid > 0.0) & (paid > cubic(&fits[date], paid)) { paid } else { *cash };
        }
    }

    average(paths, |rng| {
        let (mut price, mut worth) = (0.9, 40.0);
        for fit in &fits[1..] {
            price *= (drift + deviation * normal(rng)).exp();
            worth *= discount;
            let paid = 1.0 - price;
            if (paid > 0.0) & (paid > cubic(fit, paid)) {
                return worth * paid;
            }
        }
        0.0
    })
}

/// Gauss-Jordan elimination. A positive definite matrix needs no pivoting.
fn solve(mut matrix: [[f64; 4]; 4], mut right: [f64; 4]) -> [f64; 4] {
    for pivot in 0..4 {
        for row in (0..4).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / matrix[pivot][pivot];
            matrix[row] = std::array::from_fn(|j| matrix[row][j] - factor * matrix[pivot][j]);
            right[row] -= factor * right[pivot];
        }
    }
    std::array::from_fn(|i| right[i] / matrix[i][i])
}
