//! The derivatives of the simulation's inputs (spots, discounts, step coefficients) by each Greek's parameter.

use pathfold_kernels::row::rows;

use crate::model::Stepper;
use crate::path::{PathSetup, Schedule, Timeline};
use crate::simulation::BumpedModels;
use crate::{Result, Row};

/// A sparse Jacobian: for each input, pairs of a Greek's row and the input's derivative by that Greek's parameter.
pub type Slopes = Vec<Vec<(usize, f64)>>;

pub struct Tangents {
    pub spots: Slopes,
    pub discounts: Slopes,
    /// The slopes of the initial state.
    pub start: Slopes,
    pub profiles: Slopes,
    /// The slopes of the skews, by step and then by asset.
    pub skews: Slopes,
    /// The slopes of each step's coefficients.
    pub steps: Vec<Slopes>,
}

impl Tangents {
    /// `None` if a bump changes the number of inputs, as when it takes a quote out of a local vol fit's reach.
    pub fn new(
        setup: PathSetup,
        schedule: &Schedule,
        bumped_models: &BumpedModels,
    ) -> Result<Option<Self>> {
        let own = numbers(setup, schedule)?;
        let mut slopes = Vec::from_iter(own.iter().map(|list| vec![Vec::new(); list.len()]));
        for bumped_model in &bumped_models.list {
            let moved = numbers(
                PathSetup { model: &bumped_model.model, shifted: &bumped_model.grid, ..setup },
                schedule,
            )?;
            if !moved.iter().map(Vec::len).eq(own.iter().map(Vec::len)) {
                return Ok(None);
            }
            let changes =
                moved.iter().flatten().zip(own.iter().flatten()).map(|(moved, own)| moved - own);
            for (slopes, change) in
                slopes.iter_mut().flatten().zip(changes).filter(|&(_, change)| change != 0.0)
            {
                bumped_model
                    .weights
                    .iter()
                    .for_each(|&(row, weight)| accumulate(slopes, row, weight * change));
            }
        }
        let mut slopes = slopes.into_iter();
        let [spots, discounts, start, profiles, skews] =
            [(); 5].map(|()| slopes.next().unwrap_or_default());
        Ok(Some(Self { spots, discounts, start, profiles, skews, steps: slopes.collect() }))
    }

    pub fn most_coefficients(&self) -> usize {
        self.steps.iter().map(Vec::len).fold(0, usize::max)
    }
}

/// The simulation's inputs, in the order of the fields of [`Tangents`].
fn numbers(setup: PathSetup, schedule: &Schedule) -> Result<Vec<Vec<f64>>> {
    let stepper = setup.model.market_stepper(setup.scheme, setup.shifted)?;
    let mut start = rows(stepper.layout().state_rows);
    stepper.start(&mut start);
    let assets = setup.model.assets();
    let fixed = [
        setup.model.spots().to_vec(),
        Timeline::of(schedule, setup).discounts,
        start.iter().map(|row| row[0]).collect(),
        stepper.profiles().concat(),
        (0..setup.grid.steps() * assets)
            .map(|index| stepper.skew(index / assets, index % assets))
            .collect(),
    ];
    Ok(fixed
        .into_iter()
        .chain((0..setup.grid.steps()).map(|step| stepper.coefficients(step)))
        .collect())
}

fn accumulate(slopes: &mut Vec<(usize, f64)>, row: usize, slope: f64) {
    match slopes.iter_mut().rfind(|(own, _)| *own == row) {
        Some((_, sum)) => *sum += slope,
        None => slopes.push((row, slope)),
    }
}

/// The chain rule: adds slope × adjoint to each Greek. `by_numbers` has each input's adjoint, or `None`
/// if it was not read.
pub fn add<'a>(
    slopes: &Slopes,
    by_numbers: impl Iterator<Item = Option<&'a Row>>,
    greeks: &mut [Row],
) {
    for (slopes, by_number) in slopes.iter().zip(by_numbers) {
        if let Some(by_number) = by_number {
            slopes.iter().for_each(|&(row, slope)| greeks[row].add_scaled(slope, by_number));
        }
    }
}
