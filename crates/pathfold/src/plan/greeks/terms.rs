//! Derivatives by a script's terms. The script is valued with each one moved, on the very same paths.

use std::sync::Arc;

use pathfold_core::check;
use pathfold_core::contract::Contract;
use pathfold_core::greeks::BumpError;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::stats::RowSum;

use super::{BiasSource, Builder, GreekPlan, Readout};
use crate::plan::{Design, claim};
use crate::setup::Setup;
use crate::{Greek, Product, Result, Script};

/// A term is moved by this share of its [`scale`].
const SHARE: f64 = 0.02;
const MOST_NUMBERS: u64 = 256;

impl Builder<'_> {
    /// Gives the name of each number's term, or none if one of that term's numbers cannot be moved.
    pub(super) fn add_terms(
        &mut self,
        driver: &Driver,
        design: &Design,
    ) -> Result<Vec<Option<String>>> {
        let (setup, range) = (self.setup, self.rows.range(Greek::ByTerm));
        let (Product::Script(script), false) = (&setup.job.product, range.is_empty()) else {
            return Ok(Vec::new());
        };
        check::count("method.greeks: by_term's numbers", range.len() as u64, 1, MOST_NUMBERS)?;
        let (mut names, mut readouts) = (Vec::new(), Vec::new());
        for (name, numbers) in script.terms() {
            let moved = |(item, &number): (usize, &f64)| {
                let scale = scale(setup, script, number);
                let unshocked = setup.job.unshocked_spots.as_deref();
                let (contracts, size) =
                    script.around(name, item, SHARE * scale, &setup.model, unshocked)?;
                contracts
                    .iter()
                    .all(|other| self.can_stand_in(&**other, design))
                    .then_some((contracts, size, scale))
            };
            let all: Option<Vec<_>> = numbers.iter().enumerate().map(moved).collect();
            names.resize(names.len() + numbers.len(), all.as_ref().map(|_| name.to_owned()));
            for ([up, down], size, scale) in all.into_iter().flatten() {
                let weight = 0.5 / size;
                let parts = [
                    self.add_value(driver, design, up, weight)?,
                    self.add_value(driver, design, down, -weight)?,
                ]
                .concat();
                let jump_weight = if setup.contract.may_jump() { weight } else { 0.0 };
                let error = BumpError { share: size / scale, scale, is_second: false };
                readouts.push(Readout {
                    row_sum: RowSum { parts, jump_weight, ladder: None },
                    source: BiasSource::Bump(error),
                });
            }
            readouts.resize(
                names.len(),
                Readout { row_sum: RowSum::default(), source: BiasSource::Exact },
            );
        }
        self.provide(self.rows.only(|greek| greek == Greek::ByTerm), |row| readouts[row].clone());
        Ok(names)
    }

    /// Whether the job's own policy and conditioning serve another contract too.
    fn can_stand_in(&self, other: &dyn Contract, design: &Design) -> bool {
        let own = &*self.setup.contract;
        let is_conditioned_alike =
            design.conditioning.as_ref().is_none_or(|conditioning| match conditioning.has_strata {
                true => other.as_script().is_some(),
                false => other.as_average(&[], 0.0).is_some_and(|payoff| payoff.is_exact),
            });
        let offers = [own, other]
            .map(|contract| contract.choices().map(|choices| (choices.offer(), contract.events())));
        is_conditioned_alike && offers[0] == offers[1]
    }

    /// Adds the rows of another contract's value, and gives their parts in this multiple of it.
    fn add_value(
        &mut self,
        driver: &Driver,
        design: &Design,
        contract: Arc<dyn Contract>,
        weight: f64,
    ) -> Result<Vec<(usize, f64)>> {
        let mut other = self.setup.clone();
        other.contract = contract;
        let trained = self.policy.map(|policy| other.train(driver, Some(policy))).transpose()?;
        let value =
            claim::new(&other, &other.average(), design, trained.as_ref())?.terms.swap_remove(0);
        // A policy's cash flow is followed by its hedge's gains.
        let weights = [weight, -weight]
            .into_iter()
            .take(1 + trained.map_or(0, |trained| trained.claim.shape.controls.len()));
        let parts = Vec::from_iter((self.claim.shape.extras..).zip(weights));
        self.claim.shape.extras += parts.len();
        self.claim.terms.push(value);
        Ok(parts)
    }
}

/// How far a number can move before the price bends, if it is a level. A jump is sharpest on the first
/// date, and two levels that are close must not pass one another.
fn scale(setup: &Setup, script: &Script, number: f64) -> f64 {
    let (dates, deviation) = (setup.schedule().dates(), setup.deviation().clamp(0.01, 0.5));
    let first = dates.iter().find(|&&date| date > 0.0).filter(|_| setup.contract.may_jump());
    let share =
        first.map_or(1.0, |first| (2.0 * (first / setup.schedule().maturity()).sqrt()).min(1.0));
    let usual = share * deviation * if number.abs() < 1e-9 { 1.0 } else { number.abs() };
    let distances =
        script.terms().flat_map(|(_, others)| others).map(|other| (other - number).abs());
    let nearest = distances.filter(|&distance| distance > 0.0).fold(f64::INFINITY, f64::min);
    usual.min((0.5 * nearest / SHARE).max(usual / 20.0))
}

impl GreekPlan {
    pub(super) fn term_warning(&self, product: &Product) -> Option<String> {
        let (Product::Script(script), false) = (product, self.terms.is_empty()) else {
            return None;
        };
        let is_left_out = |name: &&str| !self.terms.iter().flatten().any(|kept| kept == name);
        let names = Vec::from_iter(script.terms().map(|(name, _)| name).filter(is_left_out));
        (!names.is_empty()).then(|| {
            format!("by_term leaves out {}: any move changes a count, what is already decided, or what the script does", names.join(", "))
        })
    }
}
