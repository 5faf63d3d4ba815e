//! The law of one local vol step, tabulated by the starting price.
//!
//! A step adds a + b z + c z^2 to the log-price, as Milstein's does. The table has b and c, in single precision,
//! whose rounding is far below the scheme's own error. The term a follows from them.

use std::sync::Arc;

use fearless_simd::{f32x16, prelude::*};
use pathfold_kernels::math::exp;
use pathfold_kernels::piecewise::{Piecewise, polynomial};

use super::matching::{NODES, matched_moves};
use super::profile::VolProfile;
use crate::process::{FitStore, Scheme};

/// A step's coefficients, at nodes that are evenly spaced in ln(price / forward).
pub struct Table {
    /// b and c.
    pub terms: Piecewise<NODES>,
    /// Each table node's position among the vol profile's nodes, as an index plus a fraction.
    pub places: Vec<f64>,
}

impl Table {
    /// The table from the store, where it is put if it is new.
    pub fn stored(
        store: &FitStore,
        profile: &VolProfile,
        extent: f64,
        scheme: Scheme,
        length: f64,
    ) -> Arc<Self> {
        // A fit's inputs never start with an infinity.
        let settings = [f64::INFINITY, extent, f64::from(scheme == Scheme::Euler), length];
        let inputs = [&settings[..], &profile.nodes, &profile.log_vols].concat();
        store
            .once(&inputs, 16 * NODES, || Ok(Self::new(profile, extent, scheme, length)))
            .expect("making a table cannot fail")
    }

    fn new(profile: &VolProfile, extent: f64, scheme: Scheme, length: f64) -> Self {
        // The vol is flat beyond the profile's ends, and a step from further out hardly gets back in.
        let end = |node: usize, side: f64| {
            profile.nodes[node].clamp(-extent, extent)
                + side * (3.0 * exp(profile.log_vols[node]) * length.sqrt()).min(1.0)
        };
        let (first, last) = (end(0, -1.0), end(profile.nodes.len() - 1, 1.0));
        let spacing = ((last - first) / (NODES - 1) as f64).max(1e-9);
        let places =
            Vec::from_iter((0..NODES).map(|node| profile.place(first + spacing * node as f64)));
        let variances = Vec::from_iter(
            profile.variances(&places).into_iter().map(|variance| variance * length),
        );
        let [b, c] = match scheme {
            Scheme::Euler => {
                [variances.iter().map(|variance| variance.sqrt()).collect(), vec![0.0; NODES]]
            }
            _ => matched_moves(&variances, spacing),
        };
        Self {
            terms: Piecewise::new(first, spacing, |node| [b[node], c[node]]),
            places: places.iter().map(|&(below, share)| below as f64 + share).collect(),
        }
    }
}

/// The term a = (ln(1 - 2c) - b^2 / (1 - 2c)) / 2, which makes `E[exp(a + b z + c z^2)]` = 1.
#[inline(always)]
pub fn constant_term<S: Simd>(b: f32x16<S>, c: f32x16<S>) -> f32x16<S> {
    /// The Taylor series of -(1 - 2c) ln(1 - 2c) / c, which is enough for |c| up to 0.1.
    const SERIES: [f32; 5] = [2.0, -2.0, -4.0 / 3.0, -4.0 / 3.0, -8.0 / 5.0];
    c.mul_add_precise(polynomial(c, SERIES), b * b) / c.mul_add_precise(4.0, -2.0)
}
