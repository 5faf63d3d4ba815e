//! A result's Greeks in the table, each labelled with its asset, curve point or term.

use std::io::{self, Write};

use pathfold::{Estimate, Greeks, Valuation};

use super::Context;
use super::buckets::{self, buckets_of, expiry_name};
use super::text::{label, write_items};
use crate::printable;

pub fn write(valuation: &Valuation, context: &Context, sink: &mut impl Write) -> io::Result<()> {
    let (greeks, names): (&Greeks, _) = (&valuation.greeks, &valuation.assets);
    let name =
        |asset: usize| names.get(asset).map_or(format!("asset {asset}"), |name| printable(name));
    // A lone asset with no name needs no label.
    let owner =
        |asset: usize, assets: usize| (assets > 1 || !names.is_empty()).then(|| name(asset));
    let by_asset = |list: &[Estimate]| {
        Vec::from_iter(
            list.iter().enumerate().map(|(asset, greek)| item(owner(asset, list.len()), greek)),
        )
    };
    let by_pair = |matrix: &[Vec<Estimate>], skipped: usize| {
        let pairs =
            (0..matrix.len()).flat_map(|i| (i + skipped..matrix.len()).map(move |j| (i, j)));
        let pair = |i: usize, j: usize| match names.is_empty() {
            _ if i == j => owner(i, matrix.len()),
            true => Some(format!("assets {i}/{j}")),
            false => Some(format!("{}/{}", name(i), name(j))),
        };
        Vec::from_iter(pairs.map(|(i, j)| item(pair(i, j), &matrix[i][j])))
    };
    let single = |greek: Option<Estimate>| Vec::from_iter(greek.map(|greek| greek.to_string()));
    let by_point = greeks
        .rho_by_point
        .iter()
        .enumerate()
        .map(|(point, greek)| item(Some(format!("point {point}")), greek));
    let by_term = greeks.by_term.iter().flat_map(|(term, list)| {
        let name =
            move |index| if list.len() > 1 { format!("{term}[{index}]") } else { term.clone() };
        list.iter()
            .enumerate()
            .map(move |(index, greek)| item(Some(printable(&name(index))), greek))
    });
    let lines = [
        ("delta", by_asset(&greeks.delta)),
        ("gamma", by_pair(&greeks.gamma, 0)),
        ("vega", by_asset(&greeks.vega)),
        ("rho", single(greeks.rho)),
        ("theta", single(greeks.theta)),
        ("maturity_theta", single(greeks.maturity_theta)),
        ("rho_by_point", by_point.collect()),
        ("by_yield", by_asset(&greeks.by_yield)),
        ("by_v0", by_asset(&greeks.by_v0)),
        ("by_kappa", by_asset(&greeks.by_kappa)),
        ("by_theta", by_asset(&greeks.by_theta)),
        ("by_xi", by_asset(&greeks.by_xi)),
        ("by_rho", by_asset(&greeks.by_rho)),
        ("by_correlation", by_pair(&greeks.by_correlation, 1)),
        ("by_term", by_term.collect()),
    ];
    for (name, items) in lines {
        write_items(&label(name), items.into_iter(), sink)?;
    }
    let surfaces = &context.surfaces;
    for (asset, (surface, vegas)) in surfaces.iter().zip(&greeks.vega_by_expiry).enumerate() {
        let owner = owner(asset, surfaces.len()).map(|name| name + " ").unwrap_or_default();
        let items = surface.axes().0.iter().zip(vegas).filter_map(|(&expiry, vega)| {
            let expiry =
                expiry_name(expiry, context.calendar.map(|calendar| calendar.date_of(expiry)));
            Some(item(Some(format!("{owner}{expiry}")), vega.as_ref()?))
        });
        write_items(&label("vega_by_expiry"), items, sink)?;
    }
    for (asset, (surface, vegas)) in surfaces.iter().zip(&greeks.vega_by_quote).enumerate() {
        buckets::write(
            owner(asset, surfaces.len()).as_deref(),
            &buckets_of(surface, vegas, context.calendar),
            sink,
        )?;
    }
    Ok(())
}

pub fn item(owner: Option<String>, greek: &Estimate) -> String {
    owner.map_or_else(|| greek.to_string(), |owner| format!("{owner}: {greek}"))
}
