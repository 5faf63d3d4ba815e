//! Warnings about discretization bias where it is not measured.

use pathfold_core::contract::PayoffShape;

use crate::Scheme;
use crate::setup::{Setup, StepCheck};

impl Setup<'_> {
    /// A warning if the time steps may leave a material bias in this price that the error bar omits.
    pub fn bias_warning(&self, price: f64) -> Option<String> {
        if self.is_certain() || self.time_steps.is_exact() || self.step_check == StepCheck::Bounded
        {
            return None;
        }
        if self.halvings == 0 && self.schedule().bridges_over_kinks(&self.model) {
            let warning = "a fall of a max, or a rise of a min, is monitored with a bias that may be about 1%, and is not in the error bar; use multilevel";
            return Some(warning.to_owned());
        }
        if self.contract.may_jump() && self.time_steps.scheme == Scheme::Tree {
            let warning = "a payoff that jumps between a tree's nodes has a bias of up to a few percent, which is not in the error bar; use the exact scheme";
            return Some(warning.to_owned());
        }
        let tolerance = self.job.method.tolerance;
        self.time_steps
            .warning(tolerance, price, self.deviations_out_of_the_money(price))
            .filter(|_| self.halvings == 0)
    }

    /// Roughly how many standard deviations out of the money the option is.
    fn deviations_out_of_the_money(&self, price: f64) -> f64 {
        let (payoff, today, deviation) = (self.average(), self.level_today(), self.deviation());
        let by_strike = payoff.sign * libm::log(payoff.strike / today) / deviation;
        // Skew thins one tail, which shows in the price but not in the strike. This inverts Bachelier's
        // formula to within 0.1, from one to four standard deviations.
        let by_price = (payoff.is_exact && payoff.profile == PayoffShape::Ramp)
            .then(|| (-2.0 * libm::log(price / (0.4 * today * deviation))).sqrt() - 0.78);
        by_price.into_iter().chain([by_strike]).filter(|z| z.is_finite()).fold(0.0, f64::max)
    }
}
