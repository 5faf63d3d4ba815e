//! Every first derivative from one reverse sweep (Giles and Glasserman, 2006).
//!
//! A block's paths are stepped again and kept. The contract's tape runs forward on them and then
//! backward, with a term for each jump in its value, and the model's steps take that back to today.
//!
//! ```text
//! noise ─► states ─► tape ─► value
//!            ◄─ steps ◄─ tape ◄─ 1, and the jumps
//! ```

mod approach;
mod boundary;
mod boundary_terms;
mod evaluator;
mod hidden_jump;
mod tangents;
mod widths;

use std::sync::Arc;

use boundary_terms::BoundaryTerms;
use evaluator::{StoredPaths, TapeEvaluator};
use hidden_jump::has_hidden_jump;
use pathfold_kernels::linalg::RowMap;
use pathfold_kernels::random::Streams;
use pathfold_kernels::row::take;
use tangents::Tangents;
pub use widths::Smoothing;

use super::{FiniteDifferences, Greek, GreekRows};
use crate::contract::tape::{Input, Tape, TapedPath};
use crate::contract::{Contract, Decider};
use crate::model::{Adjoints, MarketStepper, StepTaken, Stepper};
use crate::path::{Observations, PathSetup, Timeline};
use crate::process::Fitter;
use crate::simulation::PathFunction;
use crate::stats::RowSum;
use crate::{Result, Row, each_path};

/// The most rows that a thread may hold, which is 256 MB.
const MOST_ROWS: usize = 1 << 17;

/// Within this many deviations of a barrier, too few trial paths miss it to size the smoothing.
const ON_A_BARRIER: f64 = 0.03;

/// Whether the adjoint serves a job.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Suitability {
    /// The model, its scheme or the contract cannot run in reverse.
    Impossible,
    /// It runs, but may be off by more than its error bar, for this reason.
    Doubtful(&'static str),
    Sound,
}

/// The reverse sweep. Its rows are the Greeks, less their part through the local vols; and then the
/// derivative by each node of each asset's local-vol profile.
pub struct Adjoint {
    stepper: MarketStepper,
    steps: usize,
    /// How many normals a step of the pricing paths takes.
    factors: usize,
    sizes: Vec<[usize; 2]>,
    evaluator: TapeEvaluator,
    boundary_terms: BoundaryTerms,
    rows: GreekRows,
    tangents: Tangents,
    /// The inverse of the correlation, if there are rows for that.
    precision: Option<RowMap>,
}

impl Adjoint {
    pub fn suitability(
        setup: PathSetup,
        contract: &dyn Contract,
        trial_paths: Streams,
    ) -> Result<Suitability> {
        let Some((stepper, evaluator)) = Self::parts(setup, contract)? else {
            return Ok(Suitability::Impossible);
        };
        let (schedule, spots) = (contract.schedule(), setup.model.spots());
        let reach = ON_A_BARRIER * setup.model.typical_vol() * schedule.maturity().sqrt();
        let sides = |share: f64| {
            contract.sides_today(&Vec::from_iter(spots.iter().map(|spot| spot * (1.0 + share))))
        };
        let is_script = contract.as_script().is_some();
        Ok(if schedule.sees_extremes() && sides(reach) != sides(-reach) {
            Suitability::Doubtful("today's price is all but on a barrier")
        } else if is_script && has_hidden_jump(&evaluator, &stepper, setup, schedule, trial_paths)?
        {
            Suitability::Doubtful("the script has a jump that is written with no comparison")
        } else {
            Suitability::Sound
        })
    }

