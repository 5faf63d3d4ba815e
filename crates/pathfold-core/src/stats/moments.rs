//! Running sums of values and of their squares and products.

use fearless_simd::{f64x8, prelude::*};

use crate::{BLOCK, Row, vectorized};

/// Path i is summed in group i mod `GROUPS`. This fixes the order of addition for any SIMD width,
/// and comparing the groups shows when a few paths carry the variance.
pub const GROUPS: usize = 32;

/// One number for each group.
pub type ByGroup = [f64; GROUPS];

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Cell(ByGroup);

/// The first and second moments of some rows of values.
///
/// The sums are taken about each row's first value, since raw sums lose precision when the variance
/// is small relative to the mean.
#[derive(Debug, Clone)]
pub struct Moments {
    count: u64,
    /// The number of leading rows whose cross products are summed too: the value and its controls.
    coupled: usize,
    shifts: Vec<f64>,
    /// The sum and the sum of squares of each row in turn, and then the products.
    cells: Vec<Cell>,
}

impl Moments {
    pub fn new(rows: usize, coupled: usize) -> Self {
        let cells = vec![Cell([0.0; GROUPS]); 2 * rows + pairs(coupled).count()];
        Self { count: 0, coupled, shifts: vec![0.0; rows], cells }
    }

    /// Adds the first `paths` values of each row, and overwrites the rest. Only the last block of a run may be short.
    #[inline]
    pub fn add(&mut self, rows: &mut [Row], paths: usize) {
        if self.count == 0 || paths < BLOCK {
            self.prepare(rows, paths);
        }
        self.count += paths as u64;
        for (index, row) in rows.iter().enumerate() {
            add_powers(row, self.shifts[index], &mut self.cells.as_chunks_mut().0[index]);
        }
        if self.coupled > 1 {
            self.add_products(rows);
        }
    }

    #[cold]
    fn prepare(&mut self, rows: &mut [Row], paths: usize) {
        for (row, shift) in rows.iter_mut().zip(&mut self.shifts) {
            if self.count == 0 {
                *shift = row[0];
            }
            row[paths..].fill(*shift);
        }
    }

    #[inline(never)]
    fn add_products(&mut self, rows: &[Row]) {
        for (cell, (i, j)) in self.cells[2 * rows.len()..].iter_mut().zip(pairs(self.coupled)) {
            add_products([&rows[i], &rows[j]], [self.shifts[i], self.shifts[j]], cell);
        }
    }

    /// Merges in the moments of later paths.
    pub fn merge(&mut self, later: &Self) {
        if self.count == 0 {
            return self.clone_from(later);
        }
        let counts = later.counts();
        let rows = self.shifts.len();
        for (i, j) in (0..rows).map(|row| (row, row)).chain(pairs(self.coupled)) {
            let (gap_i, gap_j) =
                (later.shifts[i] - self.shifts[i], later.shifts[j] - self.shifts[j]);
            let (sum_i, sum_j, product) = (later.sums(i), later.sums(j), later.products(i, j));
            let cell = self.product_cell(i, j);
            for (g, total) in self.cells[cell].0.iter_mut().enumerate() {
                *total += product[g] + gap_i * sum_j[g] + gap_j * (sum_i[g] + counts[g] * gap_i);
            }
        }
        for row in 0..rows {
            let (gap, sum) = (later.shifts[row] - self.shifts[row], later.sums(row));
            for (g, total) in self.cells[2 * row].0.iter_mut().enumerate() {
                *total += sum[g] + counts[g] * gap;
            }
        }
        self.count += later.count;
    }

    /// Forgets every path.
    pub fn clear(&mut self) {
        self.count = 0;
        self.cells.fill(Cell([0.0; GROUPS]));
    }

    pub fn merged(mut self, later: Self) -> Self {
        self.merge(&later);
        self
    }

    /// Serialises the moments as raw bits, which any format carries exactly.
    pub fn to_words(&self) -> Vec<u64> {
        let numbers = self.shifts.iter().chain(self.cells.iter().flat_map(|cell| &cell.0));
        [self.count].into_iter().chain(numbers.map(|number| number.to_bits())).collect()
    }

