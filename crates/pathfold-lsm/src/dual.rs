//! The upper bound of Andersen and Broadie (2004), Management Science 50(9).
//!
//! For any martingale M that starts at 0, the mean of max over dates of (exercise value - M) is at least the
//! option's value. With M the martingale part of the policy's own value, that bound is the policy's price plus
//! the mean **duality gap**: the most that hindsight could gain on a path. The gap needs the continuation value
//! at each date, which nested inner paths estimate. Their noise can only widen the bound. If the choices are
//! the issuer's, all signs flip, and the bound is a lower one.

use pathfold_core::contract::{EventRows, Party};
use pathfold_core::path::PathBlock;
use pathfold_core::sampling::Sampling;
use pathfold_core::sampling::driver::Driver;
use pathfold_core::sampling::integrand::{BlockStream, Evaluator, Integrand};
use pathfold_core::sampling::sampler::Noise;
use pathfold_core::stats::{Estimate, Shape};
use pathfold_core::{BLOCK, Error, Result, Row};
use pathfold_kernels::random::{Generator, Purpose, Streams};
use pathfold_kernels::row::{rows, take};

use crate::exercise::{EventRunner, ExerciseRun, Hedge};
use crate::policy::{Policy, Strategy};
use crate::problem::Problem;

/// The approximate budget for all inner paths together, in time steps times assets.
const BUDGET: usize = 1 << 32;

/// A bound on how much more a party could get by optimal exercise than by the policy.
#[derive(Clone, Copy)]
pub struct DualityGap {
    pub party: Party,
    pub gap: Estimate,
}

impl Problem<'_> {
    pub fn duality_gap(&self, driver: &Driver, policy: &Policy, seed: u64) -> Result<DualityGap> {
        let runner = self.runner()?.with_prices_for(policy.strategy(), None);
        let mut parties = runner.events.iter().filter_map(|event| Some(event.choice?.party));
        let party = parties.next().unwrap_or(Party::Holder);
        if parties.any(|other| other != party) {
            let reason =
                "needs all the choices to be one side's, and here both have some; leave it out";
            return Err(Error::invalid("method.lsm.upper_bound", reason));
        }
        // The decision at the last event is always optimal, so it adds no gap.
        let Some(last_choice) = runner.events[..runner.events.len() - 1]
            .iter()
            .rposition(|event| event.choice.is_some())
        else {
            return Ok(DualityGap { party, gap: Estimate::default() });
        };
        let hedge = self.hedge(policy.strategy());
        let inner_blocks = if hedge.as_ref().is_some_and(Hedge::is_european) { 2 } else { 16 };
        let dual = Dual {
            problem: self,
            runner,
            driver,
            policy,
            hedge,
            party,
            last_choice,
            inner_blocks,
            shape: Shape::default(),
        };

        let steps = self.setup.grid.steps() * self.setup.model.assets();
        let choices = runner.events.iter().filter(|event| event.choice.is_some()).count();
        let cost = ((choices + 1) * steps * inner_blocks / 2).max(1);
        let outer_paths = (BUDGET / (cost * BLOCK)).clamp(256, 4_096);
        let noise = Noise::pseudo(Streams::new(seed, Purpose::Dual));
        let mut sampling = Sampling::new(driver, &dual, &noise).costing(cost);
        sampling.extend_to((outer_paths * BLOCK) as u64)?;
        driver.check_cancelled()?;
        let summary = sampling.summary(0)?;
        let std_error = (summary.variance / (outer_paths - 1) as f64).sqrt();
        Ok(DualityGap { party, gap: Estimate::new(summary.mean.value, std_error) })
    }
}

/// The duality gap as an integrand. Each outer path takes a whole block, whose lanes are its inner paths, so
/// its gap fills the whole row.
struct Dual<'a> {
    problem: &'a Problem<'a>,
    runner: EventRunner<'a>,
    driver: &'a Driver,
    policy: &'a Policy,
    hedge: Option<Hedge>,
    party: Party,
    last_choice: usize,
    inner_blocks: usize,
    shape: Shape,
}

impl Integrand for Dual<'_> {
    fn dimension(&self) -> usize {
        0
    }

    fn shapes(&self) -> &[Shape] {
        std::slice::from_ref(&self.shape)
    }

    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        let stepper = &*self.problem.stepper;
        let for_run = ExerciseRun::scratch_rows(&self.runner, self.policy.strategy());
        Box::new(DualEvaluator {
            dual: self,
            outer: PathBlock::new(stepper),
            inner: PathBlock::new(stepper),
            contract_state: rows(self.runner.contract.state_rows()),
            drawing: rows(PathBlock::drawing_rows(stepper)),
            scratch: rows(2 + for_run),
            gap: 0.0,
        })
    }
}

