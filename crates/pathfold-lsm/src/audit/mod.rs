//! Estimates of two biases: a suboptimal exercise policy, and an American's discrete exercise dates.

mod regret;
mod thinned;

use std::sync::Arc;

use pathfold_core::Result;
use pathfold_core::contract::Contract;
use pathfold_core::simulation::{Claim, ClaimPart};
use pathfold_kernels::random::{Purpose, Streams};
use regret::Regret;
use thinned::Thinned;

use crate::claim::NetOfHedge;
use crate::lattice::RIVAL_REACH;
use crate::policy::{Policy, Strategy};
use crate::problem::{Problem, TrainingSetup};
use crate::settings::Lsm;

const FEWEST_RIVAL_PATHS: u64 = 1 << 11;

impl Problem<'_> {
    /// A claim whose mean is the policy's regret against a rival (an independent fit on other paths, with one
    /// more degree than the default, or a lattice with other nodes), and the share of that regret to charge to the policy. The claim's second
    /// row is the policy's value.
    ///
    /// `training` has the settings that the policy was fitted with, if they are known.
    pub fn regret(&self, policy: &Policy, training: &TrainingSetup) -> Result<(Claim, f64)> {
        let (paths, share) = self.rival_paths(policy, training);
        let (settings, strategy) =
            match self.one_price.as_ref().filter(|_| training.settings.leaves_the_fit_open()) {
                Some(option) => {
                    (Lsm::of_lines(), self.strategy_of(&option.solve(&*self.stepper, RIVAL_REACH))?)
                }
                None => {
                    let settings = Lsm::rival(self.runner()?.offer, paths);
                    let strategy = self.fit_rival(&settings, true, training)?;
                    (settings, strategy)
                }
            };
        let strategy = strategy.without_boundaries();
        let by_events = |policy: Policy, is_hedged: bool| {
            let hedge = is_hedged.then(|| self.hedge(policy.strategy())).flatten();
            self.exercised_by_events(policy, hedge)
        };
        let rival = settings.assemble(
            &**self.contract,
            self.stepper.layout(),
            None,
            vec![vec![strategy]],
        )?;
        let regret = Regret {
            own: by_events(policy.clone(), training.is_hedged)?,
            rival: by_events(rival, true)?,
        };
        Ok((Claim::plain(ClaimPart::function(self.schedule(), Arc::new(regret))), share))
    }

    /// For an American, a claim whose mean is the extrapolated price minus the same with half the exercise dates.
    pub fn date_halving_claim(
        &self,
        policy: &Policy,
        training: &TrainingSetup,
    ) -> Result<Option<Claim>> {
        let has_fewer = |coarse: &&Arc<dyn Contract>| coarse.events().len() < self.times.len();
        let Some(coarse) = self.runner()?.choices.coarse().filter(has_fewer) else {
            return Ok(None);
        };
        let coarser: Arc<dyn Contract> = Arc::new(Thinned::new(coarse, self.setup.model));
        // The strategies of one run share a view, so all must see the same European values or none.
        let has_european = policy.strategy().rules.iter().any(|rule| !rule.laws.is_empty());
        let is_hedged = has_european || self.laws(0.0).is_empty();
        let settings = if self.one_price.is_some()
            && self.fast_case.is_none()
            && policy.strategy().has_boundaries()
        {
            Lsm::new()
        } else {
            Lsm::like(&policy.0, self.rival_paths(policy, training).0)
        };
        let strategy =
            Problem::new(&coarser, self.setup)?.fit_rival(&settings, is_hedged, training)?;
        let change = NetOfHedge(self.exercised(policy.with_further(strategy), true)?);
        Ok(Some(Claim::plain(ClaimPart::function(self.schedule(), Arc::new(change)))))
    }

    /// The rival's number of training paths, and the share of the mean regret R to charge to the policy. On
    /// half the paths a rival loses twice as much, so the policy's loss is R/3. R/2 allows for errors common to
    /// both. All of R is charged for unusual settings, and in the fast case, where the boundary leaves little
    /// but common errors. The rival is always hedged, so it beats an unhedged policy on far fewer paths.
    fn rival_paths(&self, policy: &Policy, training: &TrainingSetup) -> (u64, f64) {
        let is_ahead = !training.is_hedged && self.hedge(policy.strategy()).is_some();
        let (paths, share) = match training.settings.training_paths {
            Some(paths) if is_ahead => {
                (paths / if self.fast_case.is_some() { 64 } else { 16 }, 1.0)
            }
            Some(paths) => (
                paths / 2,
                if paths >= 2 * FEWEST_RIVAL_PATHS
                    && self
                        .contract
                        .choices()
                        .is_some_and(|choices| training.settings.is_usual(choices.offer()))
                    && self.fast_case.is_none()
                {
                    0.5
                } else {
                    1.0
                },
            ),
            None => (self.usual_paths(true) / 2, 1.0),
        };
        (paths.max(FEWEST_RIVAL_PATHS), share)
    }

    fn fit_rival(&self, settings: &Lsm, is_hedged: bool, like: &TrainingSetup) -> Result<Strategy> {
        let training = TrainingSetup { settings: settings.clone(), is_hedged, ..like.clone() };
        Ok(self.fit_strategy(&training, Streams::new(like.seed, Purpose::Rival))?.0)
    }
}
