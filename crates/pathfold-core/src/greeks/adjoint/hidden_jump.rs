//! Finding a jump that is written with no comparison, as x / abs(x) or a very steep ramp is.
//!
//! Its slope is 0 on nearly every path, so a reverse sweep would miss it. On trial paths it shows as a
//! value that differs from path to path, yet stays put on each when its operands are nudged.

use super::player::{Path, Player};
use crate::contract::tape::Node;
use crate::kernels::random::Streams;
use crate::kernels::row::rows;
use crate::model::{MarketStepper, Stepper};
use crate::path::{PathSetup, Schedule, Timeline};
use crate::{Result, Row, each_path};

/// The share of itself by which each normal is nudged.
const NUDGE: f64 = 1e-5;
/// A value stays put if it moves by under this share of what its range would have it move.
const STILL: f64 = 1e-4;

pub fn has_hidden_jump(
    player: &Player,
    stepper: &MarketStepper,
    setup: PathSetup,
    schedule: &Schedule,
    trial_paths: Streams,
) -> Result<bool> {
    let (layout, steps) = (stepper.layout(), setup.grid.steps());
    let factors = PathSetup { conditioning: None, ..setup }.stepper()?.layout().factors();
    let [mut noise, mut states, mut scratch] =
        [steps * (factors + 1), (steps + 1) * layout.state_rows, layout.scratch_rows].map(rows);
    let discounts = Timeline::of(schedule, setup).discounts;
    trial_paths.at(0).fill_normal(&mut noise);
    let [drawn, nudged] = [1.0, 1.0 + NUDGE].map(|scale| {
        noise.iter_mut().for_each(|row| each_path!(|p| row[p] *= scale));
        let (mut values, path) = (
            rows(player.nodes.len()),
            Path::walk(stepper, factors, &noise, &discounts, &mut states, &mut scratch),
        );
        player.forward(&path, None, &mut values, &mut []);
        values
    });
    let is_still =
        Vec::from_iter(drawn.iter().zip(&nudged).map(|(drawn, nudged)| is_still(drawn, nudged)));
    Ok(player.nodes.iter().enumerate().any(|(number, node)| {
        matches!(node, Node::Binary(operation, ..) if !operation.is_comparison())
            && is_still[number]
            && varies(&drawn[number])
            && node.operands().into_iter().any(|operand| !is_still[operand])
    }))
}

fn range(values: &Row) -> [f64; 2] {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    [finite().fold(f64::MAX, f64::min), finite().fold(f64::MIN, f64::max)]
}

fn is_still(drawn: &Row, nudged: &Row) -> bool {
    let [least, greatest] = range(drawn);
    let moved = drawn
        .iter()
        .zip(nudged.iter())
        .filter(|(x, y)| (*x - *y).abs() > STILL * NUDGE * (greatest - least));
    moved.count() == 0
}

/// Whether some paths have values that differ from the others' by more than rounding.
fn varies(values: &Row) -> bool {
    let [least, greatest] = range(values);
    greatest - least > 1e-6 * (least.abs() + greatest.abs())
}
