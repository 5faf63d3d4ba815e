//! Running sums, for each state of the market and each group.

use std::collections::{BTreeMap, BTreeSet};

use pathfold_core::stats::{GROUPS, interval_multiplier};

use super::risk::RiskSums;
use super::share::Amount;
use super::{Scenario, Share, Total};
use crate::{Method, Result};

/// A book's running totals. Memory grows with the groups, the scenarios and the assets, but not with the trades.
pub struct Ledger {
    scenarios: Vec<Scenario>,
    /// The base market, and then each scenario.
    states: Vec<State>,
    /// The assets that scenarios name, and that no trade has been on so far.
    untraded: BTreeSet<String>,
}

#[derive(Clone, Default)]
struct State {
    groups: BTreeMap<String, Sum>,
    whole: Sum,
}

#[derive(Clone, Default)]
struct Sum {
    value: Amount,
    change: Amount,
    risks: RiskSums,
    /// The highest confidence level of any trade. `freedom` is the fewest degrees of freedom of any.
    confidence: Option<f64>,
    freedom: Option<u64>,
    trades: u64,
    failed: u64,
    without_quantity: u64,
    warned: u64,
    first_warning: Option<String>,
}

impl Ledger {
    pub fn new(scenarios: &[Scenario]) -> Result<Self> {
        Scenario::check_list(scenarios)?;
        let named = scenarios.iter().flat_map(Scenario::named_assets);
        Ok(Self {
            scenarios: scenarios.to_vec(),
            states: vec![State::default(); 1 + scenarios.len()],
            untraded: named.map(|(_, name)| name.clone()).collect(),
        })
    }

    /// The name of a state's scenario, or `None` for the base market (state 0).
    pub fn scenario(&self, state: usize) -> Option<&str> {
        Some(self.scenarios[state.checked_sub(1)?].name())
    }

    /// Adds a trade's share in a state, or counts a failure if `share` is `None`. `name` labels the trade in warnings.
    pub fn add(
        &mut self,
        group: Option<&str>,
        state: usize,
        share: Option<&Share>,
        name: impl Fn() -> String,
    ) {
        for asset in share.iter().flat_map(|share| share.exposure.names()) {
            self.untraded.remove(asset);
        }
        let State { groups, whole } = &mut self.states[state];
        let of_group = group.map(|group| groups.entry(group.to_owned()).or_default());
        of_group.into_iter().chain([whole]).for_each(|sum| sum.add(share, &name));
    }

    /// For each state, the groups by name and then the whole book.
    pub fn rows(&self) -> Vec<Total> {
        let mut rows = Vec::new();
        for (state, State { groups, whole }) in self.states.iter().enumerate() {
            let scenario = self.scenario(state);
            rows.extend(groups.iter().map(|(group, sum)| sum.row(scenario, Some(group))));
            let mut row = whole.row(scenario, None);
            if let Some(scenario) = state.checked_sub(1).map(|index| &self.scenarios[index]) {
                row.warnings
                    .extend(scenario.unit_warnings().chain(self.untraded_warning(scenario)));
            }
            rows.push(row);
        }
        rows
    }

    fn untraded_warning(&self, scenario: &Scenario) -> Option<String> {
        let names = scenario.named_assets().map(|(_, name)| name);
        let names = BTreeSet::from_iter(names.filter(|name| self.untraded.contains(*name)));
        let others =
            if names.len() > 1 { format!(" or {} more", names.len() - 1) } else { String::new() };
        names.first().map(|name| {
            format!("no trade in the sum is on {name:.60}{others}, which the scenario moves")
        })
    }
}

impl Sum {
    fn add(&mut self, share: Option<&Share>, name: &impl Fn() -> String) {
        let Some(share) = share else {
            self.failed += 1;
            return;
        };
        self.value.add(1.0, &share.value);
        self.change.add(1.0, &share.change);
        self.risks.add(&share.exposure);
        self.confidence = Some(share.confidence.max(self.confidence.unwrap_or(0.0)));
        self.freedom = Some(share.freedom.min(self.freedom.unwrap_or(GROUPS as u64 - 1)));
        self.trades += 1;
        self.without_quantity += u64::from(!share.has_quantity);
        if let Some(warning) = &share.warning {
            self.warned += 1;
            self.first_warning.get_or_insert_with(|| format!("{:.60}: {warning}", name()));
        }
    }

    fn row(&self, scenario: Option<&str>, group: Option<&str>) -> Total {
        let (value, (greeks, left_out)) = (self.value.estimate(), self.risks.finish());
        let confidence = self.confidence.unwrap_or(Method::new().confidence);
        let reach = value.bias
            + value.std_error * interval_multiplier(confidence, self.freedom.unwrap_or(1));
        let of_trades = |count: u64| format!("{count} of {} trades", self.trades);
        let unsized_trades = (self.without_quantity > 0 && scenario.is_none()).then(|| {
            format!("with no quantity, and so counted once: {}", of_trades(self.without_quantity))
        });
        let warned = self.first_warning.iter().map(|first| {
            format!("with warnings: {}; the first is {first}", of_trades(self.warned))
        });
        Total {
            scenario: scenario.map(str::to_owned),
            group: group.map(str::to_owned),
            value: value.value,
            std_error: value.std_error,
            bias: value.bias,
            ci: [value.value - reach, value.value + reach],
            trades: self.trades,
            failed: self.failed,
            greeks,
            change: scenario.map(|_| self.change.estimate()),
            warnings: unsized_trades.into_iter().chain(warned).chain(left_out).collect(),
        }
    }
}
