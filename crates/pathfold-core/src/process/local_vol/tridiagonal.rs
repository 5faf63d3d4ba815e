//! The tridiagonal solver for an implicit step of a one-dimensional diffusion.
//!
//! Each node of an elimination sweep depends on the one before. So two independent sweeps run from
//! both ends to the middle and back (a twisted factorization), which takes half as long.

/// The factored matrix I - L, where `(L v)[i] = down[i] (v[i-1] - v[i]) + up[i] (v[i+1] - v[i])`.
pub struct Tridiagonal {
    /// For each node of the lower half and its mirror image: the reciprocal pivot, and the weights
    /// of the outer and the inner neighbour.
    pairs: Vec<[[f64; 3]; 2]>,
    /// The middle node's reciprocal pivot, and the weights of its lower and upper neighbours.
    middle: [f64; 3],
}

impl Tridiagonal {
    /// `rates` has `[down, up]` for each of an odd number of nodes. The first `down` and the last `up` must be 0.
    pub fn new(rates: &[[f64; 2]]) -> Self {
        let (half, mut passed) = (rates.len() / 2, [0.0; 2]);
        let pair = |(&[down, up], &[inward, outward]): (&[f64; 2], &[f64; 2])| {
            [(0, down, up), (1, outward, inward)].map(|(side, outer, inner)| {
                let scale = 1.0 / (1.0 + inner + outer * (1.0 - passed[side]));
                passed[side] = inner * scale;
                [scale, outer * scale, passed[side]]
            })
        };
        let pairs = rates[..half].iter().zip(rates.iter().rev()).map(pair).collect();
        let [down, up] = rates[half];
        let scale = 1.0 / (1.0 + down * (1.0 - passed[0]) + up * (1.0 - passed[1]));
        Self { pairs, middle: [scale, down * scale, up * scale] }
    }

    /// Solves in place for `N` right-hand sides at once. `right(index, current value)` computes a
    /// node's right-hand side during the sweep, which saves a pass.
    #[inline(always)]
    pub fn solve<const N: usize>(
        &self,
        values: &mut [[f64; N]],
        right: impl Fn(usize, &[f64; N]) -> [f64; N],
    ) {
        let half = self.pairs.len();
        let (lower, [middle, upper @ ..]) = values.split_at_mut(half) else {
            unreachable!("there is a middle node")
        };
        let (mut below, mut above) = ([0.0; N], [0.0; N]);
        let inward = lower.iter_mut().zip(upper.iter_mut().rev()).zip(&self.pairs);
        for (node, ((low, high), [own, mirror])) in inward.enumerate() {
            below = linear_combination(own[0], &right(node, low), own[1], &below);
            *low = below;
            above = linear_combination(mirror[0], &right(2 * half - node, high), mirror[1], &above);
            *high = above;
        }
        let [scale, from_below, from_above] = self.middle;
        *middle = linear_combination(
            1.0,
            &linear_combination(scale, &right(half, middle), from_below, &below),
            from_above,
            &above,
        );
        (below, above) = (*middle, *middle);
        for ((low, high), [own, mirror]) in
            lower.iter_mut().rev().zip(upper).zip(self.pairs.iter().rev())
        {
            (below, above) = (
                linear_combination(1.0, low, own[2], &below),
                linear_combination(1.0, high, mirror[2], &above),
            );
            (*low, *high) = (below, above);
        }
    }
}

/// `scale` times `own`, plus `share` times `other`.
#[inline(always)]
pub fn linear_combination<const N: usize>(
    scale: f64,
    own: &[f64; N],
    share: f64,
    other: &[f64; N],
) -> [f64; N] {
    let mut sum = [0.0; N];
    for side in 0..N {
        sum[side] = other[side].mul_add(share, own[side] * scale);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_solution_meets_the_equations() {
        let rates =
            [[0.0, 0.7], [2.0, 0.1], [0.3, 5.0], [1.0, 1.5], [0.2, 0.9], [4.0, 0.6], [0.8, 0.0]];
        let given = [1.0, -2.0, 0.5, 3.0, 0.0, 7.0, -1.0];
        let mut solved = given.map(|value| [value]);
        Tridiagonal::new(&rates).solve(&mut solved, |_, &own| own);
        for (node, [down, up]) in rates.into_iter().enumerate() {
            let [below, own, above] =
                [node.saturating_sub(1), node, (node + 1).min(6)].map(|at| solved[at][0]);
            assert!((own - down * (below - own) - up * (above - own) - given[node]).abs() < 1e-14);
        }
    }
}
