//! Synthetic vol surfaces. `peers/smiles.py` builds the same ones for the peers.

use pathfold::{European, Job, LocalVol, Method, Scheme, Surface};

/// The time steps of the local vol call.
pub const STEPS: usize = 96;

/// Gatheral and Jacquier's SSVI with an equity index's skew, quoted to a hundredth of a vol point.
/// Expiries are quarterly, and strikes run from 3 standard deviations below a spot of 100 to 2
/// above. A ragged surface has noise of up to a vol point, which leaves some arbitrage.
pub fn surface(expiries: usize, strikes: usize, is_ragged: bool) -> Surface {
    surface_around(100.0, 0.25, expiries, strikes, is_ragged)
}

/// [`surface`] for any spot, with `gap` years between the expiries.
pub fn surface_around(
    spot: f64,
    gap: f64,
    expiries: usize,
    strikes: usize,
    is_ragged: bool,
) -> Surface {
    (1..=expiries).map(|number| gap * number as f64).fold(Surface::new(), |surface, expiry| {
        let variance = 0.04 * expiry;
        let quote = |index: usize| {
            let log = (5.0 * index as f64 / (strikes - 1) as f64 - 3.0) * variance.sqrt();
            let x = log / (variance * (1.0 + variance)).sqrt();
            let vol = (0.02 * (1.0 - 0.7 * x + ((x - 0.7).powi(2) + 0.51).sqrt())).sqrt();
            let noise = (17.0 * (index * index) as f64 + 28.0 * expiry) % 41.0 - 20.0;
            (spot * log.exp(), ((vol * 1e4).round() + f64::from(is_ragged) * 5.0 * noise) / 1e4)
        };
        let (strikes, vols): (Vec<f64>, Vec<f64>) = (0..strikes).map(quote).unzip();
        surface.smile(expiry, strikes, vols)
    })
}

/// A one-year call at the money, by plain sampling.
pub fn call(spot: f64, surface: Surface, paths: u64) -> Job {
    let method = Method::plain().scheme(Scheme::Milstein).steps(STEPS).paths(paths);
    Job::new(LocalVol::new(spot, surface, 0.0), European::call(100.0, 1.0)).method(method)
}
