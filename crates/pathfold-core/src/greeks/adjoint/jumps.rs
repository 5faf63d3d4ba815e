//! What the jumps in a value add to its derivatives.
//!
//! A comparison adds the density of paths on its boundary, times what crossing it is worth, times
//! the derivative of its gap. A kernel stands in for the density, on the few paths that are near.
//!
//! What crossing is worth is not smoothed. A copy of the path is moved onto the boundary, and the tape
//! runs on either side. So other boundaries and kinks close by do no harm, branches, counts and memory
//! stay exact, and the price itself is untouched.

use super::boundary::Boundary;
use super::player::Player;
use crate::contract::tape::Node;
use crate::kernels::math::select;
use crate::kernels::row::take;
use crate::path::Observations;
use crate::{BLOCK, Row, each_path};

/// A path that is near more boundaries than this takes a sample of them.
const MOST_CROSSINGS: usize = 8;
/// Secant steps after the first move. They leave about a ten-thousandth of a gap.
const CORRECTIONS: usize = 2;
/// Paths are moved to this share of their gap, and so stay on their own side of an occupied boundary.
const SHORTFALL: f64 = 1e-3;

pub struct Jumps {
    /// In the order of the tape.
    boundaries: Vec<Boundary>,
    /// The nodes that lead to a gap, and those that an outcome can change.
    feeding: Vec<usize>,
    affected: Vec<usize>,
}

/// A path that is near a boundary, and what its worth counts for there.
#[derive(Clone, Copy)]
struct Crossing {
    path: usize,
    boundary: usize,
    gap: f64,
    weight: f64,
}

impl Jumps {
    pub fn new(player: &Player, boundaries: Vec<Boundary>) -> Self {
        let (count, mut is_affected) = (player.nodes.len(), vec![false; player.nodes.len()]);
        boundaries.iter().for_each(|boundary| is_affected[boundary.node] = true);
        let mut is_feeding = is_affected.clone();
        for (number, node) in player.nodes.iter().enumerate() {
            is_affected[number] |= node.operands().into_iter().any(|operand| is_affected[operand]);
        }
        for (number, node) in player.nodes.iter().enumerate().rev() {
            node.operands()
                .into_iter()
                .for_each(|operand| is_feeding[operand] |= is_feeding[number]);
        }
        let those = |are: Vec<bool>| (0..count).filter(|&node| are[node]).collect();
        Self { boundaries, feeding: those(is_feeding), affected: those(is_affected) }
    }

    pub fn is_empty(&self) -> bool {
        self.boundaries.is_empty()
    }

    pub fn scratch_rows(&self, player: &Player) -> usize {
        if self.is_empty() { 0 } else { player.nodes.len() + player.log_returns.len() }
    }

