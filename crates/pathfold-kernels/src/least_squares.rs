//! Nonlinear least squares, by Levenberg and Marquardt's method.
//!
//! Implemented here because a fit must be bit-identical on every platform.

/// Residuals with their derivatives.
pub struct Linearization {
    pub residuals: Vec<f64>,
    /// The Jacobian in row-major order: a row for each residual, and a column for each parameter.
    pub slopes: Vec<f64>,
}

pub trait Residuals {
    /// The residuals at `parameters`. They may be NaN where the parameters are out of range.
    fn at(&mut self, parameters: &[f64]) -> Vec<f64>;

    fn linearized(&mut self, parameters: &[f64]) -> Linearization;
}

#[derive(Clone, Copy)]
pub struct Search {
    pub most_steps: usize,
    /// The largest change in any parameter in one step.
    pub longest_step: f64,
    /// The search stops once a step lowers the sum of squares by less than this fraction.
    pub least_gain: f64,
}

impl Search {
    /// Searches from the initial guess `best`. Returns the best parameters found and their sum of squared residuals.
    pub fn minimize(self, problem: &mut impl Residuals, mut best: Vec<f64>) -> (Vec<f64>, f64) {
        let (mut least, mut damping) = (f64::NAN, 1e-6);
        for _ in 0..self.most_steps {
            let linear = problem.linearized(&best);
            let (before, equations) =
                (sum_of_squares(&linear.residuals), NormalEquations::new(&linear, best.len()));
            least = before;
            while damping < 1e6 {
                let step = equations.step(damping);
                let moved = |(value, step): (&f64, &f64)| {
                    value + step.clamp(-self.longest_step, self.longest_step)
                };
                let trial = Vec::from_iter(best.iter().zip(&step).map(moved));
                let sum = sum_of_squares(&problem.at(&trial));
                if sum <= before {
                    (best, least, damping) = (trial, sum, (0.1 * damping).max(1e-14));
                    break;
                }
                damping *= 8.0;
            }
            if least.is_nan() || least >= (1.0 - self.least_gain) * before {
                break;
            }
        }
        (best, least)
    }
}

fn sum_of_squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

struct NormalEquations {
    /// The lower triangle of J'J, by rows, where J is the Jacobian.
    gram: Vec<Vec<f64>>,
    descent: Vec<f64>,
}

impl NormalEquations {
    fn new(Linearization { residuals, slopes }: &Linearization, size: usize) -> Self {
        let (mut gram, mut descent) =
            (Vec::from_iter((1..=size).map(|length| vec![0.0; length])), vec![0.0; size]);
        for (residual, slopes) in residuals.iter().zip(slopes.chunks(size)) {
            for (i, &slope) in slopes.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
                descent[i] -= slope * residual;
                gram[i].iter_mut().zip(slopes).for_each(|(entry, other)| *entry += slope * other);
            }
        }
        Self { gram, descent }
    }

    /// Solves (J'J + ridge I) step = -J'r by Cholesky, with ridge = `damping` times the largest diagonal entry.
    fn step(&self, damping: f64) -> Vec<f64> {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let ridge = damping
            * self
                .gram
                .iter()
                .flat_map(|row| row.last())
                .fold(f64::MIN_POSITIVE, |largest, &entry| largest.max(entry));
        let (mut root, mut step) = (self.gram.clone(), self.descent.clone());
        for i in 0..root.len() {
            for j in 0..i {
                root[i][j] = (root[i][j] - dot(&root[i][..j], &root[j])) / root[j][j];
            }
            root[i][i] = (root[i][i] + ridge - dot(&root[i][..i], &root[i])).sqrt();
            step[i] = (step[i] - dot(&root[i][..i], &step)) / root[i][i];
        }
        for i in (0..root.len()).rev() {
            step[i] /= root[i][i];
            (0..i).for_each(|j| step[j] -= root[i][j] * step[i]);
        }
        step
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Rosenbrock;

    impl Residuals for Rosenbrock {
        fn at(&mut self, x: &[f64]) -> Vec<f64> {
            vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]
        }

        fn linearized(&mut self, x: &[f64]) -> Linearization {
            Linearization { residuals: self.at(x), slopes: vec![-20.0 * x[0], 10.0, -1.0, 0.0] }
        }
    }

    #[test]
    fn it_follows_a_curved_valley_to_its_end() {
        let search = Search { most_steps: 100, longest_step: 1.0, least_gain: 1e-9 };
        let (best, least) = search.minimize(&mut Rosenbrock, vec![-1.2, 1.0]);
        assert!(least < 1e-20 && best.iter().all(|x| (x - 1.0).abs() < 1e-9), "{best:?}");
    }
}
