//! Richardson extrapolation over grids of n, n/2 and perhaps n/4 steps on the same noise, as in
//! Talay and Tubaro (1990). Further rows estimate the remaining bias.

use pathfold_kernels::row::rows;

use super::Coarsening;
use crate::sampling::integrand::{BlockStream, Evaluator, Integrand};
use crate::stats::Shape;
use crate::{Error, Result, Row, each_path};

/// The fraction of the Richardson correction that is always allowed for as bias. It covers a bias
/// that changes sign between the grids, and so only seems to converge at the expected order.
const BIAS_FRACTION: f64 = 0.25;
/// Two grids cannot reveal the order of convergence. If it is 1 where 2 was assumed, the remaining
/// bias is this fraction of their difference.
const LEFT_BY_TWO_GRIDS: f64 = 2.0 / 3.0;

pub struct Extrapolated {
    /// The same claims on two or three grids, finest first.
    grids: Vec<Box<dyn Integrand>>,
    /// The coupling from each grid to the next coarser one.
    coarsenings: Vec<Coarsening>,
    /// For each claim, the Richardson weight w = 1 / (2^order - 1). The estimate is fine + w (fine - middle).
    weights: Vec<f64>,
    shapes: Vec<Shape>,
}

impl Extrapolated {
    /// `orders` gives each claim's weak order: its bias should be proportional to step^order.
    pub fn new(
        grids: Vec<Box<dyn Integrand>>,
        coarsenings: Vec<Coarsening>,
        orders: impl Iterator<Item = f64>,
    ) -> Result<Self> {
        let widths = |grid: &dyn Integrand| Vec::from_iter(grid.shapes().iter().map(Shape::rows));
        if grids.iter().any(|grid| widths(&**grid) != widths(&*grids[0])) {
            let reason = "cannot follow this job's controls on fewer steps; set it to false";
            return Err(Error::invalid("method.measure_bias", reason));
        }
        let checked = |shape: &Shape| Shape { bias_checks: coarsenings.len(), ..shape.clone() };
        Ok(Self {
            shapes: grids[0].shapes().iter().map(checked).collect(),
            weights: orders.map(|order| 1.0 / (libm::exp2(order) - 1.0)).collect(),
            grids,
            coarsenings,
        })
    }
}

impl Integrand for Extrapolated {
    fn dimension(&self) -> usize {
        self.grids[0].dimension()
    }

    fn shapes(&self) -> &[Shape] {
        &self.shapes
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        Box::new(ExtrapolatedEvaluator {
            extrapolated: self,
            grids: self.grids.iter().map(|grid| grid.evaluator()).collect(),
            noises: self.grids[1..].iter().map(|grid| rows(grid.dimension())).collect(),
        })
    }
}

struct ExtrapolatedEvaluator<'a> {
    extrapolated: &'a Extrapolated,
    grids: Vec<Box<dyn Evaluator + 'a>>,
    /// The noise of each grid but the finest.
    noises: Vec<Vec<Row>>,
}

impl Evaluator for ExtrapolatedEvaluator<'_> {
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream) {
        self.grids[0].load(noise, stream);
        let mut finer = noise;
        let coarser = self.grids[1..].iter_mut().zip(&mut self.noises);
        for ((grid, noise), coarsening) in coarser.zip(&self.extrapolated.coarsenings) {
            coarsening.apply(finer, noise);
            grid.load(noise, stream);
            finer = noise;
        }
    }

    fn values(&mut self, claim: usize, out: &mut [Row]) {
        let Extrapolated { grids, weights, .. } = self.extrapolated;
        let (width, weight) = (out.len() / grids.len(), weights[claim]);
        let known = |grid: usize| &grids[grid].shapes()[claim].controls;
        for (grid, out) in out.chunks_mut(width).enumerate() {
            self.grids[grid].values(claim, out);
            // A control variate's known mean can depend on the grid, so shift each to the finest grid's mean.
            for (row, (finest, own)) in out[1..].iter_mut().zip(known(0).iter().zip(known(grid))) {
                let shift = finest - own;
                each_path!(|p| row[p] += shift);
            }
        }
        let (fine, coarser) = out.split_at_mut(width);
        let (middle, coarse) = coarser.split_at_mut(width);
        let mut coarse = coarse.iter_mut();
        for (fine, middle) in fine.iter_mut().zip(middle) {
            match coarse.next() {
                // At any order from 1 up, the gap between the two extrapolations bounds the finer one's bias.
                Some(coarse) => each_path!(|p| {
                    let (near, far) = (fine[p] - middle[p], middle[p] - coarse[p]);
                    fine[p] += weight * near;
                    middle[p] = (near - far).mul_add(weight, near);
                    coarse[p] = BIAS_FRACTION * weight * near
                }),
                None => each_path!(|p| {
                    let near = fine[p] - middle[p];
                    fine[p] += weight * near;
                    middle[p] = LEFT_BY_TWO_GRIDS * near
                }),
            }
        }
    }
}
