//! Shifting a bumped path's normals, so that it meets its base path where it has to.
//!
//! After a step with normal z, the bumped log-price less the base one would be the gap g0 + g1 z + g2 z^2. The shift
//! takes out a mixture of those three terms, chosen from the base path alone:
//!
//! - On the step to a date that is read whole, or to a sparse threshold within reach, it takes out all of the gap.
//! - On the step to a dense threshold within reach, it takes out the gap at the z that lands on the threshold. Both
//!   paths then cross together, as in the minimal partial proxy scheme of Chan and Joshi (2011).
//! - Before either, it takes out a share of that gap. Many small shifts weigh far less than one large one.

use pathfold_kernels::math::{max, min, select};

use super::pins::Aim;
use crate::process::Discretization;
use crate::{BLOCK, Row, each_path, vectorized};

/// A step cannot reach a threshold that is over this many of its deviations away.
const REACH: f64 = 5.0;
/// At n deviations from a dense threshold, a step takes out `PULL` / n^2 of the gap there. The gap then shrinks
/// faster than the distance does.
const PULL: f64 = 1.5;

/// One asset's base path, and how its bumped paths are steered on the current step.
pub struct BasePath<'a> {
    /// The log-return, and the step's a, b and c.
    pub log_return: &'a mut Row,
    terms: &'a mut [Row; 3],
    /// The shares of g0, g1 and g2 that the shift takes out.
    shares: &'a mut [Row; 3],
    /// The share of the gap's slope in z that it takes out, which is 1 where it takes out all of the gap.
    following: &'a mut Row,
    /// The z at which the shift must be right.
    pivot: &'a mut Row,
}

impl<'a> BasePath<'a> {
    pub const ROWS: usize = 9;

    pub fn new(rows: &'a mut [Row]) -> Self {
        let [log_return, following, pivot, rest @ ..] = rows else {
            unreachable!("it has these rows")
        };
        let ([terms, shares], _) = rest.as_chunks_mut() else { unreachable!("it has these rows") };
        Self { log_return, terms, shares, following, pivot }
    }

    /// Prepares a step whose correlated normal is `z`.
    pub fn aim(&mut self, steps: &dyn Discretization, step: usize, aim: &Aim, z: &Row) {
        steps.fill_terms(step, self.log_return, self.terms);
        let (x, [a, b, c]) = (&*self.log_return, &*self.terms);
        // Until the last loop, these hold the distances to the nearest two dense thresholds and the nearest sparse one.
        let [nearest, second, sparse] = &mut *self.shares;
        nearest.fill(1e100);
        second.fill(1e100);
        for &threshold in &aim.dense {
            each_path!(|p| {
                let distance = threshold - x[p] - a[p];
                let is_nearest = distance.abs() < nearest[p].abs();
                second[p] = min(second[p], max(distance.abs(), nearest[p].abs()));
                nearest[p] = select(is_nearest, distance, nearest[p])
            });
        }
        sparse.fill(if aim.sparse.is_some() { 1e100 } else { 0.0 });
        for &threshold in aim.sparse.iter().flatten() {
            each_path!(|p| sparse[p] = min(sparse[p], (threshold - x[p] - a[p]).abs()));
        }

        let ([share, later_share], following, pivot) =
            (aim.shares, &mut *self.following, &mut *self.pivot);
        // Taking out the share s / (2 - s) of the gap's random part minimises the weight's variance over two steps.
        let (spread, follow) = (share.max(1e-12).sqrt().recip(), share / (2.0 - share));
        let ends_on_dense = f64::from(aim.ends_on_dense);
        each_path!(|p| {
            let reach = REACH * c[p].abs().mul_add(REACH, b[p]);
            let per_deviation = 1.0 / max(b[p], 1e-100);
            let (rough, bend) = (nearest[p] * per_deviation, c[p] * per_deviation);
            let bounded = min(max(rough, -REACH), REACH);
            let correction = bend * bounded * bounded * (2.0 * bend).mul_add(-bounded, 1.0);
            let (landing, bounded) = (rough - correction, bounded - correction);

            let is_merged =
                (second[p] < ends_on_dense * reach) | ((share == 1.0) & (sparse[p] < reach));
            let is_near = nearest[p].abs() < ends_on_dense * reach;
            let is_closing = sparse[p] < spread * reach;
            let pull =
                select(is_merged, 0.0, select(is_near, 1.0, min(PULL / (rough * rough), 0.5)));
            let closing =
                (1.0 - pull) * select(is_merged, 1.0, select(is_closing, share, later_share));
            following[p] = (1.0 - pull) * select(is_merged, 1.0, select(is_closing, follow, 0.0));
            pivot[p] = select(is_merged, z[p], select(is_near, bounded, 0.0));
            nearest[p] = pull + closing;
            second[p] = pull.mul_add(landing, following[p] * z[p]);
            sparse[p] = (pull * bounded)
                .mul_add(bounded, following[p].mul_add(z[p].mul_add(z[p], -1.0), closing))
        });
    }

