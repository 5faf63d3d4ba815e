//! Antithetic pairs.

use pathfold_kernels::row::rows;

use crate::sampling::integrand::{BlockStream, Evaluator, Integrand};
use crate::stats::{Shape, widest};
use crate::{Row, each_path};

/// The antithetic estimator (f(Z) + f(-Z)) / 2. Each pair counts as one sample.
pub struct Antithetic(pub Box<dyn Integrand>);

impl Integrand for Antithetic {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn shapes(&self) -> &[Shape] {
        self.0.shapes()
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let (negated, values) = (rows(self.dimension()), rows(widest(self.shapes())));
        Box::new(AntitheticEvaluator {
            plain: self.0.evaluator(),
            mirror: self.0.evaluator(),
            negated,
            values,
        })
    }
}

struct AntitheticEvaluator<'a> {
    plain: Box<dyn Evaluator + 'a>,
    mirror: Box<dyn Evaluator + 'a>,
    negated: Vec<Row>,
    values: Vec<Row>,
}

impl Evaluator for AntitheticEvaluator<'_> {
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream) {
        self.plain.load(noise, stream);
        self.negated.iter_mut().zip(noise).for_each(|(negated, row)| negated.set_scaled(-1.0, row));
        self.mirror.load(&self.negated, stream);
    }

    fn values(&mut self, claim: usize, out: &mut [Row]) {
        self.plain.values(claim, out);
        self.mirror.values(claim, &mut self.values[..out.len()]);
        for (row, mirrored) in out.iter_mut().zip(&self.values) {
            each_path!(|p| row[p] = 0.5 * (row[p] + mirrored[p]));
        }
    }
}
