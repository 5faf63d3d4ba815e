//! How widely to smooth each comparison, and which way paths cross it, from a few trial paths.
//! The result does not depend on the units of what is compared.
//!
//! The density of a comparison's gap is smooth on the scale that the gap moves on from one date to
//! the next. The width is a share of that.

use pathfold_kernels::arithmetic::Binary;
use pathfold_kernels::linalg::dot;
use pathfold_kernels::random::{Generator, Streams};
use pathfold_kernels::row::rows;

use super::boundary::Boundary;
use super::evaluator::{StoredPaths, TapeEvaluator};
use crate::model::{MarketStepper, Stepper};
use crate::path::{PathSetup, Schedule, Timeline};
use crate::{BLOCK, Row, each_path};

const BLOCKS: usize = 4;
/// How many of the paths nearest a comparison's boundary give its scale.
const NEAREST: usize = 64;
/// The share of a period's move by which paths are nudged.
const NUDGE: f64 = 1e-4;
/// The median size of a normal variate, over its deviation.
const MEDIAN_SIZE: f64 = 0.6745;

#[derive(Clone, Copy)]
pub struct Smoothing {
    /// The width over the scale.
    share: f64,
    trial_paths: Streams,
}

impl Smoothing {
    /// The smoothing for a run of this many paths, if that is known. More paths get a narrower kernel,
    /// so that the bias falls as the error does.
    pub fn new(paths: Option<u64>, trial_paths: Streams) -> Self {
        let doublings =
            paths.map_or(4, |paths| paths.next_power_of_two().ilog2().saturating_sub(18));
        Self { share: 0.4 * libm::exp2(-f64::from(doublings) / 8.0), trial_paths }
    }

    /// The relative bias that smoothing may leave in a Greek.
    ///
    /// The kernel's fourth moment is -1/21, and the fourth
    /// derivative of a normal density, or of one of its first three, is seldom over 35 times itself.
    pub fn bias(self) -> f64 {
        35.0 / (21.0 * 24.0) * libm::pow(self.share, 4.0)
    }
}

impl Boundary {
    /// Sets the kernel's width. A trial is one path's gap, and how far one period moves that gap.
    fn set_width(&mut self, mut trials: Vec<(f64, f64)>, share: f64) {
        trials.retain(|(gap, reach)| gap.is_finite() && reach.is_finite());
        self.has_atom = trials.iter().any(|&(gap, _)| gap == 0.0);
        trials.retain(|&(gap, _)| gap != 0.0);
        trials.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        let moving = || trials.iter().filter(|(_, reach)| *reach > 0.0);
        let centre = median(moving().map(|&(gap, _)| gap));
        let spread = median(moving().map(|(gap, _)| (gap - centre).abs())) / MEDIAN_SIZE;
        let mut width = share * median(moving().take(NEAREST).map(|&(_, reach)| reach)).min(spread);

        // The density is not smooth where paths pile up or stop short, as a low does at today's price.
        let pile = trials.windows(2).find(|pair| pair[0].0 == pair[1].0 && pair[0].1 == 0.0);
        let [lowest, highest] = [f64::min, f64::max]
            .map(|furthest| trials.iter().map(|&(gap, _)| gap).fold(0.0, furthest));
        if lowest < 0.0 && highest > 0.0 {
            width = width.min(highest.min(-lowest).max(width / 8.0));
        }
        let is_crossed = self.has_atom || matches!(self.operation, Binary::Less | Binary::AtMost);
        self.width =
            if is_crossed { pile.map_or(width, |pair| width.min(pair[0].0.abs())) } else { 0.0 };
    }
}

/// The median, or 0 for no numbers.
fn median(numbers: impl Iterator<Item = f64>) -> f64 {
    let mut numbers = Vec::from_iter(numbers);
    numbers.sort_by(f64::total_cmp);
    numbers.get(numbers.len() / 2).copied().unwrap_or(0.0)
}

/// The slope of each sample on the gaps.
fn regressions(samples: &[Vec<f64>], mut gaps: Vec<f64>) -> Vec<f64> {
    let finite = Vec::from_iter(gaps.iter().copied().filter(|gap| gap.is_finite()));
    let mean = finite.iter().sum::<f64>() / finite.len() as f64;
    gaps.iter_mut().for_each(|gap| *gap = if gap.is_finite() { *gap - mean } else { 0.0 });
    let slope = |sample: &Vec<f64>| dot(sample, &gaps) / dot(&gaps, &gaps);
    samples.iter().map(slope).map(|slope| if slope.is_finite() { slope } else { 0.0 }).collect()
}

