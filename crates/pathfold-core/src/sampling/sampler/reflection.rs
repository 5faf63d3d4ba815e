//! Aligning the first noise coordinate with a given direction.

use pathfold_kernels::linalg::dot;

use crate::Row;

/// A Householder reflection of the leading rows. It is orthogonal, so normals stay normal.
#[derive(Debug, Clone, PartialEq)]
pub struct Reflection {
    /// The mirror's normal, of length sqrt(2).
    normal: Vec<f64>,
}

impl Reflection {
    /// The reflection that maps the first axis to plus or minus the unit vector `direction`. `None` if already aligned.
    pub fn onto(direction: &[f64]) -> Option<Self> {
        let sign = -direction.first()?.signum();
        let mut normal: Vec<f64> = direction.iter().map(|part| sign * part).collect();
        normal[0] += 1.0;
        let square = dot(&normal, &normal);
        normal.iter_mut().for_each(|part| *part *= (2.0 / square).sqrt());
        (square > 1e-6).then_some(Self { normal })
    }

    pub(super) fn apply(&self, rows: &mut [Row]) {
        let mut along = Row::ZERO;
        along.set_weighted_sum(self.normal.iter().copied().zip(&*rows));
        rows.iter_mut().zip(&self.normal).for_each(|(row, part)| row.add_scaled(-part, &along));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_the_first_axis_to_the_direction() {
        let mut rows = [1.0, 0.0, 0.0, 5.0].map(Row::splat);
        Reflection::onto(&[0.48, -0.6, 0.64]).unwrap().apply(&mut rows);
        for (row, expected) in rows.iter().zip([0.48, -0.6, 0.64, 5.0]) {
            assert!((row[0] - expected).abs() < 1e-15);
        }
        assert_eq!(Reflection::onto(&[-1.0, 0.0]), None);
    }
}