    fn parts(
        setup: PathSetup,
        contract: &dyn Contract,
    ) -> Result<Option<(MarketStepper, TapeEvaluator)>> {
        let stepper = setup.model.market_stepper(setup.scheme, setup.grid)?;
        // With no vol, paths sit on the kinks of their own extremes.
        let is_still = (0..setup.model.assets()).any(|asset| setup.model.vega_vol(asset) == 0.0);
        if !stepper.is_reversible() || setup.grid.steps() == 0 || is_still {
            return Ok(None);
        }
        let (tape, timeline) = (Tape::default(), Timeline::of(contract.schedule(), setup));
        let pricing = PathSetup { conditioning: None, ..setup }.stepper()?;
        let path = TapedPath {
            tape: &tape,
            timeline: &timeline,
            spots: setup.model.spots(),
            grid: setup.grid,
            stepper: &*pricing,
        };
        let Some(value) = contract.record(path).map(|value| value.value) else { return Ok(None) };
        let evaluator = TapeEvaluator::new(tape, value);
        let rows =
            4 * evaluator.nodes.len() + (setup.grid.steps() + 1) * stepper.layout().state_rows;
        Ok((rows <= MOST_ROWS).then_some((stepper, evaluator)))
    }

    /// `rows` must be of first derivatives by the model. `None` if these cannot be had this way.
    pub fn new(
        setup: PathSetup,
        contract: &dyn Contract,
        decider: Option<Arc<dyn Decider>>,
        rows: GreekRows,
        smoothing: Smoothing,
        fitter: &Fitter,
    ) -> Result<Option<Self>> {
        let Some((stepper, mut evaluator)) = Self::parts(setup, contract)? else { return Ok(None) };
        let by_coefficients = rows.only(|greek| greek != Greek::ByCorrelation);
        let bumped_models = FiniteDifferences::of_coefficients(setup, contract)
            .bumped_models(by_coefficients, fitter)?;
        let Some(tangents) = Tangents::new(setup, contract.schedule(), &bumped_models)? else {
            return Ok(None);
        };
        let precision = match rows.has(Greek::ByCorrelation).then(|| precision(setup)) {
            Some(None) => return Ok(None),
            precision => precision.flatten(),
        };
        let (factors, steps) = (
            PathSetup { conditioning: None, ..setup }.stepper()?.layout().factors(),
            setup.grid.steps(),
        );
        let boundary_terms = BoundaryTerms::new(
            &evaluator,
            widths::measure(&evaluator, &stepper, factors, setup, contract.schedule(), smoothing),
        );
        evaluator.decider = decider;
        Ok(Some(Self {
            sizes: stepper.reverse_sizes(),
            stepper,
            steps,
            factors,
            evaluator,
            boundary_terms,
            rows,
            tangents,
            precision,
        }))
    }

    /// Whether any jump in the value is smoothed.
    pub fn smooths(&self) -> bool {
        !self.boundary_terms.is_empty()
    }

    /// One of the Greeks' rows, with what it gets through the profiles.
    pub fn row_sum(&self, row: usize) -> RowSum {
        let slopes = self.tangents.profiles.iter().enumerate();
        let through = slopes.filter_map(|(node, slopes)| {
            Some((self.rows.count() + node, slopes.iter().find(|&&(own, _)| own == row)?.1))
        });
        RowSum { parts: [(row, 1.0)].into_iter().chain(through).collect(), ..RowSum::default() }
    }

    /// The rows of the derivatives by an asset's profile.
    pub fn profile_rows(&self, asset: usize) -> std::ops::Range<usize> {
        let first =
            self.rows.count() + self.sizes[..asset].iter().map(|size| size[1]).sum::<usize>();
        first..first + self.sizes[asset][1]
    }

    fn state_rows(&self) -> usize {
        self.stepper.layout().state_rows
    }

    fn stepping_rows(&self) -> usize {
        let backward = self.state_rows()
            + self.tangents.most_coefficients()
            + 3 * self.rows.assets
            + self.stepper.reverse_scratch_rows();
        backward.max(self.stepper.layout().scratch_rows)
    }

