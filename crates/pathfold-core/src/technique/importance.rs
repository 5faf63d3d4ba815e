//! Importance sampling by shifting the noise.

use ndarray::Array2;
use pathfold_kernels::linalg::{RowMap, dot};
use pathfold_kernels::math::{exp, normal_quantile};
use pathfold_kernels::row::rows;

use crate::sampling::integrand::{BlockStream, Evaluator, Integrand};
use crate::stats::Shape;
use crate::{Row, each_path};

/// Mean shifts of the leading normals, each with its probability. The remaining probability goes to
/// the unshifted distribution, which bounds the likelihood ratio (a defensive mixture).
#[derive(Debug, Clone, PartialEq)]
pub struct Mixture {
    /// A row for each shift.
    pub shifts: Array2<f64>,
    pub chances: Vec<f64>,
}

/// Draws the noise from a mixture, and weights every row by the likelihood ratio. One more normal,
/// the last, chooses the shift.
pub struct Importance {
    inner: Box<dyn Integrand>,
    /// Shift k is used if the last normal is between thresholds k and k + 1.
    thresholds: Vec<f64>,
    shifting: RowMap,
    projecting: RowMap,
    /// For each shift, ln(probability) - |shift|^2 / 2.
    offsets: Vec<f64>,
    unshifted_chance: f64,
    leading: usize,
}

impl Importance {
    pub fn new(inner: Box<dyn Integrand>, Mixture { shifts, chances }: &Mixture) -> Self {
        let (mut thresholds, mut total) = (vec![f64::NEG_INFINITY], 0.0);
        for chance in chances {
            total += chance;
            thresholds.push(normal_quantile(total));
        }
        Self {
            inner,
            thresholds,
            shifting: RowMap::new(&shifts.t().to_owned()),
            projecting: RowMap::new(shifts),
            offsets: shifts
                .rows()
                .into_iter()
                .zip(chances)
                .map(|(shift, &chance)| libm::log(chance) - 0.5 * dot(shift, shift))
                .collect(),
            unshifted_chance: 1.0 - total,
            leading: shifts.ncols(),
        }
    }
}

impl Integrand for Importance {
    fn dimension(&self) -> usize {
        self.inner.dimension() + 1
    }

    fn shapes(&self) -> &[Shape] {
        self.inner.shapes()
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let (shifted, by_shift) = (rows(self.inner.dimension()), rows(self.offsets.len()));
        Box::new(ImportanceEvaluator {
            importance: self,
            inner: self.inner.evaluator(),
            shifted,
            by_shift,
            weight: Row::ZERO,
        })
    }
}

struct ImportanceEvaluator<'a> {
    importance: &'a Importance,
    inner: Box<dyn Evaluator + 'a>,
    shifted: Vec<Row>,
    by_shift: Vec<Row>,
    weight: Row,
}

impl Evaluator for ImportanceEvaluator<'_> {
    fn load(&mut self, noise: &[Row], stream: &mut BlockStream) {
        let Self { importance, shifted, by_shift, weight, .. } = self;
        let (leading, (noise, chooser)) =
            (importance.leading, (&noise[..shifted.len()], &noise[shifted.len()]));
        for (is_chosen, &[low, high]) in by_shift
            .iter_mut()
            .zip(importance.thresholds.windows(2).flat_map(<&[f64; 2]>::try_from))
        {
            each_path!(|p| is_chosen[p] = f64::from((low < chooser[p]) & (chooser[p] <= high)));
        }
        importance.shifting.apply(by_shift, shifted);
        shifted[..leading].iter_mut().zip(noise).for_each(|(row, z)| row.add_scaled(1.0, z));
        shifted[leading..].clone_from_slice(&noise[leading..]);

        importance.projecting.apply(shifted, by_shift);
        weight.fill(importance.unshifted_chance);
        for (along, &offset) in by_shift.iter().zip(&importance.offsets) {
            each_path!(|p| weight[p] += exp(along[p] + offset));
        }
        each_path!(|p| weight[p] = 1.0 / weight[p]);
        self.inner.load(&self.shifted, stream);
    }

    fn values(&mut self, claim: usize, out: &mut [Row]) {
        self.inner.values(claim, out);
        let weight = &self.weight;
        out.iter_mut().for_each(|row| each_path!(|p| row[p] *= weight[p]));
    }
}
