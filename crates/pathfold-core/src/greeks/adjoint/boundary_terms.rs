//! What the jumps in a value add to its derivatives.
//!
//! A comparison's gap is its left side less its right, and its boundary is where the gap is 0. It adds
//! (density of paths on the boundary) x (jump in value across it) x (derivative of the gap). A kernel
//! estimates the density from the few paths that are near.
//!
//! The jump is not smoothed. A copy of the path is moved onto the boundary, and the tape runs on
//! either side. So other boundaries and kinks close by do no harm, branches, counts and memory
//! stay exact, and the price itself is untouched.

use pathfold_kernels::arithmetic::Operand;
use pathfold_kernels::math::select;
use pathfold_kernels::row::take;

use super::approach::Approach;
use super::boundary::Boundary;
use super::evaluator::TapeEvaluator;
use crate::contract::tape::{Node, Value};
use crate::path::Observations;
use crate::{BLOCK, Row, each_path};

/// A path that is near more boundaries than this takes a sample of them.
const MOST_CROSSINGS: usize = 8;
/// A path counts as on a boundary if its gap is under this share of the kernel's width.
const AT_HAND: f64 = 0.1;

pub struct BoundaryTerms {
    /// In the order of the tape.
    boundaries: Vec<Boundary>,
    /// The nodes that lead to a gap.
    feeding: Vec<usize>,
    /// Secant steps after the first move. Two leave about a ten-thousandth of a gap.
    corrections: usize,
}

/// A path that is near a boundary, with its kernel weight.
#[derive(Clone, Copy)]
struct Crossing {
    path: usize,
    boundary: usize,
    gap: f64,
    weight: f64,
}

/// For each slot of a block, the last move, which takes its path across its boundary.
struct StepAcross {
    lengths: Row,
    /// The size of the gap that is left before the move.
    gap_sizes: Row,
    /// The node of the comparison that is crossed.
    nodes: Row,
    /// 1 if the path is still on the side that it was drawn on, and -1 if the approach overshot.
    signs: Row,
}

