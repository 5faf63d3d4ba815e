//! A user's own stochastic differential equation.

use std::fmt;
use std::sync::Arc;

use super::{Coordinate, Dynamics, Layout, Model, Scheme, Stepper};
use crate::check::{self, MAX_RATE};
use crate::greeks::Parameter;
use crate::market::Curve;
use crate::path::Grid;
use crate::{Result, Row, each_path};

/// One quantity that follows dS = drift(S, t) dt + diffusion(S, t) dW. It has no serde form.
///
/// The functions are called on whatever values the scheme reaches, which may be below 0. They run
/// as vector code if they are simple enough, and the result is the same everywhere if they are.
#[derive(Debug, Clone, PartialEq)]
pub struct Sde {
    pub(crate) spot: f64,
    pub(crate) rate: Curve,
    drift: Coefficient,
    diffusion: Coefficient,
    /// The functions' time today, which theta moves.
    today: f64,
}

/// A function of the value and the time, applied to a row. It equals its own clones only.
#[derive(Clone)]
struct Coefficient(Arc<RowFunction>);

type RowFunction = dyn Fn(&Row, f64, &mut Row) + Send + Sync;

impl Sde {
    /// The equation that starts at `spot`. The `rate` only discounts: it is not part of the drift.
    pub fn new(
        spot: f64,
        rate: impl Into<Curve>,
        drift: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
        diffusion: impl Fn(f64, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            spot,
            rate: rate.into(),
            drift: Coefficient::new(drift),
            diffusion: Coefficient::new(diffusion),
            today: 0.0,
        }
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

impl Dynamics for Sde {
    fn check(&self) -> Result<()> {
        check::amount("model.spot", self.spot)?;
        self.rate.check("model.rate", -MAX_RATE, MAX_RATE)
    }

    fn spots(&self) -> &[f64] {
        std::slice::from_ref(&self.spot)
    }

    fn carry(&self) -> Vec<&Curve> {
        vec![&self.rate]
    }

    fn typical_vol(&self) -> f64 {
        let mut diffusion = Row::ZERO;
        self.diffusion.0(&Row::splat(self.spot), 0.0, &mut diffusion);
        (diffusion[0] / self.spot).abs().min(1.0)
    }

    /// The functions may be anything at other values and times.
    fn is_deterministic(&self) -> bool {
        false
    }

    fn schemes(&self) -> &'static [Scheme] {
        &[Scheme::Euler, Scheme::Milstein]
    }

    fn steps_wanted(&self, _: Scheme, maturity: f64) -> f64 {
        256.0 * maturity.max(1.0)
    }

    fn stepper(&self, scheme: Scheme, grid: &Grid) -> Result<Box<dyn Stepper>> {
        let layout = Layout {
            state_rows: 2,
            scratch_rows: 3,
            ..Layout::new(self.spots(), Coordinate::Price)
        };
        Ok(Box::new(SdeStepper { layout, model: self.clone(), scheme, grid: grid.clone() }))
    }

    /// The drift would not follow the rate, so there is no rho.
    fn bumped(&self, parameter: Parameter, size: f64) -> Option<Model> {
        let mut model = self.clone();
        match parameter {
            Parameter::Spot(_) => model.spot += size,
            Parameter::Time(_) => {
                (model.rate, model.today) = (self.rate.rolled(size), self.today + size)
            }
            Parameter::Vol(_) | Parameter::Rate => return None,
        }
        Some(model.into())
    }

    fn fingerprint(&self, take: &mut dyn FnMut(&[f64])) {
        take(&[Arc::as_ptr(&self.drift.0).addr() as f64]);
    }
}

/// The state is the value, and its deviation over the last step.
struct SdeStepper {
    layout: Layout,
    model: Sde,
    scheme: Scheme,
    grid: Grid,
}

impl Stepper for SdeStepper {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn advance(&self, step: usize, noise: &[Row], state: &mut [Row], scratch: &mut [Row]) {
        let ([z], [value, deviation, ..], [drift, probe, further, ..]) = (noise, state, scratch)
        else {
            unreachable!("the layout has these rows")
        };
        let (start, end) = self.grid.span(step);
        let (time, length, root) = (self.model.today + start, end - start, (end - start).sqrt());
        self.model.drift.0(value, time, drift);
        self.model.diffusion.0(value, time, deviation);
        deviation.scale(root);
        if self.scheme == Scheme::Milstein {
            // A difference over one deviation stands for the diffusion's derivative. That keeps
            // strong order 1 (Kloeden and Platen, 1992, section 11.1).
            each_path!(|p| probe[p] = value[p] + deviation[p]);
            self.model.diffusion.0(probe, time, further);
            each_path!(
                |p| value[p] += 0.5 * (root * further[p] - deviation[p]) * z[p].mul_add(z[p], -1.0)
            );
        }
        each_path!(|p| value[p] += deviation[p].mul_add(z[p], drift[p] * length));
    }

    fn diffusion(&self, _: usize, _: usize, state: &[Row], out: &mut Row) {
        out.clone_from(&state[1]);
    }
}
