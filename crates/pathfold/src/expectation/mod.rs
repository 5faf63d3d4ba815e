//! General Monte Carlo, on the driver that prices options.

mod draws;

use std::sync::Arc;

pub use draws::Draws;
use pathfold_core::check::{self, MAX_AMOUNT};
use pathfold_core::sampling::Sampling;
use pathfold_core::sampling::integrand::{BlockStream, Evaluator, Integrand};
use pathfold_core::sampling::sampler::Noise;
use pathfold_core::stats::Shape;
use pathfold_kernels::random::{Purpose, Streams};
use rand::RngExt;

use crate::job::check_control_count;
use crate::plan::{Design, path_count};
use crate::{BLOCK, Engine, Error, Estimate, Method, Result, Row};

type Function<T> = Arc<dyn Fn(&T) -> f64 + Send + Sync>;

/// The mean of a function of something random, or an integral over a box.
///
/// ```
/// use pathfold::Expectation;
/// use pathfold::rand::RngExt;
/// use pathfold::rand_distr::StandardNormal;
///
/// let put = Expectation::new(|rng| rng.sample(StandardNormal), |z: &f64| (1.0 - z.exp()).max(0.0));
/// let mean = put.antithetic().tolerance(1e-4).estimate()?;
/// assert!((mean.value - 0.2384217).abs() < 4.0 * mean.std_error);
/// # Ok::<(), pathfold::Error>(())
/// ```
///
/// The result does not depend on the threads. It is the same on other machines if the closures are.
#[derive(Clone)]
pub struct Expectation<T> {
    draw: Arc<dyn Fn(&mut Draws) -> T + Send + Sync>,
    /// The function to average, and then the control variates.
    functions: Vec<Function<T>>,
    /// The factor on every function: the likelihood ratio, or an integral's volume.
    weight: Function<T>,
    shape: Shape,
    is_antithetic: bool,
    method: Method,
    fault: Option<Error>,
}

/// An estimated mean with its error bar.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Mean {
    /// The estimate.
    pub value: f64,
    /// The standard deviation of `value` over seeds.
    pub std_error: f64,
    /// The confidence interval, low end first.
    pub ci: [f64; 2],
    /// The number of draws.
    pub paths: u64,
    /// Warnings about the reliability of the estimate.
    pub warnings: Vec<String>,
}

impl std::fmt::Display for Mean {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        Estimate::new(self.value, self.std_error).fmt(f)
    }
}

impl Expectation<Vec<f64>> {
    /// The integral of `f` over the box that has these bounds, low end first, on each axis.
    pub fn integral(
        bounds: impl Into<Vec<(f64, f64)>>,
        f: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let bounds = bounds.into();
        let check = |&(low, high): &(f64, f64)| {
            check::amount("bounds", low).and(check::between("bounds", high, low, MAX_AMOUNT))
        };
        let (fault, volume) = (
            bounds.iter().try_for_each(check).err(),
            bounds.iter().map(|(low, high)| high - low).product(),
        );
        let draw = move |rng: &mut Draws| {
            bounds.iter().map(|(low, high)| low + (high - low) * rng.random::<f64>()).collect()
        };
        Self { weight: Arc::new(move |_| volume), fault, ..Self::new(draw, move |point| f(point)) }
    }
}

