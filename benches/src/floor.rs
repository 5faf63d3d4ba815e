//! A floor on a workload's time: generating its normals and exponentials, and nothing else.

use std::hint::black_box;

use pathfold::{BLOCK, Row};
use pathfold_kernels::math::fill_quick_exp;
use pathfold_kernels::random::{Purpose, Streams};

use crate::workload::Workload;

pub fn kernels_alone(workload: Workload) {
    let (normals, exponentials) = match workload {
        Workload::Basket => (5, 5),
        Workload::Asian => (64, 64),
        Workload::Heston | Workload::HestonQe => (128, 1),
        Workload::Put => (100, 100),
    };
    let (mut generator, mut noise, mut out) =
        (Streams::new(0, Purpose::Pricing).at(0), vec![Row::ZERO; normals.min(8)], Row::ZERO);
    for _ in 0..workload.paths() / BLOCK as u64 {
        (0..normals).step_by(8).for_each(|done| {
            generator.fill_single_normal(black_box(&mut noise[..(normals - done).min(8)]))
        });
        for _ in 0..exponentials {
            let (row, out) = black_box((&noise[0], &mut out));
            fill_quick_exp([1.0, 0.0], row, out);
        }
    }
}