    /// Adds the jumps' terms to the derivatives by the sides of each comparison.
    pub fn seed(
        &self,
        player: &Player,
        seen: &Observations,
        values: &[Row],
        by_nodes: &mut [Row],
        mut scratch: &mut [Row],
    ) {
        let Some(value) = player.value.node().filter(|_| !self.is_empty()) else { return };
        let (moved, directions) =
            (take(&mut scratch, player.nodes.len()), take(&mut scratch, player.log_returns.len()));
        for crossings in self.crossings(values, player.decider.is_some()) {
            self.move_onto_boundaries(player, &crossings, values, moved, directions);
            player.work_out(0..player.nodes.len(), Some(seen), moved, scratch, |_, _, _| {});
            let (mut sizes, mut distances, mut own) =
                (Row::splat(f64::NAN), Row::splat(f64::NAN), Row::splat(-1.0));
            let mut sides = [1.0; BLOCK];
            for &(slot, Crossing { path, boundary, .. }) in &crossings {
                let boundary = &self.boundaries[boundary];
                (sizes[slot], own[slot]) = (boundary.gap(moved, slot).abs(), boundary.node as f64);
                distances[slot] = sizes[slot] / boundary.width;
                sides[slot] = if moved[boundary.node][slot] == values[boundary.node][path] {
                    1.0
                } else {
                    -1.0
                };
            }
            let before = moved[value].clone();
            let turned = self.turn(player, seen, [&sizes, &distances, &own], moved, scratch);
            for (slot, Crossing { path, boundary, weight, .. }) in crossings {
                let term =
                    weight * sides[slot] * (before[slot] - moved[value][slot]) / turned[slot];
                // A branch may have no value on the side where it is never taken.
                let terms = self.boundaries[boundary]
                    .sides
                    .into_iter()
                    .zip([term, -term])
                    .filter(|_| term.is_finite());
                terms.for_each(|(side, term)| {
                    side.node().into_iter().for_each(|node| by_nodes[node][path] += term)
                });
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
            // A path's sample is every so-many-th. Its own last digits say where to start.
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

    /// Sets the inputs of `moved` to those of each crossing's path, moved along its boundary's direction
    /// until the gap is all but closed.
    fn move_onto_boundaries(
        &self,
        player: &Player,
        crossings: &[(usize, Crossing)],
        values: &[Row],
        moved: &mut [Row],
        directions: &mut [Row],
    ) {
        let inputs =
            (0..player.nodes.len()).filter(|&node| matches!(player.nodes[node], Node::Input(_)));
        for node in inputs {
            let (from, to) = (&values[node], &mut moved[node]);
            crossings.iter().for_each(|&(slot, crossing)| to[slot] = from[crossing.path]);
        }
        for (index, row) in directions.iter_mut().enumerate() {
            crossings.iter().for_each(|&(slot, crossing)| {
                row[slot] = self.boundaries[crossing.boundary].direction[index]
            });
        }
        // The last move, all the moves so far, and what was left of the gap before the last.
        let (mut steps, mut totals, mut lefts) = (Row::ZERO, Row::ZERO, Row::ZERO);
        for &(slot, Crossing { gap, .. }) in crossings {
            lefts[slot] = (1.0 - SHORTFALL) * gap;
            (steps[slot], totals[slot]) = (-lefts[slot], -lefts[slot]);
        }
        for round in 0..=CORRECTIONS {
            for (&node, direction) in player.log_returns.iter().zip(&*directions) {
                let log_return = &mut moved[node];
                each_path!(|p| log_return[p] = steps[p].mul_add(direction[p], log_return[p]));
            }
            if round == CORRECTIONS {
                break;
            }
            player.work_out(self.feeding.iter().copied(), None, moved, &mut [], |_, _, _| {});
            for &(slot, Crossing { boundary, gap, .. }) in crossings {
                let left = self.boundaries[boundary].gap(moved, slot) - SHORTFALL * gap;
                let wanted = totals[slot] + steps[slot] * left / (lefts[slot] - left);
                // A gap that hardly follows its direction is left where it is.
                let step = if (0.05..20.0).contains(&(-wanted / gap)) {
                    wanted - totals[slot]
                } else {
                    0.0
                };
                (steps[slot], totals[slot], lefts[slot]) = (step, totals[slot] + step, left);
            }
        }
    }

    /// Runs the affected nodes again, and in each slot turns the outcome of node `own` and of any other
    /// that is as near its boundary, by size or in widths. Those are one boundary, as when a running low
    /// is tested on each date. It gives how many were turned.
    fn turn(
        &self,
        player: &Player,
        seen: &Observations,
        [sizes, distances, own]: [&Row; 3],
        moved: &mut [Row],
        scratch: &mut [Row],
    ) -> Row {
        let (mut turned, mut gaps, mut boundaries) =
            (Row::ZERO, Row::ZERO, self.boundaries.iter().peekable());
        player.work_out(
            self.affected.iter().copied(),
            Some(seen),
            moved,
            scratch,
            |node, earlier, outcome| {
                let Some(boundary) = boundaries.next_if(|boundary| boundary.node == node) else {
                    return;
                };
                let (number, inverse) = (node as f64, boundary.width.recip());
                boundary.fill_gap(earlier, &mut gaps);
                each_path!(|p| {
                    let (size, distance) = (gaps[p].abs(), gaps[p].abs() * inverse);
                    let is_alike = (size == sizes[p])
                        | ((distance - distances[p]).abs() < 0.3 * distances[p].min(0.01));
                    let is_turned = (own[p] == number) | is_alike & (size > 0.0);
                    (outcome[p], turned[p]) = (
                        select(is_turned, 1.0 - outcome[p], outcome[p]),
                        turned[p] + f64::from(is_turned),
                    )
                });
            },
        );
        turned
    }
}