/// The tape's comparisons that need smoothing, each with its width and its direction.
pub fn measure(
    evaluator: &TapeEvaluator,
    stepper: &MarketStepper,
    factors: usize,
    setup: PathSetup,
    schedule: &Schedule,
    smoothing: Smoothing,
) -> Vec<Boundary> {
    let mut boundaries = Boundary::all(evaluator);
    if boundaries.is_empty() {
        return boundaries;
    }
    let mut paths = TrialPaths::new(evaluator, stepper, factors, setup, schedule);
    let mut generator = smoothing.trial_paths.at(0);
    let mut trials = vec![Vec::with_capacity(BLOCKS * BLOCK); boundaries.len()];
    let mut log_returns = vec![Vec::new(); evaluator.log_returns.len()];
    for _ in 0..BLOCKS {
        paths.draw(&mut generator);
        let drawn = paths.gaps(&boundaries, Nudge::None);
        for (sample, &node) in log_returns.iter_mut().zip(&evaluator.log_returns) {
            sample.extend(paths.values[node].iter().map(|value| value.max(-50.0)));
        }
        let together = paths.gaps(&boundaries, Nudge::Together);
        let apart = paths.gaps(&boundaries, Nudge::Apart);
        for (index, trials) in trials.iter_mut().enumerate() {
            let reach =
                |nudged: &[Row], p: usize| (nudged[index][p] - drawn[index][p]).abs() / NUDGE;
            let trial = |p| (drawn[index][p], reach(&together, p).max(reach(&apart, p)));
            trials.extend((0..BLOCK).map(trial));
        }
    }
    let share = smoothing.share * narrowing_for_carry(setup, schedule);
    for (boundary, trials) in boundaries.iter_mut().zip(trials) {
        boundary.direction =
            regressions(&log_returns, trials.iter().map(|&(gap, _)| gap).collect());
        boundary.set_width(trials, share);
    }
    boundaries.retain(|boundary| boundary.width > 0.0);
    boundaries
}

/// Under a high carry, the density of an extreme changes over vol^2 / (2 carry), which can be far less
/// than the spread of the paths. Gives that distance over the spread, up to 1.
fn narrowing_for_carry(setup: PathSetup, schedule: &Schedule) -> f64 {
    let (vol, carry) = (setup.model.typical_vol(), setup.model.market.largest_carry());
    let ratio = 0.5 * vol / (carry * schedule.maturity().sqrt());
    if schedule.sees_extremes() { ratio.min(1.0) } else { 1.0 }
}

/// How trial paths are moved, to find how fast each gap moves.
#[derive(Clone, Copy)]
enum Nudge {
    None,
    /// Each asset moves the same way on all dates, which moves an average.
    Together,
    /// Each asset moves either way on each date, which moves a return between dates.
    Apart,
}

/// One block of trial paths, and the rows that the tape needs to run on them.
struct TrialPaths<'a> {
    evaluator: &'a TapeEvaluator,
    stepper: &'a MarketStepper,
    factors: usize,
    discounts: Vec<f64>,
    /// The position of each date on the grid.
    ends: Vec<usize>,
    noise: Vec<Row>,
    /// The direction of the nudge, for each date and asset.
    signs: Vec<Row>,
    states: Vec<Row>,
    values: Vec<Row>,
    scratch: Vec<Row>,
}

impl<'a> TrialPaths<'a> {
    fn new(
        evaluator: &'a TapeEvaluator,
        stepper: &'a MarketStepper,
        factors: usize,
        setup: PathSetup,
        schedule: &Schedule,
    ) -> Self {
        let (layout, steps) = (stepper.layout(), setup.grid.steps());
        Self {
            evaluator,
            stepper,
            factors,
            discounts: Timeline::of(schedule, setup).discounts,
            ends: schedule.dates().iter().map(|&date| setup.grid.position(date)).collect(),
            noise: rows(steps * (factors + 1)),
            signs: rows(schedule.dates().len() * layout.assets()),
            states: rows((steps + 1) * layout.state_rows),
            values: rows(evaluator.nodes.len()),
            scratch: rows(layout.scratch_rows),
        }
    }

    fn draw(&mut self, generator: &mut Generator) {
        generator.fill_normal(&mut self.noise);
        generator.fill_normal(&mut self.signs);
    }

    /// Runs the tape on the nudged paths, and gives a row of gaps for each boundary.
    fn gaps(&mut self, boundaries: &[Boundary], nudge: Nudge) -> Vec<Row> {
        let Self { stepper, ends, noise, signs, discounts, states, scratch, .. } = self;
        let path = StoredPaths::walk(stepper, self.factors, noise, discounts, states, scratch);
        let assets = stepper.layout().assets();
        match nudge {
            Nudge::None => {}
            Nudge::Together => nudge_states(path.states, stepper, ends, |_, asset| &signs[asset]),
            Nudge::Apart => nudge_states(path.states, stepper, ends, |date, asset| {
                &signs[date * assets + asset]
            }),
        }
        self.evaluator.forward(&path, None, &mut self.values, &mut []);
        let mut gaps = rows(boundaries.len());
        for (boundary, gap) in boundaries.iter().zip(&mut gaps) {
            boundary.fill_gap(&self.values, gap);
        }
        gaps
    }
}

/// Moves each log-return by a little of its period's typical move. The periods have these `ends`.
fn nudge_states<'a>(
    states: &mut [Row],
    stepper: &MarketStepper,
    ends: &[usize],
    sign: impl Fn(usize, usize) -> &'a Row,
) {
    let width = stepper.layout().state_rows;
    for (date, &end) in ends.iter().enumerate().rev() {
        let start = date.checked_sub(1).map_or(0, |earlier| ends[earlier]);
        for asset in 0..stepper.layout().assets() {
            let [first, last] = [start, end].map(|position| &states[position * width + asset]);
            let sizes = first.iter().zip(last.iter()).map(|(first, last)| (last - first).abs());
            let (size, sign) = (
                NUDGE * median(sizes.filter(|size| size.is_finite())) / MEDIAN_SIZE,
                sign(date, asset),
            );
            for position in start + 1..=end {
                let row = &mut states[position * width + asset];
                each_path!(|p| row[p] += size.copysign(sign[p]));
            }
        }
    }
}
