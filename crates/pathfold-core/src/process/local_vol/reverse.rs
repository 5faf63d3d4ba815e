//! The adjoint of a local vol step.
//!
//! The derivative with respect to the price is exact. For the vol, a step is taken to depend only on the
//! vol at its starting point. That keeps the price a martingale, and its error is first order in the step.

use pathfold_kernels::math::{ln, select};
use pathfold_kernels::piecewise::{Places, store_widened};

use super::matching::NODES;
use super::steps::LocalVolSteps;
use crate::process::{ReverseStep, Reversible};
use crate::{Row, each_path, vectorized};

impl Reversible for LocalVolSteps {
    /// The forward's log-growth, the log-return at the profile's first node, and ln √dt, which adds to the log-vol.
    fn coefficients(&self, step: usize) -> Vec<f64> {
        let (own, table) = (&self.steps[step], self.lazy_table(step));
        vec![
            own.growth,
            own.log_forward + self.fit.profile(table.period).nodes[0],
            0.5 * ln(table.length.max(1e-14)),
        ]
    }

    /// The parameters of each period that has steps, and of those before it.
    fn profile(&self) -> Vec<f64> {
        let periods =
            self.steps.len().checked_sub(1).map_or(0, |last| 1 + self.lazy_table(last).period);
        (0..periods).flat_map(|period| self.fit.parameters(period)).collect()
    }

    fn reverse_step(&self, step: usize, rows: ReverseStep) {
        let ([z], [middle], [by_z], [by_growth, by_offset, by_log_vol]) =
            (rows.noise, rows.state_after, rows.by_noise, rows.by_coefficients)
        else {
            unreachable!("it has these rows")
        };
        let (by_price, inverse_spacing) = (rows.by_price, self.table(step).terms.spacing.recip());
        let (mut places, mut terms) = (Places::ZERO, [Row::ZERO; 4]);

        // `diffusion` reads the vol at the step's midpoint. For now, `by_offset` holds the adjoint of that midpoint.
        by_offset.fill(0.0);
        by_log_vol.fill(0.0);
        if let Some(by_deviation) = rows.by_deviation {
            self.fill_segments(step, middle, &mut places, &mut terms);
            let [b, b_rise, ..] = &terms;
            each_path!(|p| (by_offset[p], by_log_vol[p]) =
                (by_deviation[p] * b_rise[p] * inverse_spacing, by_deviation[p] * b[p]));
        }

        self.fill_segments(step, rows.price, &mut places, &mut terms);
        let [bs, b_rises, cs, c_rises] = &terms;
        each_path!(|p| {
            let (b, twice_c, by_move) =
                (bs[p], 2.0 * cs[p], by_offset[p].mul_add(0.5, by_price[p]));
            let (speed, inverse_room) = (twice_c.mul_add(z[p], b), 1.0 / (1.0 - twice_c));
            // b scales with the vol, c with its square, and a follows from the martingale
            // condition: da / d ln(vol) = -mean_shift.
            let mean_shift = inverse_room * (b * b).mul_add(inverse_room, twice_c);
            // The move's rise across the path's cell, through b, c and the a that follows from them.
            let mean = b * inverse_room;
            let rise = (z[p] - mean).mul_add(
                b_rises[p],
                (z[p].mul_add(z[p], -mean.mul_add(mean, inverse_room))) * c_rises[p],
            );
            let by_place =
                by_offset[p] + select(by_move != 0.0, by_move * rise * inverse_spacing, 0.0);
            (by_growth[p], by_z[p]) = (by_move, by_move * speed);
            by_log_vol[p] += by_move * speed.mul_add(z[p], -mean_shift);
            (by_price[p], by_offset[p]) = (by_price[p] + by_place, -by_place)
        });
        let period = self.lazy_table(step).period;
        let earlier = (0..period).map(|period| self.fit.parameters(period).count()).sum();
        let (by_log_vols, by_trims) =
            rows.by_profile[earlier..].split_at_mut(self.fit.profile(period).nodes.len());
        self.spread(step, &places, by_log_vol, by_log_vols);
        self.steps[step]
            .dividend
            .into_iter()
            .for_each(|number| by_trims[number].add_scaled(1.0, by_growth));
    }
}

impl LocalVolSteps {
    /// Sets `terms` to each path's b, the rise of b across its cell of the table, and the same for c.
    fn fill_segments(
        &self,
        step: usize,
        log_return: &Row,
        places: &mut Places,
        terms: &mut [Row; 4],
    ) {
        vectorized!(simd => self.look_up(simd, step, log_return, places, #[inline(always)] |path, [b, c]| {
            for (values, row) in [b.value, b.rise, c.value, c.rise].into_iter().zip(&mut *terms) {
                store_widened(values, row, path);
            }
        }));
    }

    /// Splits each path's log-vol adjoint between the two profile nodes around it, by their interpolation weights.
    fn spread(
        &self,
        step: usize,
        Places { nodes, shares }: &Places,
        by_log_vol: &Row,
        own: &mut [Row],
    ) {
        let places = &self.table(step).places;
        each_path!(|p| {
            let node = nodes[p] as usize % NODES;
            let place = (places[(node + 1).min(NODES - 1)] - places[node])
                .mul_add(shares[p].into(), places[node]);
            let below = (place as u32 as usize).min(own.len() - 1);
            let above = by_log_vol[p] * (place - below as f64);
            own[below][p] += by_log_vol[p] - above;
            own[(below + 1).min(own.len() - 1)][p] += above
        });
    }
}
