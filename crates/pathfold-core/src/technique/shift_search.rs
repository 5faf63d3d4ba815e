//! Finding the shifts for importance sampling.
//!
//! The best shift is the payoff-weighted mean of the noise (the cross-entropy method). A pilot run
//! estimates it within a subspace of a few directions, sampled with a much inflated variance. The
//! pilot thus reaches events as rare as 1e-30, and its error does not grow with the dimension.
//!
//! Each subspace, and each side of its first direction, gives its own shift. If a payoff pays in several
//! separate regions, a single shift that reaches only one would price it too low, with a small error bar.

use ndarray::Array2;
use pathfold_kernels::linalg::{dot, unit};
use pathfold_kernels::math::{exp, select};
use pathfold_kernels::random::Streams;
use pathfold_kernels::row::rows;

use super::Mixture;
use crate::sampling::Sampling;
use crate::sampling::driver::Driver;
use crate::sampling::integrand::{BlockStream, Evaluator, Integrand};
use crate::sampling::sampler::Noise;
use crate::stats::{Shape, widest};
use crate::{Result, Row, each_path};

const PILOT_PATHS: u64 = 4_096;
/// The pilot's standard deviation along a subspace's first direction, and along the others.
const WIDTHS: [f64; 2] = [5.0, 2.5];
const UNSHIFTED_CHANCE: f64 = 0.1;
/// A shift that leads to less than this share of the best one's value is dropped.
const NEGLIGIBLE: f64 = 1e-4;

/// Orthonormal directions among the leading normals.
pub struct Subspace(Vec<Vec<f64>>);

impl Subspace {
    /// Orthonormalises the directions by Gram-Schmidt, dropping any that is nearly in the span of the earlier ones.
    pub fn new(directions: impl IntoIterator<Item = Vec<f64>>) -> Self {
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for mut direction in directions {
            for axis in &basis {
                let along = dot(axis, &direction);
                direction.iter_mut().zip(axis).for_each(|(part, axis)| *part -= along * axis);
            }
            if dot(&direction, &direction) > 1e-4 {
                basis.extend(unit(direction));
            }
        }
        Self(basis)
    }
}

/// The mixture for an integrand's only claim, or `None` if no pilot path paid.
pub fn find_mixture(
    driver: &Driver,
    integrand: &dyn Integrand,
    subspaces: &[Subspace],
    streams: Streams,
) -> Result<Option<Mixture>> {
    let mut found: Vec<(f64, Vec<f64>)> = Vec::new();
    for (index, Subspace(basis)) in subspaces.iter().enumerate() {
        let shape = Shape { extras: 2 * (1 + basis.len()), ..Shape::default() };
        let (pilot, noise) =
            (Pilot { inner: integrand, basis, shape }, Noise::pseudo(streams.part(1 + index)));
        let mut sampling = Sampling::new(driver, &pilot, &noise);
        sampling.extend_to(PILOT_PATHS)?;
        for side in
            sampling.summary(0)?.extras.chunks(1 + basis.len()).filter(|side| side[0].value > 0.0)
        {
            let part = |j: usize| {
                basis
                    .iter()
                    .zip(&side[1..])
                    .map(|(axis, moment)| axis[j] * moment.value / side[0].value)
                    .sum()
            };
            found.push((side[0].value, (0..basis[0].len()).map(part).collect()));
        }
    }
    let best = found.iter().fold(0.0, |best, (value, _)| value.max(best));
    found.retain(|(value, _)| *value > NEGLIGIBLE * best);
    // The pilot's values are rough, so weight by their square roots: an underrated shift still gets enough paths.
    let total: f64 = found.iter().map(|(value, _)| value.sqrt()).sum();
    Ok(found.first().map(|(_, first)| Mixture {
        shifts: Array2::from_shape_fn((found.len(), first.len()), |(k, j)| found[k].1[j]),
        chances: found
            .iter()
            .map(|(value, _)| (1.0 - UNSHIFTED_CHANCE) * value.sqrt() / total)
            .collect(),
    }))
}

/// The pilot's integrand. Row 0 is |payoff| times the likelihood ratio. Then, for each side of the first
/// direction, come row 0 restricted to that side and its products with the subspace coordinates.
struct Pilot<'a> {
    inner: &'a dyn Integrand,
    basis: &'a [Vec<f64>],
    shape: Shape,
}

impl Integrand for Pilot<'_> {
    fn dimension(&self) -> usize {
        self.inner.dimension()
    }

    fn shapes(&self) -> &[Shape] {
        std::slice::from_ref(&self.shape)
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        Box::new(PilotEvaluator {
            basis: self.basis,
            inner: self.inner.evaluator(),
            widened: rows(self.dimension()),
            coordinates: rows(self.basis.len()),
            values: rows(widest(self.inner.shapes())),
            weight: Row::ZERO,
        })
    }
}

struct PilotEvaluator<'a> {
    basis: &'a [Vec<f64>],
    inner: Box<dyn Evaluator + 'a>,
    widened: Vec<Row>,
    coordinates: Vec<Row>,
    values: Vec<Row>,
    weight: Row,
}

impl Evaluator for PilotEvaluator<'_> {
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream) {
        let weight = &mut self.weight;
        weight.fill(1.0);
        self.widened.clone_from_slice(noise);
        for (index, (axis, coordinate)) in self.basis.iter().zip(&mut self.coordinates).enumerate()
        {
            let width = WIDTHS[index.min(1)];
            coordinate.set_weighted_sum(axis.iter().copied().zip(noise));
            self.widened
                .iter_mut()
                .zip(axis)
                .for_each(|(row, part)| row.add_scaled((width - 1.0) * part, coordinate));
            each_path!(|p| weight[p] *=
                width * exp(0.5 * (1.0 - width * width) * coordinate[p] * coordinate[p]));
            coordinate.scale(width);
        }
        self.inner.load(&self.widened, stream);
    }

    fn values(&mut self, _: usize, out: &mut [Row]) {
        self.inner.values(0, &mut self.values);
        let (value, weight, lead) = (&self.values[0], &self.weight, &self.coordinates[0]);
        let (size, sides) = out.split_at_mut(1);
        let size = &mut size[0];
        // This far out a model may overflow. Such paths have negligible weight, so drop them.
        each_path!(|p| size[p] = select(value[p].is_finite(), weight[p] * value[p].abs(), 0.0));
        for (side, sign) in sides.chunks_mut(1 + self.basis.len()).zip([1.0, -1.0]) {
            let (mass, moments) = side.split_at_mut(1);
            let mass = &mut mass[0];
            each_path!(|p| mass[p] = select(sign * lead[p] > 0.0, size[p], 0.0));
            for (moment, coordinate) in moments.iter_mut().zip(&self.coordinates) {
                each_path!(|p| moment[p] = mass[p] * coordinate[p]);
            }
        }
    }
}