    /// The inverse of `to_words`, for moments of this shape. `None` if the number of words is wrong.
    pub fn with_words(mut self, words: &[u64]) -> Option<Self> {
        let (&count, words) = words
            .split_first()
            .filter(|(_, words)| words.len() == self.shifts.len() + GROUPS * self.cells.len())?;
        let numbers =
            self.shifts.iter_mut().chain(self.cells.iter_mut().flat_map(|cell| &mut cell.0));
        numbers.zip(words).for_each(|(number, &word)| *number = f64::from_bits(word));
        Some(Self { count, ..self })
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn mean(&self, row: usize) -> f64 {
        self.shifts[row] + self.offset(row)
    }

    /// Each group's sum of products of two rows, about their overall means. The rows must be the
    /// same, or both coupled.
    pub(super) fn centred_products(&self, i: usize, j: usize) -> ByGroup {
        let (counts, offset_i, offset_j) = (self.counts(), self.offset(i), self.offset(j));
        let (sum_i, sum_j, product) = (self.sums(i), self.sums(j), self.products(i, j));
        std::array::from_fn(|g| {
            product[g] - offset_i * sum_j[g] - offset_j * (sum_i[g] - counts[g] * offset_i)
        })
    }

    /// Each group's mean minus the overall mean, scaled by the group's size over the average size.
    pub(super) fn group_deviations(&self, row: usize) -> ByGroup {
        let (offset, count) = (self.offset(row), self.count as f64);
        let (sums, counts, groups) = (self.sums(row), self.counts(), GROUPS as f64);
        std::array::from_fn(|g| sums[g] * (groups / count) - offset * (counts[g] * groups / count))
    }

    /// The mean less the shift.
    fn offset(&self, row: usize) -> f64 {
        self.sums(row).iter().sum::<f64>() / self.count as f64
    }

    fn counts(&self) -> ByGroup {
        let (each, longer) = (self.count / GROUPS as u64, self.count as usize % GROUPS);
        std::array::from_fn(|group| each as f64 + f64::from(group < longer))
    }

    fn sums(&self, row: usize) -> &ByGroup {
        &self.cells[2 * row].0
    }

    fn products(&self, i: usize, j: usize) -> &ByGroup {
        &self.cells[self.product_cell(i, j)].0
    }

    fn product_cell(&self, i: usize, j: usize) -> usize {
        let (low, high) = (i.min(j), i.max(j));
        if low == high { 2 * low + 1 } else { 2 * self.shifts.len() + high * (high - 1) / 2 + low }
    }
}

fn pairs(rows: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..rows).flat_map(|i| (0..i).map(move |j| (i, j)))
}

/// Uses explicit SIMD types: a plain loop compiles to one long dependency chain after another.
#[inline]
fn add_powers(row: &Row, shift: f64, [sum, square]: &mut [Cell; 2]) {
    const WIDTH: usize = 8;
    vectorized!(simd => {
        let (sum, square) = (sum.0.as_chunks_mut::<WIDTH>().0, square.0.as_chunks_mut::<WIDTH>().0);
        let mut totals = [[f64x8::splat(simd, 0.0); 2]; GROUPS / WIDTH];
        for values in row.as_chunks::<GROUPS>().0 {
            for ([sum, square], values) in totals.iter_mut().zip(values.chunks_exact(WIDTH)) {
                let below = f64x8::splat(simd, shift) - f64x8::from_slice(simd, values);
                (*sum, *square) = (*sum - below, below.mul_add_precise(below, *square));
            }
        }
        for (k, [new_sum, new_square]) in totals.into_iter().enumerate() {
            (f64x8::from_slice(simd, &sum[k]) + new_sum).store_slice(&mut sum[k]);
            (f64x8::from_slice(simd, &square[k]) + new_square).store_slice(&mut square[k]);
        }
    });
}

fn add_products([a, b]: [&Row; 2], [shift_a, shift_b]: [f64; 2], cell: &mut Cell) {
    vectorized!({
        let mut products = cell.0;
        for (a, b) in a.as_chunks::<GROUPS>().0.iter().zip(b.as_chunks::<GROUPS>().0) {
            for g in 0..GROUPS {
                products[g] = (a[g] - shift_a).mul_add(b[g] - shift_b, products[g]);
            }
        }
        cell.0 = products;
    });
}

#[cfg(test)]
mod tests {
    use pathfold_kernels::random::{Purpose, Streams};
    use pathfold_kernels::row::rows;

    use super::*;

    #[test]
    fn merged_chunks_equal_two_passes_even_when_the_mean_dwarfs_the_spread() {
        let mut generator = Streams::new(0, Purpose::Pricing).at(0);
        let (mut total, mut seen) = (Moments::new(3, 2), [vec![], vec![], vec![]]);
        for sizes in [[256, 256], [256, 256], [256, 77]] {
            let mut chunk = Moments::new(3, 2);
            for paths in sizes {
                let mut block = rows(3);
                generator.fill_normal(&mut block);
                (0..BLOCK).for_each(|p| block[1][p] += block[0][p]);
                for (row, seen) in block.iter_mut().zip(&mut seen) {
                    row.iter_mut().for_each(|value| *value += 1e9);
                    seen.extend(row[..paths].iter().map(|value| value - 1e9));
                }
                chunk.add(&mut block, paths);
            }
            total.merge(&chunk);
        }
        let mean = |i: usize| seen[i].iter().sum::<f64>() / 1357.0;
        assert_eq!(total.count(), 1357);
        for (i, j) in [(0, 0), (1, 1), (2, 2), (0, 1)] {
            let expected: f64 =
                seen[i].iter().zip(&seen[j]).map(|(a, b)| (a - mean(i)) * (b - mean(j))).sum();
            assert!(
                (total.centred_products(i, j).iter().sum::<f64>() / expected - 1.0).abs() < 1e-13
            );
            assert!((total.mean(i) - 1e9 - mean(i)).abs() < 1e-7);
        }
    }
}
