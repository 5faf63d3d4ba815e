//! A contract's value just after any of its events, on each path, by regression.
//!
//! The contract's later payments are regressed on the level, the model's hidden state and the contract's own
//! state. An exercise policy regresses only on the paths that have a choice. This regression uses every path
//! that is still alive, as an exposure needs.

mod states;

use std::sync::Arc;

use pathfold_core::contract::Contract;
use pathfold_core::path::{Observations, PathSetup};
use pathfold_core::sampling::driver::{Chunk, Chunks, Driver};
use pathfold_core::sampling::integrand::{BlockStream, Integrand};
use pathfold_core::simulation::{Claim, ClaimPart, PathFunction, Simulation};
use pathfold_core::{BLOCK, Result, Row, each_path};
use pathfold_kernels::random::Streams;
use pathfold_kernels::row::{rows, take};

use crate::basis::{Basis, Dispersion, NormalEquations, Regressors, Scale};
use crate::policy::Policy;
use crate::problem::{PATHS_PER_REGRESSOR, Problem};
use states::EventStates;

/// The degree of the polynomials that go with the spline in the level.
const DEGREE: usize = 3;

/// The fitted values. As a [`PathFunction`], gives one row for each chosen event, discounted to today.
pub struct FutureValues {
    states: Arc<EventStates>,
    regressors: Regressors,
    /// For each chosen event, the variables' scales and the regression's coefficients.
    fits: Vec<(Vec<Scale>, Vec<f64>)>,
}

/// The paths to fit on. They should be independent of the paths that the fit is then evaluated on.
#[derive(Clone, Copy)]
pub struct FittingPaths {
    pub blocks: u64,
    pub streams: Streams,
}

impl FutureValues {
    /// Fits the values after these events, which must be in order. A contract with choices follows `policy`.
    pub fn fit(
        driver: &Driver,
        setup: PathSetup,
        contract: &Arc<dyn Contract>,
        policy: Option<&Policy>,
        events: &[usize],
        paths: FittingPaths,
    ) -> Result<Self> {
        let follow =
            |policy: &Policy| Problem::new(contract, setup)?.exercised(policy.clone(), false);
        let states = Arc::new(EventStates::new(
            contract,
            policy.map(follow).transpose()?,
            setup.model,
            events,
        ));
        let regressors = Regressors::new(Basis::Spline, DEGREE, &states.variables, None);
        let claim = Claim::plain(ClaimPart::function(states.schedule(), states.clone()));
        let simulation = Simulation::new(setup, [&claim])?;
        let each_block = |chunk: Chunk, visit: &mut dyn FnMut(&[Row])| {
            let (mut evaluator, mut noise, mut out) =
                (simulation.evaluator(), rows(simulation.dimension()), rows(states.rows()));
            for ((block, _), mut generator) in
                chunk.blocks().zip(paths.streams.each_from(chunk.first_block))
            {
                generator.fill_normal(&mut noise);
                evaluator.load(&noise, &mut BlockStream { block, generator });
                evaluator.values(0, &mut out);
                visit(&out);
            }
        };

        let mut scales = Vec::new();
        each_block(Chunk { first_block: 0, paths: BLOCK as u64 }, &mut |out| {
            scales =
                out.chunks(states.rows_per_event()).map(|rows| scales_of(&states, rows)).collect();
        });
        let sum_chunk = |chunk| {
            let mut sums =
                Vec::from_iter(events.iter().map(|_| NormalEquations::new(regressors.count())));
            let mut scratch = rows(regressors.scratch_rows());
            each_block(chunk, &mut |out| {
                for ((rows, scales), sums) in
                    out.chunks(states.rows_per_event()).zip(&scales).zip(&mut sums)
                {
                    let view = states.view(rows);
                    regressors.add_to(sums, view, scales, &mut scratch, |target| {
                        target.clone_from(view.amount)
                    });
                }
            });
            Ok(sums)
        };
        let merge = |mut sums: Vec<NormalEquations>, later: Vec<NormalEquations>| {
            sums.iter_mut().zip(&later).for_each(|(own, later)| own.merge(later));
            sums
        };
        let chunks =
            Chunks::new(0, paths.blocks * BLOCK as u64, simulation.dimension() + states.rows());
        let sums = driver.fold(chunks, sum_chunk, merge)?;
        let solve = |(scales, sums): (Vec<Scale>, NormalEquations)| {
            Ok((scales, sums.solve(PATHS_PER_REGRESSOR)?))
        };
        let fits = scales.into_iter().zip(sums).map(solve).collect::<Result<_>>()?;
        Ok(Self { states, regressors, fits })
    }

    /// The fitted values as a part of a claim.
    pub fn into_part(self) -> ClaimPart {
        ClaimPart::function(self.states.schedule(), Arc::new(self))
    }
}

/// The scales of one event's variables, and then the spline's, from one block of paths.
fn scales_of(states: &EventStates, rows: &[Row]) -> Vec<Scale> {
    let (view, mut weights) = (states.view(rows), Row::ZERO);
    // Terminated paths get a tiny weight, so that the scale is defined even if no path is alive.
    each_path!(|p| weights[p] = view.open[p] + 1e-9);
    let dispersions =
        Vec::from_iter(view.variables.iter().map(|row| Dispersion::of(row, &weights)));
    let scale =
        |dispersion: &Dispersion| Scale::new(Basis::Spline, dispersion, dispersion.mean_size());
    let of_spline = scale(&dispersions[0]).standardizing(&dispersions[0]);
    dispersions.iter().map(scale).chain([of_spline]).collect()
}

impl PathFunction for FutureValues {
    fn rows(&self) -> usize {
        self.fits.len()
    }

    fn scratch_rows(&self) -> usize {
        self.states.rows() + self.states.scratch_rows().max(self.regressors.scratch_rows())
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let states = take(&mut scratch, self.states.rows());
        self.states.values(seen, states, scratch);
        let by_event = states.chunks(self.states.rows_per_event()).zip(&self.fits);
        for (value, (rows, (scales, coefficients))) in out.iter_mut().zip(by_event) {
            self.regressors.combine(self.states.view(rows), scales, coefficients, scratch, value);
        }
    }
}
