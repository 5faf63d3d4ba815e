//! A contract's expected payment on each date, and the probability that it ends there.

use std::sync::Arc;

use pathfold_core::contract::{Contract, Item};
use pathfold_core::path::Timeline;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::simulation::{Claim, ClaimPart, PathFunction};
use pathfold_kernels::random::{Purpose, Streams};
use pathfold_kernels::row::take;
use pathfold_lsm::ChoicesTaken;

use crate::plan::{Design, Plan};
use crate::{CashFlow, Observations, Result, Row, each_path};

/// A cap on the samples, since a cluster's client computes the cash flows alone however many paths made the price.
const MOST_SAMPLES: u64 = 1 << 24;

/// The expected cash flows of a plan whose run took `samples` samples and gave `price`.
pub fn expected(driver: &Driver, plan: &Plan, samples: u64, price: f64) -> Result<Vec<CashFlow>> {
    let setup = plan.setup;
    if plan.trained.as_ref().is_some_and(|trained| trained.taken_today(price).is_some()) {
        return Ok(vec![CashFlow {
            time: 0.0,
            amount: price,
            present_value: price,
            stop_probability: 1.0,
            date: setup.job.dating.date_of(0.0),
        }]);
    }
    let (times, schedule) =
        (setup.schedule().discount_times(&setup.grid), setup.schedule().clone());
    let (dates, discounts) =
        (schedule.dates().len(), Timeline::of(&schedule, setup.paths()).discounts);
    let events = setup.contract.events();
    let with_choice =
        Vec::from_iter((0..events.len()).filter(|&event| events[event].choice.is_some()));
    let choices = plan
        .trained
        .as_ref()
        .map(|trained| setup.problem()?.choices_taken(&trained.policy, with_choice))
        .transpose()?;
    let schedule = if choices.is_some() { schedule.of_state().with_prices() } else { schedule };
    let ledger = Ledger { contract: setup.contract.clone(), choices, discounts: discounts.len() };

    // Rerun the pricing paths, without bumps or conditioning.
    let design = Design { bumped_models: None, conditioning: None, ..plan.design.clone() };
    let (integrand, _) = design
        .simulation(setup, [&Claim::plain(ClaimPart::function(schedule, Arc::new(ledger)))])?;
    let experiment =
        design.experiment(integrand, Streams::new(setup.job.method.seed, Purpose::Pricing).part(0));
    let mut sampling = experiment.sampling(driver);
    sampling.extend_to(samples.min(MOST_SAMPLES))?;
    let summary = sampling.summary(0)?;
    let means = Vec::from_iter([summary.mean].iter().chain(&summary.extras).map(|mean| mean.value));
    let (amounts, stops) = means.split_at(times.len());

    // Control variates and conditioning adjust the price by a zero-mean amount. Spread it over the
    // flows in proportion to their absolute present values, so that they add up to the price.
    let values = || amounts.iter().zip(&discounts).map(|(amount, discount)| amount * discount);
    let (correction, size) = (price - values().sum::<f64>(), values().map(f64::abs).sum::<f64>());
    let all_stops: f64 = stops.iter().sum();
    let flow = |number: usize| {
        let amount = amounts[number]
            + if size > 0.0 { correction * (amounts[number].abs() / size) } else { 0.0 };
        let stop_probability = stops.get(number).map_or(0.0, |stop| stop / all_stops);
        CashFlow {
            time: times[number],
            amount,
            present_value: amount * discounts[number],
            stop_probability,
            date: setup.job.dating.date_of(times[number]),
        }
    };
    // Index `dates` is the maturity's discount, and is not shown. Nor is an idle today, such as a
    // Bermudan's first date.
    let has_event = |date| {
        events.iter().any(|event| event.date == date && (event.pays || event.choice.is_some()))
    };
    let is_shown = |&number: &usize| match number < dates {
        true => times[number] > 0.0 || has_event(number) || stops[number] > 0.0,
        false => number > dates,
    };
    let mut flows = Vec::from_iter((0..times.len()).filter(is_shown).map(flow));
    flows.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(flows)
}

/// A path's cash flows: a row for the amount paid at each discount time, then a row for each date that
/// is 1 if the contract ends there.
struct Ledger {
    contract: Arc<dyn Contract>,
    choices: Option<ChoicesTaken>,
    discounts: usize,
}

impl PathFunction for Ledger {
    fn rows(&self) -> usize {
        self.discounts + self.contract.schedule().dates().len()
    }

    fn scratch_rows(&self) -> usize {
        let for_choices =
            self.choices.as_ref().map_or(0, |choices| choices.rows() + choices.scratch_rows());
        for_choices + self.contract.state_rows() + self.contract.scratch_rows()
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        out.iter_mut().for_each(|row| row.fill(0.0));
        let (amounts, stops) = out.split_at_mut(self.discounts);
        let taken = take(&mut scratch, self.choices.as_ref().map_or(0, PathFunction::rows));
        self.choices.iter().for_each(|choices| choices.values(seen, taken, scratch));

        // The contract's own masks reflect its stops but not exercise. `waiting` is 1 until a choice is
        // taken, and `running` until the contract ends either way.
        let (mut waiting, mut running) = (Row::splat(1.0), Row::splat(1.0));
        let mut end = |date: usize, mask: &Row| {
            each_path!(|p| {
                stops[date][p] += mask[p] * running[p];
                running[p] *= 1.0 - mask[p]
            })
        };
        let choice_of = |event| self.choices.as_ref()?.events.binary_search(&event).ok();
        for (number, event) in self.contract.events().iter().enumerate() {
            if let Some(contract) = self.contract.as_script() {
                contract.itemize(number, seen, scratch, &mut |item, row| match item {
                    Item::Payment(time) => each_path!(|p| amounts[time][p] += waiting[p] * row[p]),
                    Item::Stop => end(event.date, row),
                });
            }
            if let Some([is_taken, amount, ..]) =
                choice_of(number).map(|choice| &taken[2 * choice..])
            {
                amounts[event.date].add_scaled(1.0, amount);
                waiting.add_scaled(-1.0, is_taken);
                end(event.date, is_taken);
            }
        }
        end(self.contract.schedule().dates().len() - 1, &Row::splat(1.0));
    }
}
