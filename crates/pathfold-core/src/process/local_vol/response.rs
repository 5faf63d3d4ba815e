//! How a fitted local vol responds to each quote.
//!
//! A quote moves its own period's vol, and so the option prices that each later period starts from.
//! These derivatives are propagated through the forward equation, so no period is refitted.

use pathfold_kernels::math::black_slope;

use super::fit::{LEAST_VOL_BEYOND, Slice};
use super::forward::LANES;
use super::period::Period;
use super::report::FittedSurface;

/// Derivatives, indexed by the set of `LANES` quotes and then by a period's parameter or a mesh node.
type Moves = Vec<Vec<[f64; LANES]>>;

impl FittedSurface {
    /// The sparse Jacobian of the fit. For each quote, by expiry and then strike: (parameter index, derivative
    /// with respect to the quoted vol). It covers the periods that hold the first `count` parameters.
    pub fn responses(&self, count: usize) -> Option<Vec<Vec<(usize, f64)>>> {
        let (fit, today) = (&self.fit, self.fit.mesh.today());
        let mut responses =
            vec![Vec::new(); self.smiles.iter().map(|smile| smile.quotes.len()).sum()];
        let (mut slopes, mut start, mut first_node) = (Vec::new(), &today[..], 0);
        for period in 0..=fit.slices.len() {
            if first_node >= count {
                break;
            }
            let moves = match fit.slices.get(period) {
                Some(slice) => self.of_slice(
                    slice,
                    std::mem::replace(&mut start, &slice.time_values),
                    &mut slopes,
                )?,
                None => self.of_beyond(&slopes),
            };
            for (set, nodes) in responses.chunks_mut(LANES).zip(&moves) {
                for (lane, response) in set.iter_mut().enumerate() {
                    let moves = nodes.iter().map(|moves| moves[lane]);
                    response.extend((first_node..).zip(moves).filter(|&(_, slope)| slope != 0.0));
                }
            }
            first_node += fit.parameters(period).count();
        }
        Some(responses)
    }

    /// The derivatives of one period's parameters with respect to the quotes so far. Also advances
    /// `slopes`, the time values' derivatives, from the period's start to its end.
    fn of_slice(&self, slice: &Slice, start: &[[f64; 1]], slopes: &mut Moves) -> Option<Moves> {
        let earlier = self.smiles.iter().take_while(|smile| smile.expiry < slice.expiry);
        let first: usize = earlier.map(|smile| smile.quotes.len()).sum();
        slopes
            .resize((first + slice.quotes.len()).div_ceil(LANES), vec![[0.0; LANES]; start.len()]);
        let counted = Vec::from_iter(
            (0..slice.quotes.len()).filter(|&quote| slice.quotes[quote].weight() > 0.0),
        );
        let deviation_move = |quote: usize, set: usize| {
            std::array::from_fn(|lane| {
                f64::from(set * LANES + lane == first + counted[quote]) * slice.expiry.sqrt()
            })
        };
        Period::new(&self.fit.mesh, start, &slice.legs, slice.expiry, &slice.quotes).respond(
            &slice.profile.log_vols,
            slopes,
            deviation_move,
        )
    }

    /// The derivatives of the log-vols after the last expiry, which are that expiry's implied vols.
    fn of_beyond(&self, slopes: &Moves) -> Moves {
        let (fit, last) = (&self.fit, &self.fit.slices[self.fit.slices.len() - 1]);
        let floor = LEAST_VOL_BEYOND * fit.implied_vol(last, last.forward);
        let interpolations = Vec::from_iter(last.strikes_for_beyond(&fit.mesh).map(|strike| {
            // A floored log-vol moves with the at-the-money one.
            let strike = if fit.implied_vol(last, strike) < floor { last.forward } else { strike };
            let (moneyness, deviation) =
                (strike / last.forward, fit.implied_vol(last, strike) * last.expiry.sqrt());
            let by_log_vol = deviation * black_slope(moneyness, deviation);
            (
                fit.mesh.interpolation(moneyness),
                if by_log_vol > 1e-100 { by_log_vol.recip() } else { 0.0 },
            )
        }));
        let of_set = |slopes: &Vec<[f64; LANES]>| {
            interpolations
                .iter()
                .map(|(interpolation, scale)| interpolation.of(slopes).map(|slope| scale * slope))
                .collect()
        };
        slopes.iter().map(of_set).collect()
    }
}
