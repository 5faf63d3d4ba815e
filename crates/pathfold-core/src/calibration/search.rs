//! Multi-start least squares: a few steps from each starting point, then a full search from the most promising.

use pathfold_kernels::least_squares::Search;

use super::misfit::Misfit;
use super::parameters::{OF_HESTON, coordinates, process};
use crate::market::Smile;
use crate::process::{BatesProcess, HestonProcess};

const SCOUT: Search = Search { most_steps: 10, longest_step: 0.5, least_gain: 1e-3 };
const FINISH: Search = Search { most_steps: 100, longest_step: 0.5, least_gain: 1e-6 };
const FINALISTS: usize = 2;

/// Starting points for the diffusion: kappa, xi as a multiple of the vol, and rho.
const DIFFUSIONS: [[f64; 3]; 3] = [[1.0, 2.0, -0.6], [6.0, 5.0, -0.4], [2.0, 2.0, 0.3]];
/// Starting points for the jumps: the intensity, then the mean and the vol as multiples of the asset's vol.
const JUMPS: [[f64; 3]; 4] =
    [[0.1, -1.2, 0.8], [0.6, -0.4, 0.4], [3.0, -0.1, 0.2], [0.3, 0.5, 0.4]];

/// The Heston process with the least sum of squared implied-vol errors. Needs at least one smile,
/// and a forward for each. `None` if no starting point can be priced.
pub fn fit_heston(smiles: &[Smile], forwards: &[f64]) -> Option<HestonProcess> {
    let best = best_diffusion(&mut Misfit::new(smiles, forwards), smiles, forwards)?;
    Some(process(&best).heston)
}

/// As [`fit_heston`], with jumps. The fit is never worse than Heston's.
pub fn fit_bates(smiles: &[Smile], forwards: &[f64]) -> Option<BatesProcess> {
    let mut misfit = Misfit::new(smiles, forwards);
    let diffusion = best_diffusion(&mut misfit, smiles, forwards)?;
    let (v0, theta) = variances_at_the_ends(smiles, forwards);
    let (vol, fitted) = (theta.sqrt(), process(&diffusion).heston);
    let mut starts = Vec::new();
    for [intensity, mean, spread] in JUMPS {
        let jumps = [intensity, mean * vol, spread * vol];
        // Heston's fit inflates xi to mimic the jumps, so start from a smaller xi.
        let milder = [
            0.8 * v0,
            fitted.kappa.clamp(0.5, 5.0),
            0.8 * theta,
            (0.5 * fitted.xi).min(3.0 * vol),
            0.8 * fitted.rho,
        ];
        starts.push(coordinates(&[&milder[..], &jumps].concat()));
    }
    let without_jumps = FINISH.minimize(&mut misfit, diffusion);
    let best = best_from(&mut misfit, starts).filter(|(_, sum)| *sum < without_jumps.1);
    Some(process(&best.unwrap_or(without_jumps).0))
}

fn best_diffusion(misfit: &mut Misfit, smiles: &[Smile], forwards: &[f64]) -> Option<Vec<f64>> {
    let (v0, theta) = variances_at_the_ends(smiles, forwards);
    let start = |[kappa, xi, rho]: [f64; 3]| {
        let values: [f64; OF_HESTON] = [v0, kappa, theta, xi * v0.min(theta).sqrt(), rho];
        coordinates(&values)
    };
    best_from(misfit, DIFFUSIONS.map(start).into()).map(|(best, _)| best)
}

fn best_from(misfit: &mut Misfit, starts: Vec<Vec<f64>>) -> Option<(Vec<f64>, f64)> {
    let mut scouted = Vec::from_iter(starts.into_iter().map(|start| SCOUT.minimize(misfit, start)));
    scouted.retain(|(_, sum)| sum.is_finite());
    scouted.sort_by(|a, b| a.1.total_cmp(&b.1));
    let finished =
        scouted.into_iter().take(FINALISTS).map(|(start, _)| FINISH.minimize(misfit, start));
    finished.min_by(|a, b| a.1.total_cmp(&b.1))
}

/// The squared vols nearest the money, at the first expiry and at the last.
fn variances_at_the_ends(smiles: &[Smile], forwards: &[f64]) -> (f64, f64) {
    let at = |index: usize| {
        let distance = |(strike, _): &(f64, f64)| (strike - forwards[index]).abs();
        let nearest =
            smiles[index].quotes.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.map_or(0.0, |(_, vol)| vol * vol)
    };
    (at(0), at(smiles.len() - 1))
}