impl BoundaryTerms {
    pub fn new(evaluator: &TapeEvaluator, boundaries: Vec<Boundary>) -> Self {
        let mut is_feeding = vec![false; evaluator.nodes.len()];
        boundaries.iter().for_each(|boundary| is_feeding[boundary.node] = true);
        for (number, node) in evaluator.nodes.iter().enumerate().rev() {
            node.operands()
                .filter_map(Value::node)
                .for_each(|operand| is_feeding[operand] |= is_feeding[number]);
        }
        let corrections = if boundaries.iter().any(|boundary| boundary.has_atom) { 4 } else { 2 };
        Self {
            boundaries,
            feeding: (0..is_feeding.len()).filter(|&node| is_feeding[node]).collect(),
            corrections,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.boundaries.is_empty()
    }

    pub fn scratch_rows(&self, evaluator: &TapeEvaluator) -> usize {
        if self.is_empty() {
            0
        } else {
            evaluator.nodes.len() + evaluator.log_returns.len() + self.boundaries.len()
        }
    }

    /// Adds the jumps' terms to the derivatives by the sides of each comparison.
    pub fn seed(
        &self,
        evaluator: &TapeEvaluator,
        seen: &Observations,
        values: &[Row],
        by_nodes: &mut [Row],
        mut scratch: &mut [Row],
    ) {
        let Some(value) = evaluator.value.node().filter(|_| !self.is_empty()) else { return };
        let (moved, directions) = (
            take(&mut scratch, evaluator.nodes.len()),
            take(&mut scratch, evaluator.log_returns.len()),
        );
        let gaps = take(&mut scratch, self.boundaries.len());
        for crossings in self.crossings(values, evaluator.decider.is_some()) {
            // Value a copy of each path on its boundary.
            self.copy_paths(evaluator, &crossings, values, moved, directions);
            let approaches = self.approach(evaluator, &crossings, moved, directions);
            evaluator.work_out(0..evaluator.nodes.len(), Some(seen), moved, scratch, |_, _, _| {});
            for (boundary, gap) in self.boundaries.iter().zip(&mut *gaps) {
                boundary.fill_gap(moved, gap);
            }
            let near_side = moved[value].clone();

            // Value it again just across the boundary.
            let step = self.step_across(&crossings, &approaches, gaps, values, moved);
            shift(evaluator, &step.lengths, directions, moved);
            let turned = self.run_beyond(evaluator, seen, gaps, &step, moved, scratch);

            for (slot, crossing) in crossings {
                let jump = near_side[slot] - moved[value][slot];
                let term = crossing.weight * step.signs[slot] * jump / turned[slot];
                self.add_term(crossing, term, by_nodes);
            }
        }
    }

    /// `drawn` has the tape's values on the paths as drawn, and `moved` those on the boundary.
    fn step_across(
        &self,
        crossings: &[(usize, Crossing)],
        approaches: &[Approach],
        gaps: &[Row],
        drawn: &[Row],
        moved: &[Row],
    ) -> StepAcross {
        let mut step = StepAcross {
            lengths: Row::ZERO,
            gap_sizes: Row::splat(f64::NAN),
            nodes: Row::splat(-1.0),
            signs: Row::ZERO,
        };
        for &(slot, Crossing { path, boundary, .. }) in crossings {
            let (gap, node) = (gaps[boundary][slot], self.boundaries[boundary].node);
            step.lengths[slot] = approaches[slot].cross(gap);
            step.gap_sizes[slot] = gap.abs();
            step.nodes[slot] = node as f64;
            step.signs[slot] = if moved[node][slot] == drawn[node][path] { 1.0 } else { -1.0 };
        }
        step
    }

    /// Adds a term to the derivative by a comparison's left side, and takes it from that by its right.
    fn add_term(&self, crossing: Crossing, term: f64, by_nodes: &mut [Row]) {
        // A branch may have no value on the side where it is never taken.
        if !term.is_finite() {
            return;
        }
        for (side, term) in self.boundaries[crossing.boundary].sides.into_iter().zip([term, -term])
        {
            if let Some(node) = side.node() {
                by_nodes[node][crossing.path] += term;
            }
        }
    }

    /// Blocks of crossings, each with its slot in the block. A policy looks at the paths as they were
    /// drawn, so then each must keep its own slot.
    fn crossings(&self, values: &[Row], keeps_slots: bool) -> Vec<Vec<(usize, Crossing)>> {
        let (mut near, mut counts, mut gaps) = (Vec::new(), [0usize; BLOCK], Row::ZERO);
        for (index, boundary) in self.boundaries.iter().enumerate() {
            boundary.fill_gap(values, &mut gaps);
            for (path, &gap) in
                gaps.iter().enumerate().filter(|(_, gap)| gap.abs() < boundary.width)
            {
                let weight = boundary.kernel(gap);
                if weight != 0.0 {
                    near.push((counts[path], Crossing { path, boundary: index, gap, weight }));
                    counts[path] += 1;
                }
            }
        }
        let (mut blocks, mut starts, mut taken) = (Vec::<Vec<_>>::new(), [0; BLOCK], 0);
        for (rank, mut crossing) in near {
            // A systematic sample of the path's crossings, whose start comes from the gap's low digits.
            let (path, count) = (crossing.path, counts[crossing.path]);
            if rank == 0 {
                starts[path] = usize::from((crossing.gap.to_bits() >> 20) as u16) % count;
            }
            let room = count.min(MOST_CROSSINGS);
            let [from, to] = [rank, rank + 1].map(|rank| (rank * room + starts[path]) / count);
            if to > from {
                crossing.weight *= count as f64 / room as f64;
                let (block, slot) =
                    if keeps_slots { (from, path) } else { (taken / BLOCK, taken % BLOCK) };
                blocks.resize_with(blocks.len().max(block + 1), Vec::new);
                blocks[block].push((slot, crossing));
                taken += 1;
            }
        }
        blocks
    }

    /// Sets each slot's inputs to those of its crossing's path, and its directions to its boundary's.
    fn copy_paths(
        &self,
        evaluator: &TapeEvaluator,
        crossings: &[(usize, Crossing)],
        values: &[Row],
        moved: &mut [Row],
        directions: &mut [Row],
    ) {
        let inputs = (0..evaluator.nodes.len())
            .filter(|&node| matches!(evaluator.nodes[node], Node::Input(_)));
        for node in inputs {
            let (from, to) = (&values[node], &mut moved[node]);
            crossings.iter().for_each(|&(slot, crossing)| to[slot] = from[crossing.path]);
        }
        for (index, row) in directions.iter_mut().enumerate() {
            crossings.iter().for_each(|&(slot, crossing)| {
                row[slot] = self.boundaries[crossing.boundary].direction[index]
            });
        }
    }

    /// Moves the paths until their gaps are all but closed.
    fn approach(
        &self,
        evaluator: &TapeEvaluator,
        crossings: &[(usize, Crossing)],
        moved: &mut [Row],
        directions: &[Row],
    ) -> [Approach; BLOCK] {
        let (mut approaches, mut steps) = ([Approach::default(); BLOCK], Row::ZERO);
        for &(slot, Crossing { gap, boundary, .. }) in crossings {
            approaches[slot] = Approach::new(gap, self.boundaries[boundary].has_atom);
            steps[slot] = approaches[slot].start();
        }
        shift(evaluator, &steps, directions, moved);
        for round in 1..=self.corrections {
            evaluator.work_out(self.feeding.iter().copied(), None, moved, &mut [], |_, _, _| {});
            for &(slot, Crossing { boundary, .. }) in crossings {
                steps[slot] = approaches[slot]
                    .correct(self.boundaries[boundary].gap(moved, slot), round == self.corrections);
            }
            shift(evaluator, &steps, directions, moved);
        }
        approaches
    }

    /// Runs the tape on the far side, and counts the nearby comparisons whose outcome has turned. They
    /// share one jump, as when a running low is tested on each date. The crossed comparison is made to
    /// turn, and so is any whose gap had the same size.
    fn run_beyond(
        &self,
        evaluator: &TapeEvaluator,
        seen: &Observations,
        gaps: &[Row],
        StepAcross { gap_sizes, nodes, .. }: &StepAcross,
        moved: &mut [Row],
        scratch: &mut [Row],
    ) -> Row {
        let (mut turned, mut before, mut boundaries) =
            (Row::ZERO, Row::ZERO, self.boundaries.iter().zip(gaps).peekable());
        evaluator.work_out(
            0..evaluator.nodes.len(),
            Some(seen),
            moved,
            scratch,
            |node, _, outcome| {
                let Some((boundary, gap)) =
                    boundaries.next_if(|(boundary, _)| boundary.node == node)
                else {
                    return;
                };
                let (number, near) = (node as f64, AT_HAND * boundary.width);
                boundary.operation.fill(Operand::Row(gap), Operand::Known(0.0), &mut before);
                each_path!(|p| {
                    let size = gap[p].abs();
                    let is_forced = (nodes[p] == number) | (size == gap_sizes[p]) & (size > 0.0);
                    outcome[p] = select(is_forced, 1.0 - before[p], outcome[p]);
                    turned[p] += f64::from((outcome[p] != before[p]) & (is_forced | (size < near)))
                });
            },
        );
        turned
    }
}

/// Moves each slot's log-returns this far along its directions.
fn shift(evaluator: &TapeEvaluator, steps: &Row, directions: &[Row], moved: &mut [Row]) {
    for (&node, direction) in evaluator.log_returns.iter().zip(directions) {
        let log_return = &mut moved[node];
        each_path!(|p| log_return[p] = steps[p].mul_add(direction[p], log_return[p]));
    }
}