    /// Takes the derivatives by the tape's inputs back through the steps, and into the rows.
    fn reverse_step(
        &self,
        path: &StoredPaths,
        by_nodes: &[Row],
        out: &mut [Row],
        mut scratch: &mut [Row],
    ) {
        let (assets, (greeks, profiles)) = (self.rows.assets, out.split_at_mut(self.rows.count()));
        let (by_state, by_coefficients) = (
            take(&mut scratch, self.state_rows()),
            take(&mut scratch, self.tangents.most_coefficients()),
        );
        let correlated = if self.precision.is_some() { assets } else { 0 };
        let [shocks, by_shocks, scores] = [(); 3].map(|()| take(&mut scratch, correlated));
        let by_input = |input| self.evaluator.node_of(input).map(|node| &by_nodes[node]);
        let mut deviations = Vec::with_capacity(assets);

        by_state.iter_mut().for_each(|row| row.fill(0.0));
        for step in (0..self.steps).rev() {
            deviations.clear();
            for (asset, by_price) in by_state[..assets].iter_mut().enumerate() {
                by_input(Input::LogReturn { position: step + 1, asset })
                    .into_iter()
                    .for_each(|direct| by_price.add_scaled(1.0, direct));
                deviations.push(by_input(Input::Deviation { step, asset }));
            }
            let taken = StepTaken {
                number: step,
                noise: path.noise_of(step),
                states: [path.state(step), path.state(step + 1)],
            };
            let by = Adjoints {
                state: by_state,
                deviations: &deviations,
                coefficients: by_coefficients,
                shocks: by_shocks,
                profiles,
            };
            self.stepper.reverse_step(taken, &self.sizes, by, shocks, scratch);
            tangents::add(&self.tangents.steps[step], by_coefficients.iter().map(Some), greeks);
            if let Some(precision) = &self.precision {
                // Moving the shocks by half of dC times C^-1 times themselves moves their covariance by dC.
                precision.apply(shocks, scores);
                for ((i, j), row) in self
                    .rows
                    .distinct_pairs()
                    .zip(&mut greeks[self.rows.range(Greek::ByCorrelation)])
                {
                    let ([a, b], [c, d]) =
                        ([&by_shocks[i], &scores[j]], [&by_shocks[j], &scores[i]]);
                    each_path!(|p| row[p] += 0.5 * a[p].mul_add(b[p], c[p] * d[p]));
                }
            }
        }
        let by_skew = |index| by_input(Input::Skew { step: index / assets, asset: index % assets });
        tangents::add(&self.tangents.skews, (0..).map(by_skew), greeks);
        tangents::add(&self.tangents.start, by_state.iter().map(Some), greeks);
        tangents::add(
            &self.tangents.spots,
            (0..).map(|asset| by_input(Input::Spot(asset))),
            greeks,
        );
        tangents::add(
            &self.tangents.discounts,
            (0..).map(|number| by_input(Input::Discount(number))),
            greeks,
        );
    }
}

/// `None` if the correlation is singular, or so nearly that the derivatives would be all noise.
fn precision(setup: PathSetup) -> Option<RowMap> {
    let inverse = setup.model.market.correlation().ok()?.inverse(setup.model.assets())?;
    inverse.iter().all(|entry| entry.abs() < 1e6).then(|| RowMap::new(&inverse))
}

impl PathFunction for Adjoint {
    fn rows(&self) -> usize {
        self.rows.count() + self.tangents.profiles.len()
    }

    fn scratch_rows(&self) -> usize {
        let working = self
            .stepping_rows()
            .max(self.boundary_terms.scratch_rows(&self.evaluator) + self.evaluator.scratch_rows());
        (self.steps + 1) * self.state_rows() + 2 * self.evaluator.nodes.len() + working
    }

    fn reads_noise(&self) -> bool {
        true
    }

    fn values(&self, seen: &Observations, out: &mut [Row], mut scratch: &mut [Row]) {
        let states = take(&mut scratch, (self.steps + 1) * self.state_rows());
        let [values, by_nodes] = [(); 2].map(|()| take(&mut scratch, self.evaluator.nodes.len()));
        let path = StoredPaths::walk(
            &self.stepper,
            self.factors,
            seen.noise,
            seen.discounts,
            states,
            scratch,
        );
        self.evaluator.forward(&path, Some(seen), values, scratch);

        by_nodes.iter_mut().chain(&mut *out).for_each(|row| row.fill(0.0));
        self.boundary_terms.seed(&self.evaluator, seen, values, by_nodes, scratch);
        self.evaluator.backward(values, by_nodes);
        self.reverse_step(&path, by_nodes, out, scratch);
    }
}
