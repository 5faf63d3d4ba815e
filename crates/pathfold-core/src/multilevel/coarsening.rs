//! Deriving a coarse path's noise from a fine path's, so that the two are coupled.

use super::jumps::SharedJumps;
use crate::Row;
use crate::model::Dynamics;
use crate::process::{Grid, Role};

pub struct Coarsening {
    /// How many fine steps make a coarse one.
    pub refinement: usize,
    /// Whether the coarse path takes the fine path's steps, and is only observed less often.
    pub is_strided: bool,
    factors: usize,
    coarse_steps: usize,
    jumps: Vec<SharedJumps>,
}

impl Coarsening {
    /// `roles` are those of a fine step's normals.
    pub fn new(model: &Dynamics, roles: &[Role], [fine, coarse]: [&Grid; 2]) -> Self {
        Self {
            refinement: fine.steps() / coarse.steps(),
            is_strided: Self::is_strided_for(model),
            factors: roles.len(),
            coarse_steps: coarse.steps(),
            jumps: SharedJumps::of_each_asset(model, roles, [fine, coarse]),
        }
    }

    /// Jumps with no noise factors of their own cannot be merged into a coarse step. Such a model
    /// steps exactly, so its coarse path can reuse the fine steps.
    pub fn is_strided_for(model: &Dynamics) -> bool {
        model.has_jumps() && model.counted_jumps().is_empty()
    }

    /// Sets the coarse path's normals, and any contract draws, from the fine path's. Brownian
    /// normals are summed and divided by sqrt(refinement).
    pub(super) fn apply(&self, fine: &[Row], coarse: &mut [Row]) {
        if self.is_strided {
            return coarse.clone_from_slice(&fine[..coarse.len()]);
        }
        let Self { refinement, factors, coarse_steps, .. } = *self;
        let (fine, fine_draws) = fine.split_at(coarse_steps * refinement * factors);
        let (coarse, draws) = coarse.split_at_mut(coarse_steps * factors);
        let scale = (refinement as f64).sqrt().recip();
        for (step, (summed, parts)) in
            coarse.chunks_mut(factors).zip(fine.chunks(refinement * factors)).enumerate()
        {
            for (factor, row) in summed.iter_mut().enumerate() {
                let parts = parts[factor..].iter().step_by(factors);
                row.set_weighted_sum(parts.map(|part| (scale, part)));
            }
            self.jumps.iter().for_each(|jumps| jumps.merge(step, parts, summed));
        }
        for (draw, parts) in draws.iter_mut().zip(fine_draws.chunks(refinement)) {
            draw.set_weighted_sum(parts.iter().map(|part| (scale, part)));
        }
    }
}
