//! The direction in the noise that moves a claim's value most.

use pathfold_kernels::linalg::unit;
use pathfold_kernels::random::{Purpose, Streams};
use pathfold_kernels::row::rows;

use crate::sampling::integrand::{BlockStream, Integrand};
use crate::{BLOCK, Row};

/// For each claim, the unit gradient of its value with respect to the first `leading` normals, at zero noise, or
/// `None` if the value does not move. Uses central differences: each path of a block bumps one normal up or down.
pub fn steepest_directions(integrand: &dyn Integrand, leading: usize) -> Vec<Option<Vec<f64>>> {
    let (mut evaluator, mut noise, mut value) =
        (integrand.evaluator(), rows(integrand.dimension()), [Row::ZERO]);
    let mut stream = BlockStream { block: 0, generator: Streams::new(0, Purpose::Pilot).at(0) };
    let mut gradients = vec![Vec::with_capacity(leading); integrand.shapes().len()];
    for first in (0..leading).step_by(BLOCK / 2) {
        let probed = first..leading.min(first + BLOCK / 2);
        noise[probed.clone()]
            .iter_mut()
            .enumerate()
            .for_each(|(k, row)| (row[2 * k], row[2 * k + 1]) = (1.0, -1.0));
        evaluator.load(&noise, &mut stream);
        for (claim, gradient) in gradients.iter_mut().enumerate() {
            evaluator.values(claim, &mut value);
            gradient.extend(value[0].chunks(2).take(probed.len()).map(|pair| pair[0] - pair[1]));
        }
        noise[probed].fill(Row::ZERO);
    }
    gradients.into_iter().map(unit).collect()
}
