//! What the jumps in a value add to its derivatives.
//!
//! A comparison adds the density of paths on its boundary, times what crossing it is worth, times
//! the derivative of its gap. A kernel stands in for the density, on the few paths that are near. What
//! crossing is worth is exact: the tape runs again with that one outcome turned. So a path's other
//! branches, counts and memory need no smoothing, and the price itself has none.

use super::player::Player;
use super::widths::Boundary;
use crate::kernels::math::select;
use crate::kernels::row::take;
use crate::path::Observations;
use crate::{BLOCK, Row, each_path};

/// A path that is near more boundaries than there are reruns takes a sample of them.
const MOST_RERUNS: usize = 16;

pub struct Jumps {
    /// In the order of the tape.
    boundaries: Vec<Boundary>,
    /// The nodes that an outcome can change, and for each node its place among those.
    affected: Vec<usize>,
    places: Vec<Option<usize>>,
}

/// A boundary that a path is near, and what the path's value counts for there.
#[derive(Clone, Copy)]
struct Crossing {
    boundary: usize,
    weight: f64,
}

impl Boundary {
    /// The kernel at a gap, with the gap's sign. It is 0 where crossing changes no outcome.
    fn kernel(&self, gap: f64) -> f64 {
        let distance = (gap / self.width).abs();
        let height = if !self.is_occupied {
            let square = distance * distance;
            15.0 / 32.0 * (1.0 - square) * (3.0 - 7.0 * square)
        } else if self.operation.of(gap, 0.0) != self.operation.of(0.0, 0.0) {
            // Paths leave the boundary on this side alone. This kernel is of order 3.
            9.0 + distance * (30.0 * distance - 36.0)
        } else {
            0.0
        };
        height / self.width.copysign(gap)
    }
}

impl Jumps {
    pub fn new(player: &Player, boundaries: Vec<Boundary>) -> Self {
        let (mut affected, mut places) = (Vec::new(), vec![None; player.nodes.len()]);
        for (number, node) in player.nodes.iter().enumerate() {
            let is_boundary =
                boundaries.binary_search_by_key(&number, |boundary| boundary.node).is_ok();
            if is_boundary || node.operands().into_iter().any(|operand| places[operand].is_some()) {
                places[number] = Some(affected.len());
                affected.push(number);
            }
        }
        Self { boundaries, affected, places }
    }

    pub fn is_empty(&self) -> bool {
        self.boundaries.is_empty()
    }

    pub fn scratch_rows(&self) -> usize {
        self.boundaries.len() + self.affected.len()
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
        let Some((value, rerun_value)) =
            player.value.node().and_then(|node| Some((&values[node], self.places[node]?)))
        else {
            return;
        };
        let (gaps, rerun) =
            (take(&mut scratch, self.boundaries.len()), take(&mut scratch, self.affected.len()));
        self.boundaries
            .iter()
            .zip(&mut *gaps)
            .for_each(|(boundary, gap)| boundary.fill_gap(values, gap));
        for crossings in self.crossings(gaps) {
            let (mut sizes, mut distances) = (Row::splat(f64::NAN), Row::splat(f64::NAN));
            for &(p, Crossing { boundary, .. }) in &crossings {
                sizes[p] = gaps[boundary][p].abs();
                distances[p] = sizes[p] / self.boundaries[boundary].width;
            }
            let turned =
                self.rerun(player, seen, [values, gaps], [&sizes, &distances], rerun, scratch);
            for (p, Crossing { boundary, weight }) in crossings {
                let term = weight * (value[p] - rerun[rerun_value][p]) / turned[p];
                // A branch may have no value on the side where it is never taken.
                let sides = self.boundaries[boundary]
                    .sides
                    .into_iter()
                    .zip([term, -term])
                    .filter(|_| term.is_finite());
                sides.for_each(|(side, term)| {
                    side.node().into_iter().for_each(|node| by_nodes[node][p] += term)
                });
            }
        }
    }

    /// For each rerun, the paths that take part and where each crosses.
    fn crossings(&self, gaps: &[Row]) -> Vec<Vec<(usize, Crossing)>> {
        let (mut near, mut counts) = (Vec::new(), [0usize; BLOCK]);
        for (index, (boundary, gap)) in self.boundaries.iter().zip(gaps).enumerate() {
            for p in (0..BLOCK).filter(|&p| gap[p].abs() < boundary.width) {
                let weight = boundary.kernel(gap[p]);
                if weight != 0.0 {
                    near.push((p, counts[p], Crossing { boundary: index, weight }));
                    counts[p] += 1;
                }
            }
        }
        let most = counts.into_iter().fold(0, usize::max);
        let mut reruns = vec![Vec::new(); most.min(2 + 3 * near.len() / BLOCK).min(MOST_RERUNS)];
        // A path's sample is every so-many-th. Its own last digits say where to start.
        let mut starts = [0; BLOCK];
        for (p, rank, mut crossing) in near {
            let (count, room) = (counts[p], reruns.len().min(counts[p]));
            if rank == 0 {
                starts[p] = (gaps[crossing.boundary][p].to_bits() >> 20) as u16 as usize % count;
            }
            let [from, to] = [rank, rank + 1].map(|rank| (rank * room + starts[p]) / count);
            if to > from {
                crossing.weight *= count as f64 / room as f64;
                reruns[from].push((p, crossing));
            }
        }
        reruns
    }

    /// Runs the affected nodes again, turning on each path the outcomes whose gaps have this size, or
    /// this distance in widths. Several are one boundary, as when a running low is tested on each date.
    /// It gives how many were turned.
    fn rerun(
        &self,
        player: &Player,
        seen: &Observations,
        [values, gaps]: [&[Row]; 2],
        [sizes, distances]: [&Row; 2],
        rerun: &mut [Row],
        scratch: &mut [Row],
    ) -> Row {
        let (mut turned, mut boundaries) = (Row::ZERO, self.boundaries.iter().zip(gaps).peekable());
        for (place, &number) in self.affected.iter().enumerate() {
            let (earlier, [out, ..]) = rerun.split_at_mut(place) else {
                unreachable!("each has a row")
            };
            let row_of =
                |node: usize| self.places[node].map_or(&values[node], |place| &earlier[place]);
            player.work_out(&player.nodes[number], row_of, Some(seen), out, scratch);
            if let Some((boundary, gap)) =
                boundaries.next_if(|(boundary, _)| boundary.node == number)
            {
                let (outcome, inverse) = (&values[number], boundary.width.recip());
                each_path!(|p| {
                    let size = gap[p].abs();
                    let is_turned = (size == sizes[p])
                        | ((size * inverse - distances[p]).abs() < 1e-9 * distances[p]);
                    (out[p], turned[p]) = (
                        select(is_turned, 1.0 - outcome[p], out[p]),
                        turned[p] + f64::from(is_turned),
                    )
                });
            }
        }
        turned
    }
}