impl<T: 'static> Expectation<T> {
    /// The mean of `value` over what `draw` gives.
    pub fn new(
        draw: impl Fn(&mut Draws) -> T + Send + Sync + 'static,
        value: impl Fn(&T) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self {
            draw: Arc::new(draw),
            functions: vec![Arc::new(value)],
            weight: Arc::new(|_| 1.0),
            shape: Shape::default(),
            is_antithetic: false,
            method: Method::new(),
            fault: None,
        }
    }

    /// Pairs each draw with one whose uniforms and normals are mirrored.
    pub fn antithetic(self) -> Self {
        Self { is_antithetic: true, ..self }
    }

    /// Adds a control variate. `known` is its mean or, when estimating an integral, its integral.
    pub fn control(
        mut self,
        control: impl Fn(&T) -> f64 + Send + Sync + 'static,
        known: f64,
    ) -> Self {
        self.fault = self.fault.or(check::amount("control", known).err());
        self.functions.push(Arc::new(control));
        self.shape.controls.push(known);
        self
    }

    /// Draws from another distribution. `weight` is the original density over the new one; for an
    /// integral it is 1 over the new density inside the box, and 0 outside.
    pub fn importance(
        self,
        draw: impl Fn(&mut Draws) -> T + Send + Sync + 'static,
        weight: impl Fn(&T) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { draw: Arc::new(draw), weight: Arc::new(weight), ..self }
    }

    /// See [`Method::paths`](Method#structfield.paths).
    pub fn paths(self, paths: u64) -> Self {
        Self { method: self.method.paths(paths), ..self }
    }

    /// See [`Method::tolerance`](Method#structfield.tolerance).
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { method: self.method.tolerance(tolerance), ..self }
    }

    /// See [`Method::seed`](Method#structfield.seed).
    pub fn seed(self, seed: u64) -> Self {
        Self { method: self.method.seed(seed), ..self }
    }

    /// See [`Method::confidence`](Method#structfield.confidence).
    pub fn confidence(self, confidence: f64) -> Self {
        Self { method: self.method.confidence(confidence), ..self }
    }

    /// Runs on the threads of the caller's rayon pool.
    pub fn estimate(&self) -> Result<Mean> {
        self.estimate_on(&Engine::new())
    }

    /// Runs on an engine's threads, under its monitor.
    pub fn estimate_on(&self, engine: &Engine) -> Result<Mean> {
        let driver = &engine.context.driver;
        self.fault.clone().map_or_else(|| self.method.check(), Err)?;
        check_control_count(self.shape.controls.len())?;
        let design = Design { is_antithetic: self.is_antithetic, ..Design::PLAIN };
        let stop = path_count::stop(
            &design,
            path_count::asked_for(&self.method, 1, path_count::USUAL),
            self.method.tolerance,
        )?;
        let noise = Noise::pseudo(Streams::new(self.method.seed, Purpose::Pricing));
        let summary =
            driver.install(|| Sampling::new(driver, &Drawn(self), &noise).run(stop))?.remove(0);
        let summary = summary
            .map_err(|_| Error::invalid("value", "overflowed or is not a number on some draw"))?;
        let (Estimate { value, std_error, .. }, reach) =
            (summary.mean, summary.reach(self.method.confidence));
        let paths = summary.samples * design.paths_per_sample();
        Ok(Mean {
            value,
            std_error,
            ci: [value - reach, value + reach],
            paths,
            warnings: stop.warnings(&summary),
        })
    }
}

/// An expectation as an integrand of dimension 0, which draws its own random numbers.
struct Drawn<'a, T>(&'a Expectation<T>);

impl<T> Integrand for Drawn<'_, T> {
    fn dimension(&self) -> usize {
        0
    }

    fn shapes(&self) -> &[Shape] {
        std::slice::from_ref(&self.0.shape)
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        Box::new(DrawnEvaluator {
            expectation: self.0,
            values: vec![Row::ZERO; self.0.functions.len()],
        })
    }
}

struct DrawnEvaluator<'a, T> {
    expectation: &'a Expectation<T>,
    values: Vec<Row>,
}

impl<T> Evaluator for DrawnEvaluator<'_, T> {
    fn load(&mut self, _: &[Row], stream: &mut BlockStream) {
        let Expectation { draw, functions, weight, is_antithetic, .. } = self.expectation;
        let sides = &[false, true][..1 + usize::from(*is_antithetic)];
        self.values.fill(Row::ZERO);
        Draws::lend(&mut stream.generator, |draws| {
            for (p, &is_mirror) in (0..BLOCK).flat_map(|p| sides.iter().map(move |side| (p, side)))
            {
                draws.begin(is_mirror);
                let drawn = draw(draws);
                let weight = weight(&drawn) / sides.len() as f64;
                // A draw of weight 0 may lie outside the functions' domain.
                if weight != 0.0 {
                    self.values
                        .iter_mut()
                        .zip(functions)
                        .for_each(|(row, f)| row[p] += weight * f(&drawn));
                }
            }
        });
    }

    fn values(&mut self, _: usize, out: &mut [Row]) {
        out.clone_from_slice(&self.values);
    }
}
