//! How closely a local vol model reprices the quotes that it was fitted to.

use pathfold_core::check::show;
use pathfold_core::process::FittedSurface;
use serde::Serialize;

use crate::job::Dating;

/// The implied vol error (10 bp) above which a quote is reported as not met.
const TOLERATED: f64 = 0.001;
const MOST_NAMED: usize = 5;

/// Absolute errors of the model's implied vols against the quotes, over all the assets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SurfaceFit {
    /// The mean absolute error, in vol.
    pub mean_error: f64,
    /// The largest absolute error, in vol.
    pub max_error: f64,
}

impl SurfaceFit {
    /// The fit errors, and a warning that names any quotes that are not met, worst first.
    pub(crate) fn of(surfaces: &[FittedSurface], dating: Dating) -> (Self, Option<String>) {
        let each = surfaces
            .iter()
            .enumerate()
            .flat_map(|(asset, surface)| surface.errors().map(move |error| (asset, error)));
        let mut errors = Vec::from_iter(each);
        errors.sort_by(|(_, [.., a]), (_, [.., b])| b.abs().total_cmp(&a.abs()));
        let sizes = || errors.iter().map(|(_, [.., error])| error.abs());
        let fit = Self {
            mean_error: sizes().fold(0.0, |sum, size| sum + size) / errors.len().max(1) as f64,
            max_error: sizes().fold(0.0, f64::max),
        };

        let unmet = sizes().take_while(|&size| size > TOLERATED).count();
        let name = |&(asset, [expiry, strike, error]): &(usize, [f64; 3])| {
            let asset = if surfaces.len() > 1 { format!("asset {asset}, ") } else { String::new() };
            format!(
                "{:+.0} bp at {asset}{}, strike {}",
                1e4 * error,
                dating.date_of(expiry).map_or_else(
                    || format!("expiry {}", show((expiry * 1e6).round() / 1e6)),
                    |date| format!("expiry {date}")
                ),
                show(strike)
            )
        };
        let mut named = Vec::from_iter(errors[..unmet.min(MOST_NAMED)].iter().map(name));
        named.extend(
            (unmet > MOST_NAMED).then(|| format!("and {} more over 10 bp", unmet - MOST_NAMED)),
        );
        let warning = format!(
            "some quotes cannot be met, as the surface has an arbitrage or is nearly at one; the model's vol is off by {}",
            named.join("; ")
        );
        (fit, (unmet > 0).then_some(warning))
    }
}