    pub fn advance(&mut self, z: &Row) {
        let (x, [a, b, c]) = (&mut *self.log_return, &*self.terms);
        each_path!(|p| x[p] += c[p].mul_add(z[p], b[p]).mul_add(z[p], a[p]));
    }
}

/// One asset under one bump.
pub struct Track {
    pub asset: usize,
    pub steps: Box<dyn Discretization>,
    /// ln(bumped spot / spot).
    pub log_spot: f64,
}

/// A track's rows.
pub struct BumpedPath<'a> {
    log_return: &'a mut Row,
    /// The last step's shift.
    pub shift: &'a mut Row,
    /// The likelihood ratio so far is `jacobian` × exp(`log_density`).
    pub log_density: &'a mut Row,
    pub jacobian: &'a mut Row,
}

impl<'a> BumpedPath<'a> {
    pub const ROWS: usize = 4;

    pub fn start(rows: &'a mut [Row]) -> Self {
        let [log_return, shift, log_density, jacobian] = rows else {
            unreachable!("it has these rows")
        };
        log_return.fill(0.0);
        log_density.fill(0.0);
        jacobian.fill(1.0);
        Self { log_return, shift, log_density, jacobian }
    }

    /// Takes a step. With P the inverse correlation, `score` is this asset's row of P times the normals, and
    /// `diagonal` is its own entry of P.
    pub fn advance(
        &mut self,
        (track, step): (&Track, usize),
        base: &BasePath,
        [z, score]: [&Row; 2],
        diagonal: f64,
        terms: &mut [Row; 3],
    ) {
        track.steps.fill_terms(step, self.log_return, terms);
        let Self { log_return: y, shift, log_density, jacobian } = self;
        let (y, shift, log_density, jacobian) =
            (&mut **y, &mut **shift, &mut **log_density, &mut **jacobian);
        let (x, [base_a, base_b, base_c], [first, second, third]) =
            (&*base.log_return, &*base.terms, &*base.shares);
        let ([a, b, c], following, pivot, log_spot) =
            (&*terms, &*base.following, &*base.pivot, track.log_spot);
        vectorized!({
            let (mut slopes, mut shifts) = (Row::ZERO, Row::ZERO);
            for p in 0..BLOCK {
                let gap = [
                    (y[p] + log_spot - x[p]) + (a[p] - base_a[p]),
                    b[p] - base_b[p],
                    c[p] - base_c[p],
                ];
                let wanted = first[p].mul_add(gap[0], second[p].mul_add(gap[1], third[p] * gap[2]));
                let wanted_slope = following[p] * (2.0 * gap[2]).mul_add(z[p], gap[1]);
                // The step's slope in z is b (1 + t). A series for its inverse has no pole where the slope is 0.
                let per_deviation = 1.0 / max(b[p], 1e-100);
                let bend = 2.0 * c[p] * per_deviation;
                let t = bend * pivot[p];
                let inverse = (1.0 - t) * t.mul_add(t, 1.0);
                let inverse_slope =
                    select(following[p] == 1.0, bend * t.mul_add(t.mul_add(-3.0, 2.0), -1.0), 0.0);
                let linear = -wanted * inverse * per_deviation;
                let linear_slope =
                    -wanted_slope.mul_add(inverse, wanted * inverse_slope) * per_deviation;
                shifts[p] = linear * (-0.5 * bend).mul_add(linear, 1.0);
                slopes[p] = linear_slope * (-bend).mul_add(linear, 1.0);
            }
            for p in 0..BLOCK {
                let shifted = z[p] + shifts[p];
                y[p] += c[p].mul_add(shifted, b[p]).mul_add(shifted, a[p]);
            }
            for p in 0..BLOCK {
                log_density[p] -= shifts[p] * (0.5 * diagonal).mul_add(shifts[p], score[p]);
                jacobian[p] = jacobian[p].mul_add(slopes[p], jacobian[p]);
                shift[p] = shifts[p];
            }
        });
    }
}
