//! Giving a coarse step exactly the jumps of its fine steps.

use pathfold_kernels::math::max;
use pathfold_kernels::random::Poisson;

use crate::model::Dynamics;
use crate::process::{ByLength, Grid, Role};
use crate::{Row, each_path};

/// Couples one asset's jumps between a fine and a coarse grid.
pub struct SharedJumps {
    /// The index of the noise factor for the jump count. The next factor is for the jump size.
    factor: usize,
    fine: ByLength<Poisson>,
    coarse: ByLength<Poisson>,
}

impl SharedJumps {
    pub fn of_each_asset(
        model: &Dynamics,
        roles: &[Role],
        [fine, coarse]: [&Grid; 2],
    ) -> Vec<Self> {
        let factors = (0..roles.len()).filter(|&factor| roles[factor] == Role::Jump).step_by(2);
        let of_asset = model.counted_jumps().into_iter().zip(factors);
        of_asset
            .map(|(jumps, factor)| Self {
                factor,
                fine: jumps.counts(fine),
                coarse: jumps.counts(coarse),
            })
            .collect()
    }

    /// Sets a coarse step's count and size normals from `parts`, the noise of its fine steps.
    pub fn merge(&self, step: usize, parts: &[Row], coarse: &mut [Row]) {
        let (parts, mut count, mut total) = (parts.chunks(coarse.len()), Row::ZERO, Row::ZERO);
        let [number, size, ..] = &mut coarse[self.factor..] else {
            unreachable!("jumps have two factors")
        };
        size.fill(0.0);
        for (fine_step, noise) in (step * parts.len()..).zip(parts) {
            self.fine.get(fine_step).1.fill(&noise[self.factor], &mut count);
            let own_size = &noise[self.factor + 1];
            each_path!(|p| (total[p], size[p]) =
                (total[p] + count[p], count[p].sqrt().mul_add(own_size[p], size[p])));
        }
        each_path!(|p| size[p] /= max(total[p], 1.0).sqrt());
        self.coarse.get(step).1.fill_normals(&total, number);
    }
}