struct DualEvaluator<'a> {
    dual: &'a Dual<'a>,
    /// The outer path, repeated in every lane. The same goes for `contract_state`.
    outer: PathBlock,
    contract_state: Vec<Row>,
    inner: PathBlock,
    drawing: Vec<Row>,
    scratch: Vec<Row>,
    gap: f64,
}

impl Evaluator for DualEvaluator<'_> {
    fn load(&mut self, _: &[Row], stream: &mut BlockStream) {
        let Dual { problem, runner, policy, party, last_choice, .. } = self.dual;
        let strategy = &policy.partition(stream.block)[0];
        self.outer.restart(&*problem.stepper);
        runner.contract.start(&mut self.contract_state);
        // `seeming_gains` sums (exercise value - continuation value) over the dates so far where the policy exercises.
        let (mut gap, mut seeming_gains) = (f64::NEG_INFINITY, 0.0);
        for event in 0..=*last_choice {
            self.outer.draw_to(
                problem.positions[event],
                &*problem.stepper,
                &mut stream.generator,
                &mut self.drawing,
            );
            self.outer.state.iter_mut().for_each(|row| *row = Row::splat(row[0]));
            let Some((amount, is_taken)) = self.offer(strategy, event) else { continue };
            let gain = party.sign()
                * (amount - self.value_of_waiting(strategy, event, &mut stream.generator));
            gap = gap.max(if is_taken { 0.0 } else { gain } - seeming_gains);
            seeming_gains += if is_taken { gain } else { 0.0 };
        }
        self.gap = gap.max(-seeming_gains);
    }

    fn values(&mut self, _: usize, out: &mut [Row]) {
        out[0].fill(self.gap);
    }
}

impl DualEvaluator<'_> {
    /// Runs an event on the outer path. If exercise there could be optimal, returns the discounted exercise
    /// value and whether the strategy exercises.
    fn offer(&mut self, strategy: &Strategy, event: usize) -> Option<(f64, bool)> {
        let (Dual { runner, hedge, party, .. }, mut scratch) = (self.dual, &mut self.scratch[..]);
        let (spare, offer) =
            (&mut take(&mut scratch, 1)[0], take(&mut scratch, runner.view_rows()));
        let rows = EventRows { state: &mut self.contract_state, scratch, paid: spare, offer };
        runner.run(event, &strategy.rules[event].laws, &self.outer.state, rows);
        runner.events[event].choice?;
        let view = runner.view(offer);
        let is_below_european = hedge.as_ref().is_some_and(Hedge::is_european)
            && view.amount[0] <= view.european[0] - strategy.rules[event].shortfall();
        (view.open[0] > 0.0 && !is_below_european).then(|| {
            strategy.decide(event, *party, view, scratch, spare);
            (runner.discount(event) * view.amount[0], spare[0] < 0.0)
        })
    }

    /// The continuation value, discounted to today: the inner paths' mean under the strategy from the next event on.
    fn value_of_waiting(
        &mut self,
        strategy: &Strategy,
        event: usize,
        generator: &mut Generator,
    ) -> f64 {
        let Dual { problem, runner, driver, hedge, inner_blocks, .. } = self.dual;
        let (values, scratch) = self.scratch.split_at_mut(2);
        let mut total = 0.0;
        for _ in (0..*inner_blocks).take_while(|_| !driver.monitor.is_cancelled()) {
            self.inner.clone_from(&self.outer);
            let mut run = ExerciseRun::new(
                *runner,
                std::slice::from_ref(strategy),
                hedge.as_ref(),
                values,
                scratch,
            );
            run.contract_state.clone_from_slice(&self.contract_state);
            run.resume_after(event, &self.inner.state);
            for later in event + 1..runner.events.len() {
                self.inner.draw_to(
                    problem.positions[later],
                    &*problem.stepper,
                    generator,
                    &mut self.drawing,
                );
                run.arrive(later, &self.inner.state);
                if *run.waiting() == Row::ZERO {
                    break;
                }
            }
            total += values[0]
                .iter()
                .zip(values[1].iter())
                .map(|(cash, gains)| cash - gains)
                .sum::<f64>();
        }
        total / (inner_blocks * BLOCK) as f64
    }
}
