//! A user's own stochastic differential equation.

use std::fmt;
use std::sync::Arc;

use super::{Coordinate, Discretization, Grid, Horizon, Needs, Process, Scheme, StepRows};
use crate::check::{self};
use crate::market::Asset;
use crate::{Result, Row, each_path};

#[derive(Debug, Clone, PartialEq)]
pub struct SdeProcess {
    drift: Coefficient,
    diffusion: Coefficient,
    /// The time that the functions are given for today. It is 0 until theta rolls it forward.
    today: f64,
}

/// A function of the value and the time, applied to a row. Equality is by pointer, so only clones are equal.
#[derive(Clone)]
struct Coefficient(Arc<RowFunction>);

type RowFunction = dyn Fn(&Row, f64, &mut Row) + Send + Sync;

impl SdeProcess {
    pub fn new(
        drift: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
        diffusion: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { drift: Coefficient::new(drift), diffusion: Coefficient::new(diffusion), today: 0.0 }
    }
}

impl Coefficient {
    fn new(f: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Arc::new(move |values, time, out| each_path!(|p| out[p] = f(values[p], time))))
    }
}

impl PartialEq for Coefficient {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Process for SdeProcess {
    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn check_spot(&self, spot: f64) -> Result<()> {
        check::amount("model.spot", spot)
    }

    fn typical_vol(&self, spot: f64) -> f64 {
        let mut diffusion = Row::ZERO;
        self.diffusion.0(&Row::splat(spot), 0.0, &mut diffusion);
        (diffusion[0] / spot).abs().min(1.0)
    }

    /// Always false: a diffusion of 0 at today's spot says nothing about other values and times.
    fn is_deterministic(&self, _: f64) -> bool {
        false
    }

    fn follows_the_rate(&self) -> bool {
        false
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Euler, Scheme::Milstein]
    }

    fn steps_wanted(&self, _: Scheme, _: f64, horizon: Horizon) -> f64 {
        256.0 * horizon.maturity.max(1.0)
    }

    fn discretize(&self, _: Asset, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Discretization>> {
        Ok(Box::new(SdeSteps { process: self.clone(), scheme, grid: grid.clone() }))
    }

    fn with_vol_bumped(&self, _: f64) -> Option<Arc<dyn Process>> {
        None
    }

    fn rolled(&self, time: f64) -> Option<Arc<dyn Process>> {
        Some(Arc::new(Self { today: self.today + time, ..self.clone() }))
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[Arc::as_ptr(&self.drift.0).addr() as f64]);
    }
}

/// The state is the value's standard deviation over the last step.
struct SdeSteps {
    process: SdeProcess,
    scheme: Scheme,
    grid: Grid,
}

impl Discretization for SdeSteps {
    fn needs(&self) -> Needs {
        Needs { state_rows: 1, scratch_rows: 3, ..Needs::price_alone(Coordinate::Price) }
    }

    fn advance(&self, step: usize, StepRows { noise, price: value, state, scratch }: StepRows) {
        let ([z], [deviation], [drift, probe, further, ..]) = (noise, state, scratch) else {
            unreachable!("these rows were asked for")
        };
        let (start, end) = self.grid.span(step);
        let (time, length, root) = (self.process.today + start, end - start, (end - start).sqrt());
        self.process.drift.0(value, time, drift);
        self.process.diffusion.0(value, time, deviation);
        deviation.scale(root);
        if self.scheme == Scheme::Milstein {
            // A finite difference over one standard deviation replaces the diffusion's derivative.
            // That keeps strong order 1 (Kloeden and Platen, 1992, section 11.1).
            each_path!(|p| probe[p] = value[p] + deviation[p]);
            self.process.diffusion.0(probe, time, further);
            each_path!(
                |p| value[p] += 0.5 * (root * further[p] - deviation[p]) * z[p].mul_add(z[p], -1.0)
            );
        }
        each_path!(|p| value[p] += deviation[p].mul_add(z[p], drift[p] * length));
    }

    fn diffusion(&self, _: usize, state: &[Row], out: &mut Row) {
        out.clone_from(&state[0]);
    }
}
