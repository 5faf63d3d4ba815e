//! Putting a coarse path's bridges on the fine grid (Giles, 2008, Improved multilevel Monte Carlo
//! convergence using the Milstein scheme).
//!
//! Sampling intermediate points of a Brownian bridge leaves its law unchanged, so the coarse payoff keeps its
//! mean. Sampling them with the fine path's noise makes both paths cross barriers and peak at the same places.

use pathfold_kernels::row::rows;

use crate::model::Stepper;
use crate::path::{Bridges, PathBlock};
use crate::{Row, each_path};

pub struct Refiner<'a> {
    /// The unit combination of a step's normals that drives the underlying.
    direction: &'a [f64],
    /// For a model with jumps: the fine stepper, and a block on which to replay its steps.
    jumping: Option<(&'a dyn Stepper, PathBlock)>,
    /// The normal along `direction`, for each fine step in a coarse one.
    shocks: Vec<Row>,
    sizes: Vec<Row>,
    scratch: Vec<Row>,
}

impl<'a> Refiner<'a> {
    pub fn new(direction: &'a [f64], jumping: Option<&'a dyn Stepper>, refinement: usize) -> Self {
        let scratch = jumping.map_or(0, |stepper| stepper.layout().scratch_rows);
        Self {
            direction,
            jumping: jumping.map(|stepper| (stepper, PathBlock::new(stepper))),
            shocks: rows(refinement),
            sizes: rows(refinement),
            scratch: rows(scratch),
        }
    }

    /// Overwrites the fine path's `points` and step `variances` with those of the refined coarse path.
    pub fn refine(
        &mut self,
        coarse: Bridges,
        noise: &[Row],
        points: &mut [Row],
        variances: &mut [Row],
    ) {
        let (parts, factors) = (self.shocks.len(), self.direction.len());
        let (share, mut mean, mut walk) = (1.0 / parts as f64, Row::ZERO, Row::ZERO);
        self.jumping.iter_mut().for_each(|(stepper, paths)| paths.restart(*stepper));
        for (step, variance) in coarse.variances.iter().enumerate() {
            let noise = &noise[step * parts * factors..][..parts * factors];
            for (shock, noise) in self.shocks.iter_mut().zip(noise.chunks(factors)) {
                shock.set_weighted_sum(self.direction.iter().copied().zip(noise));
            }
            self.even_out_jumps(noise);
            mean.set_weighted_sum(self.shocks.iter().map(|shock| (share, shock)));
            walk.fill(0.0);
            let (start, end) = (&coarse.points[step], &coarse.points[step + 1]);
            for (part, shock) in self.shocks.iter().enumerate() {
                let (point, own_variance, way) = (
                    &mut points[step * parts + part + 1],
                    &mut variances[step * parts + part],
                    (part + 1) as f64 * share,
                );
                each_path!(|p| {
                    (walk[p], own_variance[p]) =
                        (walk[p] + shock[p] - mean[p], share * variance[p]);
                    point[p] = own_variance[p]
                        .sqrt()
                        .mul_add(walk[p], (end[p] - start[p]).mul_add(way, start[p]))
                });
            }
            points[(step + 1) * parts].clone_from(end);
        }
    }

    /// The bridge must be independent of the coarse step's end point. With jumps, the end point
    /// weights the fine shocks unequally, so a Householder reflection maps those weights to equal
    /// ones. On a step with no jump, the reflection changes only the shocks' mean.
    fn even_out_jumps(&mut self, noise: &[Row]) {
        let Some((stepper, paths)) = &mut self.jumping else { return };
        let (even, mut total, mut overlap, mut along) =
            ((self.shocks.len() as f64).sqrt().recip(), Row::ZERO, Row::splat(1.0), Row::ZERO);
        for (size, noise) in self.sizes.iter_mut().zip(noise.chunks(self.direction.len())) {
            let step = paths.position();
            paths.step(*stepper, noise, &mut self.scratch);
            stepper.price_factor_variance(step, &paths.state, &self.scratch, size);
            each_path!(|p| total[p] += size[p] + f64::MIN_POSITIVE);
        }
        for (size, shock) in self.sizes.iter_mut().zip(&self.shocks) {
            each_path!(|p| {
                let weight = ((size[p] + f64::MIN_POSITIVE) / total[p]).sqrt();
                (size[p], overlap[p]) = (weight + even, weight.mul_add(even, overlap[p]));
                along[p] += size[p] * shock[p]
            });
        }
        for (normal, shock) in self.sizes.iter().zip(&mut self.shocks) {
            each_path!(|p| shock[p] -= normal[p] * along[p] / overlap[p]);
        }
    }
}
