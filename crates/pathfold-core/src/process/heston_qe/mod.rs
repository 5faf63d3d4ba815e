//! Heston by the QE scheme with martingale correction: Andersen (2008), Simple and efficient
//! simulation of the Heston stochastic volatility model.
//!
//! The log-return moves by A V' - ln E[exp(A V')], where V' is the next variance, and by an
//! independent normal term. Each has an exponential with mean 1, so the forward is exact.

mod reverse;

use pathfold_kernels::math::{ln_of_normal, max, select};

use super::square_root::{Exponential, Quadratic, SquareRootStep};
use super::{Discretization, Grid, HestonProcess, Needs, Reversible, StepRows};
use crate::market::Asset;
use crate::{Error, Result, Row, each_path};

#[derive(Clone, Copy)]
struct Step {
    variance: SquareRootStep,
    growth: f64,
    /// A × xi, with A as in the module's doc. Unlike A, it stays finite as xi goes to 0.
    loading: f64,
    /// The share of the integrated variance that goes to the independent normal term.
    own_share: f64,
    skew: f64,
}

pub struct HestonQe {
    process: HestonProcess,
    is_alone: bool,
    steps: Vec<Step>,
}

impl HestonQe {
    pub fn new(process: HestonProcess, asset: Asset, grid: &Grid) -> Result<Self> {
        let HestonProcess { kappa, theta, xi, rho, .. } = process;
        let step = |(start, end): (f64, f64)| {
            let variance = SquareRootStep::new(kappa, theta, xi, end - start);
            let end_weight = variance.integral.1;
            // The share of the price's variance that V at the step's two ends explains: at most rho^2.
            let revealed = rho * rho * (2.0 * end_weight / (end - start)).min(1.0);
            let loading = rho * (1.0 + kappa * end_weight) - 0.5 * xi * revealed * end_weight;
            if loading * xi * variance.dispersion_bound() > 1.0 {
                let reason = "are too few for the qe scheme at this xi and rho: the price would have no mean";
                return Err(Error::invalid("method.steps", reason));
            }
            Ok(Step {
                variance,
                growth: asset.growth(start, end),
                loading,
                own_share: 1.0 - revealed,
                skew: rho * xi * (end - start),
            })
        };
        Ok(Self {
            process,
            is_alone: asset.is_alone,
            steps: grid.spans().map(step).collect::<Result<_>>()?,
        })
    }
}

impl Step {
    /// The next variance, and the move in the log-return that goes with it.
    #[inline(always)]
    fn quadratic(&self, value: f64, z: f64) -> (f64, f64) {
        let law @ Quadratic { root, spread } = self.variance.quadratic(value);
        let linear = 2.0 * self.loading * spread * root;
        let square = 2.0 * self.loading * spread * spread * self.variance.xi;
        let room = max(1.0 - square, 1e-300);
        let correction = 0.5 * (ln_of_normal(room) - linear * linear / room);
        (law.draw(self.variance.xi, z), (0.5 * square).mul_add(z, linear).mul_add(z, correction))
    }

    #[inline(always)]
    fn exponential(&self, value: f64, z: f64) -> (f64, f64) {
        let law @ Exponential { chance, size } = self.variance.exponential(value);
        let (next, slope) = (law.draw(z), self.loading / self.variance.xi);
        let mean = 1.0 + chance * slope * size / (1.0 - slope * size);
        (next, slope * next - ln_of_normal(mean))
    }
}

impl Discretization for HestonQe {
    fn needs(&self) -> Needs {
        Needs { scratch_rows: 2, ..self.process.needs() }
    }

    fn start(&self, state: &mut [Row]) {
        state[0].fill(self.process.v0);
    }

    fn advance(
        &self,
        step: usize,
        StepRows { noise, price: log_return, state, scratch }: StepRows,
    ) {
        let ([shared, own], [variance, integral], [next, moved, ..]) = (noise, state, scratch)
        else {
            unreachable!("these rows were asked for")
        };
        let step = self.steps[step];
        each_path!(|p| (next[p], moved[p]) = step.quadratic(variance[p], shared[p]));
        if step.variance.is_any_exponential(variance) {
            each_path!(|p| {
                let (is_taken, drawn) = (
                    step.variance.is_exponential(variance[p]),
                    step.exponential(variance[p], shared[p]),
                );
                (next[p], moved[p]) =
                    (select(is_taken, drawn.0, next[p]), select(is_taken, drawn.1, moved[p]))
            });
        }
        let Step {
            growth,
            own_share,
            variance: SquareRootStep { integral: (base, end_weight), .. },
            ..
        } = step;
        each_path!(|p| {
            let accrued = (variance[p] + next[p]).mul_add(end_weight, base);
            let own_variance = own_share * accrued;
            log_return[p] +=
                own_variance.sqrt().mul_add(own[p], own_variance.mul_add(-0.5, moved[p] + growth));
            (variance[p], integral[p]) = (next[p], accrued)
        });
    }

    fn skew(&self, step: usize) -> f64 {
        self.steps[step].skew
    }

    fn price_factor_variance(&self, step: usize, state: &[Row], _: &[Row], out: &mut Row) {
        out.set_scaled(self.steps[step].own_share, &state[1]);
    }

    fn reversible(&self) -> Option<&dyn Reversible> {
        Some(self)
    }

    fn growth(&self, step: usize) -> Option<f64> {
        Some(libm::exp(self.steps[step].growth))
    }

    fn diffusion(&self, _: usize, state: &[Row], out: &mut Row) {
        let integral = &state[1];
        each_path!(|p| out[p] = integral[p].sqrt());
    }
}
