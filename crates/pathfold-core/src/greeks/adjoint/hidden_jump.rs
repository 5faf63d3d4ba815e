//! Finding a jump that is written with no comparison, as x / abs(x) or a very steep ramp is.
//!
//! Such a jump has slope 0 on nearly every path, so the adjoint would miss it. Each trial path is moved
//! along a line in the space of its normals, with every comparison frozen, and the line is bisected
//! towards where the value changes most. A change that does not shrink with the interval is a jump.

use pathfold_kernels::random::Streams;
use pathfold_kernels::row::rows;

use super::evaluator::{StoredPaths, TapeEvaluator};
use crate::contract::tape::Node;
use crate::model::{MarketStepper, Stepper};
use crate::path::{PathSetup, Schedule, Timeline};
use crate::{BLOCK, Result, Row, each_path};

/// The length of the line, in standard deviations of each normal.
const LENGTH: f64 = 0.5;
/// Bisections, which leave about 1e-4 standard deviations. A wider ramp has enough paths on its slope for the adjoint.
const HALVINGS: usize = 12;
/// The final bisections over which the change is compared. A smooth value's change falls to an eighth.
const LAST_HALVINGS: usize = 3;

pub fn has_hidden_jump(
    evaluator: &TapeEvaluator,
    stepper: &MarketStepper,
    setup: PathSetup,
    schedule: &Schedule,
    trial_paths: Streams,
) -> Result<bool> {
    let Some(value) = evaluator.value.node() else { return Ok(false) };
    let (layout, steps) = (stepper.layout(), setup.grid.steps());
    let factors = PathSetup { conditioning: None, ..setup }.stepper()?.layout().factors();
    let [mut start, mut direction, mut noise] = [steps * (factors + 1); 3].map(rows);
    let mut generator = trial_paths.at(0);
    generator.fill_normal(&mut start);
    generator.fill_normal(&mut direction);

    let [mut states, mut scratch] =
        [(steps + 1) * layout.state_rows, layout.scratch_rows].map(rows);
    let [mut at_start, mut values] = [evaluator.nodes.len(); 2].map(rows);
    let discounts = Timeline::of(schedule, setup).discounts;
    let path = StoredPaths::walk(stepper, factors, &start, &discounts, &mut states, &mut scratch);
    evaluator.forward(&path, None, &mut at_start, &mut []);
    let mut value_at = |distance: &Row| {
        for ((noise, start), direction) in noise.iter_mut().zip(&start).zip(&direction) {
            each_path!(|p| noise[p] = distance[p].mul_add(direction[p], start[p]));
        }
        evaluator.fill_inputs(
            &StoredPaths::walk(stepper, factors, &noise, &discounts, &mut states, &mut scratch),
            &mut values,
        );
        evaluator.work_out(0..evaluator.nodes.len(), None, &mut values, &mut [], |node, _, outcome| {
            if matches!(evaluator.nodes[node], Node::Binary(operation, ..) if operation.is_comparison()) {
                outcome.clone_from(&at_start[node]);
            }
        });
        values[value].clone()
    };

    let mut ends = [Row::ZERO, Row::splat(LENGTH)];
    let mut at_ends = [at_start[value].clone(), value_at(&ends[1])];
    let change = |[first, last]: &[Row; 2], path: usize| (last[path] - first[path]).abs();
    let (mut earlier, mut middle) = (at_ends.clone(), Row::ZERO);
    for date_halving_claim in 1..=HALVINGS {
        middle.set_weighted_sum(ends.iter().map(|end| (0.5, end)));
        let at_middle = value_at(&middle);
        for path in 0..BLOCK {
            let [before, after] = [0, 1].map(|end| (at_middle[path] - at_ends[end][path]).abs());
            let moved = usize::from(before > after);
            (ends[moved][path], at_ends[moved][path]) = (middle[path], at_middle[path]);
        }
        if date_halving_claim + LAST_HALVINGS == HALVINGS {
            earlier = at_ends.clone();
        }
    }
    let typical = at_start[value].iter().map(|value| value.abs()).sum::<f64>() / BLOCK as f64;
    Ok((0..BLOCK)
        .any(|path| change(&at_ends, path) > (0.9 * change(&earlier, path)).max(1e-3 * typical)))
}
