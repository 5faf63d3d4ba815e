//! Measuring what a policy loses, and what an American's dates leave out.

mod regret;
mod thinned;

use std::sync::Arc;

use pathfold_core::Result;
use pathfold_core::contract::Contract;
use pathfold_core::kernels::random::{Purpose, Streams};
use pathfold_core::simulation::{Claim, Quantity, Term};

use crate::claim::NetOfHedge;
use crate::policy::Policy;
use crate::problem::{Problem, TrainingSetup};
use crate::settings::Lsm;
use regret::Regret;
use thinned::Thinned;

const FEWEST_RIVAL_PATHS: u64 = 1 << 12;

/// Claims whose means show the bias of a price.
pub struct Audit {
    /// What a rival, fitted on other paths and a wider basis, reckons that the policy loses. Its
    /// further row is the policy's value.
    pub regret: Claim,
    /// For an American, the price less what it would be with half the dates.
    pub halving: Option<Claim>,
}

impl Problem<'_> {
    /// `training` has the settings that the policy was fitted with, if they are known.
    pub fn audit(&self, policy: &Policy, training: &TrainingSetup) -> Result<Audit> {
        let own_paths = training
            .settings
            .training_paths
            .unwrap_or_else(|| self.usual_paths(training.is_hedged));
        // The rival is always hedged, and then needs far fewer paths than a policy that is not.
        let is_ahead = !training.is_hedged && self.hedge(policy.strategy()).is_some();
        let paths = (own_paths / if is_ahead { 16 } else { 2 }).max(FEWEST_RIVAL_PATHS);
        let settings = Lsm::rival(&self.viewer()?.offer.variables, paths);
        let rival_training = TrainingSetup { settings, is_hedged: true, ..training.clone() };

        let (strategy, _) =
            self.fit_strategy(&rival_training, Streams::new(training.seed, Purpose::Rival))?;
        let rival = rival_training.settings.assemble(
            &**self.contract,
            self.stepper.layout(),
            None,
            vec![vec![strategy]],
        )?;
        let regret = Regret {
            own: self.exercised(policy.clone(), training.is_hedged)?,
            rival: self.exercised(rival, true)?,
        };

        let claim =
            |quantity: Arc<dyn Quantity>| Claim::plain(Term::quantity(self.schedule(), quantity));
        let halving = self.halving(policy, &rival_training)?;
        Ok(Audit { regret: claim(Arc::new(regret)), halving: halving.map(claim) })
    }

    /// An American's policy, with a third strategy on a quarter of the dates.
    fn halving(
        &self,
        policy: &Policy,
        training: &TrainingSetup,
    ) -> Result<Option<Arc<dyn Quantity>>> {
        let Some(coarse) = self.viewer()?.choices.coarse() else { return Ok(None) };
        let coarser: Arc<dyn Contract> =
            Arc::new(Thinned::new(coarse, &self.setup.model.breakpoints()));
        // The strategies of one run share a view, so all must see the same European values or none.
        let (rules, fitted) = (&policy.strategy().rules, &policy.0);
        let is_hedged = rules.iter().any(|rule| !rule.laws.is_empty()) || self.laws(0.0).is_empty();
        let paths = training.settings.training_paths.unwrap_or_default();
        let training =
            TrainingSetup { settings: Lsm::like(fitted, paths), is_hedged, ..training.clone() };
        let (strategy, _) = Problem::new(&coarser, self.setup)?
            .fit_strategy(&training, Streams::new(training.seed, Purpose::Rival))?;
        Ok(Some(Arc::new(NetOfHedge(self.exercised(policy.with_further(strategy), true)?))))
    }
}
