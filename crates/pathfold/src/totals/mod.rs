//! A book's value: totals by group, with their Greeks by asset, in the base market and under scenarios.
//!
//! Each trade is priced as it would be alone, and contributes a [`Share`] to each market state (the base or a
//! scenario). A [`Ledger`] adds the shares in book order, so the sums are bit-identical on any threads or machines.

mod ledger;
mod risk;
mod scenario;
mod share;
mod total;

pub use ledger::Ledger;
pub use risk::Risk;
pub use scenario::Scenario;
pub use share::{Share, revalue};
pub use total::{Failure, Total, Totals};

use crate::{Engine, Error, Job, Result};

/// How many trades are in memory at once. Only trades in the same window can share paths.
const WINDOW: usize = 1_024;

/// A job in a book. A [`Job`] converts to it, and so does a pair of a group's name and a job.
#[derive(Debug, Clone)]
pub struct Trade(Option<String>, Job);

impl From<Job> for Trade {
    fn from(job: Job) -> Self {
        Self(None, job)
    }
}

impl<S: Into<String>> From<(S, Job)> for Trade {
    fn from((group, job): (S, Job)) -> Self {
        Self(Some(group.into()), job)
    }
}

/// Sums quantity times price over a book and over each of its groups, in the base market and then in
/// each scenario. The standard errors allow for the random numbers that the trades share.
///
/// Trades are read lazily, so a book need not fit in memory. A trade that cannot be priced does not
/// stop the others: see [`Totals::failures`].
///
/// ```
/// use pathfold::{BlackScholes, European, Job, Scenario, total};
///
/// let call = |strike| Job::new(BlackScholes::new(100.0, 0.2, 0.05), European::call(strike, 1.0));
/// let spread = [call(100.0).quantity(10.0), call(110.0).quantity(-10.0)];
/// let totals = total(spread, &[Scenario::new("crash").spot(-0.2)])?;
/// let [today, crash] = &totals.rows[..] else { unreachable!() };
/// assert!(totals.failures.is_empty() && (today.value - 44.105).abs() < 0.001);
/// assert!(crash.change.is_some_and(|change| change.value < 0.0));
/// # Ok::<(), pathfold::Error>(())
/// ```
pub fn total(
    trades: impl IntoIterator<Item = impl Into<Trade>>,
    scenarios: &[Scenario],
) -> Result<Totals> {
    Engine::new().total(trades, scenarios)
}

impl Engine {
    /// See [`total()`].
    pub fn total(
        &self,
        trades: impl IntoIterator<Item = impl Into<Trade>>,
        scenarios: &[Scenario],
    ) -> Result<Totals> {
        let (mut ledger, mut failures) = (Ledger::new(scenarios)?, Vec::new());
        let mut trades = trades.into_iter().map(Into::into).fuse();
        for start in (0..).step_by(WINDOW) {
            let window = trades.by_ref().take(WINDOW).map(|Trade(group, job)| (group, job));
            let (groups, jobs): (Vec<_>, Vec<_>) = window.unzip();
            if jobs.is_empty() {
                break;
            }
            let readable = Vec::from_iter(jobs.iter().map(Some));
            revalue(
                &readable,
                scenarios,
                |jobs| self.price_batch(jobs),
                |index, state, share| {
                    let (position, id) = (start + index, &jobs[index].id);
                    let name = || id.clone().unwrap_or_else(|| format!("trade {position}"));
                    ledger.add(groups[index].as_deref(), state, share.as_ref().ok(), name);
                    if let Err(Some(error)) = share {
                        let scenario = ledger.scenario(state).map(str::to_owned);
                        failures.push(Failure { position, id: id.clone(), scenario, error });
                    }
                },
            );
            if self.context.driver.monitor.is_cancelled() {
                return Err(Error::Cancelled);
            }
        }
        Ok(Totals { rows: ledger.rows(), failures })
    }
}
